//! A draw or a dispatch raises a GL error.
//!
//! # Cost
//! Nothing is drawn.
//!
//! # Fix
//! The finding names what is at fault. The usual causes: a core context has no vertex array bound,
//! or the vertex array has no element buffer; no indirect buffer is bound; a count is negative; the
//! framebuffer is incomplete; the mode does not fit the shaders or transform feedback.

use gltap_gl::{Family, GlError};

use super::gl_error;
use crate::rule::{Cx, Rule, page};

page!(invalid_draw_call, "invalid-draw-call", Binding, Error);

#[derive(Default)]
pub(super) struct InvalidDrawCall;

impl Rule for InvalidDrawCall {
    fn error(&mut self, cx: &Cx<'_>, family: Family, error: &GlError) -> bool {
        family == Family::Draw && gl_error::report(cx, &RULE, error)
    }
}
