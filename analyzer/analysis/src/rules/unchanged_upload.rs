//! Uploads the bytes that the buffer holds already, again and again.
//!
//! # Cost
//! The driver copies them, and renames or stages the buffer if the GPU is using it.
//!
//! # Fix
//! Keep a flag that says whether the data has changed, and upload only then. Put data that never
//! changes in a buffer of its own.
//!
//! # Not reported
//! Writes through a map, where unchanged bytes cannot be seen, and a buffer that the GPU writes.

use gltap_gl::Effect;
use gltap_gl::buffer::{Buffer, BufferId};
use gltap_trace::{CallIndex, SharedData};

use crate::alarm::{Recurrence, Text};
use crate::model::SideTable;
use crate::rule::{Cx, Rule, page};
use crate::units;

page!(unchanged_upload, "unchanged-upload", Waste, Note);

#[derive(Default)]
pub(super) struct UnchangedUpload {
    /// The last upload to each buffer, with its offset, while nothing else has written the buffer.
    last: SideTable<Buffer, Option<(u64, SharedData, CallIndex)>>,
}

impl Rule for UnchangedUpload {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        match *effect {
            Effect::Allocate { buffer, data: Some(ref data), ref replaced, .. } => {
                self.check(cx, buffer, 0, data, replaced)
            }
            Effect::Upload { buffer, ref range, data: Some(ref data), ref replaced } => {
                self.check(cx, buffer, range.start, data, replaced)
            }
            Effect::Map { buffer, .. } => *self.last.at(buffer) = None,
            _ => {}
        }
    }
}

impl UnchangedUpload {
    fn check(
        &mut self,
        cx: &Cx<'_>,
        buffer: BufferId,
        offset: u64,
        data: &SharedData,
        replaced: &Option<SharedData>,
    ) {
        let last = self
            .last
            .at(buffer)
            .replace((offset, data.clone(), cx.at.call))
            .filter(|(at, ..)| *at == offset);
        // After orphaning there is nothing that the upload replaces.
        let old = replaced.as_ref().or(last.as_ref().map(|(_, old, _)| old));
        if data.is_empty()
            || !old.is_some_and(|old| is_same(old, data))
            || cx.model.buffers.get(buffer).is_some_and(|it| it.gpu_has_written)
        {
            return;
        }
        let bytes = offset..offset + data.len() as u64;
        cx.alarm(&RULE).when(Recurrence::Often).bytes(buffer, &bytes).raise(|| {
            let message = format!(
                "uploads the same {} to {} as before",
                units::bytes(data.len() as u64),
                cx.name(buffer)
            );
            Text::new(message, "upload only when the data has changed")
                .related(last.map(|(.., call)| call), "uploaded before here")
        });
    }
}

/// A trace stores repeated data once, so large pieces are compared by their places, unread.
pub(super) fn is_same(a: &SharedData, b: &SharedData) -> bool {
    a.len() == b.len()
        && match (a.places(), b.places()) {
            (Some(a), Some(b)) => a.eq(b),
            (None, None) => a == b,
            _ => false,
        }
}
