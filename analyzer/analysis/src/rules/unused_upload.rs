//! Uploads bytes that nothing reads before they are replaced, deleted or left behind.
//!
//! # Cost
//! The driver copies them and sends them over the bus for nothing.
//!
//! # Fix
//! Upload only the part of an array that is in use. Pass `NULL` to `glBufferData` if the contents
//! follow later, and upload a mesh when it is first drawn.
//!
//! # Not reported
//! An upload of which half or more is read, and one that is wasted only now and then and has less
//! than 64 KiB. All of a range that is bound to a shader counts as read.

use std::ops::Range;

use gltap_gl::Effect;
use gltap_gl::buffer::{Buffer, BufferId, BufferName};

use crate::access::{Access, AccessKind};
use crate::alarm::{Recurrence, Text};
use crate::model::{At, RangeMap, SideTable};
use crate::rule::{Cx, Rule, page};
use crate::units;

page!(unused_upload, "unused-upload", Waste, Note);

/// An upload of this size that is never read at all is worth a note, even once.
const LARGE_UPLOAD_BYTES: u64 = 64 << 10;

#[derive(Default)]
pub(super) struct UnusedUpload {
    unread: SideTable<Buffer, RangeMap<Upload>>,
}

#[derive(Clone)]
struct Upload {
    at: At,
    name: BufferName,
    length_bytes: u64,
}

/// What became of unread bytes.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Replaced,
    Deleted,
    LeftBehind,
}

impl Rule for UnusedUpload {
    #[inline]
    fn access(&mut self, cx: &Cx<'_>, access: &Access) {
        let unread = self.unread.at(access.buffer);
        if !unread.is_empty() {
            let bytes = if access.kind == AccessKind::Allocate {
                0..u64::MAX
            } else {
                access.bytes.clone()
            };
            if matches!(
                access.kind,
                AccessKind::Allocate | AccessKind::Upload | AccessKind::Invalidate
            ) {
                report(cx, access.buffer, unread, bytes.clone(), Fate::Replaced);
            }
            unread.remove(bytes);
        }
        if access.kind == AccessKind::Upload
            && !cx.at.synthetic
            && let Some(buffer) = cx.machine.buffer(access.buffer)
        {
            unread.insert(
                access.bytes.clone(),
                Upload { at: cx.at, name: buffer.name, length_bytes: access.len() },
            );
        }
    }

    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        // A deleted buffer lives on in the vertex arrays that hold it, so this waits for the last.
        if let Effect::BufferFreed(buffer) = *effect {
            report(cx, buffer, &std::mem::take(self.unread.at(buffer)), 0..u64::MAX, Fate::Deleted);
        }
    }

    fn end(&mut self, cx: &Cx<'_>) {
        for (buffer, _) in cx.machine.objects.buffers.iter() {
            report(cx, buffer, self.unread.at(buffer), 0..u64::MAX, Fate::LeftBehind);
        }
    }
}

fn report(cx: &Cx<'_>, buffer: BufferId, unread: &RangeMap<Upload>, lost: Range<u64>, fate: Fate) {
    let never_used = cx.model.buffers.get(buffer).is_none_or(|storage| storage.last_used.is_none());
    let mut pieces = unread.within(lost).peekable();
    while let Some((mut bytes, upload)) = pieces.next() {
        let mut wasted = bytes.end - bytes.start;
        while let Some((more, _)) = pieces.next_if(|(_, next)| next.at.call == upload.at.call) {
            (wasted, bytes.end) = (wasted + more.end - more.start, more.end);
        }
        let is_whole = wasted == upload.length_bytes;
        let is_large =
            is_whole && wasted >= LARGE_UPLOAD_BYTES && fate != Fate::Replaced && never_used;
        // What was uploaded in the last frames may be for those that the trace no longer has.
        let is_old = upload.at.frame.0 == 0 || upload.at.frame.0 + 3 < cx.trace.frame_count();
        let is_final = fate != Fate::LeftBehind || (is_whole && is_old);
        if wasted <= upload.length_bytes / 2 || !is_final {
            continue;
        }
        let recurrence = if is_large { Recurrence::Once } else { Recurrence::Often };
        cx.alarm(&RULE)
            .at(upload.at)
            .when(recurrence)
            .variant(is_large.into())
            .bytes(buffer, &bytes)
            .raise(|| {
                let name =
                    if fate == Fate::Deleted { upload.name.to_string() } else { cx.name(buffer) };
                let all = units::bytes(upload.length_bytes);
                let (message, help) = match is_whole {
                    true => (
                        format!("uploads {all} to {name} that nothing reads"),
                        "upload only what will be drawn; pass NULL to glBufferData to allocate \
                         alone"
                            .into(),
                    ),
                    false => (
                        format!(
                            "uploads {all} to {name}, of which {} are never read",
                            units::bytes(wasted)
                        ),
                        format!(
                            "upload only the {} that are in use",
                            units::bytes(upload.length_bytes - wasted)
                        ),
                    ),
                };
                Text::new(message, help)
                    .related((fate == Fate::Replaced).then_some(cx.at.call), "replaced here")
            });
    }
}
