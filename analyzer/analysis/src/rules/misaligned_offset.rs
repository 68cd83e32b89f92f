//! Uses an offset that is not aligned as this GPU, or another, demands.
//!
//! # Cost
//! A uniform, storage or texture buffer range must start at a multiple of a limit that is 4 or 16
//! on some GPUs and 256 on others. Where it does not, the bind fails and the old range stays.
//! Vertices and indices must start at a multiple of their type's size; if not, the driver copies
//! them for each draw or reads the wrong bytes.
//!
//! # Fix
//! Ask for `GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT` or its relatives and round up, or use 256, which
//! every GPU accepts. Pad vertices to multiples of 4 bytes.
//!
//! # Severity
//! An error where the recorded driver refused the offset.
//!
//! # Not reported
//! A range that the driver accepted, in a program that asked for the limit.

use gltap_gl::buffer::{BindingPoint, BufferId, IndexedTarget};
use gltap_gl::{Cause, Effect, Family, GlError};
use gltap_registry::{Command, EnumName, gl};
use gltap_trace::Call;

use super::gl_error;
use crate::alarm::Text;
use crate::finding::Severity;
use crate::rule::{Cx, DrawView, Rule, page};

page!(misaligned_offset, "misaligned-offset", Binding, Warning);

/// The most that the specifications of GL and GLES let a driver demand.
const PORTABLE_ALIGNMENT: u64 = 256;

const LIMITS: [u32; 3] = [
    gl::UNIFORM_BUFFER_OFFSET_ALIGNMENT,
    gl::SHADER_STORAGE_BUFFER_OFFSET_ALIGNMENT,
    gl::TEXTURE_BUFFER_OFFSET_ALIGNMENT,
];

#[derive(Default)]
pub(super) struct MisalignedOffset {
    /// Which of [`LIMITS`] the program has asked for, or may have before a snapshot.
    asked: [bool; 3],
}

impl Rule for MisalignedOffset {
    #[inline]
    fn before(&mut self, cx: &Cx<'_>, call: &Call<'_>) {
        use Command as C;
        match call.command {
            _ if cx.at.opens_snapshot() => self.asked = [true; 3],
            C::glGetIntegerv | C::glGetInteger64v | C::glGetFloatv | C::glGetDoublev => {
                self.asked
                    .iter_mut()
                    .zip(LIMITS)
                    .for_each(|(asked, limit)| *asked |= call.arg::<u32>(0) == limit);
            }
            C::glTexBufferRange
            | C::glTexBufferRangeEXT
            | C::glTexBufferRangeOES
            | C::glTextureBufferRange => {
                let Some(current) = cx.current() else { return };
                let (offset, here) =
                    (call.arg::<u64>(3), current.limits.texture_buffer_alignment.value);
                if let Ok(buffer) = current.shared.buffers.find(call.arg::<u32>(2))
                    && offset.is_multiple_of(here.into())
                {
                    self.check_range(cx, 2, buffer, offset, here);
                }
            }
            _ => {}
        }
    }

    fn error(&mut self, cx: &Cx<'_>, family: Family, error: &GlError) -> bool {
        let Cause::Misaligned { alignment, .. } = error.cause else { return false };
        if !matches!(family, Family::Buffer | Family::Texture | Family::Draw) {
            return false;
        }
        gl_error::alarm(cx, &RULE, error).severity(Severity::Error).raise(|| {
            let is_range = cx.at.command.name().contains("Range") && alignment > 4;
            gl_error::text(error).note_if(
                is_range,
                "other GPUs demand up to 256: ask for the GL_*_OFFSET_ALIGNMENT of the target",
            )
        });
        true
    }

    #[inline]
    fn bind(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Effect::BindBuffer {
            point: BindingPoint::Indexed(target, index),
            buffer: Some(buffer),
            ..
        } = *effect
        else {
            return;
        };
        let limit = match target {
            IndexedTarget::Uniform => 0,
            IndexedTarget::ShaderStorage => 1,
            _ => return,
        };
        let Some(current) = cx.current() else { return };
        let offset = current.indexed_bindings(target).get(index).offset_bytes;
        self.check_range(cx, limit, buffer, offset, target.alignment_bytes(&current.limits));
    }

    #[inline]
    fn draw(&mut self, cx: &Cx<'_>, view: &DrawView<'_>) {
        for array in view.arrays {
            let (format, stride) = (array.attribute.format, u64::from(array.source.stride_bytes));
            let size = if format.is_packed() {
                4
            } else {
                u64::from(format.component_bytes()).clamp(1, 4)
            };
            let offset = array
                .source
                .offset_bytes
                .wrapping_add(array.attribute.relative_offset_bytes.into());
            let Some(buffer) =
                array.source.binding.buffer.filter(|_| (offset | stride) & (size - 1) != 0)
            else {
                continue;
            };
            cx.alarm(&RULE).buffer(buffer).raise(|| {
                let (what, value) = if offset.is_multiple_of(size) {
                    ("stride", stride)
                } else {
                    ("offset", offset)
                };
                let message = format!(
                    "{} is {}, but its {what} of {value} is no multiple of {size}",
                    view.attribute(array.slot),
                    EnumName(format.ty)
                );
                Text::new(
                    message,
                    "pad the vertex so that each attribute starts at a multiple of 4 bytes",
                )
                .related(array.source.binding.set_by, "the array was set here")
            });
        }
        let Some((indices, buffer)) =
            view.draw.indices.and_then(|indices| Some((indices, indices.buffer?)))
        else {
            return;
        };
        let size = indices.ty.size_bytes();
        if let Some(fetch) = view.fetches.iter().find(|fetch| fetch.command.first & (size - 1) != 0)
        {
            cx.alarm(&RULE).variant(1).buffer(buffer).raise(|| {
                let message = format!(
                    "the indices are {}, but their offset of {} is no multiple of {size}",
                    EnumName(indices.ty.gl_enum()),
                    fetch.command.first
                );
                Text::new(
                    message,
                    format!("pass the offset in bytes: the first index times {size}"),
                )
            });
        }
    }
}

impl MisalignedOffset {
    fn check_range(&self, cx: &Cx<'_>, limit: usize, buffer: BufferId, offset: u64, here: u32) {
        if self.asked[limit] || offset.is_multiple_of(PORTABLE_ALIGNMENT) {
            return;
        }
        cx.alarm(&RULE).buffer(buffer).raise(|| {
            let message = format!(
                "offset {offset} into {} works on this driver, but others refuse it",
                cx.name(buffer)
            );
            let limit = EnumName(LIMITS[limit]);
            Text::new(
                message,
                format!(
                    "ask for {limit} and round the offset up to it, or to {PORTABLE_ALIGNMENT}"
                ),
            )
            .note(format!(
                "{limit} is {here} here and up to {PORTABLE_ALIGNMENT} elsewhere, and the program \
                 never asks for it"
            ))
        });
    }
}
