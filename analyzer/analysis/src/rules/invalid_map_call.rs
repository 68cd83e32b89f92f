//! A map, a flush or an unmap raises a GL error.
//!
//! # Cost
//! A map that fails returns null. A flush that fails leaves the writes invisible to the GPU.
//!
//! # Fix
//! The finding names the argument at fault. The usual causes: the buffer is mapped already; the
//! range ends past the buffer; the access has a bit that the storage lacks, or `GL_MAP_READ_BIT`
//! with an invalidate or unsynchronized bit; a flush has no `GL_MAP_FLUSH_EXPLICIT_BIT` in its map,
//! or counts its offset from the start of the buffer instead of the map.

use gltap_gl::{Family, GlError};

use super::gl_error;
use crate::rule::{Cx, Rule, page};

page!(invalid_map_call, "invalid-map-call", Mapping, Error);

#[derive(Default)]
pub(super) struct InvalidMapCall;

impl Rule for InvalidMapCall {
    fn error(&mut self, cx: &Cx<'_>, family: Family, error: &GlError) -> bool {
        family == Family::Mapping && gl_error::report(cx, &RULE, error)
    }
}
