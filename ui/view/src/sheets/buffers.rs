//! The list of buffers, and the history of one.

use gltap_analysis::units;

use super::widest;
use crate::Viewer;
use crate::command::{BufferKey, Target};
use crate::index::Touch;
use crate::job::Missing;
use crate::sheet::{Column, Sheet, Table, digits};
use crate::text::{Text, Tone, grouped, symbol};

pub(super) fn buffers(viewer: &Viewer) -> Result<Sheet<'_>, Missing> {
    let index = viewer.index()?;
    let all = &index.profile.buffers;
    let peak = units::bytes(index.profile.peak_buffer_bytes);
    let caption = Text::faint(format_args!(
        "{} · at most {peak} at once",
        units::counted(all.len() as u64, "buffer")
    ));
    let name = |buffer: &gltap_analysis::BufferIdentity| {
        Text::plain(buffer.name).and(
            Tone::Strong,
            buffer.label.as_ref().map(|label| format!(" {label}")).unwrap_or_default(),
        )
    };
    let name_width = widest(all.iter().map(|buffer| name(&buffer.buffer)));
    let usage_width = widest(all.iter().map(|buffer| &buffer.usage));
    let cursor = viewer.selection.buffer.and_then(|key| index.buffer_places.get(&key)).copied();
    Table::new(all.len(), |place| all.get(place))
        .column(Column::code("", 1), |buffer| {
            let severity = index
                .buffer_findings
                .get(&BufferKey(buffer.buffer.id))
                .and_then(|&marks| index.severity(marks));
            severity
                .map(|severity| Text::new(Tone::Severity(severity), symbol(severity)))
                .unwrap_or_default()
        })
        .column(Column::code("Buffer", name_width.min(14)).up_to(name_width), move |buffer| {
            name(&buffer.buffer)
        })
        .measure(Column::numbers("Size", 8), |buffer| buffer.size_bytes, units::bytes)
        .column(
            Column::words("Streaming", widest(all.iter().map(|buffer| buffer.streaming))),
            |buffer| Text::plain(buffer.streaming),
        )
        .column(
            Column::code("Storage", usage_width.min(15)).up_to(usage_width).spare(2),
            |buffer| Text::new(Tone::Enumerant, &buffer.usage),
        )
        .measure(
            Column::numbers("Uploaded", 8).spare(1),
            |buffer| buffer.uploaded_bytes,
            units::bytes,
        )
        .measure(Column::numbers("Updates", 7).spare(4), |buffer| buffer.updates, grouped)
        .measure_if(
            index.profile.timed,
            Column::numbers("Blocked", 8).spare(3),
            |buffer| buffer.blocked_us,
            units::duration,
        )
        .column(Column::words("Used as", 18).spare(5), |buffer| {
            Text::faint(buffer.roles.iter().map(|role| role.name()).collect::<Vec<_>>().join(", "))
        })
        .column(Column::code("Made at", 20).growing().spare(6), |buffer| {
            Text::place(buffer.location.as_ref())
        })
        .target(|buffer| Some(Target::Buffer(BufferKey(buffer.buffer.id))))
        .sheet(cursor.unwrap_or(0), caption, "The program has no buffers.")
}

pub(super) fn history(viewer: &Viewer) -> Result<Sheet<'_>, Missing> {
    let (index, key) = (viewer.index()?, viewer.buffer()?);
    let log = index
        .logs
        .buffers
        .get(&key)
        .ok_or(Missing::because("No call touches this buffer's bytes."))?;
    let call = viewer.selection.call;
    let offset_width = digits(index.buffer(key).map_or(0, |buffer| buffer.size_bytes));
    Table::new(log.len(), |place| log.get(place).map(Touch::unpack))
        .column(Column::numbers("Call", digits(index.report.calls)), |touch| {
            Text::faint(touch.call)
        })
        .column(Column::numbers("Frame", digits(index.report.frames)).spare(2), |touch| {
            Text::faint(index.frame_of(touch.call))
        })
        .column(Column::words("What", 22).up_to(48), Touch::describe)
        .column(Column::numbers("Offset", offset_width), |touch| Text::plain(touch.bytes.start))
        .column(Column::numbers("Bytes", offset_width), |touch| {
            Text::plain(touch.bytes.end - touch.bytes.start)
        })
        .column(Column::code("Function", 16).growing().spare(1), |touch| {
            Text::faint(touch.command.name())
        })
        .target(|touch| Some(Target::Bytes(touch.call, touch.bytes.start)))
        .marked(move |touch| touch.call == call)
        .sheet(log.count_below(call.0 + 1).saturating_sub(1), viewer.buffer_summary(), "")
}
