//! A call that owns its parts: one that is being put together, or one that outlives its cursor.

use gltap_registry::Command;
use gltap_registry::facts::Fact;

use crate::call::{Call, CallHeader, CallIndex, FrameIndex, PartKind};
use crate::chunk::Source;
use crate::data::{Payloads, Stored};
use crate::heap::Heap;

/// One draft can be used for many calls, one after the other.
pub struct Draft {
    pub header: CallHeader,
    /// One for each parameter, as in [`Call::raw_args`].
    pub args: Vec<u64>,
    facts: Vec<Fact>,
    parts: Vec<(PartKind, Stored)>,
    payloads: Payloads,
    heap: Heap,
}

impl Default for Draft {
    fn default() -> Self {
        Self {
            header: CallHeader::new(Command::glFlush),
            args: Vec::new(),
            facts: Vec::new(),
            parts: Vec::new(),
            payloads: Payloads::default(),
            heap: Heap::new(Source::Memory(Vec::new()), Vec::new()),
        }
    }
}

impl Call<'_> {
    /// Keeps the arguments, with what pointers and client arrays point to, as a display list must.
    /// It decompresses nothing, and drops the facts and what the maps held.
    pub fn keep(&self) -> Draft {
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
        let (parts, args, heap) = (parts.collect(), self.raw_args.into(), self.heap.clone());
        Draft { header: *self.header, args, facts: Vec::new(), parts, payloads, heap }
    }
}

impl Draft {
    /// Begins the next call, with no parts and with arguments that are zero.
    pub fn start(&mut self, header: CallHeader) {
        self.header = header;
        self.args.clear();
        self.args.resize(header.command.signature().params.len(), 0);
        self.facts.clear();
        self.parts.clear();
        self.payloads.raw.clear();
    }

    pub fn add_part(&mut self, kind: PartKind, bytes: &[u8]) {
        let raw = &mut self.payloads.raw;
        self.parts.push((kind, Stored::Inline(raw.len()..raw.len() + bytes.len())));
        raw.extend_from_slice(bytes);
    }

    pub fn add_fact(&mut self, fact: Fact) {
        self.add_part(PartKind::Fact, &serde_json::to_vec(&fact).expect("facts are plain data"));
        self.facts.push(fact);
    }

    /// The call, as if it were made at this place in a trace.
    pub fn call(&self, index: CallIndex, frame: FrameIndex) -> Call<'_> {
        Call {
            index,
            frame,
            header: &self.header,
            raw_args: &self.args,
            facts: &self.facts,
            parts: &self.parts,
            payloads: &self.payloads,
            heap: &self.heap,
        }
    }
}
