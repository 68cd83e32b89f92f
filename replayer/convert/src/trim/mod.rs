//! Cuts a range of frames out of a trace.
//!
//! Of the calls before the range, those that it depends on stay, as a snapshot. They are found as a
//! compiler finds dead stores: a first pass logs what each call reads and writes, a walk backwards
//! through that log marks what is needed, and a second pass copies it.

mod cells;
mod coverage;
mod dependencies;
mod items;
mod log;
mod settings;
mod slice;
mod stacks;
mod step;
mod targets;
mod traits;
mod work;

use std::io::Write;
use std::ops::RangeInclusive;

use gltap_gl::buffer::BufferId;
use gltap_gl::{Effect, Machine, Outcome};
use gltap_registry::Command;
use gltap_registry::facts::Fact;
use gltap_trace::{
    Call, CallHeader, Draft, Ending, FrameIndex, PartKind, Process, SiteId, Trace, Writer,
};
use rustc_hash::FxHashSet;

use self::dependencies::Dependencies;
use self::items::{Item, Items};
use self::log::{Log, Op};
use self::slice::Kept;
use self::step::{BufferPart, buffer_cell};
use crate::{ConvertError, Summary};

/// `progress` gets the steps done, and of how many.
pub fn trim(
    trace: &Trace,
    frames: RangeInclusive<FrameIndex>,
    output: impl Write,
    progress: &mut dyn FnMut(u64, u64),
) -> Result<Summary, ConvertError> {
    let after = FrameIndex(frames.end().0.saturating_add(1));
    let total =
        trace.calls_from_frame(after).next_call()?.map_or(trace.call_count(), |call| call.index.0);
    let (kept, buffers) = plan(trace, &frames, &mut |done| progress(done, 2 * total))?;

    let first_frame = trace.process().first_frame.saturating_add(frames.start().0);
    let writer = Writer::new(output, &Process { first_frame, ..trace.process().clone() })?;
    let mut copier = Copier {
        trace,
        writer,
        draft: Draft::default(),
        waiting: Vec::new(),
        sites: FxHashSet::default(),
    };
    let mut items = Items::default();
    follow(trace, &frames, |call, machine, outcome| {
        progress(total + call.index.0, 2 * total);
        if call.frame >= *frames.start() {
            return copier.copy_wanted(call, machine, &buffers);
        }
        items.each(call, outcome, |number, item| {
            if kept.has(number) { copier.copy_item(call, item) } else { Ok(()) }
        })
    })?;

    let Copier { writer, .. } = copier;
    let summary =
        Summary { calls: writer.call_count(), frames: writer.frame_count(), remarks: Vec::new() };
    let ending = trace.ending().cloned().unwrap_or_default();
    let ending = if total == trace.call_count() {
        ending
    } else {
        Ending { remarks: ending.remarks, ..Ending::default() }
    };
    writer.finish(&Ending { duration_us: 0, ..ending })?;
    Ok(summary)
}

/// Runs the calls up to the end of the range on the state machine.
fn follow(
    trace: &Trace,
    frames: &RangeInclusive<FrameIndex>,
    mut visit: impl FnMut(&Call<'_>, &Machine, &Outcome) -> std::io::Result<()>,
) -> Result<(), ConvertError> {
    let (mut calls, mut machine, mut outcome) = (trace.calls(), Machine::new(), Outcome::default());
    while let Some(call) = calls.next_call()?.filter(|call| call.frame <= *frames.end()) {
        machine.step(&call, &mut outcome);
        visit(&call, &machine, &outcome)?;
    }
    Ok(())
}

/// The items to keep, and the buffers that will hold all that they did.
fn plan(
    trace: &Trace,
    frames: &RangeInclusive<FrameIndex>,
    progress: &mut dyn FnMut(u64),
) -> Result<(Kept, FxHashSet<BufferId>), ConvertError> {
    let (mut log, mut dependencies, mut items) =
        (Log::new()?, Dependencies::default(), Items::default());
    let (mut ops, mut buffers) = (Vec::new(), FxHashSet::default());
    follow(trace, frames, |call, machine, outcome| {
        progress(call.index.0);
        let is_wanted = call.frame >= *frames.start();
        items.each(call, outcome, |number, item| {
            ops.clear();
            match item {
                Item::Call => dependencies.of_call(call, machine, outcome, is_wanted, &mut ops),
                Item::Resize(context, _) => dependencies.of_surfaces(context, &mut ops),
                Item::Fact(_) => ops.push(Op::Keep),
                Item::MapWrite { buffer, range, .. } => {
                    dependencies.of_map_write(buffer, range, &mut ops)
                }
            }
            if is_wanted {
                ops.push(Op::Keep);
                // A checkpoint hashes whole buffers, so one that the range changes is kept whole.
                for buffer in outcome
                    .effects
                    .iter()
                    .filter_map(changed_buffer)
                    .filter(|&buffer| buffers.insert(buffer))
                {
                    ops.push(Op::ReadBytes(
                        buffer_cell(&mut dependencies.cells, buffer, BufferPart::Bytes),
                        0..u64::MAX,
                    ));
                }
            }
            log.add(number, &ops)
        })
    })?;
    log.flush()?;
    Ok((slice::slice(&log, &dependencies.cells)?, buffers))
}

fn changed_buffer(effect: &Effect) -> Option<BufferId> {
    match effect {
        Effect::Upload { buffer, .. }
        | Effect::Fill { buffer, .. }
        | Effect::Map { buffer, .. } => Some(*buffer),
        Effect::Copy { destination, .. } => Some(*destination),
        Effect::MapWrite(write) => Some(write.buffer),
        _ => None,
    }
}

struct Copier<'a, W: Write> {
    trace: &'a Trace,
    writer: Writer<W>,
    draft: Draft,
    /// What came with calls that are left out. It goes with the next one that is not.
    waiting: Vec<Waiting>,
    sites: FxHashSet<SiteId>,
}

enum Waiting {
    Fact(Fact),
    Part(PartKind, gltap_trace::SharedData),
}

impl<W: Write> Copier<'_, W> {
    fn copy_item(&mut self, call: &Call<'_>, item: Item<'_>) -> std::io::Result<()> {
        match item {
            Item::Fact(fact) | Item::Resize(_, fact) => {
                self.waiting.push(Waiting::Fact(fact.clone()))
            }
            Item::MapWrite { part, data, .. } => {
                self.waiting.push(Waiting::Part(part, data.clone()))
            }
            Item::Call => {
                self.start(CallHeader {
                    synthetic: true,
                    timing: None,
                    overhead_us: 0,
                    ..*call.header
                });
                let is_own = |kind: PartKind| {
                    matches!(
                        kind,
                        PartKind::Argument(_) | PartKind::Result | PartKind::ClientMemory { .. }
                    )
                };
                let facts = call
                    .facts
                    .iter()
                    .filter(|fact| matches!(fact, Fact::Shader { .. } | Fact::Program(_)));
                return self.finish(call, is_own, facts.cloned());
            }
        }
        Ok(())
    }

    fn copy_wanted(
        &mut self,
        call: &Call<'_>,
        machine: &Machine,
        buffers: &FxHashSet<BufferId>,
    ) -> std::io::Result<()> {
        if !self.waiting.is_empty() {
            self.start(CallHeader {
                synthetic: true,
                thread: call.thread,
                context: call.context,
                ..CallHeader::new(Command::glFlush)
            });
            self.writer.copy_call(&self.draft.call(call.index, call.frame))?;
        }
        self.start(*call.header);
        let names =
            call.context.and_then(|id| machine.context(id)).map(|current| &current.shared.buffers);
        let is_whole = |name: u32| {
            names.is_some_and(|names| names.find(name).is_ok_and(|id| buffers.contains(&id)))
        };
        let facts = call.facts.iter().cloned().map(|mut fact| {
            if let Fact::Checkpoint(checkpoint) = &mut fact {
                checkpoint.buffers.retain(|hashed| is_whole(hashed.buffer));
            }
            fact
        });
        self.finish(call, |kind| kind != PartKind::Fact, facts)
    }

    fn start(&mut self, header: CallHeader) {
        self.draft.start(header);
        for waiting in self.waiting.drain(..) {
            match waiting {
                Waiting::Fact(fact) => self.draft.add_fact(fact),
                Waiting::Part(kind, data) => self.draft.add_part(kind, &data.bytes()),
            }
        }
    }

    fn finish(
        &mut self,
        call: &Call<'_>,
        is_copied: impl Fn(PartKind) -> bool,
        facts: impl Iterator<Item = Fact>,
    ) -> std::io::Result<()> {
        self.draft.args.copy_from_slice(call.raw_args);
        call.parts()
            .filter(|part| is_copied(part.kind))
            .for_each(|part| self.draft.add_part(part.kind, &part.data.bytes()));
        facts.for_each(|fact| self.draft.add_fact(fact));
        if call.site != SiteId(0) && self.sites.insert(call.site) {
            self.writer.define_site(call.site, self.trace.site(call.site).to_vec())?;
        }
        self.writer.copy_call(&self.draft.call(call.index, call.frame))
    }
}
