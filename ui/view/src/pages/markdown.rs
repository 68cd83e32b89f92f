//! The little Markdown that the pages of rules use: headings, lists, code and paragraphs.

use crate::text::{Paragraph, Text, Tone};

pub(super) fn paragraphs(markdown: &str) -> Vec<Paragraph> {
    let (mut paragraphs, mut words, mut is_code) = (Vec::new(), String::new(), false);
    for line in markdown.lines().chain([""]) {
        let (bare, is_fence) = (line.trim(), line.trim_start().starts_with("```"));
        let goes_on = !is_code && !is_fence && !bare.is_empty() && !bare.starts_with(['#', '|']);
        if !words.is_empty() && (!goes_on || bare.starts_with("- ")) {
            paragraphs.push(Paragraph::Prose(Text::prose(std::mem::take(&mut words).trim_end())));
        }
        if is_fence {
            is_code = !is_code;
        } else if is_code || bare.starts_with('|') {
            paragraphs.push(Paragraph::Code(Text::new(Tone::Code, line)));
        } else if bare.starts_with('#') {
            paragraphs.push(Paragraph::Heading(
                Text::new(Tone::Group, bare.trim_start_matches(['#', ' '])),
                Text::default(),
            ));
        } else if goes_on {
            words +=
                &bare.strip_prefix("- ").map_or(format!("{bare} "), |item| format!("• {item} "));
        } else if !matches!(paragraphs.last(), Some(Paragraph::Gap | Paragraph::Heading(..))) {
            paragraphs.push(Paragraph::Gap);
        }
    }
    paragraphs
}
