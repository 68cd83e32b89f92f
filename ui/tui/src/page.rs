//! Draws a page, with its values wrapped beside their names.

use gltap_view::{Paragraph, Text, Tone};
use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line, Span};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::draw::{Canvas, follow};
use crate::input::LEADS;

/// Longer lines are hard to read.
const MOST_WIDTH: u16 = 130;
/// A pane with fewer lines has none to spare for gaps.
const ROOMY: u16 = 14;

pub(crate) fn draw(canvas: &mut Canvas<'_>, area: Rect, paragraphs: &[Paragraph], top: &mut usize) {
    let (theme, inside) = (canvas.theme, area.inner(Margin::new(1, 0)));
    let width = usize::from(inside.width.min(MOST_WIDTH));
    let key_width = 2 * usize::from(
        paragraphs.iter().any(|it| matches!(it, Paragraph::Field { lead: Some(_), .. })),
    );
    let name_width = Paragraph::widest_name(paragraphs) + 2;
    let (mut lines, nothing) = (Vec::new(), Text::default());
    for paragraph in paragraphs {
        let joined;
        let (mut head, text) = match paragraph {
            Paragraph::Gap if area.height < ROOMY => continue,
            Paragraph::Gap => (Vec::new(), &nothing),
            Paragraph::Heading(text, facts) => {
                joined = text.clone().and(Tone::Plain, "  ").then(facts.clone());
                (Vec::new(), &joined)
            }
            Paragraph::Prose(text) => (Vec::new(), text),
            Paragraph::Code(text) => (vec![Span::raw("  ")], text),
            Paragraph::Field { name, value, lead, .. } => {
                let key = LEADS
                    .iter()
                    .find(|(_, led)| Some(*led) == *lead)
                    .map_or(String::new(), |(key, _)| key.to_string());
                let key = Span::styled(format!("{key:key_width$}"), theme.accent());
                (
                    vec![key, Span::styled(format!("{name:name_width$}"), theme.tone(Tone::Faint))],
                    value,
                )
            }
        };
        let indent: usize = head.iter().map(Span::width).sum();
        for words in wrap(theme.line(text), width.saturating_sub(indent)) {
            let head = std::mem::replace(&mut head, vec![Span::raw(" ".repeat(indent))]);
            lines.push((Line::from([head, words].concat()), follow(text)));
        }
    }
    *top = (*top).min(lines.len().saturating_sub(area.height.into()));
    for ((line, action), row) in lines.iter().skip(*top).zip(inside.rows()) {
        let taken = canvas.put(row, line);
        canvas.clicks.extend(action.clone().map(|action| (taken, action)));
    }
    crate::table::scroll_bar(canvas, area, *top, lines.len());
}

/// Breaks a line between words, or inside one that is longer than a line.
fn wrap(line: Line<'static>, width: usize) -> Vec<Vec<Span<'static>>> {
    let (mut lines, mut last, mut used) = (Vec::new(), Vec::new(), 0);
    for span in &line.spans {
        for word in span.content.split_inclusive(' ') {
            let mut fits = used + word.trim_end().width() <= width || word.width() > width;
            for letter in word.chars() {
                let cells = letter.width().unwrap_or(0);
                if letter == ' ' && used >= width {
                    continue;
                }
                if used > 0 && (!std::mem::replace(&mut fits, true) || used + cells > width) {
                    lines.push(std::mem::take(&mut last));
                    used = 0;
                }
                used += cells;
                match last.last_mut() {
                    Some(Span { style, content }) if *style == span.style => {
                        content.to_mut().push(letter)
                    }
                    _ => last.push(Span::styled(letter.to_string(), span.style)),
                }
            }
        }
    }
    lines.push(last);
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn breaks_between_words_where_it_can() {
        let lines = wrap("map the buffer GL_MAP_UNSYNCHRONIZED_BIT 粒子".into(), 10);
        let lines: Vec<_> = lines.into_iter().map(|spans| Line::from(spans).to_string()).collect();
        assert_eq!(lines, ["map the ", "buffer GL_", "MAP_UNSYNC", "HRONIZED_B", "IT 粒子"]);
    }
}
