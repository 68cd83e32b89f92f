//! Judges times, which differ from run to run, by Welch's t interval.
//!
//! The frames of one run share its luck, so each run gives one value: its median frame. Noise makes
//! a run slower by a factor, so the interval is that of the logarithms.

use distrs::StudentsT;
use serde::Serialize;

use crate::config::Limits;
use crate::gate::{Limit, Status};

/// Fewer runs say next to nothing about their spread.
pub(crate) const LEAST_RUNS: usize = 3;

const CONFIDENCE: f64 = 0.95;

/// Where a time comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Clock {
    /// From swap to swap, as recorded.
    FrameTime,
    /// What the GPU took for a frame in a replay.
    ReplayTime,
}

impl Clock {
    pub const ALL: [Self; 2] = [Self::FrameTime, Self::ReplayTime];

    /// Its key in `gltap.toml` and in JSON.
    pub fn key(self) -> &'static str {
        match self {
            Self::FrameTime => "frame_time",
            Self::ReplayTime => "replay_time",
        }
    }

    /// What a sentence calls it.
    pub fn noun(self) -> &'static str {
        match self {
            Self::FrameTime => "frame time",
            Self::ReplayTime => "replay time",
        }
    }
}

/// The times of a scene's runs against the baseline's, or against a budget.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TimingGate {
    pub scene: String,
    pub metric: Clock,
    pub against: Limit,
    pub status: Status,
    pub runs: usize,
    /// The geometric mean of the baseline's runs, or the budget.
    pub expected_us: f64,
    pub actual_us: f64,
    pub allowed_us: Option<f64>,
    /// The 95% interval of `actual_us / expected_us`.
    pub interval: [f64; 2],
}

/// The mean of the logarithms of some times, and its variance.
#[derive(Clone, Copy)]
struct Sample {
    mean: f64,
    variance: f64,
    runs: f64,
}

impl Sample {
    fn of(times_us: &[f64]) -> Self {
        let logs = || times_us.iter().map(|time| time.max(0.001).ln());
        let runs = times_us.len() as f64;
        let mean = logs().sum::<f64>() / runs;
        let squares: f64 = logs().map(|log| (log - mean).powi(2)).sum();
        Self { mean, variance: squares / (runs - 1.0) / runs, runs }
    }

    fn exactly(time_us: f64) -> Self {
        Self { mean: time_us.max(0.001).ln(), variance: 0.0, runs: f64::INFINITY }
    }

    /// The interval of the ratio of this to `base`.
    fn over(self, base: Self) -> [f64; 2] {
        let variance = self.variance + base.variance;
        let part = |it: Self| it.variance.powi(2) / (it.runs - 1.0);
        let freedom = variance.powi(2) / (part(self) + part(base));
        let half = match freedom.is_finite() {
            true => StudentsT::ppf((1.0 + CONFIDENCE) / 2.0, freedom.max(1.0)) * variance.sqrt(),
            false => 0.0,
        };
        [-half, half].map(|side| (self.mean - base.mean + side).exp())
    }
}

/// The gates for one clock of a scene. Both lists have at least [`LEAST_RUNS`] times.
pub(crate) fn gates(
    scene: &str,
    clock: Clock,
    [baseline_us, times_us]: [&[f64]; 2],
    limits: &Limits,
) -> Vec<TimingGate> {
    let (base, sample) = (Sample::of(baseline_us), Sample::of(times_us));
    let gate = |against, base: Sample, allowed_us: Option<f64>| {
        let (expected_us, interval @ [low, high]) = (base.mean.exp(), sample.over(base));
        let status = match allowed_us.map(|allowed| allowed / expected_us + 1e-9) {
            None => Status::Off,
            Some(most) if low > most => Status::Failed,
            Some(most) if high > most => Status::TooNoisy,
            Some(most) if against == Limit::Baseline && high * most < 1.0 => Status::Improved,
            Some(_) => Status::Passed,
        };
        let (scene, runs, actual_us) = (scene.into(), times_us.len(), sample.mean.exp());
        TimingGate {
            scene,
            metric: clock,
            against,
            status,
            runs,
            expected_us,
            actual_us,
            allowed_us,
            interval,
        }
    };
    let allowed = limits.allowed_us(clock, base.mean.exp());
    let budget = limits.time_budgets_us.get(&clock);
    let budget = budget.map(|&budget| gate(Limit::Budget, Sample::exactly(budget), Some(budget)));
    [gate(Limit::Baseline, base, allowed)].into_iter().chain(budget).collect()
}

pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some((values[(values.len() - 1) / 2] + upper) / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(baseline: &[f64], times: &[f64]) -> Status {
        gates("", Clock::FrameTime, [baseline, times], &Limits::default())[0].status
    }

    #[test]
    fn the_interval_is_welchs() {
        // Logarithms 0, 1, 2 and 2, 3, 4: a difference of 2, a standard error of the root of 2/3,
        // and 4 degrees of freedom, for which the tables give t = 2.776.
        let sample = |logs: [f64; 3]| Sample::of(&logs.map(f64::exp));
        let interval = sample([2.0, 3.0, 4.0]).over(sample([0.0, 1.0, 2.0])).map(f64::ln);
        let half = 2.776 * (2.0_f64 / 3.0).sqrt();
        assert!((interval[0] - (2.0 - half)).abs() + (interval[1] - (2.0 + half)).abs() < 0.002);
    }

    #[test]
    fn fails_only_when_the_whole_interval_is_too_slow() {
        let quiet = [100.0, 101.0, 99.0, 100.5];
        assert_eq!(status(&quiet, &[102.0, 101.0, 103.0]), Status::Passed);
        assert_eq!(status(&quiet, &[130.0, 131.0, 128.0]), Status::Failed);
        assert_eq!(status(&quiet, &[70.0, 71.0, 69.0]), Status::Improved);
        assert_eq!(status(&quiet, &[100.0, 190.0, 120.0]), Status::TooNoisy);
        assert_eq!(status(&[5.0; 3], &[5.0; 3]), Status::Passed);
        assert_eq!(status(&[0.0; 3], &[5.0; 3]), Status::Failed);
    }
}
