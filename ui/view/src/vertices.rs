//! How a draw reads its arrays, and the numbers that their bytes stand for.

use std::ops::Range;

use gltap_analysis::{AccessKind, Role};
use gltap_gl::buffer::BufferId;
use gltap_gl::draw::{Draw, IndexCache, Indices};
use gltap_gl::vertex::{AttributeValue, VertexFormat, slot};
use gltap_gl::{Current, Work};
use gltap_registry::gl;
use gltap_trace::CallIndex;

use crate::command::{BufferKey, Decoding};
use crate::index::Index;
use crate::seek::Visit;

/// An array that a draw reads.
#[derive(Clone)]
pub(crate) struct Array {
    pub slot: u32,
    /// The shader's name for it, as the program gave it.
    pub name: String,
    pub format: VertexFormat,
    /// None for the program's own memory.
    pub buffer: Option<BufferId>,
    offset_bytes: u64,
    stride_bytes: u64,
    pub divisor: u32,
}

/// The vertex shader's name for an attribute.
fn input_name(current: Current<'_>, slot: u32) -> Option<String> {
    let running = gltap_gl::program::running(current, Work::Draw);
    let vertex = running.iter().find(|running| running.stages & gl::VERTEX_SHADER_BIT != 0)?;
    let mut inputs = vertex.executable.interface().inputs.iter();
    inputs
        .find(|input| input.locations.first() == Some(&(slot as i32)))
        .map(|input| input.name.clone())
}

impl Array {
    pub fn all(draw: &Draw, current: Current<'_>) -> Vec<Self> {
        let array = |slot| {
            let (attribute, source) = draw.vertex_array(current).source(slot);
            Self {
                slot,
                name: input_name(current, slot)
                    .unwrap_or_else(|| slot::name(slot).replace("the ", "")),
                format: attribute.format,
                buffer: source.binding.buffer,
                offset_bytes: source
                    .offset_bytes
                    .saturating_add(attribute.relative_offset_bytes.into()),
                stride_bytes: source.stride_bytes.into(),
                divisor: source.divisor,
            }
        };
        slot::each(draw.arrays_read(current)).map(array).collect()
    }

    pub fn bytes_of(&self, element: u64) -> Range<u64> {
        let start = self.offset_bytes.saturating_add(element.saturating_mul(self.stride_bytes));
        start..start.saturating_add(self.format.element_bytes().into())
    }

    /// The element that holds this byte, or the last before it.
    pub fn element_at(&self, offset: u64) -> u64 {
        offset.saturating_sub(self.offset_bytes).checked_div(self.stride_bytes).unwrap_or(0)
    }

    /// How many elements lie wholly inside a buffer.
    pub fn len_in(&self, size_bytes: u64) -> u64 {
        let last = size_bytes.checked_sub(self.format.element_bytes().into());
        last.filter(|&last| last >= self.offset_bytes).map_or(0, |last| self.element_at(last) + 1)
    }
}

/// How one draw reads one buffer.
pub(crate) struct Layout {
    pub draw: CallIndex,
    pub arrays: Vec<Array>,
    pub indices: Option<Indices>,
    /// The elements of the first array, or the indices, that it reads.
    pub read: Range<u64>,
}

impl Layout {
    /// The draw to decode by: the next to read the buffer in this way, or else the last.
    pub fn draw_near(
        index: &Index,
        buffer: BufferKey,
        call: CallIndex,
        decoding: Decoding,
    ) -> Option<CallIndex> {
        let role = if decoding == Decoding::Indices { Role::Indices } else { Role::Vertices };
        let mut touches =
            index.touches(buffer, call.0..u64::MAX).chain(index.touches(buffer, 0..call.0).rev());
        touches.find(|touch| touch.kind == AccessKind::GpuRead(role)).map(|touch| touch.call)
    }

    pub fn new(visit: &Visit<'_>, buffer: BufferKey, decoding: Decoding) -> Option<Self> {
        let (draw, current) = (visit.draw()?, visit.after.context(visit.call.context?)?);
        let is_it = |id: Option<BufferId>| id.is_some_and(|id| id.serial() == buffer.0);
        let fetches = draw.fetches(current, &mut IndexCache::default()).unwrap_or_default();
        let (mut arrays, mut indices) = (Vec::new(), None);
        let read: Vec<_> = if decoding == Decoding::Indices {
            let used = indices.insert(draw.indices.filter(|indices| is_it(indices.buffer))?);
            let places = |bytes: Range<u64>| {
                bytes.start / used.ty.size_bytes()..bytes.end / used.ty.size_bytes()
            };
            fetches.iter().map(|fetch| places(used.bytes_of(&fetch.command))).collect()
        } else {
            arrays
                .extend(Array::all(draw, current).into_iter().filter(|array| is_it(array.buffer)));
            let divisor = arrays.first()?.divisor;
            let elements = fetches.iter().filter_map(|fetch| fetch.elements(divisor));
            elements.map(|range| range.start.max(0) as u64..range.end.max(0) as u64).collect()
        };
        let read =
            read.into_iter().reduce(|all, one| all.start.min(one.start)..all.end.max(one.end));
        Some(Self { draw: visit.call.index, arrays, indices, read: read.unwrap_or_default() })
    }
}

/// The components that a shader receives from one element.
pub(crate) fn decode(format: VertexFormat, bytes: &[u8]) -> Vec<f64> {
    let all = match format.decode(bytes) {
        AttributeValue::Float(all) => all.map(f64::from),
        AttributeValue::Int(all) => all.map(f64::from),
        AttributeValue::Uint(all) => all.map(f64::from),
        AttributeValue::Double(all) => all,
    };
    all.into_iter().take(format.components.into()).collect()
}
