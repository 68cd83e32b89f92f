//! Vertex arrays: attribute formats, vertex buffer bindings and current values (GL 4.6, chapter 10).

mod attribute;
mod current;
mod format;
mod legacy;
mod lifetime;
mod query;
mod value;

use std::ops::Range;
use std::sync::Arc;

use gltap_trace::CallIndex;

pub use format::{AttributeKind, VertexFormat};
pub(crate) use legacy::{array_of_capability, enable_client_state, legacy_pointer};
pub(crate) use query::{attribute_state, get, get_indexed, get_legacy_pointer as get_pointer};
pub use value::AttributeValue;

use crate::buffer::{Binding, BufferId, BufferName};
use crate::commands::Commands;
use crate::gl::Current;
use crate::names::{Names, ObjectKind};
use crate::objects::Objects;
use crate::table::{Id, Slots};

pub type VertexArrayId = Id<VertexArray>;

/// The numbers of attributes and of their bindings: the generic ones by their index, and after them
/// the arrays of the fixed-function pipeline.
pub mod slot {
    pub const GENERIC_COUNT: u32 = 32;
    pub const POSITION: u32 = 32;
    pub const NORMAL: u32 = 33;
    pub const COLOR: u32 = 34;
    pub const SECONDARY_COLOR: u32 = 35;
    pub const FOG_COORD: u32 = 36;
    pub const COLOR_INDEX: u32 = 37;
    pub const EDGE_FLAG: u32 = 38;
    /// The first of eight.
    pub const TEX_COORD: u32 = 39;
    pub const COUNT: u32 = 47;

    /// `attribute 2`, or `the normal array`.
    pub fn name(slot: u32) -> String {
        match slot {
            ..GENERIC_COUNT => format!("attribute {slot}"),
            POSITION => "the vertex position array".into(),
            NORMAL => "the normal array".into(),
            COLOR => "the color array".into(),
            SECONDARY_COLOR => "the secondary color array".into(),
            FOG_COORD => "the fog coordinate array".into(),
            COLOR_INDEX => "the color index array".into(),
            EDGE_FLAG => "the edge flag array".into(),
            _ => format!("texture coordinate array {}", slot - TEX_COORD),
        }
    }

    /// The slots whose bits are set, in order.
    #[inline]
    pub fn each(mut mask: u64) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || {
            let slot = (mask != 0).then(|| mask.trailing_zeros())?;
            mask &= mask - 1;
            Some(slot)
        })
    }
}

/// How an attribute is read from its binding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Attribute {
    pub format: VertexFormat,
    pub relative_offset_bytes: u32,
    /// The stride and the pointer as `glVertexAttribPointer` got them. Only queries use these.
    pub pointer_stride_bytes: u32,
    pub pointer: u64,
    pub format_set_by: Option<CallIndex>,
    /// The call that last enabled or disabled it.
    pub enabled_by: Option<CallIndex>,
    /// None for the binding with the attribute's own number; see [`VertexArray::binding_of`].
    binding: Option<u8>,
}

impl Attribute {
    /// From the first byte of the first of `elements` to the last of the last, as offsets into the
    /// buffer or as client addresses. What would lie before offset 0 is left out.
    #[inline]
    pub fn bytes_of(&self, source: &VertexBinding, elements: Range<i64>) -> Range<u64> {
        let first = i128::from(source.offset_bytes as i64) + i128::from(self.relative_offset_bytes);
        let at = |element: i64| first + i128::from(element) * i128::from(source.stride_bytes);
        let cut = |offset: i128| offset.clamp(0, i64::MAX.into()) as u64;
        let start = cut(at(elements.start));
        if elements.is_empty() {
            start..start
        } else {
            start..cut(at(elements.end - 1) + i128::from(self.format.element_bytes()))
        }
    }
}

/// Where vertices come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VertexBinding {
    pub binding: Binding,
    /// Without a buffer, the address of a client array.
    pub offset_bytes: u64,
    /// The real distance between elements: a pointer call's 0 has become the element's size.
    pub stride_bytes: u32,
    pub divisor: u32,
    pub divisor_set_by: Option<CallIndex>,
    /// A pointer call set it while no array buffer was bound.
    pub is_client_array: bool,
}

impl Default for VertexBinding {
    fn default() -> Self {
        Self {
            binding: Binding::default(),
            offset_bytes: 0,
            stride_bytes: 16,
            divisor: 0,
            divisor_set_by: None,
            is_client_array: false,
        }
    }
}

/// A vertex array object.
#[derive(Clone, Debug)]
pub struct VertexArray {
    /// 0 for a context's default one, which a core context only has in hiding.
    pub name: u32,
    pub label: Option<Arc<str>>,
    pub created_by: CallIndex,
    /// A bit for each [`slot`].
    pub enabled: u64,
    pub attributes: Slots<Attribute>,
    pub bindings: Slots<VertexBinding>,
    pub elements: Binding,
}

impl VertexArray {
    pub(crate) fn new(name: u32, by: CallIndex) -> Self {
        Self {
            name,
            label: None,
            created_by: by,
            enabled: 0,
            attributes: Slots::default(),
            bindings: Slots::default(),
            elements: Binding::default(),
        }
    }

    #[inline]
    pub fn is_enabled(&self, slot: u32) -> bool {
        slot < slot::COUNT && self.enabled >> slot & 1 != 0
    }

    /// The enabled array that feeds a shader's input. Generic attribute 0 and the position are one
    /// input, and the generic array comes first (compatibility profile, section 10.4).
    #[inline]
    pub fn array_for(&self, input: u32) -> Option<u32> {
        let candidates =
            if matches!(input, 0 | slot::POSITION) { [0, slot::POSITION] } else { [input; 2] };
        candidates.into_iter().find(|&slot| self.is_enabled(slot))
    }

    /// The number of the binding that an attribute reads from.
    #[inline]
    pub fn binding_of(&self, slot: u32) -> u32 {
        self.attributes.get(slot).binding.map_or(slot, u32::from)
    }

    /// An attribute with its binding.
    #[inline]
    pub fn source(&self, slot: u32) -> (Attribute, VertexBinding) {
        (self.attributes.get(slot), self.bindings.get(self.binding_of(slot)))
    }

    pub(crate) fn buffers(&self) -> impl Iterator<Item = BufferId> {
        self.bindings
            .iter()
            .filter_map(|(_, source)| source.binding.buffer)
            .chain(self.elements.buffer)
    }

    pub(crate) fn release(&mut self, buffer: BufferId, name: BufferName, by: CallIndex) {
        self.elements.release(buffer, name, by);
        for source in self.bindings.iter_mut() {
            source.binding.release(buffer, name, by);
        }
    }
}

/// A context's vertex arrays and current attribute values.
#[derive(Clone)]
pub struct VertexState {
    pub names: Names<VertexArray>,
    pub bound: VertexArrayId,
    pub bound_by: Option<CallIndex>,
    pub default: VertexArrayId,
    /// What each [`slot`] reads while its array is disabled.
    pub current: Slots<AttributeValue>,
    pub(crate) drew_own_arrays: bool,
    pub client_texture_unit: u32,
    client_stack: Vec<legacy::SavedClientState>,
}

impl VertexState {
    pub(crate) fn new(objects: &mut Objects, by: CallIndex) -> Self {
        let default = objects.vertex_arrays.insert(VertexArray::new(0, by));
        let mut current = Slots::default();
        *current.at(slot::NORMAL) = AttributeValue::Float([0.0, 0.0, 1.0, 1.0]);
        for slot in [slot::COLOR, slot::COLOR_INDEX, slot::EDGE_FLAG] {
            *current.at(slot) = AttributeValue::Float([1.0; 4]);
        }
        Self {
            names: Names::new(ObjectKind::VertexArray),
            bound: default,
            bound_by: None,
            default,
            current,
            drew_own_arrays: false,
            client_texture_unit: 0,
            client_stack: Vec::new(),
        }
    }

    /// The buffers that `glPushClientAttrib` holds on to.
    pub(crate) fn saved_buffers(&self) -> impl Iterator<Item = BufferId> {
        self.client_stack.iter().flat_map(legacy::SavedClientState::buffers)
    }
}

impl<'a> Current<'a> {
    /// The bound vertex array.
    #[inline]
    pub fn vertex_array(self) -> &'a VertexArray {
        &self.objects.vertex_arrays[self.vertex.bound]
    }
}

pub(crate) fn register(commands: &mut Commands) {
    lifetime::register(commands);
    attribute::register(commands);
    legacy::register(commands);
    current::register(commands);
    query::register(commands);
}
