//! The accumulation buffer (GL 4.6 compatibility profile, section 17.4.5).
//!
//! A trace does not say whether a surface has one. A program that uses it is taken to have asked.

use gltap_registry::gl;
use gltap_trace::Call;

use super::require;
use crate::answer::NotCompared;
use crate::check;
use crate::commands::{Commands, register};
use crate::effect::Effect;
use crate::error::GlError;
use crate::gl::Gl;
use crate::raster::Enabled;

/// A change to the accumulation buffer of the draw surface, or from it, within the scissor box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accumulation {
    /// Each value is multiplied by `kept`, and gains the read buffer's times `read`, and `added`.
    Update { kept: f32, read: f32, added: [f32; 4] },
    /// The values, times this, go to the draw buffers.
    Return(f32),
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, FixedFunction {
        glAccum => accumulate,
        glClearAccum => |gl, call| {
            require(gl.context)?;
            let color = [0, 1, 2, 3].map(|place| call.arg::<f32>(place).clamp(-1.0, 1.0));
            gl.context.fixed.settings.accumulation_clear = color;
            Ok(())
        },
    });
}

fn accumulate(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    let value = call.arg(1);
    let update = |kept, read, added| Accumulation::Update { kept, read, added: [added; 4] };
    let change = match call.arg(0) {
        gl::ACCUM => update(1.0, value, 0.0),
        gl::LOAD => update(0.0, value, 0.0),
        gl::ADD => update(1.0, 0.0, value),
        gl::MULT => update(value, 0.0, 0.0),
        gl::RETURN => Accumulation::Return(value),
        op => return Err(GlError::bad_enum("op", op)),
    };
    let current = gl.current();
    check::operation(
        current.draw_framebuffer().is_default() && current.read_framebuffer().is_default(),
        "only a surface has an accumulation buffer",
        "bind framebuffer 0, or blend into a float texture",
    )?;
    gl.context.open_error(NotCompared::Recorded);
    apply(gl, change);
    Ok(())
}

/// For `glClear` with `GL_ACCUM_BUFFER_BIT`.
pub(crate) fn clear_accumulation(gl: &mut Gl<'_>) {
    if gl.current().draw_framebuffer().is_default() {
        let added = gl.context.fixed.settings.accumulation_clear;
        apply(gl, Accumulation::Update { kept: 0.0, read: 0.0, added });
    }
}

fn apply(gl: &mut Gl<'_>, change: Accumulation) {
    if !gl.context.raster.has(Enabled::RASTERIZER_DISCARD) && gl.context.legacy.renders() {
        gl.emit(Effect::Accumulate(change));
    }
}
