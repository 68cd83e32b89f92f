//! Reads the calls of a trace in order, from any starting point.

use gltap_registry::facts::Fact;
use gltap_registry::{Command, MAX_PARAMS};

use crate::batch::{Decoded, Decoder};
use crate::call::{Call, CallHeader, CallIndex, FrameIndex, PartKind};
use crate::data::Payloads;
use crate::error::{Damage, DamageKind};
use crate::trace::Trace;

/// A cursor over calls. Each call borrows from it, so it is no `Iterator`.
pub struct Calls {
    trace: Trace,
    heap_ends: [u64; 4],
    /// Calls are passed over until both of these are reached.
    start: (CallIndex, FrameIndex),
    next_chunk: usize,
    loaded_run: Option<usize>,
    left_in_chunk: u32,
    /// The chunk's header has the last word, since every count and seek rests on it.
    frames_left_in_chunk: u32,
    next_index: CallIndex,
    next_frame: FrameIndex,
    decoder: Decoder,
    payloads: Payloads,
    decoded: Decoded,
    facts: Vec<Fact>,
    damage: Option<Damage>,
}

impl Calls {
    pub(crate) fn new(trace: Trace, chunk: usize, call: CallIndex, frame: FrameIndex) -> Self {
        Self {
            heap_ends: trace.heap.ends(),
            trace,
            start: (call, frame),
            next_chunk: chunk,
            loaded_run: None,
            left_in_chunk: 0,
            frames_left_in_chunk: 0,
            next_index: CallIndex(0),
            next_frame: FrameIndex(0),
            decoder: Decoder::default(),
            payloads: Payloads::default(),
            decoded: Decoded {
                header: CallHeader::new(Command::glFlush),
                args: [0; MAX_PARAMS],
                parts: Vec::new(),
            },
            facts: Vec::new(),
            damage: None,
        }
    }

    /// The next call, or none after the last that can be read; see [`Trace::damage`].
    ///
    /// An error means that a chunk with a good checksum makes no sense. It is given again on every
    /// later try.
    #[inline]
    pub fn next_call(&mut self) -> Result<Option<Call<'_>>, Damage> {
        let Some((index, frame)) = self.advance()? else { return Ok(None) };
        let header = &self.decoded.header;
        Ok(Some(Call {
            index,
            frame,
            header,
            raw_args: &self.decoded.args[..header.command.signature().params.len()],
            facts: &self.facts,
            parts: &self.decoded.parts,
            payloads: &self.payloads,
            heap: &self.trace.heap,
        }))
    }

    fn advance(&mut self) -> Result<Option<(CallIndex, FrameIndex)>, Damage> {
        if let Some(damage) = &self.damage {
            return Err(damage.clone());
        }
        if let Some((offset, kind)) = self.trace.heap.failure() {
            return Err(Damage { call: self.next_index, offset: *offset, kind: kind.clone() });
        }
        self.decode_wanted().map_err(|kind| {
            let offset = self.trace.outline.chunks[self.next_chunk - 1].offset;
            self.damage.insert(Damage { call: self.next_index, offset, kind }).clone()
        })
    }

    #[inline]
    fn decode_wanted(&mut self) -> Result<Option<(CallIndex, FrameIndex)>, DamageKind> {
        loop {
            while self.left_in_chunk == 0 {
                if !self.enter_chunk()? {
                    return Ok(None);
                }
            }
            let definitions = &self.trace.outline.definitions;
            self.decoder.call(
                definitions,
                &self.heap_ends,
                &mut self.payloads,
                &mut self.decoded,
            )?;
            let (index, frame) = (self.next_index, self.next_frame);
            let wanted = index >= self.start.0 && frame >= self.start.1;
            if wanted {
                self.parse_facts()?;
            }
            self.left_in_chunk -= 1;
            self.next_index.0 += 1;
            if self.decoded.header.command.ends_frame() && self.frames_left_in_chunk > 0 {
                self.frames_left_in_chunk -= 1;
                self.next_frame.0 += 1;
            }
            if wanted {
                return Ok(Some((index, frame)));
            }
        }
    }

    #[cold]
    fn enter_chunk(&mut self) -> Result<bool, DamageKind> {
        let outline = &self.trace.outline;
        let Some(chunk) = outline.chunks.get(self.next_chunk) else { return Ok(false) };
        self.next_chunk += 1;
        (self.next_index, self.next_frame) = (chunk.first_call, chunk.first_frame);
        if self.loaded_run != Some(chunk.run) {
            outline.runs[chunk.run].read(self.trace.heap.source(), &mut self.payloads.raw)?;
            self.loaded_run = Some(chunk.run);
        }
        self.decoder = Decoder::new(&self.payloads.raw, chunk.raw.clone())?;
        (self.left_in_chunk, self.frames_left_in_chunk) = (chunk.calls, chunk.frames);
        Ok(true)
    }

    #[inline]
    fn parse_facts(&mut self) -> Result<(), DamageKind> {
        self.facts.clear();
        for (_, stored) in self.decoded.parts.iter().filter(|(kind, _)| *kind == PartKind::Fact) {
            let json = self.payloads.data(stored, &self.trace.heap).bytes();
            let fact = parse_fact(&json);
            self.facts.push(fact.map_err(|_| DamageKind::Malformed("a fact is invalid"))?);
        }
        Ok(())
    }
}

/// Programs are most of the facts by far. Serde would copy all of one to look for its tag, which
/// our writer puts first.
fn parse_fact(json: &[u8]) -> serde_json::Result<Fact> {
    if json.starts_with(br#"{"fact":"program","#)
        && let Ok(text) = str::from_utf8(json)
    {
        return serde_json::from_str(text).map(Fact::Program);
    }
    serde_json::from_slice(json)
}
