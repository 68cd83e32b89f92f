//! Tells the frames that load from those that play.

use crate::metric::Metric;
use crate::run::Frame;

/// Loading is over once this many frames in a row look like play.
const SETTLED_FRAMES: usize = 5;

/// This early, any heavy upload is loading. Later it may be streaming, and needs a second sign.
const EARLY_FRAMES: usize = 10;

/// What the last quarter of a run is like, which is taken to be play.
struct Play {
    usual_draws: f64,
    high_upload_bytes: f64,
    high_growth_bytes: f64,
    usually_compiles: bool,
}

impl Play {
    fn of(frames: &[Frame]) -> Self {
        let tail = frames.len() * 3 / 4..frames.len();
        let quantile = |share: f64, value: &dyn Fn(usize) -> f64| {
            let mut values: Vec<f64> = tail.clone().map(value).collect();
            values.sort_by(f64::total_cmp);
            values[(share * values.len() as f64) as usize]
        };
        Self {
            usual_draws: quantile(0.5, &|at| frames[at].figures[Metric::Draws]),
            high_upload_bytes: quantile(0.9, &|at| upload_bytes(&frames[at])),
            high_growth_bytes: quantile(0.9, &|at| growth_bytes(frames, at)),
            usually_compiles: quantile(0.9, &|at| f64::from(frames[at].compiles)) > 0.0,
        }
    }

    fn uploads_heavily(&self, frame: &Frame) -> bool {
        upload_bytes(frame) > 2.0 * self.high_upload_bytes
    }

    /// Whether a frame makes shaders, or fills new buffers, as play does not.
    fn creates(&self, frames: &[Frame], at: usize) -> bool {
        let grows = growth_bytes(frames, at) > 2.0 * self.high_growth_bytes;
        (frames[at].compiles && !self.usually_compiles)
            || (grows && self.uploads_heavily(&frames[at]))
    }

    fn looks_like_loading(&self, frames: &[Frame], at: usize) -> bool {
        let figures = &frames[at].figures;
        let is_bare = figures[Metric::Draws] * 4.0 < self.usual_draws;
        let may_be_assets = at < EARLY_FRAMES
            || figures[Metric::TextureBytes] > figures[Metric::UploadedBytes]
            || figures[Metric::Draws] * 2.0 <= self.usual_draws;
        is_bare || self.creates(frames, at) || (may_be_assets && self.uploads_heavily(&frames[at]))
    }
}

fn upload_bytes(frame: &Frame) -> f64 {
    frame.figures[Metric::UploadedBytes] + frame.figures[Metric::TextureBytes]
}

/// The buffer memory that a frame adds and the next few keep.
fn growth_bytes(frames: &[Frame], at: usize) -> f64 {
    let memory = |at: usize| frames[at].figures[Metric::PeakBufferBytes];
    let kept = (at..frames.len()).take(SETTLED_FRAMES).map(memory).fold(f64::MAX, f64::min);
    (kept - at.checked_sub(1).map_or(0.0, memory)).max(0.0)
}

/// The frames to measure, in order. A run that has frames keeps at least one.
///
/// Left out are the first frame, those after it until the run settles, and later ones that create
/// things, as long as those are rare. `loading_frames` replaces all that by a number.
pub(crate) fn measured(frames: &[Frame], loading_frames: Option<u64>) -> Vec<usize> {
    let Some(last) = frames.len().checked_sub(1) else { return Vec::new() };
    if let Some(count) = loading_frames {
        return (count.min(last as u64) as usize..=last).collect();
    }
    let play = Play::of(frames);
    let mut first = last.min(1);
    for at in 1..frames.len() * 3 / 4 {
        if at >= first + SETTLED_FRAMES {
            break;
        } else if play.looks_like_loading(frames, at) {
            first = at + 1;
        }
    }
    let (creating, rest): (Vec<_>, Vec<_>) =
        (first..=last).partition(|&at| play.creates(frames, at));
    if creating.len() * 10 <= rest.len() { rest } else { (first..=last).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stretches of frames: how many, and the draws, uploaded bytes and buffer memory of each.
    fn skipped(stretches: &[(usize, [u32; 3])]) -> Vec<usize> {
        let frame = |[draws, uploaded, memory]: [u32; 3]| {
            let mut frame = Frame::default();
            frame.figures[Metric::Draws] = draws.into();
            frame.figures[Metric::UploadedBytes] = uploaded.into();
            frame.figures[Metric::PeakBufferBytes] = memory.into();
            frame
        };
        let frames: Vec<_> = stretches.iter().flat_map(|&(n, it)| vec![frame(it); n]).collect();
        let measured = measured(&frames, None);
        (0..frames.len()).filter(|at| !measured.contains(at)).collect()
    }

    const PLAY: [u32; 3] = [20, 100, 1000];

    #[test]
    fn skips_the_first_frame_unless_it_is_the_only_one() {
        assert_eq!(skipped(&[(50, PLAY)]), [0]);
        assert_eq!(skipped(&[(2, PLAY)]), [0]);
        assert!(skipped(&[(1, PLAY)]).is_empty());
    }

    #[test]
    fn skips_a_loading_screen_and_early_uploads() {
        assert_eq!(skipped(&[(30, [1, 0, 10]), (1, [20, 900, 1000]), (20, PLAY)]).len(), 31);
        assert_eq!(skipped(&[(3, PLAY), (1, [20, 900, 1000]), (40, PLAY)]), [0, 1, 2, 3]);
    }

    #[test]
    fn skips_a_level_that_loads_later_but_not_a_burst_of_streaming() {
        assert_eq!(skipped(&[(30, PLAY), (1, [20, 900, 2000]), (30, [20, 100, 2000])]), [0, 30]);
        assert_eq!(skipped(&[(30, PLAY), (5, [20, 900, 1000]), (30, PLAY)]), [0]);
    }
}
