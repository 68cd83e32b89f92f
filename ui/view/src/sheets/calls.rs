//! The list of calls, indented under their debug groups.

use gltap_analysis::{own_frame, units};
use gltap_trace::CallIndex;

use crate::Viewer;
use crate::calls::CallRow;
use crate::command::Target;
use crate::job::Missing;
use crate::sheet::{Column, Sheet, Table, digits};
use crate::text::{Text, Tone, gpu_time, grouped, symbol};

/// Groups that are nested deeper are not indented further.
const MOST_INDENTS: u64 = 8;

pub(super) fn calls(viewer: &Viewer) -> Result<Sheet<'_>, Missing> {
    let (visible, trace, rows) = (&viewer.visible, viewer.trace(), viewer.jobs.calls.latest().ok());
    let item = move |row| {
        let call = visible.call_at(row);
        Some((CallIndex(call), rows?.get(&call)?))
    };
    let severity = move |row: &CallRow| Some(viewer.findings().get(row.finding?)?.severity);
    let empty = if visible.filter.is_some() {
        "No call passes the filter."
    } else {
        "The trace has no calls."
    };
    Table::new(visible.len(), item)
        .column(Column::numbers("Call", digits(trace.call_count())), |(call, _)| Text::faint(call))
        .column(Column::numbers("Frame", digits(trace.frame_count())).spare(3), |(_, row)| {
            Text::faint(row.frame)
        })
        .column(Column::numbers("T/C", 3).spare(1), |(_, row)| {
            let context = row.header.context.map_or("-".into(), |context| context.0.to_string());
            Text::faint(format_args!("{}/{context}", row.header.thread))
        })
        .column(Column::code("", 1), move |(_, row)| {
            let mark = severity(row).zip(row.finding);
            mark.map(|(severity, place)| {
                Text::new(Tone::Severity(severity), symbol(severity)).to(Target::Finding(place))
            })
            .unwrap_or_default()
        })
        .column(Column::code("Function", 48).growing(), |(call, row)| function(viewer, *call, row))
        .column(Column::numbers("Time", 7).spare(2), |(_, row)| {
            let time = row.header.timing.map(|timing| timing.duration_us).filter(|&time| time > 0);
            time.map(|time| {
                Text::new(
                    if time < 1000 { Tone::Faint } else { Tone::Strong },
                    units::duration(time),
                )
            })
            .unwrap_or_default()
        })
        .column_if(viewer.gpu_times().is_ok(), Column::numbers("GPU", 8), |(call, _)| {
            viewer.gpu_call_ns(*call).map(gpu_time).map(Text::plain).unwrap_or_default()
        })
        .column(Column::code("Where", 28).spare(4), |(call, row)| {
            Text::place(own_frame(trace, trace.site(row.header.site))).to(Target::Source(*call))
        })
        .target(|(call, _)| Some(Target::Call(*call)))
        .sheet(visible.row_of(viewer.selection.call.0), caption(viewer), empty)
}

fn function(viewer: &Viewer, call: CallIndex, row: &CallRow) -> Text {
    let indent = Text::faint("│ ".repeat(row.depth.min(MOST_INDENTS) as usize));
    match (&row.group, viewer.visible.folded_under(call.0)) {
        (None, _) if row.header.synthetic => indent.and(Tone::Faint, &row.text),
        (None, _) => indent.then(row.text.clone()),
        (Some(name), None) => indent.and(Tone::Group, format_args!("▾ {name}")),
        (Some(name), Some(hidden)) => indent
            .and(Tone::Group, format_args!("▸ {name}"))
            .and(Tone::Faint, format_args!("  {}", units::counted(hidden, "call"))),
    }
}

/// The filter, and the frame and the groups that the selected call is in.
fn caption(viewer: &Viewer) -> Text {
    let mut caption = Text::default();
    if viewer.visible.filter.is_some() {
        let passing = grouped(viewer.visible.len() as u64);
        caption = caption
            .and(Tone::Changed, format_args!("{passing} pass the filter"))
            .and(Tone::Faint, " · ");
    }
    let Ok(moment) = viewer.jobs.moment.latest() else { return caption };
    let groups = moment.current().into_iter().flat_map(|current| &current.context.debug_groups);
    let caption = caption.and(Tone::Faint, format_args!("frame {}", moment.frame));
    groups
        .fold(caption, |text, group| text.and(Tone::Faint, " › ").and(Tone::Group, &group.message))
}
