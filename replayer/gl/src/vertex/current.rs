//! The current values of generic attributes (GL 4.6, section 10.2).

use gltap_registry::{Command, Scalar, gl};
use gltap_trace::Call;

use crate::check;
use crate::commands::{Commands, Family, Handler};
use crate::context::Dirty;
use crate::error::GlError;
use crate::gl::Gl;
use crate::parameter;
use crate::pixel::small_float;

/// The value that an attribute has while its array is disabled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AttributeValue {
    Float([f32; 4]),
    Int([i32; 4]),
    Uint([u32; 4]),
    Double([f64; 4]),
}

impl Default for AttributeValue {
    fn default() -> Self {
        Self::Float([0.0, 0.0, 0.0, 1.0])
    }
}

/// There are some seventy of these commands, and the name of each says what it does:
/// `glVertexAttrib`, a kind, the number of components, and `N` where they are normalized.
pub(super) fn register(commands: &mut Commands) {
    for &command in Command::all().iter().filter(|command| command.canonical() == **command) {
        let Some(form) = command.name().strip_prefix("glVertexAttrib") else { continue };
        if form.ends_with(|last: char| last.is_ascii_uppercase()) {
            continue;
        }
        let handler: Handler = match form.as_bytes() {
            [b'1'..=b'4', b'N', ..] => |gl, call| set(gl, call, normalized(call)),
            [b'1'..=b'4', ..] => |gl, call| {
                set(gl, call, AttributeValue::Float(components(call).map(|value| value as f32)))
            },
            [b'I', b'1'..=b'4', b'u', ..] => |gl, call| {
                set(gl, call, AttributeValue::Uint(components(call).map(|value| value as u32)))
            },
            [b'I', b'1'..=b'4', ..] => |gl, call| {
                set(gl, call, AttributeValue::Int(components(call).map(|value| value as i32)))
            },
            [b'L', b'1'..=b'4', b'd', ..] => {
                |gl, call| set(gl, call, AttributeValue::Double(components(call)))
            }
            [b'P', b'1'..=b'4', ..] => packed,
            _ => continue,
        };
        commands.add(Family::CurrentAttribute, command, handler);
    }
}

fn set(gl: &mut Gl<'_>, call: &Call<'_>, value: AttributeValue) -> Result<(), GlError> {
    let index = check::below("index", call.arg(0), gl.context.limits.vertex_attribs)?;
    *gl.context.vertex.current.at(index) = value;
    gl.context.dirty |= Dirty::CURRENT_ATTRIBUTES;
    Ok(())
}

/// The arguments after the index, or the array behind the second, filled up from (0, 0, 0, 1).
fn components(call: &Call<'_>) -> [f64; 4] {
    parameter::numbers(call, 1, [0.0, 0.0, 0.0, 1.0])
}

fn normalized(call: &Call<'_>) -> AttributeValue {
    let scalar: Scalar = call.command.signature().params[1].ty.scalar();
    let bits = 8 * scalar.stored_bytes() as u32 - u32::from(scalar.is_signed());
    AttributeValue::Float(components(call).map(|value| normalize(value, bits)))
}

/// Section 2.3.5.1; `bits` does not count the sign.
fn normalize(value: f64, bits: u32) -> f32 {
    (value / ((1_u64 << bits) - 1) as f64).max(-1.0) as f32
}

fn packed(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (_, ty, is_normalized, direct): (u32, u32, bool, u32) = call.args();
    let word = call.array::<u32>(3).and_then(|words| words.first().copied()).unwrap_or(direct);
    let count = usize::from(call.command.name().as_bytes()["glVertexAttribP".len()] - b'0');
    let field = |at: usize| {
        let (shift, bits) = (10 * at as u32, if at == 3 { 2 } else { 10 });
        let high = word << (32 - shift - bits);
        let (value, bits) = match ty {
            gl::INT_2_10_10_10_REV => (f64::from(high as i32 >> (32 - bits)), bits - 1),
            _ => (f64::from(high >> (32 - bits)), bits),
        };
        if is_normalized { normalize(value, bits) } else { value as f32 }
    };
    let all = match ty {
        gl::INT_2_10_10_10_REV | gl::UNSIGNED_INT_2_10_10_10_REV => [0, 1, 2, 3].map(field),
        gl::UNSIGNED_INT_10F_11F_11F_REV if count < 4 => {
            [small_float(word, 6), small_float(word >> 11, 6), small_float(word >> 22, 5), 1.0]
        }
        _ => return Err(GlError::bad_enum("type", ty)),
    };
    let mut value = [0.0, 0.0, 0.0, 1.0];
    value[..count].copy_from_slice(&all[..count]);
    set(gl, call, AttributeValue::Float(value))
}
