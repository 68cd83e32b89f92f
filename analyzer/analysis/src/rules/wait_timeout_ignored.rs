//! Writes to mapped bytes after the wait for their fence has timed out.
//!
//! # Cost
//! `GL_TIMEOUT_EXPIRED` says that the GPU has not come that far, so the write races with it. This
//! happens exactly when the GPU is slow, and so seldom on the developer's machine.
//!
//! # Fix
//! Wait again until the result is `GL_ALREADY_SIGNALED` or `GL_CONDITION_SATISFIED`, or write to
//! other bytes. The timeout is in nanoseconds.
//!
//! # Not reported
//! An unchecked wait that happened to succeed in this recording.

use super::mapped_write_race::Race;
use crate::alarm::Text;
use crate::rule::{Cx, page};

page!(wait_timeout_ignored, "wait-timeout-ignored", Mapping, Warning);

/// Reports the race if a wait that would have covered the work has just timed out.
pub(super) fn explains(cx: &Cx<'_>, race: &Race) -> bool {
    let work = race.with.stamp;
    let Some(wait) = cx.model.timeline.last_timeout.as_ref().filter(|wait| {
        wait.fence.context == work.context
            && wait.fence.placed.call > work.call
            && cx.at.frame.0 - wait.at.frame.0 <= 1
    }) else {
        return false;
    };
    cx.alarm(&RULE).at(wait.at).bytes(race.buffer, &race.bytes).raise(|| {
        let message = format!("this wait timed out, and yet {}", race.message(cx));
        let help = "wait again until the result is GL_ALREADY_SIGNALED or GL_CONDITION_SATISFIED; \
                    the timeout is in nanoseconds";
        race.blame_work(cx, Text::new(message, help))
            .related(cx.at.call, "the write came before this call")
    });
    true
}
