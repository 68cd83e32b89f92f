//! A finding in full, with a link to each thing that it is about.

use gltap_analysis::{Behavior, Finding, RulePage, units};

use crate::Viewer;
use crate::command::{BufferKey, Lead, Target};
use crate::text::{Paragraph, Text, Tone, byte_range, grouped};

pub(super) fn page(viewer: &Viewer, finding: &Finding) -> Vec<Paragraph> {
    let mut facts = finding.category.to_string();
    if finding.count > 1 {
        facts += &format!(
            " · {} times in {}",
            grouped(finding.count),
            units::counted(finding.frame_count, "frame")
        );
    }
    let lost = finding.time_lost_us.filter(|&time| time > 0);
    facts.extend(lost.map(|time| format!(" · {} lost", units::duration(time))));
    let title =
        Text::severity(finding.severity).and(Tone::Strong, format_args!(" {}", finding.rule));
    let mut page = vec![
        Paragraph::Heading(title, Text::faint(facts)),
        Paragraph::Prose(Text::prose(&sentence(&finding.message))),
        Paragraph::Gap,
    ];

    let call = Text::call(finding.call).and(Tone::Code, format_args!(" {}", finding.function));
    page.push(
        Paragraph::field(
            "Call",
            call.and(Tone::Faint, format_args!(" in frame {}", finding.frame)),
        )
        .led_by(Lead::Call),
    );
    for (place, related) in finding.related.iter().enumerate() {
        let text = Text::call(related.call).and(Tone::Code, format_args!(" {}", related.function));
        let text = text
            .and(Tone::Plain, format_args!(": {} ", related.message))
            .then(Text::place(related.location.as_ref()));
        let field =
            Paragraph::field(if related.call < finding.call { "Earlier" } else { "Related" }, text);
        page.push(if place == 0 { field.led_by(Lead::Earlier) } else { field });
    }
    if let Some(buffer) = &finding.buffer {
        let bytes = finding.bytes.as_ref().map(|bytes| format!(", {}", byte_range(bytes)));
        let text = Text::link(buffer, Target::Buffer(BufferKey(buffer.id)))
            .and(Tone::Plain, bytes.unwrap_or_default());
        page.push(Paragraph::field("Buffer", text).led_by(Lead::Buffer));
    }
    if let Some(location) = &finding.location {
        let function = location.function.as_ref().map(|name| format!(" in {name}"));
        let text = Text::link(Text::address(Some(location)), Target::Source(finding.call));
        page.push(
            Paragraph::field("Source", text.and(Tone::Faint, function.unwrap_or_default()))
                .led_by(Lead::Source),
        );
        let lines =
            viewer.jobs.finding_source.latest_if(|file| Some(file) == location.file.as_ref()).ok();
        let line = lines
            .zip(location.line)
            .and_then(|(lines, line)| lines.get((line as usize).checked_sub(1)?));
        page.extend(
            line.map(|line| Paragraph::code_field("", Text::new(Tone::Strong, line.trim()))),
        );
    }

    page.extend([Paragraph::Gap, Paragraph::field("Fix", Text::prose(&sentence(&finding.help)))]);
    page.extend(
        finding.notes.iter().map(|note| Paragraph::field("Note", Text::prose(&sentence(note)))),
    );
    for behavior in Behavior::ALL.iter().rev() {
        let drivers = finding.drivers.iter().filter(|(_, does)| *does == behavior);
        let names: Vec<_> = drivers.map(|(driver, _)| driver.name()).collect();
        if !names.is_empty() {
            let text = Text::new(Tone::Strong, format_args!("{behavior}: "))
                .and(Tone::Plain, names.join(", "));
            page.push(Paragraph::field("Drivers", text));
        }
    }
    let summary =
        RulePage::find(&finding.rule).map(|rule| rule.summary().to_string()).unwrap_or_default();
    let rule = Text::link(&finding.rule, Target::Rule)
        .and(Tone::Faint, format_args!(": {}", summary.replace('`', "")));
    page.push(Paragraph::field("Rule", rule).led_by(Lead::Rule));
    page
}

/// A message in the manner of a compiler, made to stand alone.
fn sentence(message: &str) -> String {
    let first_word = message.split(' ').next().unwrap_or_default();
    let mut text = message.to_owned();
    if !first_word.is_empty() && first_word.bytes().all(|byte| byte.is_ascii_lowercase()) {
        text[..1].make_ascii_uppercase();
    }
    if !text.ends_with(['.', '?']) {
        text.push('.');
    }
    text
}
