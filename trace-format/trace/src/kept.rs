//! A call that outlives its cursor, as those of a display list must.

use crate::call::{Call, CallHeader, CallIndex, FrameIndex, PartKind};
use crate::data::{Payloads, Stored};
use crate::heap::Heap;

/// A call's arguments, with what its pointers and client arrays point to.
pub struct KeptCall {
    header: CallHeader,
    raw_args: Box<[u64]>,
    parts: Vec<(PartKind, Stored)>,
    payloads: Payloads,
    heap: Heap,
}

impl Call<'_> {
    /// Keeps the call. It decompresses nothing, and drops the facts and what the maps held.
    pub fn keep(&self) -> KeptCall {
        fn append<T: Clone>(to: &mut Vec<T>, items: &[T]) -> std::ops::Range<usize> {
            to.extend_from_slice(items);
            to.len() - items.len()..to.len()
        }
        let (from, mut payloads) = (self.payloads, Payloads::default());
        let is_kept = |kind| matches!(kind, PartKind::Argument(_) | PartKind::ClientMemory { .. });
        let parts = self.parts.iter().filter(|(kind, _)| is_kept(*kind)).map(|(kind, stored)| {
            let stored = match stored {
                Stored::Inline(range) => {
                    Stored::Inline(append(&mut payloads.raw, &from.raw[range.clone()]))
                }
                Stored::Heap { extents, len } => Stored::Heap {
                    extents: append(&mut payloads.extents, &from.extents[extents.clone()]),
                    len: *len,
                },
            };
            (*kind, stored)
        });
        let (parts, raw_args) = (parts.collect(), self.raw_args.into());
        KeptCall { header: *self.header, raw_args, parts, payloads, heap: self.heap.clone() }
    }
}

impl KeptCall {
    /// The call, as if it were made again at this place in the trace.
    pub fn again(&self, index: CallIndex, frame: FrameIndex) -> Call<'_> {
        let Self { header, raw_args, parts, payloads, heap } = self;
        Call { index, frame, header, raw_args, facts: &[], parts, payloads, heap }
    }
}
