//! Queries of vertex arrays and current attribute values (GL 4.6, section 10.5).

use gltap_registry::{Command, Scalar, gl};
use gltap_trace::Call;

use super::{AttributeKind, AttributeValue, VertexArray, slot};
use crate::answer::{NotCompared, Value};
use crate::check;
use crate::commands::{Commands, register};
use crate::error::GlError;
use crate::features::Feature;
use crate::gl::{Current, Gl};

pub(super) fn register(commands: &mut Commands) {
    register!(commands, VertexArray {
        glGetVertexAttribiv | glGetVertexAttribfv | glGetVertexAttribdv | glGetVertexAttribIiv
            | glGetVertexAttribIuiv | glGetVertexAttribLdv => get_attribute,
        glGetVertexAttribPointerv => get_pointer,
        glGetVertexArrayiv => |gl, call| {
            let array = gl.current().named_vertex_array(call.arg(0))?;
            check::one_of("pname", call.arg(1), &[gl::ELEMENT_ARRAY_BUFFER_BINDING])?;
            gl.answer(2, gl.current().buffer_name(gl.objects.vertex_arrays[array].elements));
            Ok(())
        },
        glGetVertexArrayIndexediv => get_named,
        glGetVertexArrayIndexed64iv => |gl, call| {
            let array = gl.current().named_vertex_array(call.arg(0))?;
            check::one_of("pname", call.arg(2), &[gl::VERTEX_BINDING_OFFSET])?;
            let index = check::below("index", call.arg(1), gl.context.limits.vertex_bindings)?;
            gl.answer(3, gl.objects.vertex_arrays[array].bindings.get(index).offset_bytes);
            Ok(())
        },
    });
}

pub(crate) fn attribute_state(
    current: Current<'_>,
    array: &VertexArray,
    index: u32,
    pname: u32,
) -> Result<Value, GlError> {
    check::below("index", index, current.limits.vertex_attribs)?;
    let (attribute, source) = array.source(index);
    let format = attribute.format;
    Ok(match pname {
        gl::VERTEX_ATTRIB_ARRAY_ENABLED => array.is_enabled(index).into(),
        gl::VERTEX_ATTRIB_ARRAY_SIZE if format.bgra => gl::BGRA.into(),
        gl::VERTEX_ATTRIB_ARRAY_SIZE => format.components.into(),
        gl::VERTEX_ATTRIB_ARRAY_STRIDE => attribute.pointer_stride_bytes.into(),
        gl::VERTEX_ATTRIB_ARRAY_TYPE => format.ty.into(),
        gl::VERTEX_ATTRIB_ARRAY_NORMALIZED => format.normalized.into(),
        gl::VERTEX_ATTRIB_ARRAY_BUFFER_BINDING => current.buffer_name(source.binding).into(),
        gl::VERTEX_ATTRIB_ARRAY_INTEGER => (format.kind == AttributeKind::Integer).into(),
        gl::VERTEX_ATTRIB_ARRAY_LONG if !current.is_es() => {
            (format.kind == AttributeKind::Double).into()
        }
        gl::VERTEX_ATTRIB_ARRAY_DIVISOR => source.divisor.into(),
        gl::VERTEX_ATTRIB_BINDING if current.has(Feature::VertexBinding) => {
            array.binding_of(index).into()
        }
        gl::VERTEX_ATTRIB_RELATIVE_OFFSET if current.has(Feature::VertexBinding) => {
            attribute.relative_offset_bytes.into()
        }
        _ => return Err(GlError::bad_enum("pname", pname)),
    })
}

fn get_attribute(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (index, pname): (u32, u32) = call.args();
    if pname == gl::CURRENT_VERTEX_ATTRIB {
        return get_current(gl, call, index);
    }
    gl.bound_vertex_array_or_hidden()?;
    let value = attribute_state(gl.current(), gl.current().vertex_array(), index, pname)?;
    gl.answer(2, value);
    Ok(())
}

/// A value that is read as another kind than it was set as is undefined.
fn get_current(gl: &mut Gl<'_>, call: &Call<'_>, index: u32) -> Result<(), GlError> {
    check::below("index", index, gl.context.limits.vertex_attribs)?;
    check::operation(
        index != 0 || !gl.context.is_compatibility(),
        "attribute 0 is the vertex position, which has no current value",
        "ask for another attribute",
    )?;
    let as_float =
        matches!(call.command.signature().params[2].ty.scalar(), Scalar::F32 | Scalar::F64);
    match (gl.context.vertex.current.get(index), call.command.canonical()) {
        // The components that such a command was not given are undefined.
        (AttributeValue::Double(value), Command::glGetVertexAttribLdv) => {
            gl.answer(
                2,
                value.into_iter().take(if value[3] == 1.0 { 1 } else { 4 }).collect::<Value>(),
            );
        }
        (_, Command::glGetVertexAttribLdv) => gl.not_compared(NotCompared::Undefined),
        (AttributeValue::Float(value), _) if as_float => gl.answer(2, value),
        (AttributeValue::Int(value), Command::glGetVertexAttribIiv) => gl.answer(2, value),
        (AttributeValue::Uint(value), Command::glGetVertexAttribIuiv) => gl.answer(2, value),
        _ => gl.not_compared(NotCompared::Undefined),
    }
    Ok(())
}

fn get_pointer(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    gl.bound_vertex_array_or_hidden()?;
    let index = check::below("index", call.arg(0), gl.context.limits.vertex_attribs)?;
    check::one_of("pname", call.arg(1), &[gl::VERTEX_ATTRIB_ARRAY_POINTER])?;
    gl.answer(2, gl.current().vertex_array().attributes.get(index).pointer);
    Ok(())
}

fn get_named(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (name, index, pname): (u32, u32, u32) = call.args();
    let current = gl.current();
    let array = &current.objects.vertex_arrays[current.named_vertex_array(name)?];
    let value = binding_state(current, array, pname, index)
        .unwrap_or_else(|| attribute_state(current, array, index, pname))?;
    gl.answer(3, value);
    Ok(())
}

fn binding_state(
    current: Current<'_>,
    array: &VertexArray,
    pname: u32,
    index: u32,
) -> Option<Result<Value, GlError>> {
    let source = array.bindings.get(index);
    let value = match pname {
        gl::VERTEX_BINDING_BUFFER => current.buffer_name(source.binding).into(),
        gl::VERTEX_BINDING_OFFSET => source.offset_bytes.into(),
        gl::VERTEX_BINDING_STRIDE => source.stride_bytes.into(),
        gl::VERTEX_BINDING_DIVISOR => source.divisor.into(),
        _ => return None,
    };
    if !current.has(Feature::VertexBinding) {
        return Some(Err(GlError::bad_enum("pname", pname)));
    }
    Some(check::below("index", index, current.limits.vertex_bindings).map(|_| value))
}

/// The bindings that `glGet*i_v` knows.
pub(crate) fn get_indexed(
    current: Current<'_>,
    pname: u32,
    index: u32,
) -> Option<Result<Value, GlError>> {
    binding_state(current, current.vertex_array(), pname, index)
}

/// For each fixed-function array, the names that query its size, type, stride and buffer.
const LEGACY_NAMES: [(u32, [u32; 4]); 8] = [
    (
        slot::FOG_COORD,
        [
            u32::MAX,
            gl::FOG_COORD_ARRAY_TYPE,
            gl::FOG_COORD_ARRAY_STRIDE,
            gl::FOG_COORD_ARRAY_BUFFER_BINDING,
        ],
    ),
    (
        slot::COLOR_INDEX,
        [u32::MAX, gl::INDEX_ARRAY_TYPE, gl::INDEX_ARRAY_STRIDE, gl::INDEX_ARRAY_BUFFER_BINDING],
    ),
    (
        slot::EDGE_FLAG,
        [u32::MAX, u32::MAX, gl::EDGE_FLAG_ARRAY_STRIDE, gl::EDGE_FLAG_ARRAY_BUFFER_BINDING],
    ),
    (
        slot::POSITION,
        [
            gl::VERTEX_ARRAY_SIZE,
            gl::VERTEX_ARRAY_TYPE,
            gl::VERTEX_ARRAY_STRIDE,
            gl::VERTEX_ARRAY_BUFFER_BINDING,
        ],
    ),
    (
        slot::NORMAL,
        [u32::MAX, gl::NORMAL_ARRAY_TYPE, gl::NORMAL_ARRAY_STRIDE, gl::NORMAL_ARRAY_BUFFER_BINDING],
    ),
    (
        slot::COLOR,
        [
            gl::COLOR_ARRAY_SIZE,
            gl::COLOR_ARRAY_TYPE,
            gl::COLOR_ARRAY_STRIDE,
            gl::COLOR_ARRAY_BUFFER_BINDING,
        ],
    ),
    (
        slot::SECONDARY_COLOR,
        [
            gl::SECONDARY_COLOR_ARRAY_SIZE,
            gl::SECONDARY_COLOR_ARRAY_TYPE,
            gl::SECONDARY_COLOR_ARRAY_STRIDE,
            gl::SECONDARY_COLOR_ARRAY_BUFFER_BINDING,
        ],
    ),
    (
        slot::TEX_COORD,
        [
            gl::TEXTURE_COORD_ARRAY_SIZE,
            gl::TEXTURE_COORD_ARRAY_TYPE,
            gl::TEXTURE_COORD_ARRAY_STRIDE,
            gl::TEXTURE_COORD_ARRAY_BUFFER_BINDING,
        ],
    ),
];

/// The vertex state that `glGet` knows.
pub(crate) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    let unit = current.vertex.client_texture_unit;
    match pname {
        gl::VERTEX_ARRAY_BINDING => return Some(current.vertex_array().name.into()),
        _ if !current.is_compatibility() => return None,
        gl::CLIENT_ACTIVE_TEXTURE => return Some((gl::TEXTURE0 + unit).into()),
        gl::CLIENT_ATTRIB_STACK_DEPTH => return Some(current.vertex.client_stack.len().into()),
        _ => {}
    }
    let (slot, field) = LEGACY_NAMES
        .iter()
        .find_map(|(slot, names)| Some((*slot, names.iter().position(|&name| name == pname)?)))?;
    let (attribute, source) =
        current.vertex_array().source(if slot == slot::TEX_COORD { slot + unit } else { slot });
    let size = match attribute.format_set_by {
        None if slot == slot::SECONDARY_COLOR => 3,
        _ if attribute.format.bgra => gl::BGRA,
        _ => attribute.format.components.into(),
    };
    Some(
        [
            size,
            attribute.format.ty,
            attribute.pointer_stride_bytes,
            current.buffer_name(source.binding),
        ][field]
            .into(),
    )
}

/// The pointer of a fixed-function array, as `glGetPointerv` names it.
pub(crate) fn get_legacy_pointer(current: Current<'_>, pname: u32) -> Option<u64> {
    let slot = match pname {
        _ if !current.is_compatibility() => return None,
        gl::VERTEX_ARRAY_POINTER => slot::POSITION,
        gl::NORMAL_ARRAY_POINTER => slot::NORMAL,
        gl::COLOR_ARRAY_POINTER => slot::COLOR,
        gl::SECONDARY_COLOR_ARRAY_POINTER => slot::SECONDARY_COLOR,
        gl::FOG_COORD_ARRAY_POINTER => slot::FOG_COORD,
        gl::INDEX_ARRAY_POINTER => slot::COLOR_INDEX,
        gl::EDGE_FLAG_ARRAY_POINTER => slot::EDGE_FLAG,
        gl::TEXTURE_COORD_ARRAY_POINTER => slot::TEX_COORD + current.vertex.client_texture_unit,
        _ => return None,
    };
    Some(current.vertex_array().attributes.get(slot).pointer)
}
