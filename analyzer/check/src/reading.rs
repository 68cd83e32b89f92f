//! Lines up a run with a baseline of another length.
//!
//! The run may be the whole scene at another frame rate. Or both may be the same frames, and one
//! of them stops sooner.

use crate::baseline::{PARTS, Scene, part_start};
use crate::metric::{Metric, STEADY, apart, rounded};
use crate::run::Run;

/// Fewer stretches than this have no shape to speak of.
const LEAST_PARTS_OF_A_SHAPE: usize = 3;

/// One way to compare a figure.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub expected: f64,
    pub actual: f64,
    /// Read this way, the run rises and falls just as the baseline does, at whatever scale.
    pub fits: bool,
}

impl Reading {
    /// All of the run against all of the baseline.
    pub fn whole(run: &Run<'_>, scene: &Scene, metric: Metric) -> Self {
        let parts = parts(scene, metric);
        let start = |part| part_start(run.measured.len() as u64, part, parts.len());
        let (expected, actual) = (scene.figures[metric], run.figure(metric, &run.measured));
        Self { expected, actual, fits: fits(run, metric, &parts, start) }
    }

    /// The frames that both have, in whole parts of the baseline.
    pub fn start(run: &Run<'_>, scene: &Scene, metric: Metric) -> Self {
        let (frames, parts) = (run.measured.len(), parts(scene, metric));
        let start = |part| part_start(scene.frames, part, parts.len());
        let covered = (1..=parts.len()).take_while(|&part| start(part) <= frames).last();
        let covered = &parts[..covered.unwrap_or(1)];
        let length = start(covered.len());
        let expected = if covered.len() == parts.len() {
            scene.figures[metric]
        } else if metric.is_peak() {
            metric.over(covered.iter().copied())
        } else {
            let sums = covered
                .iter()
                .enumerate()
                .map(|(at, mean)| mean * (start(at + 1) - start(at)) as f64);
            rounded(sums.sum::<f64>() / length.max(1) as f64)
        };
        // Against a steady baseline, a short run has no frame to spare.
        let length = if scene.parts[metric].is_empty() { scene.frames as usize } else { length };
        let actual = run.figure(metric, &run.measured[..length.min(frames)]);
        Self { expected, actual, fits: fits(run, metric, covered, start) }
    }
}

/// Never empty.
fn parts(scene: &Scene, metric: Metric) -> Vec<f64> {
    match scene.parts[metric].as_slice() {
        [] => vec![scene.figures[metric]; scene.frames.clamp(1, PARTS as u64) as usize],
        parts => parts.into(),
    }
}

/// Whether the run's parts, which begin where `start` says, are the expected ones times one factor.
fn fits(run: &Run<'_>, metric: Metric, expected: &[f64], start: impl Fn(usize) -> usize) -> bool {
    let part = |at| Some(run.figure(metric, run.measured.get(start(at)..start(at + 1))?));
    let Some(actual) = (0..expected.len()).map(part).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let [expected_sum, actual_sum] = [expected, &actual].map(|parts| parts.iter().sum::<f64>());
    let is_in_proportion = |(a, b): (&f64, &f64)| apart(a * actual_sum, b * expected_sum) < STEADY;
    expected.len() >= LEAST_PARTS_OF_A_SHAPE && expected.iter().zip(&actual).all(is_in_proportion)
}
