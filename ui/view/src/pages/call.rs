//! The selected call in full: its arguments, what came of it, and where it was made.

use gltap_analysis::{Severity, units};

use crate::Viewer;
use crate::command::Target;
use crate::moment::Moment;
use crate::text::{Paragraph, Text, Tone, byte_range, gpu_time};

pub(super) fn page(viewer: &Viewer, moment: &Moment) -> Vec<Paragraph> {
    let header = &moment.header;
    let mut facts =
        format!("call {} · frame {} · thread {}", moment.call, moment.frame, header.thread);
    facts.extend(header.context.map(|context| format!(" · context {}", context.0)));
    facts.extend(header.timing.map(|timing| format!(" · {}", units::duration(timing.duration_us))));
    facts.extend(
        viewer.gpu_call_ns(moment.call).map(|time| format!(" · {} on the GPU", gpu_time(time))),
    );
    let mut page =
        vec![Paragraph::Heading(Text::new(Tone::Code, header.command.name()), Text::faint(facts))];
    if header.synthetic {
        page.push(Paragraph::Prose(Text::faint(
            "The program did not make this call here: it only sets up state.",
        )));
    }
    page.extend(
        moment.arguments.iter().map(|(name, value)| Paragraph::code_field(name, value.clone())),
    );
    page.push(Paragraph::Gap);

    let errors =
        moment.errors.iter().map(|error| Text::new(Tone::Severity(Severity::Error), error));
    page.extend(errors.map(|error| Paragraph::field("GL error", error)));
    page.extend(
        moment
            .findings
            .iter()
            .map(|&place| Paragraph::field("Finding", viewer.finding_mark(place))),
    );
    for (key, touch) in &moment.touches {
        let name = viewer
            .index()
            .ok()
            .and_then(|index| index.buffer(*key))
            .map(|buffer| buffer.buffer.to_string());
        let text = Text::link(name.unwrap_or_default(), Target::Buffer(*key));
        let text = text
            .and(Tone::Plain, format_args!(", {}: ", byte_range(&touch.bytes)))
            .then(touch.describe());
        page.push(Paragraph::field("Touches", text));
    }
    for (depth, location) in viewer.trace().site(header.site).iter().enumerate() {
        let function =
            location.function.as_ref().map(|name| format!("{name} ")).unwrap_or_default();
        let text = Text::plain(function)
            .then(Text::address(Some(location)))
            .to(Target::Source(moment.call));
        page.push(Paragraph::code_field(if depth == 0 { "Called by" } else { "" }, text));
    }
    page
}
