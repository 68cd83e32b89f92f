//! Reads bytes that were never written, or that were invalidated and not written since.
//!
//! # Cost
//! They hold zeros or the old data on one driver, and anything on another. The usual cause is to
//! orphan or invalidate a whole buffer, write a part, and draw from the rest too. An unmap that
//! returns `GL_FALSE` also leaves the whole buffer undefined.
//!
//! # Fix
//! Write all that you draw after each invalidation, or invalidate only what you rewrite, with
//! `GL_MAP_INVALIDATE_RANGE_BIT`. Upload everything again when an unmap fails.
//!
//! # Severity
//! A warning where a shader or a map gives access to them, since neither need read them. A note for
//! a part of a uniform block, for a block of 1 KiB or more, which is often an array with no element
//! in use, and for a map of bytes that were never written, as on the first lap of a ring.
//!
//! # Not reported
//! Bytes that a map for writing covered, since an unchanged byte may have been written. Storage
//! blocks, buffer textures, pixels and read-backs of which only a part is undefined. Copies, which
//! pass the state on.

use std::ops::Range;

use gltap_gl::Effect;
use gltap_gl::buffer::{Buffer, Content, MapAccess, Span, Undefined};

use crate::access::{Access, AccessKind, Role};
use crate::alarm::Text;
use crate::finding::Severity;
use crate::footprint::common;
use crate::model::SideTable;
use crate::rule::{Cx, Rule, page};

page!(undefined_contents, "undefined-contents", Mapping, Error);

/// Padding in a block is always shorter.
const VEC4_BYTES: usize = 16;

#[derive(Default)]
pub(super) struct UndefinedContents {
    /// Bytes of each buffer that were found defined, since anything could last undefine them.
    defined: SideTable<Buffer, Range<u64>>,
}

impl Rule for UndefinedContents {
    #[inline]
    fn effect(&mut self, _: &Cx<'_>, effect: &Effect) {
        if let Effect::Allocate { buffer, .. }
        | Effect::Invalidate { buffer, .. }
        | Effect::Map { buffer, .. }
        | Effect::Unmap { buffer, .. }
        | Effect::Copy { destination: buffer, .. } = *effect
        {
            *self.defined.at(buffer) = 0..0;
        }
    }

    #[inline]
    fn access(&mut self, cx: &Cx<'_>, access: &Access) {
        let reads = match access.kind {
            AccessKind::GpuRead(role) => role != Role::Copy && access.certain,
            AccessKind::Map => map_access(cx, access) == Some(MapAccess::READ),
            kind => kind == AccessKind::ReadBack,
        };
        if !reads {
            return;
        }
        let defined = self.defined.at(access.buffer);
        if defined.start <= access.bytes.start && access.bytes.end <= defined.end {
            return;
        }
        let Some((buffer, storage)) = cx.buffer(access.buffer) else { return };
        let is_undefined = |span: &&Span| matches!(span.content, Content::Undefined { .. });
        let spans = || buffer.contents.overlapping(access.bytes.clone());
        let is_exact = access.footprint.is_exact();
        let (span, is_sure) = match access.kind.role() {
            Some(Role::Vertices | Role::Indices | Role::Commands) if is_exact => {
                let mut undefined = spans().filter(is_undefined).peekable();
                if undefined.peek().is_none() {
                    *defined = access.bytes.clone();
                }
                (
                    undefined
                        .find(|span| access.footprint.touches(&common(&span.range, &access.bytes))),
                    true,
                )
            }
            _ if spans().all(|span| is_undefined(&span)) => (spans().next(), true),
            Some(Role::Uniforms) if is_exact => {
                let is_no_padding =
                    |span: &&Span| common(&span.range, &access.bytes).count() >= VEC4_BYTES;
                (spans().filter(is_undefined).find(is_no_padding), false)
            }
            _ => return,
        };
        // Under an open map for writing, the fault is another rule's: a missing flush or unmap.
        let is_being_written = buffer.mapping.as_ref().is_some_and(|it| {
            it.access.contains(MapAccess::WRITE)
                && (!it.unflushed.is_empty() || !it.access.contains(MapAccess::PERSISTENT))
        });
        if let Some(span) = span.filter(|_| !storage.inherited && !is_being_written) {
            report(cx, access, span, is_sure);
        }
    }
}

fn map_access(cx: &Cx<'_>, access: &Access) -> Option<MapAccess> {
    Some(cx.machine.buffer(access.buffer)?.mapping.as_ref()?.access)
}

fn report(cx: &Cx<'_>, access: &Access, span: &Span, is_sure: bool) {
    let Content::Undefined { why, .. } = span.content else { return };
    let bytes = common(&span.range, &access.bytes);
    let severity = match access.kind {
        AccessKind::Map if why == Undefined::NeverWritten => Severity::Note,
        AccessKind::GpuRead(Role::Uniforms) if !is_sure || !access.footprint.is_exact() => {
            Severity::Note
        }
        AccessKind::GpuRead(Role::Vertices | Role::Indices | Role::Commands | Role::Pixels)
        | AccessKind::ReadBack => Severity::Error,
        _ => Severity::Warning,
    };
    cx.alarm(&RULE).severity(severity).bytes(access.buffer, &bytes).raise(|| {
        let (cause, did, help) = match why {
            Undefined::NeverWritten => (
                "were never written",
                "allocated without data here",
                "write these bytes first, or read only those that were written; glBufferData with \
                 NULL keeps nothing",
            ),
            Undefined::Invalidated => (
                "were invalidated and not written since",
                "invalidated here",
                "write these bytes again too, or invalidate only what you rewrite, with \
                 GL_MAP_INVALIDATE_RANGE_BIT",
            ),
            Undefined::Corrupted => (
                "were lost in an unmap",
                "this returned GL_FALSE",
                "check the result of the unmap, and upload the whole buffer again when it fails",
            ),
        };
        let role = access.kind.role().map(|role| format!(" as {role}")).unwrap_or_default();
        let message =
            format!("reads bytes {bytes:?} of {}{role}, but they {cause}", cx.name(access.buffer));
        Text::new(message, help).related(span.by, did)
    });
}
