//! Makes buffers frame after frame, uses each briefly, and never deletes them.
//!
//! # Cost
//! Video memory fills up, until the driver evicts what is in use or an allocation fails.
//!
//! # Fix
//! Delete a buffer after its last draw; the driver keeps it until the GPU is done. Better, stream the
//! data through one buffer.
//!
//! # Not reported
//! Buffers that stay in use or are made while loading, fewer than eight from one call site, and a site
//! that deletes most of its buffers.

use gltap_gl::Effect;

use super::leak::Leaks;
use crate::alarm::{Recurrence, Text};
use crate::rule::{Cx, Rule, page};
use crate::units;

page!(leaked_buffers, "leaked-buffers", Waste, Note);

#[derive(Default)]
pub(super) struct LeakedBuffers {
    leaks: Leaks,
}

impl Rule for LeakedBuffers {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        if let Effect::BufferDeleted(buffer) = *effect
            && let Some(storage) = cx.model.buffers.get(buffer)
        {
            self.leaks.note_deleted(storage.created);
        }
    }

    fn end(&mut self, cx: &Cx<'_>) {
        let alive = cx.machine.objects.buffers.iter().filter(|(_, buffer)| buffer.deleted_by.is_none());
        let idle = alive.filter_map(|(id, buffer)| {
            let storage = cx.model.buffers.get(id)?;
            let was_brief = storage.last_used.is_none_or(|used| used.frame.0 <= storage.created.frame.0 + 1);
            was_brief.then_some((storage.created, (id, buffer.size_bytes)))
        });
        for left in self.leaks.by_site(idle) {
            let total = units::bytes(left.iter().fold(0u64, |total, (_, (_, size))| total.saturating_add(*size)));
            for &(created, (id, _)) in &left {
                cx.alarm(&RULE).at(created).when(Recurrence::EveryFrame).buffer(id).raise(|| {
                    let message = format!("{} buffers made here, with {total}, are no longer used and never deleted", left.len());
                    Text::new(message, "call glDeleteBuffers after the last draw from each, or reuse one buffer")
                });
            }
        }
    }
}
