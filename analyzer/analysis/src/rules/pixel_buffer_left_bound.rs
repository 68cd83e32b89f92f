//! Passes a pointer to pixels, or null, while a pack or unpack buffer is still bound.
//!
//! # Cost
//! With a pixel buffer bound, the pointer is an offset into it. A real pointer lies far outside, so
//! the call fails and the texture stays empty. Null no longer means "no data", but "from byte 0".
//!
//! # Fix
//! Bind 0 to `GL_PIXEL_UNPACK_BUFFER` or `GL_PIXEL_PACK_BUFFER` after each transfer. Code that
//! shares a context with other code should do so before its own transfers too.
//!
//! # Severity
//! A note where null fits into the buffer, and a new texture gets the bytes that another just got.

use gltap_gl::buffer::Buffer;
use gltap_gl::pixel::Memory;
use gltap_gl::texture::TextureId;
use gltap_gl::{Cause, Effect, Family, GlError};
use gltap_trace::CallIndex;

use super::gl_error;
use super::index_out_of_range::LEAST_ADDRESS;
use crate::alarm::Text;
use crate::finding::Severity;
use crate::model::SideTable;
use crate::rule::{Cx, Rule, page};

page!(pixel_buffer_left_bound, "pixel-buffer-left-bound", Binding, Error);

#[derive(Default)]
pub(super) struct PixelBufferLeftBound {
    last_unpacks: SideTable<Buffer, Option<Unpack>>,
}

/// A transfer from the start of a buffer.
#[derive(Clone, Copy)]
struct Unpack {
    call: CallIndex,
    texture: TextureId,
    revision: u64,
}

impl Rule for PixelBufferLeftBound {
    fn error(&mut self, cx: &Cx<'_>, _: Family, error: &GlError) -> bool {
        let Cause::PixelBufferRange { ref buffer, target, ref range, size_bytes, bound_by } =
            error.cause
        else {
            return false;
        };
        let is_pointer = range.start >= size_bytes.saturating_mul(4).max(LEAST_ADDRESS);
        let has_served = cx
            .model
            .buffers
            .get(buffer.id)
            .and_then(|storage| storage.last_used)
            .is_some_and(|used| Some(used.call) > bound_by);
        let meant_no_data = range.start == 0 && has_served && allocates(cx);
        if !is_pointer && !meant_no_data {
            return false;
        }
        gl_error::alarm(cx, &RULE, error).raise(|| {
            let what = if is_pointer { "the pointer" } else { "the null pointer" };
            let message = format!(
                "{}: {buffer} is still bound to {target}, so {what} is read as an offset into it",
                error.code
            );
            Text::new(message, format!("call glBindBuffer({target}, 0) first"))
                .related(bound_by, "bound here")
        });
        true
    }

    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Effect::TextureUpload { region, transfer } = effect else { return };
        let Memory::Buffer { buffer, offset_bytes: 0, bound_by } = transfer.memory else { return };
        let revision = cx.machine.buffer(buffer).map_or(0, |it| it.contents.revision());
        let now = Unpack { call: cx.at.call, texture: region.texture, revision };
        let Some(last) = self.last_unpacks.at(buffer).replace(now) else { return };
        if last.revision != revision
            || last.texture == region.texture
            || Some(last.call) < bound_by
            || !allocates(cx)
        {
            return;
        }
        cx.alarm(&RULE).severity(Severity::Note).buffer(buffer).raise(|| {
            let message = format!(
                "{} is still bound to GL_PIXEL_UNPACK_BUFFER, so null fills this texture from it \
                 too",
                cx.name(buffer)
            );
            Text::new(
                message,
                "if the texture is to have no data, call glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0) \
                 first",
            )
            .related(bound_by, "bound here")
            .related(last.call, "another texture got the same bytes here")
        });
    }
}

/// Whether the call is one for which null usually means that there is no data.
fn allocates(cx: &Cx<'_>) -> bool {
    cx.at.command.name().starts_with("glTexImage")
}
