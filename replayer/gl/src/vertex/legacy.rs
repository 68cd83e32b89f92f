//! The arrays of the fixed-function pipeline and the client attribute stack (GL 4.6 compatibility
//! profile, sections 10.3.3 and 21.6).

use gltap_registry::gl;
use gltap_trace::Call;

use super::attribute::Pointer;
use super::{AttributeKind, VertexArray, VertexArrayId, VertexFormat, slot};
use crate::buffer::{Binding, BufferId, BufferTarget};
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Context;
use crate::error::{ErrorCode, GlError};
use crate::gl::Gl;
use crate::parameter::Named;
use crate::pixel::PixelStore;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, VertexArray {
        glVertexPointer | glVertexPointerEXT => |gl, call| legacy_pointer(gl, call, slot::POSITION),
        glColorPointer | glColorPointerEXT => |gl, call| legacy_pointer(gl, call, slot::COLOR),
        glSecondaryColorPointer => |gl, call| legacy_pointer(gl, call, slot::SECONDARY_COLOR),
        glTexCoordPointer | glTexCoordPointerEXT => |gl, call| legacy_pointer(gl, call, slot::TEX_COORD),
        glNormalPointer | glNormalPointerEXT => |gl, call| legacy_pointer(gl, call, slot::NORMAL),
        glFogCoordPointer => |gl, call| legacy_pointer(gl, call, slot::FOG_COORD),
        glIndexPointer | glIndexPointerEXT => |gl, call| legacy_pointer(gl, call, slot::COLOR_INDEX),
        glEdgeFlagPointer | glEdgeFlagPointerEXT => |gl, call| legacy_pointer(gl, call, slot::EDGE_FLAG),
        glInterleavedArrays => interleaved_arrays,
        glEnableClientState => |gl, call| enable_client_state(gl, call.arg(0), true),
        glDisableClientState => |gl, call| enable_client_state(gl, call.arg(0), false),
        glClientActiveTexture => client_active_texture,
        glPushClientAttrib => push,
        glClientAttribDefaultEXT => reset,
        glPushClientAttribDefaultEXT => |gl, call| push(gl, call).and_then(|()| reset(gl, call)),
        glPopClientAttrib => pop,
        // A promise about client arrays that changes no result.
        glLockArraysEXT | glUnlockArraysEXT => |_, _| Ok(()),
    });
}

fn require_fixed_function(gl: &Gl<'_>) -> Result<(), GlError> {
    check::operation(
        crate::fixed::exists(gl.context),
        "this context has no fixed-function arrays",
        "use glVertexAttribPointer and glEnableVertexAttribArray",
    )
}

fn tex_coord(context: &Context) -> u32 {
    slot::TEX_COORD + context.vertex.client_texture_unit
}

/// The array that `glEnableClientState` and `glIsEnabled` mean by this name.
pub(crate) fn array_of_capability(context: &Context, capability: u32) -> Option<u32> {
    Some(match capability {
        gl::VERTEX_ARRAY => slot::POSITION,
        gl::NORMAL_ARRAY => slot::NORMAL,
        gl::COLOR_ARRAY => slot::COLOR,
        gl::SECONDARY_COLOR_ARRAY => slot::SECONDARY_COLOR,
        gl::FOG_COORD_ARRAY => slot::FOG_COORD,
        gl::INDEX_ARRAY => slot::COLOR_INDEX,
        gl::EDGE_FLAG_ARRAY => slot::EDGE_FLAG,
        gl::TEXTURE_COORD_ARRAY => tex_coord(context),
        _ => return None,
    })
}

pub(crate) fn enable_client_state(
    gl: &mut Gl<'_>,
    capability: u32,
    enabled: bool,
) -> Result<(), GlError> {
    require_fixed_function(gl)?;
    match array_of_capability(gl.context, capability) {
        Some(slot) => gl.enable_array(gl.context.vertex.bound, slot, enabled),
        None if capability == gl::PRIMITIVE_RESTART_NV => {
            return crate::raster::enable(gl, capability, enabled);
        }
        None if capability == gl::POINT_SIZE_ARRAY_OES => return gl.unsupported(),
        None => return Err(GlError::bad_enum("array", capability)),
    }
    Ok(())
}

fn client_active_texture(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require_fixed_function(gl)?;
    let unit = call.arg::<u32>(0).wrapping_sub(gl::TEXTURE0);
    gl.context.vertex.client_texture_unit =
        check::below("texture", unit, gl.context.limits.texture_coords)
            .map_err(|_| GlError::bad_enum("texture", call.arg(0)))?;
    Ok(())
}

/// Sets an array from a command that ends with its pointer. `slot::TEX_COORD` is the active unit's.
pub(crate) fn legacy_pointer(gl: &mut Gl<'_>, call: &Call<'_>, slot: u32) -> Result<(), GlError> {
    let (args, slot) =
        (Named(call), if slot == slot::TEX_COORD { tex_coord(gl.context) } else { slot });
    let size = args.get("size").unwrap_or(if slot == slot::NORMAL { 3 } else { 1 });
    pointer(
        gl,
        slot,
        size,
        args.get("type").unwrap_or(gl::UNSIGNED_BYTE),
        args.arg("stride"),
        call.arg(args.last()),
    )
}

fn pointer(
    gl: &mut Gl<'_>,
    slot: u32,
    size: i32,
    ty: u32,
    stride: i32,
    pointer: u64,
) -> Result<(), GlError> {
    require_fixed_function(gl)?;
    let pointer = Pointer::new(gl, stride, pointer)?;
    let is_color = matches!(slot, slot::COLOR | slot::SECONDARY_COLOR);
    let accepts_type = match ty {
        gl::UNSIGNED_BYTE => is_color || matches!(slot, slot::COLOR_INDEX | slot::EDGE_FLAG),
        gl::UNSIGNED_SHORT | gl::UNSIGNED_INT => is_color,
        gl::BYTE => is_color || slot == slot::NORMAL || gl.context.is_es(),
        gl::UNSIGNED_INT_10F_11F_11F_REV => false,
        _ => true,
    };
    if !accepts_type {
        return Err(GlError::bad_enum("type", ty));
    }
    let least_size = if is_color { 3 } else { 1 + i32::from(slot == slot::POSITION) };
    check::value(
        size >= least_size,
        "size is too small for this array",
        "pass the number of components",
    )?;
    // A packed normal is read as a whole word, though it has three components.
    let packed_normal = slot == slot::NORMAL
        && matches!(ty, gl::INT_2_10_10_10_REV | gl::UNSIGNED_INT_2_10_10_10_REV);
    let size = if packed_normal { 4 } else { size };
    let format = VertexFormat::new(
        gl.context,
        AttributeKind::Float,
        size,
        ty,
        is_color || slot == slot::NORMAL,
    )?;
    pointer.apply(gl, slot, format);
    Ok(())
}

/// The components of texture coordinates, colours, normals and positions (table 10.6).
fn interleaved_components(format: u32) -> Option<[i32; 4]> {
    Some(match format {
        gl::V2F => [0, 0, 0, 2],
        gl::V3F => [0, 0, 0, 3],
        gl::C4UB_V2F => [0, 4, 0, 2],
        gl::C4UB_V3F => [0, 4, 0, 3],
        gl::C3F_V3F => [0, 3, 0, 3],
        gl::N3F_V3F => [0, 0, 3, 3],
        gl::C4F_N3F_V3F => [0, 4, 3, 3],
        gl::T2F_V3F => [2, 0, 0, 3],
        gl::T4F_V4F => [4, 0, 0, 4],
        gl::T2F_C4UB_V3F => [2, 4, 0, 3],
        gl::T2F_C3F_V3F => [2, 3, 0, 3],
        gl::T2F_N3F_V3F => [2, 0, 3, 3],
        gl::T2F_C4F_N3F_V3F => [2, 4, 3, 3],
        gl::T4F_C4F_N3F_V4F => [4, 4, 3, 4],
        _ => return None,
    })
}

fn interleaved_arrays(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require_fixed_function(gl)?;
    let (format, stride, mut address): (u32, i32, u64) = call.args();
    check::size("stride", stride)?;
    let components =
        interleaved_components(format).ok_or_else(|| GlError::bad_enum("format", format))?;
    let byte_colors = matches!(format, gl::C4UB_V2F | gl::C4UB_V3F | gl::T2F_C4UB_V3F);
    let packed_stride = 4 * components.iter().sum::<i32>() - if byte_colors { 12 } else { 0 };
    let array = gl.context.vertex.bound;
    for slot in [slot::EDGE_FLAG, slot::COLOR_INDEX, slot::SECONDARY_COLOR, slot::FOG_COORD] {
        gl.enable_array(array, slot, false);
    }
    for (slot, size) in [tex_coord(gl.context), slot::COLOR, slot::NORMAL, slot::POSITION]
        .into_iter()
        .zip(components)
    {
        gl.enable_array(array, slot, size > 0);
        if size > 0 {
            let (ty, bytes) = if byte_colors && slot == slot::COLOR {
                (gl::UNSIGNED_BYTE, 4)
            } else {
                (gl::FLOAT, 4 * size)
            };
            pointer(gl, slot, size, ty, if stride == 0 { packed_stride } else { stride }, address)?;
            address = address.wrapping_add(bytes as u64);
        }
    }
    Ok(())
}

/// An entry of the client attribute stack.
#[derive(Clone)]
pub(super) struct SavedClientState {
    bindings: Vec<(BufferTarget, Binding)>,
    /// The bound vertex array, what it held, and the client's active texture unit.
    arrays: Option<(VertexArrayId, VertexArray, u32)>,
    pixel_store: Option<(PixelStore, PixelStore)>,
}

impl SavedClientState {
    pub fn buffers(&self) -> impl Iterator<Item = BufferId> {
        let arrays = self.arrays.iter().flat_map(|(_, array, _)| array.buffers());
        self.bindings.iter().filter_map(|(_, binding)| binding.buffer).chain(arrays)
    }
}

fn push(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require_fixed_function(gl)?;
    let (current, mask) = (gl.current(), call.arg::<u32>(0));
    check::at_most(
        "the depth",
        current.vertex.client_stack.len() as i64 + 1,
        current.limits.client_attrib_depth,
    )
    .map_err(|error| error.with_code(ErrorCode::StackOverflow))?;
    let (arrays, pixels) =
        (mask & gl::CLIENT_VERTEX_ARRAY_BIT != 0, mask & gl::CLIENT_PIXEL_STORE_BIT != 0);
    let targets = [
        (BufferTarget::Array, arrays),
        (BufferTarget::PixelPack, pixels),
        (BufferTarget::PixelUnpack, pixels),
    ];
    let saved = SavedClientState {
        bindings: targets
            .iter()
            .filter(|(_, saved)| *saved)
            .map(|&(target, _)| (target, current.binding(target)))
            .collect(),
        arrays: arrays.then(|| {
            (
                current.vertex.bound,
                current.vertex_array().clone(),
                current.vertex.client_texture_unit,
            )
        }),
        pixel_store: pixels.then_some((current.pack, current.unpack)),
    };
    gl.context.vertex.client_stack.push(saved);
    Ok(())
}

fn pop(gl: &mut Gl<'_>, _: &Call<'_>) -> Result<(), GlError> {
    require_fixed_function(gl)?;
    let saved = gl
        .context
        .vertex
        .client_stack
        .pop()
        .ok_or_else(|| GlError::underflow("the client attribute stack is empty"))?;
    for (target, binding) in saved.bindings {
        let buffer = binding.buffer.filter(|&id| gl.objects.buffers[id].deleted_by.is_none());
        *gl.context.buffers.general_mut(target) = Binding::new(buffer, gl.call);
    }
    if let Some((id, array, unit)) =
        saved.arrays.filter(|(id, ..)| gl.objects.vertex_arrays.get(*id).is_some())
    {
        gl.set_vertex_array(id);
        *gl.change_vertex_array(id) = array;
        gl.context.vertex.client_texture_unit = unit;
    }
    if let Some(stores) = saved.pixel_store {
        (gl.context.pack, gl.context.unpack) = stores;
    }
    Ok(())
}

/// Gives the groups of a mask their initial values.
fn reset(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (mask, unbound) = (call.arg::<u32>(0), Binding::new(None, gl.call));
    if mask & gl::CLIENT_PIXEL_STORE_BIT != 0 {
        (gl.context.pack, gl.context.unpack) = Default::default();
        *gl.context.buffers.general_mut(BufferTarget::PixelPack) = unbound;
        *gl.context.buffers.general_mut(BufferTarget::PixelUnpack) = unbound;
    }
    if mask & gl::CLIENT_VERTEX_ARRAY_BIT != 0 {
        *gl.context.buffers.general_mut(BufferTarget::Array) = unbound;
        gl.context.vertex.client_texture_unit = 0;
        let array = gl.change_vertex_array(gl.context.vertex.bound);
        *array = VertexArray {
            label: array.label.take(),
            ..VertexArray::new(array.name, array.created_by)
        };
    }
    Ok(())
}
