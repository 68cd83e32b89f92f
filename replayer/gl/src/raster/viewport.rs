//! Viewports, depth ranges and scissor boxes (GL 4.6, sections 13.8.1 and 14.9.2).

use gltap_registry::gl;
use gltap_trace::Call;

use super::{VIEWPORTS, Viewport};
use crate::check;
use crate::commands::{Commands, register};
use crate::context::{Context, Dirty};
use crate::error::GlError;
use crate::gl::Gl;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Raster {
        glViewport => |gl, call| set_all(gl, call, rectangle),
        glViewportIndexedf | glViewportIndexedfv => |gl, call| set_one(gl, call, rectangle),
        glViewportArrayv => |gl, call| set_array(gl, call, 4, rectangle),
        glScissor => |gl, call| set_all(gl, call, scissor),
        glScissorIndexed | glScissorIndexedv => |gl, call| set_one(gl, call, scissor),
        glScissorArrayv => |gl, call| set_array(gl, call, 4, scissor),
        glDepthRange | glDepthRangef => |gl, call| set_all(gl, call, depth_range),
        glDepthRangeIndexed | glDepthRangeIndexedfOES | glDepthRangeIndexedfNV => |gl, call| set_one(gl, call, depth_range),
        glDepthRangeArrayv | glDepthRangeArrayfvOES | glDepthRangeArrayfvNV => |gl, call| set_array(gl, call, 2, depth_range),
        glClipControl => |gl, call| {
            let origin = check::one_of("origin", call.arg(0), &[gl::LOWER_LEFT, gl::UPPER_LEFT])?;
            let depth = check::one_of("depth", call.arg(1), &[gl::NEGATIVE_ONE_TO_ONE, gl::ZERO_TO_ONE])?;
            (gl.context.raster.clip_origin, gl.context.raster.clip_depth_mode) = (origin, depth);
            gl.context.dirty |= Dirty::VIEWPORT | Dirty::RASTER;
            Ok(())
        },
    });
}

/// A checked value for one of the three parts of a [`Viewport`].
#[derive(Clone, Copy)]
enum Part {
    Rectangle([f32; 4]),
    Scissor([i32; 4]),
    DepthRange([f64; 2]),
}

type Validate = fn(&Context, [f64; 4]) -> Result<Part, GlError>;

fn require_size(values: [f64; 4]) -> Result<(), GlError> {
    check::value(
        values[2] >= 0.0 && values[3] >= 0.0,
        "the width or the height is negative",
        "pass a size, not a corner",
    )
}

/// GL clamps a viewport that is too large or too far; it is not an error.
fn rectangle(context: &Context, values: [f64; 4]) -> Result<Part, GlError> {
    require_size(values)?;
    let ([width, height], [least, greatest]) =
        (context.limits.viewport_size, context.limits.viewport_bounds);
    let [x, y, wanted_width, wanted_height] = values.map(|value| value as f32);
    let within = |value: f32| value.max(least).min(greatest);
    Ok(Part::Rectangle([
        within(x),
        within(y),
        wanted_width.min(width as f32),
        wanted_height.min(height as f32),
    ]))
}

fn scissor(_: &Context, values: [f64; 4]) -> Result<Part, GlError> {
    require_size(values).map(|()| Part::Scissor(values.map(|value| value as i32)))
}

fn depth_range(_: &Context, [near, far, ..]: [f64; 4]) -> Result<Part, GlError> {
    Ok(Part::DepthRange([near, far].map(super::unit_interval)))
}

fn apply(gl: &mut Gl<'_>, indices: std::ops::Range<usize>, part: Part) {
    for viewport in &mut gl.context.raster.viewports[indices] {
        let now = match part {
            Part::Rectangle(rectangle) => Viewport { rectangle, ..*viewport },
            Part::Scissor(scissor) => Viewport { scissor, ..*viewport },
            Part::DepthRange(depth_range) => Viewport { depth_range, ..*viewport },
        };
        if std::mem::replace(viewport, now) != now {
            gl.context.dirty |= Dirty::VIEWPORT;
        }
    }
}

fn set_all(gl: &mut Gl<'_>, call: &Call<'_>, validate: Validate) -> Result<(), GlError> {
    let part = validate(gl.context, crate::parameter::numbers(call, 0, [0.0; 4]))?;
    apply(gl, 0..VIEWPORTS, part);
    Ok(())
}

fn set_one(gl: &mut Gl<'_>, call: &Call<'_>, validate: Validate) -> Result<(), GlError> {
    let index = check::below("index", call.arg(0), gl.context.limits.viewports)? as usize;
    let part = validate(gl.context, crate::parameter::numbers(call, 1, [0.0; 4]))?;
    apply(gl, index..index + 1, part);
    Ok(())
}

fn set_array(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    each: usize,
    validate: Validate,
) -> Result<(), GlError> {
    let (first, count) = (call.arg::<u32>(0), check::size("count", call.arg(1))?);
    check::at_most(
        "first + count",
        i64::from(first) + i64::from(count),
        gl.context.limits.viewports,
    )?;
    let numbers = call.numbers(2).unwrap_or_default();
    let part = |values: &[f64]| validate(gl.context, std::array::from_fn(|at| values[at % each]));
    let parts: Vec<Part> =
        numbers.chunks_exact(each).take(count as usize).map(part).collect::<Result<_, _>>()?;
    (first as usize..).zip(parts).for_each(|(index, part)| apply(gl, index..index + 1, part));
    Ok(())
}
