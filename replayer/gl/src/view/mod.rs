//! The state of a context as people and scripts read it, each value with the call that set it.

mod rows;

use std::collections::BTreeSet;
use std::sync::Arc;

use gltap_registry::facts::{ContextId, Profile};
use gltap_registry::{BitNames, EnumName};
use gltap_trace::CallIndex;
use serde::Serialize;

pub use rows::{Row, Section};

use crate::buffer::{Binding, BufferId, BufferName, BufferTarget, IndexedTarget};
use crate::gl::Current;
use crate::vertex::{VertexArray, VertexFormat, slot};

/// One context. What was never set is left out of each list.
#[derive(Clone, Debug, Serialize)]
pub struct ContextState {
    pub context: ContextId,
    pub share_group: ContextId,
    pub profile: Profile,
    /// The names of what is bound; 0 for none.
    pub program: u32,
    pub draw_framebuffer: u32,
    pub read_framebuffer: u32,
    pub transform_feedback: u32,
    /// The outermost first.
    pub debug_groups: Vec<Arc<str>>,
    pub vertex_array: VertexArrayState,
    pub bindings: Vec<TargetState>,
    pub indexed_bindings: Vec<RangeState>,
    /// The open maps of the share group.
    pub maps: Vec<MapState>,
    /// Each buffer that is named above.
    pub buffers: Vec<BufferState>,
}

/// What a binding point holds.
#[derive(Clone, Debug, Serialize)]
pub struct Bound {
    /// 0 for none.
    pub buffer: BufferName,
    pub set_by: Option<CallIndex>,
    /// The point is empty because `set_by` deleted this buffer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deleted: Option<BufferName>,
    #[serde(skip)]
    pub id: Option<BufferId>,
}

#[derive(Clone, Debug, Serialize)]
pub struct VertexArrayState {
    pub name: u32,
    pub label: Option<Arc<str>>,
    pub set_by: Option<CallIndex>,
    pub elements: Bound,
    pub attributes: Vec<AttributeState>,
    pub bindings: Vec<VertexBindingState>,
}

#[derive(Clone, Debug, Serialize)]
pub struct AttributeState {
    /// The fixed-function arrays have the numbers of [`slot`].
    pub index: u32,
    pub enabled: bool,
    pub enabled_by: Option<CallIndex>,
    #[serde(flatten)]
    pub format: VertexFormat,
    pub relative_offset_bytes: u32,
    pub binding: u32,
    pub set_by: Option<CallIndex>,
}

#[derive(Clone, Debug, Serialize)]
pub struct VertexBindingState {
    pub index: u32,
    #[serde(flatten)]
    pub bound: Bound,
    /// The offset is an address in the program's memory.
    pub client_array: bool,
    pub offset_bytes: u64,
    pub stride_bytes: u32,
    pub divisor: u32,
    pub divisor_set_by: Option<CallIndex>,
}

#[derive(Clone, Debug, Serialize)]
pub struct TargetState {
    pub target: String,
    #[serde(flatten)]
    pub bound: Bound,
}

#[derive(Clone, Debug, Serialize)]
pub struct RangeState {
    pub target: String,
    pub index: u32,
    #[serde(flatten)]
    pub bound: Bound,
    pub offset_bytes: u64,
    /// None for the whole buffer.
    pub size_bytes: Option<u64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct MapState {
    #[serde(flatten)]
    pub bound: Bound,
    pub offset_bytes: u64,
    pub size_bytes: u64,
    pub access: String,
    pub context: ContextId,
    /// What was changed and not yet flushed, in a map with explicit flushes.
    pub unflushed_bytes: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct BufferState {
    /// `set_by` is the call that gave it its storage.
    #[serde(flatten)]
    pub bound: Bound,
    pub label: Option<Arc<str>>,
    pub size_bytes: u64,
    pub usage: EnumName,
    /// Only immutable storage has them.
    pub storage_flags: Option<String>,
    /// Its name is gone, and it lives on because something holds it.
    pub deleted_by: Option<CallIndex>,
}

/// Notes each buffer that is described.
struct Describer<'a> {
    current: Current<'a>,
    buffers: BTreeSet<BufferId>,
}

impl ContextState {
    pub fn of(current: Current<'_>) -> Self {
        let mut describer = Describer { current, buffers: BTreeSet::new() };
        let program = crate::program::get(current, gltap_registry::gl::CURRENT_PROGRAM);
        Self {
            context: current.id,
            share_group: current.shared.id,
            profile: current.profile,
            program: program.and_then(|name| Some(name.0.first()?.as_f64() as u32)).unwrap_or(0),
            draw_framebuffer: current.draw_framebuffer().name,
            read_framebuffer: current.read_framebuffer().name,
            transform_feedback: current.feedback_object().name,
            debug_groups: current.debug_groups.iter().map(|group| group.message.clone()).collect(),
            vertex_array: describer.vertex_array(current.vertex_array()),
            bindings: describer.targets(),
            indexed_bindings: describer.ranges(),
            maps: describer.maps(),
            buffers: describer.buffers(),
        }
    }
}

impl Describer<'_> {
    fn bound(&mut self, binding: Binding) -> Bound {
        self.buffers.extend(binding.buffer);
        let buffer = BufferName(self.current.buffer_name(binding));
        Bound { buffer, set_by: binding.set_by, deleted: binding.deleted, id: binding.buffer }
    }

    fn vertex_array(&mut self, array: &VertexArray) -> VertexArrayState {
        let attributes = (0..slot::COUNT).filter_map(|index| {
            let (attribute, binding) = (array.attributes.get(index), array.binding_of(index));
            (attribute != Default::default()).then_some(AttributeState {
                index,
                enabled: array.is_enabled(index),
                enabled_by: attribute.enabled_by,
                format: attribute.format,
                relative_offset_bytes: attribute.relative_offset_bytes,
                binding,
                set_by: attribute.format_set_by,
            })
        });
        let elements = self.bound(array.elements);
        let bindings = array.bindings.iter().filter(|(_, source)| **source != Default::default());
        let bindings = bindings.map(|(index, source)| VertexBindingState {
            index,
            bound: self.bound(source.binding),
            client_array: source.is_client_array,
            offset_bytes: source.offset_bytes,
            stride_bytes: source.stride_bytes,
            divisor: source.divisor,
            divisor_set_by: source.divisor_set_by,
        });
        let (bindings, attributes) = (bindings.collect(), attributes.collect());
        let (name, label, set_by) = (array.name, array.label.clone(), self.current.vertex.bound_by);
        VertexArrayState { name, label, set_by, elements, attributes, bindings }
    }

    fn targets(&mut self) -> Vec<TargetState> {
        let targets =
            BufferTarget::ALL.iter().filter(|target| **target != BufferTarget::ElementArray);
        let all = targets.map(|target| TargetState {
            target: target.to_string(),
            bound: self.bound(self.current.binding(*target)),
        });
        all.filter(|target| target.bound.set_by.is_some()).collect()
    }

    fn ranges(&mut self) -> Vec<RangeState> {
        let current = self.current;
        let all = IndexedTarget::ALL.into_iter().flat_map(|target| {
            current
                .indexed_bindings(target)
                .iter()
                .map(move |(index, range)| (target, index, range))
        });
        let set = all.filter(|(_, _, range)| range.binding.set_by.is_some());
        set.map(|(target, index, range)| RangeState {
            target: target.to_string(),
            index,
            bound: self.bound(range.binding),
            offset_bytes: range.offset_bytes,
            size_bytes: range.size_bytes,
        })
        .collect()
    }

    fn maps(&mut self) -> Vec<MapState> {
        let current = self.current;
        let mapped: BTreeSet<BufferId> = current.objects.maps.values().copied().collect();
        let map = |id: BufferId| {
            let buffer = &current.objects.buffers[id];
            let mapping =
                buffer.mapping.as_ref().filter(|_| buffer.share_group == current.shared.id)?;
            Some(MapState {
                bound: self.bound(Binding::new(Some(id), mapping.mapped_by)),
                offset_bytes: mapping.range.start,
                size_bytes: mapping.range.end - mapping.range.start,
                access: BitNames::buffer(mapping.access.bits()).to_string(),
                context: mapping.context,
                unflushed_bytes: mapping
                    .unflushed
                    .iter()
                    .map(|range| range.end - range.start)
                    .sum(),
            })
        };
        mapped.into_iter().filter_map(map).collect()
    }

    fn buffers(&mut self) -> Vec<BufferState> {
        let describe = |id: BufferId| {
            let buffer = &self.current.objects.buffers[id];
            BufferState {
                bound: Bound {
                    buffer: buffer.name,
                    set_by: Some(buffer.allocated_by),
                    deleted: None,
                    id: Some(id),
                },
                label: buffer.label.clone(),
                size_bytes: buffer.size_bytes,
                usage: EnumName(buffer.usage),
                storage_flags: buffer
                    .immutable
                    .then(|| BitNames::buffer(buffer.storage_flags.bits()).to_string()),
                deleted_by: buffer.deleted_by,
            }
        };
        self.buffers.iter().copied().map(describe).collect()
    }
}
