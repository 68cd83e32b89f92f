//! The commands of `EXT_direct_state_access` on vertex arrays and texture units. The extension
//! defines each as an ordinary command, run while another array is bound or another unit is active.

use gltap_registry::gl;
use gltap_trace::Call;

use crate::answer::Value;
use crate::buffer::{Binding, BufferTarget};
use crate::check;
use crate::commands::{Commands, register};
use crate::error::GlError;
use crate::gl::Gl;
use crate::parameter::Named;
use crate::vertex::{self, slot};

pub(super) fn register(commands: &mut Commands) {
    register!(commands, VertexArray {
        glVertexArrayVertexOffsetEXT => |gl, call| offset(gl, call, slot::POSITION),
        glVertexArrayNormalOffsetEXT => |gl, call| offset(gl, call, slot::NORMAL),
        glVertexArrayColorOffsetEXT => |gl, call| offset(gl, call, slot::COLOR),
        glVertexArraySecondaryColorOffsetEXT => |gl, call| offset(gl, call, slot::SECONDARY_COLOR),
        glVertexArrayFogCoordOffsetEXT => |gl, call| offset(gl, call, slot::FOG_COORD),
        glVertexArrayIndexOffsetEXT => |gl, call| offset(gl, call, slot::COLOR_INDEX),
        glVertexArrayEdgeFlagOffsetEXT => |gl, call| offset(gl, call, slot::EDGE_FLAG),
        glVertexArrayTexCoordOffsetEXT => |gl, call| offset(gl, call, slot::TEX_COORD),
        glVertexArrayMultiTexCoordOffsetEXT => |gl, call| {
            on_unit(gl, call.arg::<u32>(2).wrapping_sub(gl::TEXTURE0), |gl| offset(gl, call, slot::TEX_COORD))
        },
        glMultiTexCoordPointerEXT => |gl, call| {
            on_unit(gl, call.arg::<u32>(0).wrapping_sub(gl::TEXTURE0), |gl| vertex::legacy_pointer(gl, call, slot::TEX_COORD))
        },
        glEnableVertexArrayEXT => |gl, call| on_array(gl, call, |gl| enable(gl, call.arg(1), true)),
        glDisableVertexArrayEXT => |gl, call| on_array(gl, call, |gl| enable(gl, call.arg(1), false)),
        glEnableClientStateIndexedEXT | glEnableClientStateiEXT => |gl, call| enable_indexed(gl, call, true),
        glDisableClientStateIndexedEXT | glDisableClientStateiEXT => |gl, call| enable_indexed(gl, call, false),
        glGetVertexArrayIntegervEXT | glGetVertexArrayPointervEXT => |gl, call| on_array(gl, call, |gl| get(gl, call, call.arg(1))),
        glGetVertexArrayIntegeri_vEXT | glGetVertexArrayPointeri_vEXT => |gl, call| on_array(gl, call, |gl| get_indexed(gl, call)),
        glGetPointerIndexedvEXT | glGetPointeri_vEXT => |gl, call| {
            let pname = check::one_of("pname", call.arg(0), &[gl::TEXTURE_COORD_ARRAY_POINTER])?;
            on_unit(gl, call.arg(1), |gl| get(gl, call, pname))
        },
    });
}

/// Runs `command` as if a texture unit were the active one, also for client state.
pub(crate) fn on_unit<T>(
    gl: &mut Gl<'_>,
    unit: u32,
    command: impl FnOnce(&mut Gl<'_>) -> Result<T, GlError>,
) -> Result<T, GlError> {
    check::below("the texture unit", unit, gl.context.limits.texture_coords)?;
    let before = (gl.context.textures.active, gl.context.vertex.client_texture_unit);
    (gl.context.textures.active, gl.context.vertex.client_texture_unit) = (unit, unit);
    let result = command(gl);
    (gl.context.textures.active, gl.context.vertex.client_texture_unit) = before;
    result
}

/// Whether the extension lets the indexed commands take this state of a texture unit.
pub(crate) fn belongs_to_unit(gl: &Gl<'_>, name: u32) -> bool {
    let is_target = matches!(
        name,
        gl::TEXTURE_1D
            | gl::TEXTURE_2D
            | gl::TEXTURE_3D
            | gl::TEXTURE_CUBE_MAP
            | gl::TEXTURE_RECTANGLE
    );
    let is_other = matches!(
        name,
        gl::TEXTURE_GEN_S..=gl::TEXTURE_GEN_Q
            | gl::TEXTURE_COORD_ARRAY
            | gl::TEXTURE_COORD_ARRAY_SIZE..=gl::TEXTURE_COORD_ARRAY_STRIDE
            | gl::TEXTURE_COORD_ARRAY_BUFFER_BINDING
            | gl::CURRENT_TEXTURE_COORDS
            | gl::CURRENT_RASTER_TEXTURE_COORDS
            | gl::TEXTURE_MATRIX
            | gl::TRANSPOSE_TEXTURE_MATRIX
            | gl::TEXTURE_STACK_DEPTH
    );
    gl.context.is_compatibility() && (is_target || is_other)
}

/// Runs `command` as if the vertex array of the first argument were bound.
fn on_array(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    command: impl FnOnce(&mut Gl<'_>) -> Result<(), GlError>,
) -> Result<(), GlError> {
    let array = gl.vertex_array_or_create(call.arg(0), false)?;
    let before = std::mem::replace(&mut gl.context.vertex.bound, array);
    let result = command(gl);
    gl.context.vertex.bound = before;
    result
}

fn offset(gl: &mut Gl<'_>, call: &Call<'_>, slot: u32) -> Result<(), GlError> {
    on_array(gl, call, |gl| {
        check::not_negative("offset", Named(call).arg::<i64>("offset"))?;
        let binding = Binding::new(gl.buffer_to_bind(call.arg(1))?, gl.call);
        let before =
            std::mem::replace(gl.context.buffers.general_mut(BufferTarget::Array), binding);
        let result = vertex::legacy_pointer(gl, call, slot);
        *gl.context.buffers.general_mut(BufferTarget::Array) = before;
        result
    })
}

/// `array` can also be a texture unit, for its coordinates.
fn enable(gl: &mut Gl<'_>, array: u32, on: bool) -> Result<(), GlError> {
    match array {
        gl::TEXTURE0..=gl::TEXTURE7 => {
            on_unit(gl, array - gl::TEXTURE0, |gl| enable(gl, gl::TEXTURE_COORD_ARRAY, on))
        }
        _ => vertex::enable_client_state(gl, array, on),
    }
}

fn enable_indexed(gl: &mut Gl<'_>, call: &Call<'_>, on: bool) -> Result<(), GlError> {
    let array = check::one_of("array", call.arg(0), &[gl::TEXTURE_COORD_ARRAY])?;
    on_unit(gl, call.arg(1), |gl| enable(gl, array, on))
}

fn get(gl: &mut Gl<'_>, call: &Call<'_>, pname: u32) -> Result<(), GlError> {
    let current = gl.current();
    let value = vertex::get_pointer(current, pname)
        .map(Value::from)
        .or_else(|| crate::buffer::get(current, pname)?.ok())
        .or_else(|| crate::get::state(current, pname));
    gl.answer_last(call, value.ok_or_else(|| GlError::bad_enum("pname", pname))?);
    Ok(())
}

fn get_indexed(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (_, index, pname): (u32, u32, u32) = call.args();
    if pname == gl::TEXTURE_COORD_ARRAY_POINTER || belongs_to_unit(gl, pname) {
        return on_unit(gl, index, |gl| get(gl, call, pname));
    }
    let array = gl.current().vertex_array();
    let value = match pname {
        gl::VERTEX_ATTRIB_ARRAY_POINTER => array
            .attributes
            .get(check::below("index", index, gl.context.limits.vertex_attribs)?)
            .pointer
            .into(),
        _ => vertex::attribute_state(gl.current(), array, index, pname)?,
    };
    gl.answer_last(call, value);
    Ok(())
}
