//! The trace and its profile in a few lines.

use gltap_analysis::units;

use crate::Viewer;
use crate::command::Target;
use crate::index::Index;
use crate::text::{Paragraph, Text, Tone, gpu_time, grouped};

/// Values, each before its name.
fn figures<const N: usize>(figures: [(String, &str); N]) -> Text {
    figures.into_iter().fold(Text::default(), |text, (value, name)| {
        let gap = if text.is_empty() { "" } else { " · " };
        text.and(Tone::Faint, gap)
            .and(Tone::Strong, value)
            .and(Tone::Plain, format_args!(" {name}"))
    })
}

pub(super) fn page(viewer: &Viewer, index: &Index) -> Vec<Paragraph> {
    let (profile, total, frames) =
        (&index.profile, &index.profile.total, index.report.frames.max(1));
    let mut page =
        vec![Paragraph::field("Program", Text::plain(&viewer.trace().process().executable))];
    if let Some(times) = &profile.frame_time {
        let spread = [
            (times.p50_us, "median"),
            (times.p90_us, "p90"),
            (times.p99_us, "p99"),
            (times.max_us, "worst"),
        ];
        let spread = figures(spread.map(|(time, name)| (units::duration(time), name)));
        let with_worst = |text: Text, &frame| {
            text.and(Tone::Plain, ": ")
                .and(Tone::Link, format_args!("frame {frame}"))
                .to(Target::Frame(frame))
        };
        page.push(Paragraph::field(
            "Frame time",
            times.worst.iter().take(1).fold(spread, with_worst),
        ));
    }
    let each = [
        (grouped(total.calls / frames), "calls"),
        (grouped(total.draws / frames), "draws"),
        (grouped(total.binds / frames), "binds"),
        (units::bytes(total.uploaded_bytes / frames), "uploaded"),
    ];
    page.push(Paragraph::field("Per frame", figures(each)));
    if profile.timed {
        let times = [(total.blocked_us, "blocked in GL"), (total.swap_us, "in swaps")];
        page.push(Paragraph::field(
            "In all",
            figures(times.map(|(time, name)| (units::duration(time), name))),
        ));
    }
    if let Ok(times) = viewer.gpu_times() {
        let all = times.frames.iter().map(|frame| frame.gpu_ns);
        let mean = all.clone().sum::<u64>() / times.frames.len().max(1) as u64;
        let spread = [(gpu_time(mean), "a frame"), (gpu_time(all.max().unwrap_or(0)), "worst")];
        page.push(Paragraph::field(
            "GPU",
            figures(spread).and(Tone::Faint, format_args!(", replayed on {}", times.device)),
        ));
    }
    page.extend(
        index.report.remarks.iter().map(|remark| Paragraph::field("Remark", Text::prose(remark))),
    );
    page
}
