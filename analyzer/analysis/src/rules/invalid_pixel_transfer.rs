//! A call that uploads or reads pixels raises a GL error.
//!
//! # Cost
//! No pixels move, so the texture or the buffer keeps what it had.
//!
//! # Fix
//! The finding names the argument at fault. With a pixel buffer, the whole image must fit behind
//! the offset. Rows are padded to `GL_PACK_ALIGNMENT` or `GL_UNPACK_ALIGNMENT`, which is 4 at
//! first, and a row length that is left set makes them longer.

use gltap_gl::{Family, GlError};

use super::gl_error;
use crate::rule::{Cx, Rule, page};

page!(invalid_pixel_transfer, "invalid-pixel-transfer", Binding, Error);

#[derive(Default)]
pub(super) struct InvalidPixelTransfer;

impl Rule for InvalidPixelTransfer {
    fn error(&mut self, cx: &Cx<'_>, family: Family, error: &GlError) -> bool {
        family == Family::PixelTransfer && gl_error::report(cx, &RULE, error)
    }
}
