//! Joins continued lines and removes comments.

/// Each logical line of `text`, with the number of the line on which it begins.
pub(super) fn logical_lines(text: &str) -> Vec<(usize, String)> {
    #[derive(PartialEq)]
    enum In {
        Code,
        LineComment,
        BlockComment,
    }

    let text = text.replace("\r\n", "\n").replace(['\r'], "\n");
    let mut characters = text.trim_start_matches('\u{feff}').chars().peekable();
    let mut lines = Vec::new();
    let (mut line, mut first_number, mut number) = (String::new(), 1, 1);
    let mut state = In::Code;
    while let Some(character) = characters.next() {
        let mut then = |next: char| characters.next_if_eq(&next).is_some();
        match (character, &state) {
            ('\0', _) => break,
            ('\\', _) if then('\n') => number += 1,
            ('\n', In::BlockComment) => number += 1,
            ('\n', _) => {
                lines.push((first_number, std::mem::take(&mut line)));
                number += 1;
                (first_number, state) = (number, In::Code);
            }
            ('/', In::Code) if then('/') => state = In::LineComment,
            ('/', In::Code) if then('*') => state = In::BlockComment,
            ('*', In::BlockComment) if then('/') => {
                line.push(' ');
                state = In::Code;
            }
            (_, In::Code) => line.push(character),
            _ => {}
        }
    }
    lines.push((first_number, line));
    lines
}
