//! Guards mapped bytes with a fence that was placed before the draw that reads them.
//!
//! # Cost
//! A fence covers only the commands before it. The wait succeeds while the draw may still be
//! running, and the next write races with it.
//!
//! # Fix
//! Place the fence after the last command that uses the bytes, not after the write.
//!
//! # Not reported
//! A misplaced fence whose draw is covered by a later fence that was awaited in time.

use super::mapped_write_race::Race;
use crate::alarm::Text;
use crate::rule::{Cx, page};

page!(fence_before_draw, "fence-before-draw", Mapping, Warning);

/// Reports the race if the last fence that was awaited is from the work's own frame, but before it.
pub(super) fn explains(cx: &Cx<'_>, race: &Race) -> bool {
    let work = race.with.stamp;
    let Some(wait) = cx.model.timeline.last_success.as_ref().filter(|wait| {
        let fence = &wait.fence;
        fence.context == work.context
            && fence.placed.frame == work.frame
            && fence.placed.call < work.call
            && work.call < wait.at.call
    }) else {
        return false;
    };
    let placed_after_write = cx
        .model
        .buffers
        .get(race.buffer)
        .is_some_and(|storage| storage.was_updated_by(&race.bytes, wait.fence.placed.call));
    if !placed_after_write && cx.trace.frame_count() == 0 {
        return false;
    }
    cx.alarm(&RULE).at(wait.fence.placed).bytes(race.buffer, &race.bytes).raise(|| {
        let message = format!(
            "this fence comes before the work that it is to guard, so {}",
            race.message(cx)
        );
        let text =
            Text::new(message, "move the fence behind the last command that uses these bytes");
        text.related(work.call, format!("this {}, after the fence", race.with.describe("them")))
            .related(wait.at.call, "so this wait does not cover it")
    });
    true
}
