//! A call that sets up a vertex array raises a GL error.
//!
//! # Cost
//! The vertex array keeps its old state, and draws read other data than was meant. In a multi-bind,
//! only the failing entry is left out.
//!
//! # Fix
//! The finding names the argument at fault. The usual causes: no vertex array is bound in a core
//! context; no array buffer is bound for a pointer call; an attribute location is -1; an offset or
//! a stride is negative or too large; `glBindVertexBuffers` got a name that was generated but never
//! bound.
//!
//! # Severity
//! A note for disabling an array with no vertex array bound, where the driver lets that pass.

use gltap_gl::{Cause, Family, GlError};
use gltap_registry::Command;

use super::gl_error;
use crate::finding::Severity;
use crate::rule::{Cx, Rule, page};

page!(invalid_vertex_array_call, "invalid-vertex-array-call", Binding, Error);

#[derive(Default)]
pub(super) struct InvalidVertexArrayCall;

impl Rule for InvalidVertexArrayCall {
    fn error(&mut self, cx: &Cx<'_>, family: Family, error: &GlError) -> bool {
        if family != Family::VertexArray {
            return false;
        }
        let changes_nothing = matches!(error.cause, Cause::NoVertexArray { .. })
            && cx.at.command.canonical() == Command::glDisableVertexAttribArray;
        let severity = if changes_nothing && error.departure.is_some() {
            Severity::Note
        } else {
            Severity::Error
        };
        gl_error::alarm(cx, &RULE, error).severity(severity).raise(|| gl_error::text(error));
        true
    }
}
