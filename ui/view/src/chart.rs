//! The frame-time chart, cut to as many bars as there is room for.

use std::ops::Range;

use gltap_analysis::profile::FrameProfile;
use gltap_analysis::{Severity, units};
use gltap_trace::FrameIndex;

use crate::Viewer;
use crate::job::Missing;
use crate::text::{Text, Tone, gpu_time, grouped};

/// One frame, or the worst of each measure over several.
#[derive(Clone, Debug, PartialEq)]
pub struct Bar {
    pub frames: Range<u64>,
    /// The one with the greatest value.
    pub frame: FrameIndex,
    /// Its time in microseconds, or in a trace without times its number of calls.
    pub value: u64,
    pub blocked_us: u64,
    pub gpu_us: Option<u64>,
    pub uploaded_bytes: u64,
    pub severity: Option<Severity>,
    /// The value in the trace that this one is compared with.
    pub compared: Option<u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Chart {
    pub bars: Vec<Bar>,
    /// The value at the top. The few bars that would flatten all others reach beyond it.
    pub ceiling: u64,
    pub upload_ceiling: u64,
    pub is_timed: bool,
}

impl Chart {
    /// A value with its unit.
    pub fn label(&self, value: u64) -> String {
        if self.is_timed { units::duration(value) } else { format!("{} calls", grouped(value)) }
    }
}

/// The least round number that leaves room above most of the values.
fn ceiling(values: impl Iterator<Item = u64>) -> u64 {
    let mut values: Vec<_> = values.filter(|&value| value > 0).collect();
    values.sort_unstable();
    let usual = values.get(values.len().saturating_sub(2) * 9 / 10).copied().unwrap_or(1);
    let shown =
        values.iter().rfind(|&&value| value <= usual.saturating_mul(3)).map_or(1, |&value| value);
    let power = 10u64.pow(shown.ilog10());
    let step = if shown / power < 2 { power.div_ceil(5) } else { power };
    shown.div_ceil(step).saturating_mul(step)
}

impl Viewer {
    /// At most `most_bars` bars for these frames.
    pub fn chart(&self, frames: Range<u64>, most_bars: usize) -> Result<Chart, Missing> {
        let index = self.index()?;
        let (all, is_timed) = (&index.profile.frames, index.profile.frame_time.is_some());
        let value = |frame: &FrameProfile| {
            if is_timed { frame.duration_us.unwrap_or(0) } else { frame.counts.calls }
        };
        let old = self
            .jobs
            .comparison
            .current()
            .map(|comparison| comparison.old_frames.as_slice())
            .unwrap_or_default();
        let (first, end) = (frames.start.min(all.len() as u64), frames.end.min(all.len() as u64));
        let (count, bars) = (end.saturating_sub(first), most_bars as u64);
        let bars = bars.min(count);
        let bar = |place: u64| {
            let frames = first + place * count / bars..first + (place + 1) * count / bars;
            let places = frames.start as usize..frames.end as usize;
            let worst = all[places.clone()].iter().max_by_key(|frame| value(frame))?;
            Some(Bar {
                frame: worst.frame,
                value: value(worst),
                blocked_us: worst.counts.blocked_us,
                gpu_us: self.gpu_frame_ns(worst.frame).map(|time| time / 1000),
                uploaded_bytes: all[places.clone()]
                    .iter()
                    .map(|frame| frame.counts.uploaded_bytes)
                    .max()?,
                severity: index.frame_findings[places.clone()]
                    .iter()
                    .filter_map(|&marks| index.severity(marks))
                    .max(),
                compared: places.filter_map(|place| old.get(place)).map(value).max(),
                frames,
            })
        };
        let bars: Vec<_> = (0..bars).filter_map(bar).collect();
        let highest = |bar: &Bar| {
            bar.value
                .max(bar.compared.unwrap_or(0))
                .max(bar.gpu_us.filter(|_| is_timed).unwrap_or(0))
        };
        let upload_ceiling = ceiling(bars.iter().map(|bar| bar.uploaded_bytes));
        Ok(Chart { ceiling: ceiling(bars.iter().map(highest)), upload_ceiling, bars, is_timed })
    }

    /// A frame's time, uploads and worst finding, on one line.
    pub fn frame_summary(&self, frame: FrameIndex) -> Text {
        let mut text = Text::new(Tone::Strong, format_args!("frame {frame}"));
        let Ok(index) = self.index() else { return text };
        let Some(about) = index.profile.frames.get(frame.0 as usize) else { return text };
        let nonzero = |value: u64| Some(value).filter(|&value| value > 0);
        for (value, name) in [
            (about.duration_us.map(units::duration), ""),
            (nonzero(about.counts.blocked_us).map(units::duration), " blocked"),
            (self.gpu_frame_ns(frame).map(gpu_time), " GPU"),
            (nonzero(about.counts.uploaded_bytes).map(units::bytes), " uploaded"),
            (
                Some(grouped(about.counts.draws)),
                if about.counts.draws == 1 { " draw" } else { " draws" },
            ),
        ] {
            if let Some(value) = value {
                text = text.and(Tone::Faint, " · ").and(Tone::Plain, value).and(Tone::Faint, name);
            }
        }
        match index.frame_findings[frame.0 as usize].worst {
            Some(place) => text.and(Tone::Faint, " · ").then(self.finding_mark(place as usize)),
            None => text,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loading_frame_does_not_flatten_the_others() {
        assert_eq!(ceiling([900_000, 16_000, 17_000, 31_000].into_iter()), 40_000);
        assert_eq!(ceiling([].into_iter()), 1);
    }
}
