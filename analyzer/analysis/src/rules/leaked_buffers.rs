//! Makes buffers frame after frame, uses each briefly, and never deletes them.
//!
//! # Cost
//! Video memory fills up, until the driver evicts what is in use or an allocation fails.
//!
//! # Fix
//! Delete a buffer after its last draw; the driver keeps it until the GPU is done. Better, stream
//! the data through one buffer.
//!
//! # Not reported
//! Buffers that stay in use or are made while loading, fewer than eight from one call site, and a
//! site that deletes most of its buffers.

use gltap_gl::Effect;
use gltap_gl::buffer::Buffer;
use gltap_registry::Command;
use gltap_trace::Call;
use rustc_hash::FxHashMap;

use super::leak::Leaks;
use crate::alarm::{Recurrence, Text};
use crate::model::{At, SideTable};
use crate::rule::{Cx, Rule, page};
use crate::units;

page!(leaked_buffers, "leaked-buffers", Waste, Note);

#[derive(Default)]
pub(super) struct LeakedBuffers {
    /// The names that were generated and are no buffers yet.
    reserved: FxHashMap<u32, At>,
    made: SideTable<Buffer, At>,
    leaks: Leaks,
}

impl Rule for LeakedBuffers {
    #[inline]
    fn before(&mut self, cx: &Cx<'_>, call: &Call<'_>) {
        let names = || call.array::<u32>(1).into_iter().flatten();
        match call.command {
            Command::glGenBuffers | Command::glGenBuffersARB => {
                self.reserved.extend(names().map(|name| (name, cx.at)))
            }
            Command::glDeleteBuffers | Command::glDeleteBuffersARB => {
                names().for_each(|name| _ = self.reserved.remove(&name))
            }
            _ => {}
        }
    }

    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        match *effect {
            Effect::BufferCreated(id) => {
                let generated =
                    cx.machine.buffer(id).and_then(|it| self.reserved.remove(&it.name.0));
                *self.made.at(id) = generated.unwrap_or(cx.at);
            }
            Effect::BufferDeleted(id) => self.leaks.note_deleted(*self.made.at(id)),
            _ => {}
        }
    }

    fn end(&mut self, cx: &Cx<'_>) {
        let alive =
            cx.machine.objects.buffers.iter().filter(|(_, buffer)| buffer.deleted_by.is_none());
        let idle = alive.filter_map(|(id, buffer)| {
            let (made, last_used) =
                (*self.made.get(id)?, cx.model.buffers.get(id).and_then(|it| it.last_used));
            let was_brief = last_used.is_none_or(|used| used.frame.0 <= made.frame.0 + 1);
            was_brief.then_some((made, (id, buffer.size_bytes)))
        });
        // Loading ends, and a leak goes on.
        let goes_on = |left: &Vec<(At, _)>| {
            left.last().is_some_and(|(made, _)| {
                made.frame.0 > 0 && made.frame.0 >= cx.trace.frame_count() / 4 * 3
            })
        };
        for left in self.leaks.by_site(idle).into_iter().filter(goes_on) {
            let total = units::bytes(
                left.iter().fold(0u64, |total, (_, (_, size))| total.saturating_add(*size)),
            );
            for &(made, (id, _)) in &left {
                cx.alarm(&RULE).at(made).when(Recurrence::Often).buffer(id).raise(|| {
                    let message = format!(
                        "{} buffers made here, with {total}, are no longer used and never deleted",
                        left.len()
                    );
                    Text::new(
                        message,
                        "call glDeleteBuffers after the last draw from each, or reuse one buffer",
                    )
                });
            }
        }
    }
}
