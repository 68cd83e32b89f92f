//! Turns what a call did into the accesses that it makes.

use std::ops::Range;
use std::sync::Arc;

use gltap_gl::buffer::{BufferId, Content, IndexedTarget, MapAccess};
use gltap_gl::draw::{self, Dispatch, Draw, Fetch};
use gltap_gl::query::QueryDestination;
use gltap_gl::{Current, Effect, Machine, Usage, Work};
use smallvec::SmallVec;

use crate::access::{Access, AccessKind, Role};
use crate::footprint::{Elements, Footprint, PickedVertices};

/// A uniform block of this size is taken to be an array that the shader picks from.
const LEAST_INDEXED_BLOCK_BYTES: u64 = 1024;

/// Indices that were written in more pieces than this are not kept.
const MOST_INDEX_PIECES: usize = 256;

/// A fetch of vertices or indices that ends past its buffer.
pub(crate) struct Overrun {
    pub access: draw::Access,
    pub fetch: Fetch,
}

/// The accesses of the current call.
#[derive(Default)]
pub(crate) struct Gathered {
    pub accesses: Vec<Access>,
    /// Those of the last draw.
    pub overruns: Vec<Overrun>,
}

impl Gathered {
    /// Adds the accesses of anything but a draw or a dispatch.
    #[inline]
    pub fn effect(&mut self, machine: &Machine, effect: &Effect) {
        use AccessKind::{GpuRead, GpuWrite};
        let mut add = |buffer: BufferId, kind, bytes: Range<u64>, sends: bool| {
            let access = Access::new(buffer, kind, bytes);
            self.accesses
                .push(Access { sent_bytes: if sends { access.len() } else { 0 }, ..access });
        };
        let sent_by = |buffer, mapped: &Range<u64>, access| {
            sending_step(
                access,
                machine.buffer(buffer).is_some_and(|it| *mapped == (0..it.size_bytes)),
            )
        };
        match *effect {
            Effect::Allocate { buffer, size_bytes, ref data, .. } => {
                add(buffer, AccessKind::Allocate, 0..size_bytes, false);
                if data.is_some() && size_bytes > 0 {
                    add(buffer, AccessKind::Upload, 0..size_bytes, true);
                }
            }
            Effect::Upload { buffer, ref range, .. } => {
                add(buffer, AccessKind::Upload, range.clone(), true)
            }
            Effect::Fill { buffer, ref range, .. } => {
                add(buffer, GpuWrite(Role::Clear), range.clone(), false)
            }
            Effect::Copy { source, source_offset_bytes: from, destination, ref range } => {
                add(source, GpuRead(Role::Copy), from..from + (range.end - range.start), false);
                add(destination, GpuWrite(Role::Copy), range.clone(), false);
            }
            Effect::Invalidate { buffer, ref range } => {
                add(buffer, AccessKind::Invalidate, range.clone(), false)
            }
            Effect::ReadBack { buffer, ref range } => {
                add(buffer, AccessKind::ReadBack, range.clone(), false)
            }
            Effect::Map { buffer, ref range, access } => {
                let sends = sent_by(buffer, range, access) == Some(AccessKind::Map);
                add(buffer, AccessKind::Map, range.clone(), sends);
            }
            Effect::MapWrite(ref write) => {
                if let Some((start, data)) = &write.stored {
                    let sends = sent_by(write.buffer, &write.mapped, write.access)
                        == Some(AccessKind::MapWrite);
                    add(
                        write.buffer,
                        AccessKind::MapWrite,
                        *start..start + data.len() as u64,
                        sends,
                    );
                }
            }
            Effect::FlushMapped { buffer, ref range } => {
                add(buffer, AccessKind::Flush, range.clone(), true)
            }
            Effect::Unmap { buffer, ref mapping, .. } => {
                add(buffer, AccessKind::Unmap, mapping.range.clone(), false)
            }
            Effect::ReadQuery(read) => {
                if let QueryDestination::Buffer { buffer, offset_bytes: at } = read.destination {
                    add(
                        buffer,
                        GpuWrite(Role::QueryResult),
                        at..at + u64::from(read.size_bytes),
                        false,
                    );
                }
            }
            _ => {
                let Some((transfer, packs)) = pixel_transfer(effect) else { return };
                if let Some((buffer, bytes)) =
                    transfer.buffer_range().filter(|(_, bytes)| !bytes.is_empty())
                {
                    add(
                        buffer,
                        if packs { GpuWrite(Role::Pixels) } else { GpuRead(Role::Pixels) },
                        bytes,
                        false,
                    );
                }
            }
        }
    }

    pub fn dispatch(&mut self, current: Current<'_>, dispatch: &Dispatch) {
        let usage = current.usage(Work::Compute);
        dispatch.accesses(current, &mut |access| self.resource(current, usage, access));
    }

    pub fn draw(&mut self, current: Current<'_>, draw: &Draw, fetches: Option<&[Fetch]>) {
        self.overruns.clear();
        let usage = current.usage(Work::Draw);
        let Some(fetches @ [_, ..]) = fetches else {
            return draw
                .accesses(current, fetches, &mut |access| self.resource(current, usage, access));
        };
        for (place, fetch) in fetches.iter().enumerate() {
            let first = self.accesses.len();
            let mut picked = None;
            draw.accesses(current, Some(std::slice::from_ref(fetch)), &mut |mut access| {
                let is_fetch =
                    matches!(access.role, draw::Role::Vertices { .. } | draw::Role::Indices);
                if is_fetch {
                    let size_bytes =
                        current.objects.buffers.get(access.buffer).map_or(0, |it| it.size_bytes);
                    if access.range.end > size_bytes && access.exact {
                        self.overruns
                            .push(Overrun { access: access.clone(), fetch: fetch.clone() });
                    }
                    access.range.end = access.range.end.min(size_bytes);
                }
                match access.role {
                    _ if access.range.is_empty() => {}
                    draw::Role::Vertices { slot } if access.exact => {
                        let (attribute, source) = draw.vertex_array(current).source(slot);
                        let elements = Elements {
                            origin_bytes: source
                                .offset_bytes
                                .saturating_add(attribute.relative_offset_bytes.into()),
                            stride_bytes: source.stride_bytes,
                            width_bytes: attribute.format.element_bytes(),
                            picked: None,
                        };
                        let picked = || {
                            picked
                                .get_or_insert_with(|| picked_vertices(current, draw, fetch))
                                .clone()
                        };
                        self.vertices(
                            first,
                            access,
                            elements,
                            (source.divisor == 0).then_some(picked),
                        );
                    }
                    _ if is_fetch || place == 0 => self.resource(current, usage, access),
                    _ => {}
                }
            });
        }
    }

    /// Interleaved attributes become one access, from the first that is read to the last.
    fn vertices(
        &mut self,
        first: usize,
        access: draw::Access,
        mut new: Elements,
        picked: Option<impl FnOnce() -> Option<Arc<PickedVertices>>>,
    ) {
        let stride = u64::from(new.stride_bytes);
        let end =
            |elements: &Elements| elements.origin_bytes.saturating_add(elements.width_bytes.into());
        for known in self.accesses[first..].iter_mut().filter(|known| known.buffer == access.buffer)
        {
            let Footprint::Elements(old) = &mut known.footprint else { continue };
            let origin = old.origin_bytes.min(new.origin_bytes);
            let width = end(old).max(end(&new)) - origin;
            let same_vertices = known.bytes.start.abs_diff(access.range.start) < stride
                && known.bytes.end.abs_diff(access.range.end) < stride;
            if old.stride_bytes == new.stride_bytes && width <= stride && same_vertices {
                (old.origin_bytes, old.width_bytes) = (origin, width as u32);
                known.bytes = known.bytes.start.min(access.range.start)
                    ..known.bytes.end.max(access.range.end);
                return;
            }
        }
        new.picked = picked.and_then(|picked| picked());
        let access = Access::new(access.buffer, AccessKind::GpuRead(Role::Vertices), access.range);
        self.accesses.push(Access { footprint: Footprint::Elements(new), ..access });
    }

    fn resource(&mut self, current: Current<'_>, usage: Option<&Usage>, access: draw::Access) {
        let size_bytes = current.objects.buffers.get(access.buffer).map_or(0, |it| it.size_bytes);
        let bytes = access.range.start..access.range.end.min(size_bytes);
        if bytes.is_empty() {
            return;
        }
        let (role, certain) = role_of(access.role, usage);
        let length_bytes = bytes.end - bytes.start;
        let is_small_block = matches!(role, Role::Uniforms | Role::AtomicCounters)
            && length_bytes < LEAST_INDEXED_BLOCK_BYTES;
        let footprint = if access.exact || is_small_block {
            Footprint::All
        } else {
            Footprint::Somewhere { length_bytes }
        };
        let modifies = access.reads && access.writes;
        for (happens, kind) in
            [(access.reads, AccessKind::GpuRead(role)), (access.writes, AccessKind::GpuWrite(role))]
        {
            if happens {
                let footprint = footprint.clone();
                self.accesses.push(Access {
                    footprint,
                    certain,
                    modifies,
                    ..Access::new(access.buffer, kind, bytes.clone())
                });
            }
        }
    }
}

/// The pixels that an effect moves, and whether they leave the GL.
#[inline]
pub(crate) fn pixel_transfer(effect: &Effect) -> Option<(&gltap_gl::pixel::PixelTransfer, bool)> {
    match effect {
        Effect::TextureUpload { transfer, .. } => Some((transfer, false)),
        Effect::TextureDownload { transfer, .. } => Some((transfer, true)),
        Effect::ReadPixels(read) => Some((&read.transfer, true)),
        _ => None,
    }
}

/// The step in the life of a map that best tells how many bytes it sends.
fn sending_step(access: MapAccess, is_whole_buffer: bool) -> Option<AccessKind> {
    let is_open_ended = access.contains(MapAccess::PERSISTENT)
        || (access.contains(MapAccess::UNSYNCHRONIZED) && is_whole_buffer);
    access.contains(MapAccess::WRITE).then_some(match () {
        () if access.contains(MapAccess::FLUSH_EXPLICIT) => AccessKind::Flush,
        () if is_open_ended => AccessKind::MapWrite,
        () => AccessKind::Map,
    })
}

/// Our role for the state machine's, and whether the shader's text makes the access certain.
fn role_of(role: draw::Role, usage: Option<&Usage>) -> (Role, bool) {
    let certain = |blocks: fn(&Usage) -> &[gltap_gl::BlockUse], index: u32| {
        usage.is_some_and(|usage| {
            blocks(usage).iter().all(|block| block.binding != index || block.certain)
        })
    };
    match role {
        draw::Role::Vertices { .. } => (Role::Vertices, true),
        draw::Role::Indices => (Role::Indices, true),
        draw::Role::Indirect | draw::Role::Parameter => (Role::Commands, true),
        draw::Role::Indexed { target, index } => match target {
            IndexedTarget::Uniform => {
                (Role::Uniforms, certain(|usage| &usage.uniform_blocks, index))
            }
            IndexedTarget::ShaderStorage => {
                (Role::Storage, certain(|usage| &usage.storage_blocks, index))
            }
            IndexedTarget::AtomicCounter => {
                (Role::AtomicCounters, certain(|usage| &usage.atomic_counters, index))
            }
            IndexedTarget::TransformFeedback => (Role::Feedback, true),
        },
        draw::Role::Texels { .. } => (Role::Texels, true),
        draw::Role::Image { unit } => {
            let mut images = usage.into_iter().flat_map(|usage| &usage.images);
            (Role::Image, images.all(|image| image.unit != unit || image.certain))
        }
    }
}

fn picked_vertices(
    current: Current<'_>,
    draw: &Draw,
    fetch: &Fetch,
) -> Option<Arc<PickedVertices>> {
    let indices = draw.indices?;
    let bytes = indices.bytes_of(&fetch.command);
    let pieces: SmallVec<_> = match indices.buffer {
        None => [draw.client.get(bytes)?].into(),
        Some(buffer) => {
            let spans = current.objects.buffers.get(buffer)?.contents.spans(bytes).enumerate();
            let known = spans.map(|(place, span)| match span.content {
                Content::Known(data) if place < MOST_INDEX_PIECES => Some(data),
                _ => None,
            });
            known.collect::<Option<_>>()?
        }
    };
    Some(Arc::new(PickedVertices::new(pieces, indices, fetch.command.base_vertex)))
}
