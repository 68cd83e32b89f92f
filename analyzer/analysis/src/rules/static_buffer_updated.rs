//! Updates a buffer again and again that was declared `GL_STATIC_*`.
//!
//! # Cost
//! Drivers put static buffers in video memory that the CPU reaches slowly or not at all. Each
//! update then goes through a copy, or the driver moves the buffer. Mesa warns at the fourth
//! update.
//!
//! # Fix
//! Declare it `GL_STREAM_DRAW` if it is replaced for nearly every use, or else `GL_DYNAMIC_DRAW`.
//!
//! # Not reported
//! The first three updates; filling a large buffer piece by piece; and updates that are more than
//! 30 frames apart.

use gltap_gl::Effect;
use gltap_gl::buffer::Buffer;
use gltap_registry::{EnumName, gl};

use super::rounds::{self, Rounds};
use crate::alarm::Text;
use crate::model::SideTable;
use crate::rule::{Cx, Rule, page};

page!(static_buffer_updated, "static-buffer-updated", Stall, Warning);

#[derive(Default)]
pub(super) struct StaticBufferUpdated {
    updates: SideTable<Buffer, Rounds>,
}

impl Rule for StaticBufferUpdated {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Some(id) = rounds::updated(cx, effect) else { return };
        let Some((buffer, storage)) = cx.buffer(id) else { return };
        let is_static = matches!(buffer.usage, gl::STATIC_DRAW | gl::STATIC_READ | gl::STATIC_COPY);
        if !is_static || storage.last_used.is_none() || !self.updates.at(id).add(cx, storage) {
            return;
        }
        cx.alarm(&RULE).buffer(id).raise(|| {
            let message = format!(
                "{} is {}, but is updated again and again",
                cx.name(id),
                EnumName(buffer.usage)
            );
            let help = "pass GL_STREAM_DRAW to glBufferData if it changes for nearly every use, or \
                        else GL_DYNAMIC_DRAW";
            Text::new(message, help).related(
                Some(buffer.allocated_by).filter(|by| *by != cx.at.call),
                "declared static here",
            )
        });
    }
}
