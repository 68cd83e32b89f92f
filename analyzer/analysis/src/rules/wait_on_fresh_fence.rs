//! Blocks on a fence whose work is from this frame or the last.
//!
//! # Cost
//! A GPU runs up to three frames behind. Waiting for newer work empties its queue, and it idles
//! until the next commands arrive. The wait is reported however short it was in this recording,
//! since it is long on a machine with a slower GPU. Polling in a tight loop is a wait too.
//!
//! # Fix
//! Give the ring three parts with a fence each, so that the fence awaited is frames old. Or poll
//! once with a timeout of 0, and do something else if the answer is `GL_TIMEOUT_EXPIRED`.
//!
//! # Severity
//! A note before the first swap, and in a context that never swaps and works beside another: a
//! loading thread is there to wait.
//!
//! # Not reported
//! Waits for older fences, which is how a ring works; waits for work that is known to be finished;
//! and waits at the very end of the program. In a program that never swaps, only a context's newest
//! fence is fresh.

use gltap_gl::Effect;
use gltap_gl::sync::SyncId;
use gltap_trace::CallIndex;

use crate::alarm::{Recurrence, Text};
use crate::finding::Severity;
use crate::model::Progress;
use crate::rule::{Cx, Rule, page};

page!(wait_on_fresh_fence, "wait-on-fresh-fence", Stall, Warning);

/// This many polls of one fence with no other call between them are a wait.
const POLLS_OF_A_SPIN: u32 = 3;

#[derive(Default)]
pub(super) struct WaitOnFreshFence {
    /// The last poll, and how many in a row it ends.
    polls: Option<(SyncId, CallIndex, u32)>,
}

impl Rule for WaitOnFreshFence {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Effect::ClientWait { sync, timeout_ns, .. } = *effect else { return };
        let in_a_row =
            self.polls.filter(|&(fence, call, _)| fence == sync && call.0 + 1 == cx.at.call.0);
        let polls = in_a_row.map_or(1, |(.., polls)| polls.saturating_add(1));
        self.polls = Some((sync, cx.at.call, polls));
        if timeout_ns == 0 && polls != POLLS_OF_A_SPIN {
            return;
        }
        let timeline = &cx.model.timeline;
        let Some(fence) = timeline.guard(sync) else { return };
        let Some(work) =
            fence.work.filter(|work| timeline.progress(*work, cx.at.frame) != Progress::Finished)
        else {
            return;
        };
        let has_frames = cx.trace.frame_count() > 0;
        let is_newest = || {
            timeline
                .queue(fence.context)
                .is_some_and(|queue| queue.last_fence == Some(fence.placed.call))
        };
        if cx.at.frame.0 - work.frame.0 > 1 || !(has_frames || is_newest()) {
            return;
        }
        let in_background = (cx.at.frame.0 > 0 || fence.context != cx.context)
            && !timeline.queue(cx.context).is_some_and(|queue| queue.swaps);
        let severity = if in_background { Severity::Note } else { Severity::Warning };
        cx.alarm(&RULE).severity(severity).when(Recurrence::WhilePlaying).raise(|| {
            let how = if timeout_ns == 0 { "spins" } else { "blocks" };
            let message =
                format!("{how} on a fence for work that the GPU was given {}", cx.ago(work.frame));
            let help = "use a ring of 3 parts with a fence each, and wait for a part's fence just \
                        before reusing it; or poll once with a timeout of 0 and go on without the \
                        result";
            Text::new(message, help)
                .related(fence.placed.call, "the fence was placed here")
                .note("every driver waits")
        });
    }
}
