//! The current values of generic attributes (GL 4.6, section 10.2).

use gltap_registry::Command;
use gltap_trace::Call;

use super::AttributeValue;
use super::value::components;
use crate::check;
use crate::commands::{Commands, Family, Handler};
use crate::error::GlError;
use crate::gl::Gl;

/// There are some seventy of these commands, and the name of each says what it does:
/// `glVertexAttrib`, a kind, the number of components, and `N` where they are normalized.
pub(super) fn register(commands: &mut Commands) {
    for &command in Command::all().iter().filter(|command| command.canonical() == **command) {
        let Some(form) = command.name().strip_prefix("glVertexAttrib") else { continue };
        if form.ends_with(|last: char| last.is_ascii_uppercase()) {
            continue;
        }
        let handler: Handler = match form.as_bytes() {
            [b'1'..=b'4', b'N', ..] => {
                |gl, call| set(gl, call, AttributeValue::normalized(gl.context, call, 1))
            }
            [b'1'..=b'4', ..] => |gl, call| set(gl, call, AttributeValue::floats(call, 1)),
            [b'I', b'1'..=b'4', b'u', ..] => |gl, call| {
                set(gl, call, AttributeValue::Uint(components(call, 1).map(|value| value as u32)))
            },
            [b'I', b'1'..=b'4', ..] => |gl, call| {
                set(gl, call, AttributeValue::Int(components(call, 1).map(|value| value as i32)))
            },
            [b'L', b'1'..=b'4', b'd', ..] => {
                |gl, call| set(gl, call, AttributeValue::Double(components(call, 1)))
            }
            [b'P', b'1'..=b'4', ..] => {
                |gl, call| set(gl, call, AttributeValue::packed(call, 1, 3, call.arg(2))?)
            }
            _ => continue,
        };
        commands.add(Family::CurrentAttribute, command, handler);
    }
}

fn set(gl: &mut Gl<'_>, call: &Call<'_>, value: AttributeValue) -> Result<(), GlError> {
    let index = check::below("index", call.arg(0), gl.context.limits.vertex_attribs)?;
    crate::legacy::set_attribute(gl, index, value);
    Ok(())
}
