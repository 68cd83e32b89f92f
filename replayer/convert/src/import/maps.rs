//! Turns apitrace's fake `memcpy` calls into writes through maps.
//!
//! apitrace copies a whole mapped range or page, written or not. Only a changed byte proves a write,
//! so the copy is compared with what the buffer held.

use std::collections::BTreeMap;
use std::ops::Range;

use gltap_gl::buffer::{BufferId, Content, Mapping};
use gltap_gl::{Effect, Machine};
use gltap_trace::{Draft, PartKind};

/// Changed bytes that are closer than this are one write, as a part costs about as much.
const GAP_BYTES: usize = 64;

#[derive(Default)]
pub struct Maps {
    /// By the address that the program got.
    open: BTreeMap<u64, BufferId>,
    /// The copies since the last call, each with its destination.
    copies: Vec<(u64, Vec<u8>)>,
}

impl Maps {
    pub fn add_copy(&mut self, destination: u64, bytes: Vec<u8>) {
        self.copies.push((destination, bytes));
    }

    pub fn follow(&mut self, effects: &[Effect], result: u64) {
        for effect in effects {
            match effect {
                Effect::Map { buffer, .. } => drop(self.open.insert(result, *buffer)),
                Effect::Unmap { mapping, .. } => drop(self.open.remove(&mapping.address)),
                _ => {}
            }
        }
    }

    /// Adds the copies to the next call, and says how many went to no open map.
    pub fn move_to(&mut self, draft: &mut Draft, machine: &Machine) -> u64 {
        let mut strays = 0;
        for (destination, bytes) in self.copies.drain(..) {
            let found = self.open.range(..=destination).next_back().and_then(|(address, &id)| {
                let buffer = machine.buffer(id)?;
                let mapping = buffer.mapping.as_deref()?;
                let start = mapping.range.start.checked_add(destination - address)?;
                let end = start.saturating_add(bytes.len() as u64).min(mapping.range.end);
                (start < end).then_some((buffer, mapping, start..end))
            });
            let Some((buffer, mapping, range)) = found else {
                strays += 1;
                continue;
            };
            let (mut before, mut unknown) = (Vec::new(), Vec::new());
            for span in buffer.contents.spans(range.clone()) {
                let part = (span.range.start - range.start) as usize
                    ..(span.range.end - range.start) as usize;
                let offset = |at: usize| (range.start - mapping.range.start) as i64 + at as i64;
                if buffer.contents.read(span.range.clone(), &mut before) {
                    for run in changed(&before, &bytes[part.clone()]) {
                        let run = part.start + run.start..part.start + run.end;
                        draft.add_part(write(mapping, offset(run.start)), &bytes[run]);
                    }
                } else if matches!(span.content, Content::Gpu { .. }) {
                    draft.add_part(write(mapping, offset(part.start)), &bytes[part]);
                } else {
                    unknown.push((offset(part.start), part));
                }
            }
            for (offset, part) in unknown {
                draft.add_part(
                    PartKind::MapContents { address: mapping.address, offset },
                    &bytes[part],
                );
            }
        }
        strays
    }
}

fn write(mapping: &Mapping, offset: i64) -> PartKind {
    PartKind::MapWrite { address: mapping.address, offset }
}

/// The runs of `now` whose first and last bytes differ from `before`.
fn changed(before: &[u8], now: &[u8]) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    if before == now {
        return runs;
    }
    for at in (0..now.len()).filter(|&at| before[at] != now[at]) {
        match runs.last_mut() {
            Some(run) if at - run.end < GAP_BYTES => run.end = at + 1,
            _ => runs.push(at..at + 1),
        }
    }
    runs
}
