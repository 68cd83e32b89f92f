//! Follows what the GPU writes to buffers, as far as that decides how those bytes are compared.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use gltap_gl::buffer::BufferId;
use gltap_gl::draw::Access;
use gltap_gl::pixel::PixelTransfer;
use gltap_gl::query::{QueryDestination, QueryValue};
use gltap_gl::texture::TextureId;
use gltap_gl::{Effect, RangeSet};
use gltap_registry::gl;

use crate::player::Step;

#[derive(Default)]
pub(crate) struct Origins {
    /// The buffers that pixels were read into.
    pixels: HashSet<BufferId>,
    /// The bytes that hold the result of a timer query or of a poll, or were computed from one.
    times: HashMap<BufferId, RangeSet>,
    /// The textures that such bytes were uploaded to.
    timed_textures: HashSet<TextureId>,
}

impl Origins {
    pub fn has_pixels(&self, buffer: BufferId) -> bool {
        self.pixels.contains(&buffer)
    }

    pub fn times(&self, buffer: BufferId) -> impl Iterator<Item = Range<u64>> {
        self.times.get(&buffer).into_iter().flat_map(RangeSet::iter)
    }

    fn is_timed(&self, buffer: BufferId, range: &Range<u64>) -> bool {
        self.times(buffer).any(|times| times.start < range.end && range.start < times.end)
    }

    fn write(&mut self, buffer: BufferId, range: Range<u64>, is_timed: bool) {
        if is_timed {
            self.times.entry(buffer).or_default().insert(range);
        } else if let Some(times) = self.times.get_mut(&buffer) {
            times.remove(range);
        }
    }

    fn read_pixels(&mut self, transfer: &PixelTransfer, is_timed: bool) {
        if let Some((buffer, range)) = transfer.buffer_range() {
            self.pixels.insert(buffer);
            self.write(buffer, range, is_timed);
        }
    }

    pub fn follow(&mut self, step: &Step<'_>) {
        let current = || step.call.context.and_then(|id| step.machine.context(id));
        let mut accesses = Vec::<Access>::new();
        for effect in &step.outcome.effects {
            match effect {
                Effect::Allocate { buffer, .. } | Effect::BufferFreed(buffer) => {
                    self.pixels.remove(buffer);
                    self.times.remove(buffer);
                }
                Effect::ReadQuery(read) => {
                    let QueryDestination::Buffer { buffer, offset_bytes } = read.destination else {
                        continue;
                    };
                    let target =
                        step.machine.objects.queries.get(read.query).map(|query| query.target);
                    let is_timed = read.what != QueryValue::Result
                        || matches!(target, Some(gl::TIME_ELAPSED | gl::TIMESTAMP));
                    self.write(
                        buffer,
                        offset_bytes..offset_bytes + u64::from(read.size_bytes),
                        is_timed,
                    );
                }
                Effect::Copy { source, source_offset_bytes, destination, range } => {
                    if self.has_pixels(*source) {
                        self.pixels.insert(*destination);
                    }
                    let read =
                        *source_offset_bytes..source_offset_bytes + (range.end - range.start);
                    self.write(*destination, range.clone(), self.is_timed(*source, &read));
                }
                Effect::ReadPixels(read) => self.read_pixels(&read.transfer, false),
                Effect::TextureDownload { region, transfer } => {
                    self.read_pixels(transfer, self.timed_textures.contains(&region.texture));
                }
                _ if self.times.is_empty() => {}
                Effect::TextureUpload { region, transfer } => {
                    let is_timed = transfer
                        .buffer_range()
                        .is_some_and(|(buffer, range)| self.is_timed(buffer, &range));
                    self.timed_textures.extend(is_timed.then_some(region.texture));
                }
                Effect::Draw(draw) => current()
                    .into_iter()
                    .for_each(|it| draw.accesses(it, None, &mut |access| accesses.push(access))),
                Effect::Dispatch(dispatch) => current()
                    .into_iter()
                    .for_each(|it| dispatch.accesses(it, &mut |access| accesses.push(access))),
                _ => {}
            }
        }
        if accesses.iter().any(|access| access.reads && self.is_timed(access.buffer, &access.range))
        {
            accesses
                .into_iter()
                .filter(|access| access.writes)
                .for_each(|it| self.write(it.buffer, it.range, true));
        }
    }
}
