//! The vertex arrays, as the driver has them. Only those that have ever pointed to client memory
//! are asked for at a draw, so a program that uses buffers pays nothing.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use gltap_registry::facts::Profile;
use gltap_registry::{Command, Place, gl, pixels};

use crate::context::Context;
use crate::driver::{self, call, query};
use crate::features::Features;
use crate::memory;

/// Each array has a slot: the generic ones, then the texture coordinates, then [`FIXED`].
pub const GENERIC_SLOTS: u32 = 32;
const TEXTURE_SLOTS: u32 = 16;
pub const FIRST_FIXED_SLOT: u32 = GENERIC_SLOTS + TEXTURE_SLOTS;

/// A number that is fixed, or the name that queries it.
#[derive(Clone, Copy)]
enum Value {
    Is(u32),
    Get(u32),
}

/// The state of an array of the fixed-function pipeline.
pub struct Fixed {
    pub enable: u32,
    size: Value,
    ty: Value,
    stride: u32,
    pointer: u32,
    buffer: u32,
}

macro_rules! fixed {
    ($enable:ident, $size:expr, $ty:expr, $stride:ident, $pointer:ident, $buffer:ident) => {{
        use Value::*;
        use gl::*;
        Fixed {
            enable: $enable,
            size: $size,
            ty: $ty,
            stride: $stride,
            pointer: $pointer,
            buffer: $buffer,
        }
    }};
}

#[rustfmt::skip]
pub const TEXTURE_COORDINATES: Fixed = fixed!(TEXTURE_COORD_ARRAY, Get(TEXTURE_COORD_ARRAY_SIZE),
    Get(TEXTURE_COORD_ARRAY_TYPE), TEXTURE_COORD_ARRAY_STRIDE, TEXTURE_COORD_ARRAY_POINTER,
    TEXTURE_COORD_ARRAY_BUFFER_BINDING);

#[rustfmt::skip]
pub const FIXED: [(&str, Fixed); 8] = [
    ("glVertexPointer", fixed!(VERTEX_ARRAY, Get(VERTEX_ARRAY_SIZE), Get(VERTEX_ARRAY_TYPE),
        VERTEX_ARRAY_STRIDE, VERTEX_ARRAY_POINTER, VERTEX_ARRAY_BUFFER_BINDING)),
    ("glNormalPointer", fixed!(NORMAL_ARRAY, Is(3), Get(NORMAL_ARRAY_TYPE),
        NORMAL_ARRAY_STRIDE, NORMAL_ARRAY_POINTER, NORMAL_ARRAY_BUFFER_BINDING)),
    ("glColorPointer", fixed!(COLOR_ARRAY, Get(COLOR_ARRAY_SIZE), Get(COLOR_ARRAY_TYPE),
        COLOR_ARRAY_STRIDE, COLOR_ARRAY_POINTER, COLOR_ARRAY_BUFFER_BINDING)),
    ("glSecondaryColorPointer", fixed!(SECONDARY_COLOR_ARRAY, Get(SECONDARY_COLOR_ARRAY_SIZE),
        Get(SECONDARY_COLOR_ARRAY_TYPE), SECONDARY_COLOR_ARRAY_STRIDE,
        SECONDARY_COLOR_ARRAY_POINTER, SECONDARY_COLOR_ARRAY_BUFFER_BINDING)),
    ("glFogCoordPointer", fixed!(FOG_COORD_ARRAY, Is(1), Get(FOG_COORD_ARRAY_TYPE),
        FOG_COORD_ARRAY_STRIDE, FOG_COORD_ARRAY_POINTER, FOG_COORD_ARRAY_BUFFER_BINDING)),
    ("glIndexPointer", fixed!(INDEX_ARRAY, Is(1), Get(INDEX_ARRAY_TYPE),
        INDEX_ARRAY_STRIDE, INDEX_ARRAY_POINTER, INDEX_ARRAY_BUFFER_BINDING)),
    ("glEdgeFlagPointer", fixed!(EDGE_FLAG_ARRAY, Is(1), Is(UNSIGNED_BYTE),
        EDGE_FLAG_ARRAY_STRIDE, EDGE_FLAG_ARRAY_POINTER, EDGE_FLAG_ARRAY_BUFFER_BINDING)),
    ("glPointSizePointerOES", fixed!(POINT_SIZE_ARRAY_OES, Is(1), Get(POINT_SIZE_ARRAY_TYPE_OES),
        POINT_SIZE_ARRAY_STRIDE_OES, POINT_SIZE_ARRAY_POINTER_OES,
        POINT_SIZE_ARRAY_BUFFER_BINDING_OES)),
];

/// An enabled vertex array.
pub struct Array {
    /// Zero for client memory.
    pub buffer: u32,
    /// An address, or an offset into the buffer.
    start: u64,
    element_bytes: u64,
    pub stride_bytes: u64,
    pub divisor: u32,
}

/// The arguments of the call that would set an array, and the buffer that was bound for it.
#[derive(Clone, Copy)]
pub struct Pointer {
    pub buffer: u32,
    pub start: u64,
    pub size: u32,
    pub ty: u32,
    pub stride: u32,
}

impl Pointer {
    pub fn array(self) -> Option<Array> {
        let Self { buffer, start, size, ty, stride } = self;
        let components = if size == gl::BGRA { 4 } else { size };
        let element_bytes: u64 = pixels::packed_bytes(ty)
            .or_else(|| Some(components * pixels::component_bytes(ty)?))?
            .into();
        let stride_bytes = if stride == 0 { element_bytes } else { stride.into() };
        Some(Array { buffer, start, element_bytes, stride_bytes, divisor: 0 })
    }
}

impl Array {
    /// Where these elements lie. The last takes only its own size, not a whole stride.
    pub fn bytes(&self, elements: Range<u64>) -> Option<Range<u64>> {
        let at = |element: u64| self.start.checked_add(element.checked_mul(self.stride_bytes)?);
        let last = elements.end.checked_sub(1).filter(|&last| last >= elements.start)?;
        Some(at(elements.start)?..at(last)?.checked_add(self.element_bytes)?)
    }
}

/// Which arrays a pointer command sets.
#[derive(Clone, Copy)]
pub enum ArrayKind {
    /// The one that the first argument numbers.
    Generic,
    /// Those of the active unit.
    TextureCoordinates,
    /// Those of the unit that the first argument names.
    UnitCoordinates,
    /// Vertices, normals, colours and texture coordinates.
    Interleaved,
    Fixed(u32),
}

impl ArrayKind {
    /// The kind that a command sets, and the place of its pointer.
    pub fn set_by(command: Command) -> Option<(Self, Place)> {
        let name = command.canonical().name();
        let kind = match name.strip_suffix("EXT").unwrap_or(name) {
            "glVertexAttribPointer" | "glVertexAttribIPointer" | "glVertexAttribLPointer" => {
                Self::Generic
            }
            "glTexCoordPointer" => Self::TextureCoordinates,
            "glMultiTexCoordPointer" => Self::UnitCoordinates,
            "glInterleavedArrays" => Self::Interleaved,
            name => Self::Fixed(FIXED.iter().position(|fixed| fixed.0 == name)? as u32),
        };
        Some((kind, command.param_index("pointer")?))
    }

    /// Remembers the arrays, if the call points them to client memory.
    pub fn notice(self, context: &Context, args: &[u64], pointer: u64) {
        let features = context.features();
        let slot = |first: u32, index: u32, count: u32| {
            if index < count { 1u64 << (first + index) } else { 0 }
        };
        let unit = |unit: u32| slot(GENERIC_SLOTS, unit.wrapping_sub(gl::TEXTURE0), TEXTURE_SLOTS);
        let active_unit = || match features.multitexture {
            true => unit(driver::integer(gl::CLIENT_ACTIVE_TEXTURE)),
            false => unit(gl::TEXTURE0),
        };
        let is_fixed = !matches!(self, Self::Generic);
        if !memory::may_be_address(pointer) || (is_fixed && !has_fixed_arrays(features)) {
            return;
        }
        let slots = match self {
            Self::Generic => slot(0, args[0] as u32, GENERIC_SLOTS),
            Self::TextureCoordinates => active_unit(),
            Self::UnitCoordinates => unit(args[0] as u32),
            Self::Interleaved => active_unit() | 0b111 << FIRST_FIXED_SLOT,
            Self::Fixed(index) => 1 << (FIRST_FIXED_SLOT + index),
        };
        if context.client_arrays.load(Relaxed) & slots != slots
            && features.bound_buffer(gl::ARRAY_BUFFER) == 0
            && (is_fixed || (args[0] as u32) < driver::integer(gl::MAX_VERTEX_ATTRIBS))
        {
            context.client_arrays.fetch_or(slots, Relaxed);
        }
    }
}

pub fn has_fixed_arrays(features: &Features) -> bool {
    features.profile == Profile::Compatibility || (features.is_es() && !features.generic_arrays)
}

/// The enabled arrays among these slots that point to client memory.
pub fn in_client_memory(features: &Features, slots: u64) -> Vec<Array> {
    let mut arrays = enabled(features, slots);
    arrays.retain(|array| array.buffer == 0);
    arrays
}

pub fn in_buffers(features: &Features) -> Vec<Array> {
    let first = |count: u32, most: u32| (1u64 << count.min(most)) - 1;
    let mut slots = 0;
    if features.generic_arrays {
        slots |= first(driver::integer(gl::MAX_VERTEX_ATTRIBS), GENERIC_SLOTS);
    }
    if features.profile == Profile::Compatibility && features.generic_arrays {
        slots |= first(driver::integer(gl::MAX_TEXTURE_COORDS), TEXTURE_SLOTS) << GENERIC_SLOTS;
        slots |= first(FIXED.len() as u32 - 1, u32::MAX) << FIRST_FIXED_SLOT;
    }
    let mut arrays = enabled(features, slots);
    arrays.retain(|array| array.buffer != 0);
    arrays
}

fn enabled(features: &Features, mut slots: u64) -> Vec<Array> {
    let mut arrays = Vec::new();
    while slots != 0 {
        let slot = slots.trailing_zeros();
        slots &= slots - 1;
        arrays.extend(match slot {
            0..GENERIC_SLOTS => generic(features, slot),
            GENERIC_SLOTS..FIRST_FIXED_SLOT => {
                coordinates(features, gl::TEXTURE0 + slot - GENERIC_SLOTS)
            }
            _ => fixed(features, &FIXED[(slot - FIRST_FIXED_SLOT) as usize].1),
        });
    }
    arrays
}

fn generic(features: &Features, index: u32) -> Option<Array> {
    let get = |pname: u32| query!(glGetVertexAttribiv(index, pname)) as u32;
    if get(gl::VERTEX_ATTRIB_ARRAY_ENABLED) == 0 {
        return None;
    }
    let mut array = generic_pointer(index).array()?;
    array.divisor = if features.divisors { get(gl::VERTEX_ATTRIB_ARRAY_DIVISOR) } else { 0 };
    if array.buffer != 0 && features.vertex_bindings && features.wide_integers {
        let (binding, mut offset) = (get(gl::VERTEX_ATTRIB_BINDING), 0u64);
        call!(glGetInteger64i_v(gl::VERTEX_BINDING_OFFSET, binding, &mut offset));
        array.start = offset + u64::from(get(gl::VERTEX_ATTRIB_RELATIVE_OFFSET));
        array.stride_bytes = query!(glGetIntegeri_v(gl::VERTEX_BINDING_STRIDE, binding)) as u64;
    }
    Some(array)
}

fn coordinates(features: &Features, unit: u32) -> Option<Array> {
    let active =
        if features.multitexture { driver::integer(gl::CLIENT_ACTIVE_TEXTURE) } else { unit };
    if active == unit {
        return fixed(features, &TEXTURE_COORDINATES);
    }
    call!(glClientActiveTexture(unit));
    let array = fixed(features, &TEXTURE_COORDINATES);
    call!(glClientActiveTexture(active));
    array
}

fn fixed(features: &Features, array: &Fixed) -> Option<Array> {
    driver::is_enabled(array.enable).then(|| array.pointer(features).array())?
}

pub fn generic_pointer(index: u32) -> Pointer {
    let get = |pname: u32| query!(glGetVertexAttribiv(index, pname)) as u32;
    let mut start = 0usize;
    call!(glGetVertexAttribPointerv(index, gl::VERTEX_ATTRIB_ARRAY_POINTER, &mut start));
    Pointer {
        buffer: get(gl::VERTEX_ATTRIB_ARRAY_BUFFER_BINDING),
        start: start as u64,
        size: get(gl::VERTEX_ATTRIB_ARRAY_SIZE),
        ty: get(gl::VERTEX_ATTRIB_ARRAY_TYPE),
        stride: get(gl::VERTEX_ATTRIB_ARRAY_STRIDE),
    }
}

impl Fixed {
    pub fn pointer(&self, features: &Features) -> Pointer {
        let [size, ty] = [self.size, self.ty].map(|value| match value {
            Value::Is(value) => value,
            Value::Get(pname) => driver::integer(pname),
        });
        let mut start = 0usize;
        call!(glGetPointerv(self.pointer, &mut start));
        let buffer = if features.buffers { driver::integer(self.buffer) } else { 0 };
        Pointer { buffer, start: start as u64, size, ty, stride: driver::integer(self.stride) }
    }
}
