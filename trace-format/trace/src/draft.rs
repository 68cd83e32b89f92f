//! A call that is being put together, and that can be looked at like one read from a trace.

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
    no_heap: Heap,
}

impl Default for Draft {
    fn default() -> Self {
        Self {
            header: CallHeader::new(Command::glFlush),
            args: Vec::new(),
            facts: Vec::new(),
            parts: Vec::new(),
            payloads: Payloads::default(),
            no_heap: Heap::new(Source::Memory(Vec::new()), Vec::new()),
        }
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

    pub fn call(&self, index: CallIndex, frame: FrameIndex) -> Call<'_> {
        Call {
            index,
            frame,
            header: &self.header,
            raw_args: &self.args,
            facts: &self.facts,
            parts: &self.parts,
            payloads: &self.payloads,
            heap: &self.no_heap,
        }
    }
}
