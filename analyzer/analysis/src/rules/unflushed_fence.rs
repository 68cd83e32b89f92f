//! Waits for a fence that its context has not sent to the GPU.
//!
//! # Cost
//! A driver may hold commands back until something flushes them, so the wait can last for ever.
//! `GL_SYNC_FLUSH_COMMANDS_BIT` flushes only the context that waits, and so does not help with the
//! fence of another.
//!
//! # Fix
//! Call `glFlush` after `glFenceSync`, before you hand the fence to another context. Within one
//! context, pass `GL_SYNC_FLUSH_COMMANDS_BIT` to the wait.
//!
//! # Severity
//! A note for a poll, which cannot hang but may never succeed.
//!
//! # Not reported
//! A fence that was followed by a flush, a finish, a swap or a change of context.

use gltap_gl::Effect;

use crate::alarm::Text;
use crate::finding::Severity;
use crate::rule::{Cx, Rule, page};

page!(unflushed_fence, "unflushed-fence", Mapping, Warning);

#[derive(Default)]
pub(super) struct UnflushedFence;

impl Rule for UnflushedFence {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let (sync, blocks, needs_no_flush_of_own) = match *effect {
            Effect::ServerWait(sync) => (sync, true, true),
            Effect::ClientWait { sync, flushes, timeout_ns, .. } => {
                (sync, timeout_ns > 0, flushes || timeout_ns == 0)
            }
            _ => return,
        };
        let timeline = &cx.model.timeline;
        let Some(fence) = timeline.guard(sync).filter(|fence| !fence.placed.synthetic) else {
            return;
        };
        let is_own = fence.context == cx.context;
        let is_flushed = timeline
            .queue(fence.context)
            .is_none_or(|queue| queue.flushed_before > fence.placed.call);
        if is_flushed || (is_own && needs_no_flush_of_own) {
            return;
        }
        cx.alarm(&RULE).severity(if blocks { Severity::Warning } else { Severity::Note }).raise(
            || {
                let text = match is_own {
                    true => Text::new(
                        "waits for a fence that was never flushed, which may take for ever",
                        "pass GL_SYNC_FLUSH_COMMANDS_BIT to this wait",
                    ),
                    false => Text::new(
                        format!(
                            "waits for a fence that context {} has not flushed, which may take for \
                             ever",
                            fence.context.0
                        ),
                        "call glFlush after glFenceSync, in the context that places the fence",
                    ),
                };
                text.related(fence.placed.call, "placed here, with no flush after it")
            },
        );
    }
}
