//! Reads a buffer back again and again that was declared `GL_*_DRAW`.
//!
//! # Cost
//! Drivers put such buffers in memory that the CPU does not cache. Reading it is many times slower
//! than reading ordinary memory, or goes through a copy that waits for the GPU.
//!
//! # Fix
//! If the program wrote the bytes, keep a copy of them. If the GPU does, declare the buffer
//! `GL_STREAM_READ`, or copy into one that is.
//!
//! # Not reported
//! The first three reads, and maps for both reading and writing, which may only be written.

use gltap_gl::Effect;
use gltap_gl::buffer::Buffer;
use gltap_registry::{EnumName, gl};

use super::rounds::{self, Rounds};
use crate::alarm::Text;
use crate::model::SideTable;
use crate::rule::{Cx, Rule, page};

page!(draw_buffer_read_back, "draw-buffer-read-back", Stall, Warning);

#[derive(Default)]
pub(super) struct DrawBufferReadBack {
    reads: SideTable<Buffer, Rounds>,
}

impl Rule for DrawBufferReadBack {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Some(id) = rounds::read_back(effect) else { return };
        let Some((buffer, storage)) = cx.buffer(id) else { return };
        let is_for_drawing =
            matches!(buffer.usage, gl::STATIC_DRAW | gl::DYNAMIC_DRAW | gl::STREAM_DRAW);
        if buffer.immutable || !is_for_drawing || !self.reads.at(id).add(cx, storage) {
            return;
        }
        cx.alarm(&RULE).buffer(id).raise(|| {
            let message = format!(
                "{} is {}, but is read back again and again",
                cx.name(id),
                EnumName(buffer.usage)
            );
            let help = "keep a copy of what you upload; if the GPU writes the buffer, pass \
                        GL_STREAM_READ to glBufferData";
            Text::new(message, help).related(buffer.allocated_by, "declared for drawing here")
        });
    }
}
