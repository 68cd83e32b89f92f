//! `glVertex`, `glColor` and their kin (compatibility profile, section 10.2).

use gltap_registry::{Command, Scalar, gl};
use gltap_trace::Call;

use super::{require, set_attribute};
use crate::answer::Value;
use crate::commands::{Commands, Family, Handler};
use crate::error::GlError;
use crate::gl::{Current, Gl};
use crate::vertex::{AttributeValue, slot};

/// There are some two hundred of these commands. Each is a stem, the number of components and their
/// type, or `P` and the number of components that are packed in a word.
pub(super) fn register(commands: &mut Commands) {
    let stems: [(&str, Handler); 9] = [
        ("glVertex", |gl, call| set(gl, call, slot::POSITION, 0)),
        ("glNormal", |gl, call| set(gl, call, slot::NORMAL, 0)),
        ("glColor", |gl, call| set(gl, call, slot::COLOR, 0)),
        ("glSecondaryColor", |gl, call| set(gl, call, slot::SECONDARY_COLOR, 0)),
        ("glFogCoord", |gl, call| set(gl, call, slot::FOG_COORD, 0)),
        ("glIndex", |gl, call| set(gl, call, slot::COLOR_INDEX, 0)),
        ("glEdgeFlag", |gl, call| set(gl, call, slot::EDGE_FLAG, 0)),
        ("glTexCoord", |gl, call| set(gl, call, slot::TEX_COORD, 0)),
        ("glMultiTexCoord", |gl, call| set(gl, call, slot::TEX_COORD + call.arg::<u32>(0) % 8, 1)),
    ];
    for &command in Command::all() {
        for (stem, handler) in stems {
            let Some(form) = command.name().strip_prefix(stem) else { continue };
            let ty = form.trim_start_matches(['P', '1', '2', '3', '4']).trim_end_matches('v');
            if matches!(ty, "" | "b" | "s" | "i" | "f" | "d" | "ub" | "us" | "ui") {
                commands.add(Family::Immediate, command, handler);
            }
        }
    }
}

/// The values are the arguments from `place` on.
#[inline]
fn set(gl: &mut Gl<'_>, call: &Call<'_>, slot: u32, place: usize) -> Result<(), GlError> {
    require(gl.context)?;
    let is_normalized = matches!(slot, slot::NORMAL | slot::COLOR | slot::SECONDARY_COLOR);
    let value = match call.command.signature().params[place].ty.scalar() {
        Scalar::Enum => AttributeValue::packed(call, place, place + 1, is_normalized)?,
        _ if is_normalized => AttributeValue::normalized(gl.context, call, place),
        _ => AttributeValue::floats(call, place),
    };
    set_attribute(gl, slot, value);
    Ok(())
}

pub(super) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    let (slot, components, is_normalized) = match pname {
        gl::CURRENT_COLOR => (slot::COLOR, 4, true),
        gl::CURRENT_SECONDARY_COLOR => (slot::SECONDARY_COLOR, 4, true),
        gl::CURRENT_NORMAL => (slot::NORMAL, 3, true),
        gl::CURRENT_TEXTURE_COORDS => (slot::TEX_COORD + current.textures.active.min(7), 4, false),
        gl::CURRENT_FOG_COORD => (slot::FOG_COORD, 1, false),
        gl::CURRENT_INDEX => (slot::COLOR_INDEX, 1, false),
        gl::EDGE_FLAG => (slot::EDGE_FLAG, 1, false),
        _ => return None,
    };
    let AttributeValue::Float(value) = current.vertex.current.get(slot) else { return None };
    let value = &value[..components];
    Some(if is_normalized { Value::normalized(value) } else { value.iter().copied().collect() })
}
