//! Finds the part of a figure that comes in irregular bursts.
//!
//! A clock or another thread sets such bursts off, so their number in a run depends on the machine.
//! What every frame has, and what comes back in a fixed rhythm of frames, does not.

use crate::baseline::Scene;
use crate::metric::{Metric, rounded};
use crate::run::Run;

/// A burst rises to this many times the level around it, and is over in fewer frames than this.
const FACTOR: f64 = 1.2;
const LASTING_FRAMES: usize = 9;

/// Bursts may grow by this many times what they came to in the baseline.
const MOST_GROWTH: f64 = 4.0;

/// The irregular bursts of one metric in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bursts {
    pub frames: u64,
    /// What they add to the run's figure.
    pub amount: f64,
}

impl Bursts {
    pub fn of(run: &Run<'_>, metric: Metric) -> Self {
        let values: Vec<_> =
            run.measured.iter().map(|&at| run.frames[at].figures[metric]).collect();
        Self::among(&values, metric)
    }

    fn among(values: &[f64], metric: Metric) -> Self {
        let width = LASTING_FRAMES.clamp(1, values.len().max(1));
        let floors: Vec<_> =
            values.windows(width).map(|it| it.iter().copied().fold(f64::MAX, f64::min)).collect();
        let (mut calm, mut bursts) = (values.to_vec(), Vec::new());
        for (at, &value) in values.iter().enumerate() {
            // The highest level that lasts and takes in this frame. It follows steps and slopes.
            let around = &floors[(at + 1).saturating_sub(width)..floors.len().min(at + 1)];
            let level = around.iter().copied().fold(0.0, f64::max);
            if value > level * FACTOR {
                calm[at] = level;
                bursts.push(at);
            }
        }
        let amount = rounded(metric.over(values.iter().copied()) - metric.over(calm));
        match amount == 0.0 || has_rhythm(&bursts) {
            true => Self::default(),
            false => Self { frames: bursts.len() as u64, amount },
        }
    }

    /// How much of a figure's change since the baseline is put down to chance; negative for a fall.
    ///
    /// Bursts may come more often, and their mean size is known only as well as their number
    /// allows. As many bursts in as many frames are no chance.
    pub fn chance(run: &Run<'_>, scene: &Scene, metric: Metric) -> f64 {
        let (now, was) = (Self::of(run, metric), scene.bursts[metric]);
        if (now.frames, run.measured.len() as u64) == (was.frames, scene.frames) || was.frames == 0
        {
            return 0.0;
        }
        let share = |bursts: Self, frames: f64| bursts.frames as f64 / frames.max(1.0);
        let more_often = share(now, run.measured.len() as f64) / share(was, scene.frames as f64);
        let larger = 1.0 + (was.frames.min(now.frames).max(1) as f64).sqrt().recip();
        let growth = if metric.is_peak() { MOST_GROWTH } else { more_often * larger - 1.0 };
        (now.amount - was.amount).min(growth.clamp(0.0, MOST_GROWTH) * was.amount)
    }
}

/// Whether the gaps between these frames repeat a pattern at least twice.
fn has_rhythm(frames: &[usize]) -> bool {
    const LONGEST_PATTERN: usize = 32;
    let gaps: Vec<_> = frames.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let repeats = |period: usize| gaps[period..] == gaps[..gaps.len() - period];
    // One long burst is no rhythm.
    gaps.iter().any(|&gap| gap > 1) && (1..=LONGEST_PATTERN.min(gaps.len() / 2)).any(repeats)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bursts(value: impl Fn(u32) -> u32) -> (u64, f64) {
        let values: Vec<f64> = (0..100).map(value).map(f64::from).collect();
        let bursts = Bursts::among(&values, Metric::Draws);
        (bursts.frames, bursts.amount)
    }

    #[test]
    fn only_irregular_bursts_count() {
        assert_eq!(
            bursts(|frame| if [7, 30, 34, 80].contains(&frame) { 110 } else { 10 }),
            (4, 4.0)
        );
        assert_eq!(
            bursts(|frame| if frame % 7 == 0 || frame % 21 == 3 { 110 } else { 10 }),
            (0, 0.0)
        );
        assert_eq!(bursts(|frame| if frame % 2 == 0 { 110 } else { 10 }), (0, 0.0));
        assert_eq!(bursts(|frame| if (30..55).contains(&frame) { 110 } else { 10 }), (0, 0.0));
    }
}
