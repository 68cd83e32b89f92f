//! Keeps text from a trace from steering a terminal.

use std::borrow::Cow;

/// Spells out control characters, line breaks and the marks that reorder text, as `\n` or `\u{1b}`.
pub fn printable(text: &str) -> Cow<'_, str> {
    replace(text, steers, |safe, character| safe.extend(character.escape_default()))
}

/// The same JSON, with escapes for those of these characters that JSON allows as they are.
pub fn printable_json(json: &str) -> Cow<'_, str> {
    let unescaped = |character: char| character >= '\u{7f}' && steers(character);
    replace(json, unescaped, |safe, character| *safe += &format!("\\u{:04x}", character as u32))
}

fn replace(
    text: &str,
    is_replaced: impl Fn(char) -> bool,
    spell: impl Fn(&mut String, char),
) -> Cow<'_, str> {
    if !text.contains(&is_replaced) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        if is_replaced(character) {
            spell(&mut safe, character);
        } else {
            safe.push(character);
        }
    }
    Cow::Owned(safe)
}

fn steers(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        )
}
