//! Makes fences again and again, and never deletes them.
//!
//! # Cost
//! Each holds memory in the driver, and often a file descriptor or an object of the kernel. The
//! program grows until it runs out of one of them.
//!
//! # Fix
//! Call `glDeleteSync` after the wait, and before you overwrite a handle. A fence can be deleted
//! before it has signalled.
//!
//! # Not reported
//! Fewer than eight from one call site, and a site that deletes most of its fences.

use gltap_gl::Effect;

use super::leak::Leaks;
use crate::alarm::{Recurrence, Text};
use crate::rule::{Cx, Rule, page};

page!(leaked_fences, "leaked-fences", Waste, Note);

#[derive(Default)]
pub(super) struct LeakedFences {
    leaks: Leaks,
}

impl Rule for LeakedFences {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        if let Effect::FenceDeleted(fence) = *effect
            && let Some(guard) = cx.model.timeline.guard(fence)
        {
            self.leaks.note_deleted(guard.placed);
        }
    }

    fn end(&mut self, cx: &Cx<'_>) {
        let alive = cx
            .machine
            .objects
            .fences
            .iter()
            .filter_map(|(id, _)| Some((cx.model.timeline.guard(id)?.placed, ())));
        for left in self.leaks.by_site(alive) {
            for &(placed, ()) in &left {
                cx.alarm(&RULE).at(placed).when(Recurrence::Often).raise(|| {
                    let message = format!("{} fences made here are never deleted", left.len());
                    Text::new(
                        message,
                        "call glDeleteSync after the wait, and before you overwrite the handle",
                    )
                });
            }
        }
    }
}
