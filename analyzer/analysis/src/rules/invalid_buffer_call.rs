//! A call that binds, allocates, updates, copies or queries a buffer raises a GL error.
//!
//! # Cost
//! The call does nothing, and the program learns of it only from `glGetError`. In a multi-bind,
//! only the failing entry is left out.
//!
//! # Fix
//! The finding names the argument at fault. The usual causes: no buffer is bound to the target; a
//! range ends past the buffer; the storage is immutable, or lacks `GL_DYNAMIC_STORAGE_BIT`; a name
//! from `glGenBuffers` was never bound, and so is no buffer yet.
//!
//! # Severity
//! A note for binding an element buffer with no vertex array bound, which drivers accept. No vertex
//! array remembers that bind. A warning for `glBufferSubData` with null, for which no error is
//! defined.

use gltap_gl::{Cause, Family, GlError};
use gltap_registry::Command;
use gltap_trace::Call;

use super::gl_error;
use crate::alarm::Text;
use crate::finding::Severity;
use crate::rule::{Cx, Rule, page};

page!(invalid_buffer_call, "invalid-buffer-call", Binding, Error);

#[derive(Default)]
pub(super) struct InvalidBufferCall;

impl Rule for InvalidBufferCall {
    #[inline]
    fn before(&mut self, cx: &Cx<'_>, call: &Call<'_>) {
        use Command as C;
        let updates = matches!(
            call.command,
            C::glBufferSubData | C::glBufferSubDataARB | C::glNamedBufferSubData
        );
        if updates && call.arg::<i64>(2) > 0 && call.is_null(3) {
            cx.alarm(&RULE).severity(Severity::Warning).raise(|| {
                let help = "pass the data; to discard bytes, use glInvalidateBufferData, and to \
                            zero them, glClearBufferSubData";
                Text::new("data is null, which some drivers ignore and others crash on", help)
            });
        }
    }

    fn error(&mut self, cx: &Cx<'_>, family: Family, error: &GlError) -> bool {
        let name = cx.at.command.name();
        let attaches_to_texture =
            name.starts_with("glTexBuffer") || name.starts_with("glTextureBuffer");
        let fills_from_query =
            family == Family::Query && matches!(error.cause, Cause::OutOfRange { .. });
        if !matches!(family, Family::Buffer | Family::TransformFeedback)
            && !attaches_to_texture
            && !fills_from_query
        {
            return false;
        }
        if !matches!(error.cause, Cause::NoVertexArray { .. }) {
            return gl_error::report(cx, &RULE, error);
        }
        // What is then done through that binding is not worth a finding of its own.
        if name.starts_with("glBind") {
            cx.alarm(&RULE).severity(Severity::Note).raise(|| {
                let help = "bind the vertex array first; to upload only, use GL_COPY_WRITE_BUFFER";
                Text::new(
                    "binds an element buffer while no vertex array is bound, so none remembers it",
                    help,
                )
                .note("the core profile makes this an error, which Mesa does not raise")
            });
        }
        true
    }
}
