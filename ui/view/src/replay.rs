//! What only a replay can tell: the image at a call, and the time on the GPU.

use std::sync::Arc;

use gltap_player::{GpuTimes, Moment, Options, Picture, Player};
use gltap_trace::{CallIndex, FrameIndex, Trace};

use crate::Viewer;
use crate::job::{Control, Missing, Stop};

/// The player stays where it is, so going forward replays only the calls between.
pub(crate) fn image(
    player: &mut Option<Player>,
    trace: &Trace,
    (moment, call): (Moment, CallIndex),
    control: &Control,
) -> Result<Arc<Picture>, Stop> {
    let player = match player {
        Some(player) => player,
        None => player.insert(Player::open(trace, &Options::default()).map_err(cannot_replay)?),
    };
    let picture =
        player.image_at(moment, &mut |done| control.flow(done.0, call.0)).map_err(cannot_replay)?;
    picture.map(Arc::new).ok_or(Stop::Failed("Nothing has been drawn at this call.".into()))
}

pub(crate) fn gpu_times(trace: &Trace, control: &Control) -> Result<GpuTimes, Stop> {
    let mut progress = |done: CallIndex| control.flow(done.0, trace.call_count());
    let mut times = gltap_player::gpu_times(trace, &Options::default(), &mut progress)
        .map_err(cannot_replay)?;
    times.frames.sort_by_key(|frame| frame.frame);
    times.groups.sort_by_key(|group| group.call);
    times.draws.sort_by_key(|draw| draw.call);
    Ok(times)
}

fn cannot_replay(error: gltap_player::ReplayError) -> Stop {
    Stop::Failed(format!("Cannot replay: {error}."))
}

impl Viewer {
    /// The replayed image. While the next is on its way, this is the last.
    pub fn image(&self) -> Result<&Arc<Picture>, Missing> {
        self.jobs.image.latest()
    }

    /// Says what the image is of: the end of a frame, or the moment after a call.
    pub fn image_caption(&self) -> String {
        match (self.jobs.image.current(), self.selection.frame) {
            (Err(working @ Missing::Working(_)), _) => working.to_string(),
            (_, Some(frame)) => format!("end of frame {frame}"),
            (_, None) => format!("after call {}", self.selection.call),
        }
    }

    /// Whether GPU times were asked for, and have not failed.
    pub fn measures_gpu(&self) -> bool {
        !matches!(self.gpu_times(), Err(Missing::Because(_)))
    }

    pub fn is_timing_gpu(&self) -> bool {
        matches!(self.gpu_times(), Err(Missing::Working(_)))
    }

    pub(crate) fn gpu_times(&self) -> Result<&GpuTimes, Missing> {
        let not_yet = Missing::because("GPU times come from a replay. Press m to measure them.");
        self.jobs.gpu_times.asked().ok_or(not_yet).and(self.jobs.gpu_times.current())
    }

    pub(crate) fn gpu_frame_ns(&self, frame: FrameIndex) -> Option<u64> {
        let frames = &self.jobs.gpu_times.current().ok()?.frames;
        frames.binary_search_by_key(&frame, |timed| timed.frame).ok().map(|at| frames[at].gpu_ns)
    }

    /// The time of a draw, or of the debug group that this call pushes.
    pub(crate) fn gpu_call_ns(&self, call: CallIndex) -> Option<u64> {
        let GpuTimes { draws, groups, .. } = self.jobs.gpu_times.current().ok()?;
        let of_draw =
            draws.binary_search_by_key(&call, |draw| draw.call).map(|at| draws[at].gpu_ns);
        of_draw
            .or_else(|_| {
                groups.binary_search_by_key(&call, |group| group.call).map(|at| groups[at].gpu_ns)
            })
            .ok()
    }
}
