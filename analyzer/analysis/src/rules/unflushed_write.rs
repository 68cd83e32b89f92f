//! Writes through a map and never tells the driver, though the map demands it.
//!
//! # Cost
//! With `GL_MAP_FLUSH_EXPLICIT_BIT`, or with a persistent map that is not coherent, the GPU need
//! not see the new bytes. It does on many desktop drivers, so the mistake shows only elsewhere.
//!
//! # Fix
//! Call `glFlushMappedBufferRange` for all that you wrote, before the draw and before the unmap.
//! Its offset counts from the start of the map. Or make both storage and map `GL_MAP_COHERENT_BIT`.
//!
//! # Not reported
//! Writes through a persistent map without explicit flushes that are followed by
//! `glMemoryBarrier(GL_CLIENT_MAPPED_BUFFER_BARRIER_BIT)` or by the unmap.

use std::ops::Range;

use gltap_gl::buffer::{Buffer, BufferId, MapAccess};
use gltap_gl::{Effect, MapEnd};
use gltap_registry::gl;
use gltap_trace::CallIndex;

use crate::access::{Access, AccessKind};
use crate::alarm::Text;
use crate::footprint::common;
use crate::model::{RangeMap, SideTable};
use crate::rule::{Cx, Rule, page};

page!(unflushed_write, "unflushed-write", Mapping, Error);

#[derive(Default)]
pub(super) struct UnflushedWrite {
    unflushed: SideTable<Buffer, RangeMap<Write>>,
    last_barrier: Option<CallIndex>,
}

#[derive(Clone)]
struct Write {
    seen_by: CallIndex,
    /// Its first and last bytes have changed. Those between may not have.
    whole: Range<u64>,
}

impl Rule for UnflushedWrite {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        match *effect {
            Effect::MapWrite(ref write)
                if !write.access.contains(MapAccess::COHERENT)
                    && write
                        .access
                        .intersects(MapAccess::PERSISTENT | MapAccess::FLUSH_EXPLICIT) =>
            {
                let Some((start, data)) = write.stored.as_ref().filter(|_| !cx.at.synthetic) else {
                    return;
                };
                let whole = *start..start + data.len() as u64;
                self.unflushed
                    .at(write.buffer)
                    .insert(whole.clone(), Write { seen_by: cx.at.call, whole });
            }
            Effect::FlushMapped { buffer, ref range } => {
                self.unflushed.at(buffer).remove(range.clone())
            }
            Effect::MemoryBarrier { bits } if bits & gl::CLIENT_MAPPED_BUFFER_BARRIER_BIT != 0 => {
                self.last_barrier = Some(cx.at.call);
            }
            Effect::Unmap { buffer, ref mapping, end } => {
                // A write that the GPU has read since was reported then.
                let last_use = cx.model.buffers.get(buffer).and_then(|it| Some(it.last_used?.call));
                let is_lost =
                    mapping.access.contains(MapAccess::FLUSH_EXPLICIT) && end == MapEnd::Unmapped;
                let unread = self
                    .changed(buffer, &mapping.range)
                    .find(|(_, write)| last_use < Some(write.seen_by));
                if let Some((bytes, _)) = unread.filter(|_| is_lost) {
                    cx.alarm(&RULE).bytes(buffer, &bytes).raise(|| {
                        let message = format!(
                            "bytes {bytes:?} of {} were written but not flushed, so they are \
                             undefined",
                            cx.name(buffer)
                        );
                        Text::new(message, flush_advice(&bytes, &mapping.range, "unmap")).related(
                            mapping.mapped_by,
                            "mapped with GL_MAP_FLUSH_EXPLICIT_BIT here",
                        )
                    });
                }
                self.unflushed.at(buffer).clear();
            }
            _ => {}
        }
    }

    #[inline]
    fn access(&mut self, cx: &Cx<'_>, access: &Access) {
        if !matches!(access.kind, AccessKind::GpuRead(_))
            || self.unflushed.get(access.buffer).is_none_or(RangeMap::is_empty)
        {
            return;
        }
        let mapping = cx.machine.buffer(access.buffer).and_then(|it| it.mapping.as_ref());
        let Some(mapping) =
            mapping.filter(|it| it.access.contains(MapAccess::PERSISTENT) && access.certain)
        else {
            return;
        };
        let is_explicit = mapping.access.contains(MapAccess::FLUSH_EXPLICIT);
        let Some((bytes, _)) = self.changed(access.buffer, &access.bytes).find(|(bytes, write)| {
            access.footprint.touches(bytes)
                && (is_explicit || self.last_barrier < Some(write.seen_by))
        }) else {
            return;
        };
        cx.alarm(&RULE).bytes(access.buffer, &bytes).raise(|| {
            let message = format!(
                "the GPU reads bytes {bytes:?} of {}, which were written but not flushed",
                cx.name(access.buffer)
            );
            let help = match is_explicit {
                true => flush_advice(&bytes, &mapping.range, "call"),
                false => "add GL_MAP_COHERENT_BIT to the storage and the map; or map with \
                          GL_MAP_FLUSH_EXPLICIT_BIT and flush what you write"
                    .into(),
            };
            Text::new(message, help)
                .related(mapping.mapped_by, "mapped without GL_MAP_COHERENT_BIT here")
        });
    }
}

impl UnflushedWrite {
    /// The unflushed parts of `range`, of those writes that still have a changed byte unflushed.
    fn changed(
        &self,
        buffer: BufferId,
        range: &Range<u64>,
    ) -> impl Iterator<Item = (Range<u64>, &Write)> {
        let range = range.clone();
        self.unflushed.get(buffer).into_iter().flat_map(move |unflushed| {
            let is_unflushed = move |byte: u64| unflushed.within(byte..byte + 1).next().is_some();
            unflushed.within(range.clone()).filter(move |(_, write)| {
                is_unflushed(write.whole.start) || is_unflushed(write.whole.end - 1)
            })
        })
    }
}

fn flush_advice(bytes: &Range<u64>, mapped: &Range<u64>, before: &str) -> String {
    let bytes = common(bytes, mapped);
    let (offset, length) = (bytes.start - mapped.start, bytes.end - bytes.start);
    format!(
        "flush all that you write before this {before}, here at least with \
         glFlushMappedBufferRange(target, {offset}, {length}); the offset counts from the start of \
         the map"
    )
}
