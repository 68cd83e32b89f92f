//! The lists that a viewer opens on: findings and frames.

use gltap_analysis::{Severity, units};

use super::widest;
use crate::Viewer;
use crate::command::Target;
use crate::job::Missing;
use crate::sheet::{Column, Sheet, Table, digits};
use crate::text::{Text, Tone, gpu_time, grouped, symbol};

pub(super) fn findings(viewer: &Viewer) -> Result<Sheet<'_>, Missing> {
    let report = &viewer.index()?.report;
    let all = &report.findings;
    let mut caption = Text::default();
    for &severity in Severity::ALL.iter().rev().filter(|&&severity| report.count(severity) > 0) {
        let count = units::counted(report.count(severity) as u64, severity.name());
        caption =
            caption.and(Tone::Severity(severity), format_args!("{} {count}  ", symbol(severity)));
    }
    let rule_width = widest(all.iter().map(|finding| &finding.rule)) + 2;
    let place_width = widest(all.iter().map(|finding| Text::place(finding.location.as_ref())));
    let count_width = widest(all.iter().map(|finding| grouped(finding.count)));
    Table::new(all.len(), |place| Some((place, all.get(place)?)))
        .column(Column::code("Rule", rule_width), |(place, _)| {
            Text::default().then(viewer.finding_mark(*place))
        })
        .measure(
            Column::numbers("Count", count_width).spare(1),
            |(_, finding)| finding.count,
            grouped,
        )
        .measure_if(
            all.iter().any(|finding| finding.time_lost_us.is_some()),
            Column::numbers("Lost", 7).spare(1),
            |(_, finding)| finding.time_lost_us.unwrap_or(0),
            units::duration,
        )
        .column(
            Column::code("Where", place_width.min(10)).up_to(place_width).spare(2),
            |(_, finding)| Text::place(finding.location.as_ref()),
        )
        .column(Column::words("What", 24).growing().spare(3), |(_, finding)| {
            Text::prose(&finding.message)
        })
        .target(|(place, _)| Some(Target::Finding(*place)))
        .sheet(
            viewer.selection.finding,
            caption,
            &format!("No findings in {} calls.", grouped(report.calls)),
        )
}

pub(super) fn frames(viewer: &Viewer) -> Result<Sheet<'_>, Missing> {
    let index = viewer.index()?;
    let (all, timed) = (&index.profile.frames, index.profile.timed);
    let caption = index.profile.frame_time.as_ref().map(|times| {
        let [median, p99] = [times.p50_us, times.p99_us].map(units::duration);
        Text::faint(format_args!("median {median} · 99th percentile {p99}"))
    });
    Table::new(all.len(), |place| all.get(place))
        .column(Column::numbers("Frame", digits(all.len() as u64)), |frame| {
            Text::faint(frame.frame)
        })
        .measure_if(
            timed,
            Column::numbers("Time", 8),
            |frame| frame.duration_us.unwrap_or(0),
            units::duration,
        )
        .measure_if(
            timed,
            Column::numbers("Blocked", 8).spare(2),
            |frame| frame.counts.blocked_us,
            units::duration,
        )
        .measure_if(
            viewer.gpu_times().is_ok(),
            Column::numbers("GPU", 8),
            |frame| viewer.gpu_frame_ns(frame.frame).unwrap_or(0),
            gpu_time,
        )
        .measure(Column::numbers("Calls", 7).spare(4), |frame| frame.counts.calls, grouped)
        .measure(Column::numbers("Draws", 5).spare(3), |frame| frame.counts.draws, grouped)
        .measure(Column::numbers("Uploaded", 9), |frame| frame.counts.uploaded_bytes, units::bytes)
        .column(Column::code("Findings", 20).growing(), |frame| {
            let marks = index.frame_findings[frame.frame.0 as usize];
            let worst =
                marks.worst.map(|place| viewer.finding_mark(place as usize)).unwrap_or_default();
            if marks.count > 1 {
                worst.and(Tone::Faint, format_args!(" +{}", marks.count - 1))
            } else {
                worst
            }
        })
        .target(|frame| Some(Target::Frame(frame.frame)))
        .sheet(
            index.frame_of(viewer.selection.call).0 as usize,
            caption.unwrap_or_default(),
            "The trace has no calls.",
        )
}
