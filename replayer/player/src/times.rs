//! The device's time for each frame, debug group and draw, from Vulkan's timestamps.

use std::collections::{HashMap, VecDeque};

use gltap_gl::Effect;
use gltap_trace::{CallIndex, ContextId, FrameIndex, Trace};
use gltap_vulkan::{Backend, Error};
use serde::Serialize;

use crate::player::{Observer, Step, Stop};
use crate::{Options, Player, Progress, ReplayError};

/// The times of a replay on one device. Each is the sum over the commands that it covers, so the
/// time that the device spends idle is in none.
#[derive(Clone, Debug, Default, Serialize)]
pub struct GpuTimes {
    pub device: String,
    /// Every frame, in order, with the calls after the last swap as one more if they drew.
    pub frames: Vec<FrameTime>,
    /// In the order in which they begin.
    pub groups: Vec<GroupTime>,
    /// Draws, dispatches, clears, blits and copies, in order.
    pub draws: Vec<DrawTime>,
    /// How many calls were left out.
    pub unsupported: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct FrameTime {
    pub frame: FrameIndex,
    pub gpu_ns: u64,
}

/// One push of a debug group, with the groups inside it.
#[derive(Clone, Debug, Serialize)]
pub struct GroupTime {
    pub call: CallIndex,
    pub frame: FrameIndex,
    /// 0 for a group that is in no other.
    pub depth: u32,
    /// As the program gave it; see [`gltap_trace::printable`].
    pub name: String,
    pub gpu_ns: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct DrawTime {
    pub call: CallIndex,
    pub frame: FrameIndex,
    pub function: &'static str,
    pub gpu_ns: u64,
}

#[derive(Default)]
struct Timekeeper {
    times: GpuTimes,
    /// For each group, the one that it is in.
    parents: Vec<Option<usize>>,
    /// The innermost open group of each context.
    open: HashMap<Option<ContextId>, usize>,
    /// The calls that may have been measured, each with its group.
    waiting: VecDeque<(DrawTime, Option<usize>)>,
}

impl Observer for Timekeeper {
    fn after(&mut self, step: &mut Step<'_>) -> Result<(), Stop> {
        let (call, frame, context) = (step.call.index, step.call.frame, step.call.context);
        for effect in &step.outcome.effects {
            let open = self.open.get(&context).copied();
            match effect {
                Effect::PushDebugGroup => {
                    let current = context.and_then(|id| step.machine.context(id));
                    let name = current
                        .and_then(|it| it.context.debug_groups.last())
                        .map(|it| it.message.to_string());
                    let depth = open.map_or(0, |parent| self.times.groups[parent].depth + 1);
                    self.open.insert(context, self.parents.len());
                    self.parents.push(open);
                    self.times.groups.push(GroupTime {
                        call,
                        frame,
                        depth,
                        name: name.unwrap_or_default(),
                        gpu_ns: 0,
                    });
                }
                Effect::PopDebugGroup => match open.and_then(|group| self.parents[group]) {
                    Some(parent) => _ = self.open.insert(context, parent),
                    None => _ = self.open.remove(&context),
                },
                _ => {}
            }
        }
        if step.backend.last_timed_call() == Some(call)
            && self.waiting.back().is_none_or(|(last, _)| last.call != call)
        {
            let draw = DrawTime { call, frame, function: step.call.command.name(), gpu_ns: 0 };
            self.waiting.push_back((draw, self.open.get(&context).copied()));
        }
        Ok(self.collect(step.backend)?)
    }
}

impl Timekeeper {
    fn collect(&mut self, backend: &mut Backend) -> Result<(), Error> {
        while let Some((call, gpu_ns)) = backend.next_time()? {
            while self.waiting.pop_front_if(|(draw, _)| draw.call < call).is_some() {}
            let Some((draw, group)) = self.waiting.front() else { continue };
            for group in std::iter::successors(*group, |group| self.parents[*group]) {
                self.times.groups[group].gpu_ns += gpu_ns;
            }
            match self.times.draws.last_mut().filter(|last| last.call == call) {
                Some(last) => last.gpu_ns += gpu_ns,
                None => self.times.draws.push(DrawTime { gpu_ns, ..*draw }),
            }
        }
        Ok(())
    }
}

/// Replays a trace, and measures the device's work.
pub fn gpu_times(
    trace: &Trace,
    options: &Options,
    progress: Progress<'_>,
) -> Result<GpuTimes, ReplayError> {
    let backend = gltap_vulkan::Options { measures_time: true, ..Default::default() };
    let (mut player, mut keeper) =
        (Player::with_backend(trace, options, backend)?, Timekeeper::default());
    player.play(&mut keeper, |_| false, progress)?;
    player.attempt(|backend| backend.finish().and_then(|()| keeper.collect(backend)))?;

    let mut times = keeper.times;
    let frames = times.draws.last().map_or(0, |last| last.frame.0 + 1).max(player.next.1.0);
    times.frames =
        (0..frames).map(|frame| FrameTime { frame: FrameIndex(frame), gpu_ns: 0 }).collect();
    times.draws.iter().for_each(|draw| times.frames[draw.frame.0 as usize].gpu_ns += draw.gpu_ns);
    times.device = player.backend.device().name.clone();
    times.unsupported = player.unsupported.list().iter().map(|remark| remark.count).sum();
    Ok(times)
}
