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
//! A warning where a shader reads them, since a condition may keep it from doing so. A note for a
//! uniform block of 1 KiB or more, which is often an array with no element in use.
//!
//! # Not reported
//! Bytes that a map for writing covered, since an unchanged byte may have been written. Blocks,
//! buffer textures and read-backs of which only a part is undefined. Copies, which pass the state
//! on.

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
        let reads_each_byte = match access.kind {
            AccessKind::GpuRead(Role::Copy) => return,
            AccessKind::GpuRead(Role::Vertices | Role::Indices | Role::Commands) => {
                access.footprint.is_exact()
            }
            AccessKind::GpuRead(_) | AccessKind::ReadBack | AccessKind::Map => false,
            _ => return,
        };
        let defined = self.defined.at(access.buffer);
        if defined.start <= access.bytes.start && access.bytes.end <= defined.end {
            return;
        }
        let Some((buffer, storage)) = cx.buffer(access.buffer).filter(|_| access.certain) else {
            return;
        };
        let mut spans = buffer.contents.overlapping(access.bytes.clone());
        let is_undefined = |span: &&Span| matches!(span.content, Content::Undefined { .. });
        let Some(first) = spans.find(is_undefined) else {
            *defined = access.bytes.clone();
            return;
        };
        let map = buffer.mapping.as_ref().map(|mapping| mapping.access);
        let span = if reads_each_byte {
            let touched =
                |span: &&Span| access.footprint.touches(&common(&span.range, &access.bytes));
            [first].into_iter().chain(spans.filter(is_undefined)).find(touched)
        } else {
            let is_all =
                first.range.start <= access.bytes.start && spans.all(|span| is_undefined(&span));
            let is_read = access.kind != AccessKind::Map || map == Some(MapAccess::READ);
            Some(first).filter(|_| is_all && is_read)
        };
        // Under an open map for writing, the fault is another rule's: a missing flush or unmap.
        let is_being_written = buffer.mapping.as_ref().is_some_and(|it| {
            it.access.contains(MapAccess::WRITE)
                && (!it.unflushed.is_empty() || !it.access.contains(MapAccess::PERSISTENT))
        });
        if let Some(span) = span.filter(|_| !storage.inherited && !is_being_written) {
            report(cx, access, span);
        }
    }
}

fn report(cx: &Cx<'_>, access: &Access, span: &Span) {
    let Content::Undefined { why, .. } = span.content else { return };
    let bytes = common(&span.range, &access.bytes);
    let severity = match access.kind.role() {
        Some(Role::Uniforms) if !access.footprint.is_exact() => Severity::Note,
        Some(
            Role::Uniforms | Role::Storage | Role::AtomicCounters | Role::Texels | Role::Image,
        ) => Severity::Warning,
        _ => Severity::Error,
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
