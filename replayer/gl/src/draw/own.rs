//! Draws that bring their own vertices, in place of those of the bound vertex array.

use std::ops::Range;
use std::sync::Arc;

use gltap_trace::{CallIndex, SharedData};
use smallvec::SmallVec;

use super::{ClientMemory, Draw, DrawCommand, IndexCache, Parameters};
use crate::buffer::BufferId;
use crate::gl::Current;
use crate::vertex::{AttributeValue, VertexArray, VertexFormat, slot};

/// The client address that we give to the start of an array, far from any other and from a
/// program's own. The indices come after the last slot.
fn address_of(slot: u32) -> u64 {
    1 << 61 | u64::from(slot) << 48
}

/// Client arrays that are being put together.
pub(crate) struct OwnArrays {
    array: VertexArray,
    client: ClientMemory,
}

impl OwnArrays {
    pub fn new(by: CallIndex) -> Self {
        Self { array: VertexArray::new(0, by), client: ClientMemory::default() }
    }

    /// Feeds a slot from tightly packed elements.
    pub fn add(&mut self, slot: u32, format: VertexFormat, data: SharedData) {
        self.array.attributes.at(slot).format = format;
        self.place(slot, format.element_bytes(), 0, data);
    }

    /// `data` begins `skipped_bytes` after the array's first element.
    fn place(&mut self, slot: u32, stride_bytes: u32, skipped_bytes: i64, data: SharedData) {
        self.array.enabled |= 1 << slot;
        let source = self.array.bindings.at(slot);
        source.offset_bytes = address_of(slot).wrapping_add_signed(-skipped_bytes);
        (source.stride_bytes, source.is_client_array) = (stride_bytes, true);
        self.client.0.push((address_of(slot), data));
    }

    pub fn into_draw(self, mode: u32, commands: SmallVec<[DrawCommand; 1]>) -> Draw {
        let (parameters, own_arrays) = (Parameters::Direct(commands), Some(Arc::new(self.array)));
        Draw { mode, indices: None, parameters, client: self.client, capture: None, own_arrays }
    }
}

impl ClientMemory {
    /// The bytes of a buffer or, without one, of this memory, where all of them are known.
    pub fn read(
        &self,
        current: Current<'_>,
        buffer: Option<BufferId>,
        range: Range<u64>,
    ) -> Option<SharedData> {
        let Some(buffer) = buffer else { return self.get(range) };
        let contents = &current.objects.buffers.get(buffer)?.contents;
        contents.data(range.clone()).or_else(|| {
            let mut bytes = Vec::new();
            contents.read(range, &mut bytes).then(|| bytes.into())
        })
    }
}

impl Draw {
    /// Whether an edge of a polygon begins at this element (compatibility profile, section 10.1.17).
    pub fn edge_flag(&self, current: Current<'_>, element: i64) -> bool {
        let array = self.vertex_array(current);
        let value = match array.array_for(slot::EDGE_FLAG).map(|slot| array.source(slot)) {
            Some((attribute, source)) => {
                let bytes = attribute.bytes_of(&source, element..element + 1);
                let data = self.client.read(current, source.binding.buffer, bytes);
                data.map(|data| attribute.format.decode(&data.bytes()))
            }
            None => Some(current.vertex.current.get(slot::EDGE_FLAG)),
        };
        !matches!(value, Some(AttributeValue::Float([0.0, ..]) | AttributeValue::Uint([0, ..])))
    }

    /// This draw with copies of all that it fetches, or none where some of that is not known.
    pub(crate) fn with_own_arrays(self, current: Current<'_>) -> Option<Self> {
        let fetches = self.fetches(current, &mut IndexCache::default())?;
        let (array, mut own) = (current.vertex_array(), OwnArrays::new(CallIndex(0)));
        for slot in slot::each(array.enabled).filter(|_| !fetches.is_empty()) {
            let (attribute, source) = array.source(slot);
            let each: Option<Vec<_>> =
                fetches.iter().map(|fetch| fetch.elements(source.divisor)).collect();
            let elements = each?
                .into_iter()
                .reduce(|all, one| all.start.min(one.start)..all.end.max(one.end))?;
            let data = self.client.read(
                current,
                source.binding.buffer,
                attribute.bytes_of(&source, elements.clone()),
            )?;
            own.array.attributes.at(slot).format = attribute.format;
            own.array.bindings.at(slot).divisor = source.divisor;
            own.place(
                slot,
                source.stride_bytes,
                elements.start.checked_mul(source.stride_bytes.into())?,
                data,
            );
        }
        let mut commands = self.commands(current)?;
        let mut address = address_of(slot::COUNT);
        for command in commands.iter_mut().filter(|command| !command.is_empty()) {
            let Some(indices) = self.indices else { break };
            let data = self.client.read(current, indices.buffer, indices.bytes_of(command))?;
            command.first = address;
            address += data.len() as u64;
            own.client.0.push((command.first, data));
        }
        let indices = self.indices.map(|indices| super::Indices { buffer: None, ..indices });
        Some(Self { indices, ..own.into_draw(self.mode, commands) })
    }
}
