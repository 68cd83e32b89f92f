//! Clearing the buffers of a framebuffer (GL 4.6, section 17.4.3).

use gltap_registry::{Scalar, gl};
use gltap_trace::Call;

use super::{COLOR_BUFFERS, Clear, ClearColor, FramebufferId, Side};
use crate::check;
use crate::commands::{Commands, register};
use crate::effect::Effect;
use crate::error::GlError;
use crate::gl::{Current, Gl};
use crate::raster::Enabled;
use crate::texture::Kind;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, WholeFramebuffer {
        glClear => clear,
        glClearBufferiv | glClearBufferuiv | glClearBufferfv | glClearBufferfi | glClearNamedFramebufferiv
            | glClearNamedFramebufferuiv | glClearNamedFramebufferfv | glClearNamedFramebufferfi => clear_buffer,
    });
}

/// Checks the mask of a clear or a blit. Only a clear in a compatibility context has `others`.
pub(super) fn validate_mask(mask: u32, others: u32) -> Result<[bool; 3], GlError> {
    let bits = [gl::COLOR_BUFFER_BIT, gl::DEPTH_BUFFER_BIT, gl::STENCIL_BUFFER_BIT];
    let holds = mask & !bits.iter().fold(others, |all, bit| all | bit) == 0;
    check::value(holds, "mask holds bits that name no buffer", "pass GL_*_BUFFER_BIT flags")?;
    Ok(bits.map(|bit| mask & bit != 0))
}

fn nothing(framebuffer: FramebufferId) -> Clear {
    Clear { framebuffer, colors: [None; COLOR_BUFFERS], depth: None, stencil: None }
}

fn clear(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let others = if gl.context.is_compatibility() { gl::ACCUM_BUFFER_BIT } else { 0 };
    let ([color, depth, stencil], raster) =
        (validate_mask(call.arg(0), others)?, &gl.context.raster);
    let clear = Clear {
        framebuffer: gl.context.framebuffers.draw,
        colors: std::array::from_fn(|index| color.then(|| clear_color(gl.current(), index))),
        depth: depth.then_some(raster.clear_depth as f32),
        stencil: stencil.then_some(raster.clear_stencil),
    };
    apply(gl, clear)?;
    if call.arg::<u32>(0) & others != 0 {
        crate::fixed::clear_accumulation(gl);
    }
    Ok(())
}

/// An integer buffer takes the bits that `glClearColorIiEXT` gave.
fn clear_color(current: Current<'_>, index: usize) -> ClearColor {
    let (color, buffer) =
        (current.raster.clear_color, current.draw_framebuffer().draw_buffer(index));
    match buffer
        .and_then(|buffer| current.color_format(buffer, Side::Draw))
        .map(|format| format.kind)
    {
        Some(Kind::Int) => ClearColor::Int(color.map(|each| each.to_bits() as i32)),
        Some(Kind::Uint) => ClearColor::Uint(color.map(f32::to_bits)),
        _ => ClearColor::Float(color),
    }
}

fn clear_buffer(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (id, next) = gl.framebuffer_subject(call, Side::Draw)?;
    let (buffer, index, mut clear) = (call.arg(next), call.arg::<i32>(next + 1), nothing(id));
    gl.require_complete(id, Side::Draw)?;
    let has_both = call.raw_args.len() == next + 4;
    let numbers = call.numbers(next + 2).unwrap_or_default();
    let values: [f64; 4] = std::array::from_fn(|at| numbers.get(at).copied().unwrap_or(0.0));
    match (buffer, call.command.signature().params[next + 2].ty.scalar()) {
        (gl::DEPTH_STENCIL, _) if has_both => {
            (clear.depth, clear.stencil) = (Some(call.arg(next + 2)), Some(call.arg(next + 3)))
        }
        _ if has_both => return Err(GlError::bad_enum("buffer", buffer)),
        (gl::DEPTH, Scalar::F32) => clear.depth = Some(values[0] as f32),
        (gl::STENCIL, Scalar::I32) => clear.stencil = Some(values[0] as i32),
        (gl::COLOR, scalar) => {
            let index = check::below(
                "drawbuffer",
                check::size("drawbuffer", index)?,
                gl.context.limits.draw_buffers,
            )?;
            clear.colors[index as usize] = Some(match scalar {
                Scalar::I32 => ClearColor::Int(values.map(|value| value as i32)),
                Scalar::U32 => ClearColor::Uint(values.map(|value| value as u32)),
                _ => ClearColor::Float(values.map(|value| value as f32)),
            });
        }
        _ => return Err(GlError::bad_enum("buffer", buffer)),
    }
    check::value(
        buffer == gl::COLOR || index == 0,
        "drawbuffer is not 0",
        "pass 0 for depth and stencil",
    )?;
    apply(gl, clear)
}

fn apply(gl: &mut Gl<'_>, mut clear: Clear) -> Result<(), GlError> {
    gl.require_complete(clear.framebuffer, Side::Draw)?;
    let framebuffer = &gl.objects.framebuffers[clear.framebuffer];
    for (index, color) in clear.colors.iter_mut().enumerate() {
        *color = color.filter(|_| framebuffer.draw_buffer(index).is_some());
    }
    let (depth_bits, stencil_bits) = gl.current().depth_stencil_bits(framebuffer, Side::Draw);
    clear.depth = clear.depth.filter(|_| depth_bits > 0).map(|depth| depth.clamp(0.0, 1.0));
    clear.stencil = clear.stencil.filter(|_| stencil_bits > 0);
    if clear != nothing(clear.framebuffer)
        && !gl.context.raster.has(Enabled::RASTERIZER_DISCARD)
        && gl.context.legacy.renders()
    {
        gl.emit(Effect::Clear(Box::new(clear)));
    }
    Ok(())
}
