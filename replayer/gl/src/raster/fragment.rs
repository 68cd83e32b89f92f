//! The alpha and depth tests, the blending and the masks that fragments go through, and the clear values (GL 4.6,
//! chapter 17).

use gltap_registry::gl;
use gltap_trace::Call;

use super::{Blend, unit_interval};
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Context;
use crate::error::GlError;
use crate::features::Feature;
use crate::gl::Gl;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Raster {
        glDepthFunc => |gl, call| gl.set_raster(|raster| &mut raster.depth_func, check::comparison("func", call.arg(0))?),
        glDepthMask => |gl, call| gl.set_raster(|raster| &mut raster.depth_mask, call.arg(0)),
        glDepthBoundsEXT => |gl, call| {
            check::value(call.number(0) <= call.number(1), "zmin is greater than zmax", "swap them")?;
            gl.set_raster(|raster| &mut raster.depth_bounds, [0, 1].map(|place| unit_interval(call.number(place))))
        },
        glAlphaFunc => |gl, call| {
            gl.set_raster(|raster| &mut raster.alpha_func, check::comparison("func", call.arg(0))?)?;
            gl.set_raster(|raster| &mut raster.alpha_reference, unit_interval(call.number(1)) as f32)
        },
        glBlendFunc => |gl, call| blend_func(gl, call, None, [0, 1, 0, 1]),
        glBlendFuncSeparate | glBlendFuncSeparateOES => |gl, call| blend_func(gl, call, None, [0, 1, 2, 3]),
        glBlendFunci => |gl, call| blend_func(gl, call, Some(call.arg(0)), [1, 2, 1, 2]),
        glBlendFuncSeparatei => |gl, call| blend_func(gl, call, Some(call.arg(0)), [1, 2, 3, 4]),
        glBlendEquation | glBlendEquationOES => |gl, call| blend_equation(gl, call, None, [0, 0]),
        glBlendEquationSeparate | glBlendEquationSeparateOES => |gl, call| blend_equation(gl, call, None, [0, 1]),
        glBlendEquationi => |gl, call| blend_equation(gl, call, Some(call.arg(0)), [1, 1]),
        glBlendEquationSeparatei => |gl, call| blend_equation(gl, call, Some(call.arg(0)), [1, 2]),
        glBlendColor => |gl, call| gl.set_raster(|raster| &mut raster.blend_color, four(call, 0)),
        glColorMask => |gl, call| gl.change_blend(None, |blend| blend.color_mask = four(call, 0)),
        glColorMaski => |gl, call| gl.change_blend(Some(call.arg(0)), |blend| blend.color_mask = four(call, 1)),
        glLogicOp => |gl, call| match call.arg(0) {
            op @ gl::CLEAR..=gl::SET => gl.set_raster(|raster| &mut raster.logic_op, op),
            op => Err(GlError::bad_enum("opcode", op)),
        },
        glClampColor => clamp_color,
        // No surface has colour indices.
        glClearIndex | glIndexMask => |_, _| Ok(()),
        glClearColor | glClearColorIiEXT | glClearColorIuiEXT => |gl, call| {
            gl.context.raster.clear_color = four(call, 0);
            Ok(())
        },
        glClearDepth | glClearDepthf => |gl, call| {
            gl.context.raster.clear_depth = unit_interval(call.number(0));
            Ok(())
        },
        glClearStencil => |gl, call| {
            gl.context.raster.clear_stencil = call.arg(0);
            Ok(())
        },
    });
}

fn four<T: gltap_trace::Value>(call: &Call<'_>, first: usize) -> [T; 4] {
    std::array::from_fn(|at| call.arg(first + at))
}

fn clamp_color(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let clamp = check::one_of("clamp", call.arg(1), &[gl::TRUE, gl::FALSE, gl::FIXED_ONLY])?;
    match call.arg(0) {
        gl::CLAMP_READ_COLOR => gl.set_raster(|raster| &mut raster.clamp_read_color, clamp),
        gl::CLAMP_VERTEX_COLOR if !gl.context.is_core() => {
            gl.set_raster(|raster| &mut raster.clamp_vertex_color, clamp)
        }
        gl::CLAMP_FRAGMENT_COLOR if !gl.context.is_core() => {
            gl.set_raster(|raster| &mut raster.clamp_fragment_color, clamp)
        }
        target => Err(GlError::bad_enum("target", target)),
    }
}

impl Gl<'_> {
    /// Changes the blending of one draw buffer, or of all.
    #[inline]
    pub(super) fn change_blend(
        &mut self,
        index: Option<u32>,
        change: impl Fn(&mut Blend),
    ) -> Result<(), GlError> {
        let mut all = self.context.raster.blend;
        match index {
            Some(index) => change(
                &mut all[check::below("buf", index, self.context.limits.draw_buffers)? as usize],
            ),
            None => all.iter_mut().for_each(change),
        }
        self.set_raster(|raster| &mut raster.blend, all)
    }
}

fn factor(context: &Context, factor: u32) -> Result<u32, GlError> {
    match factor {
        gl::ZERO
        | gl::ONE
        | gl::SRC_COLOR..=gl::SRC_ALPHA_SATURATE
        | gl::CONSTANT_COLOR..=gl::ONE_MINUS_CONSTANT_ALPHA => Ok(factor),
        gl::SRC1_COLOR | gl::SRC1_ALPHA | gl::ONE_MINUS_SRC1_COLOR | gl::ONE_MINUS_SRC1_ALPHA
            if context.has(Feature::DualSourceBlend) =>
        {
            Ok(factor)
        }
        _ => Err(GlError::bad_enum("factor", factor)),
    }
}

/// `places` are those of the source and the destination for colour, and then for alpha.
fn blend_func(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    index: Option<u32>,
    places: [usize; 4],
) -> Result<(), GlError> {
    index.iter().try_for_each(|&index| {
        check::below("buf", index, gl.context.limits.draw_buffers).map(drop)
    })?;
    let at = |at: usize| factor(gl.context, call.arg(places[at]));
    let factors = ([at(0)?, at(2)?], [at(1)?, at(3)?]);
    gl.change_blend(index, |blend| (blend.source, blend.destination) = factors)
}

fn is_advanced(equation: u32) -> bool {
    matches!(
        equation,
        gl::MULTIPLY..=gl::SOFTLIGHT | gl::DIFFERENCE | gl::EXCLUSION | gl::HSL_HUE..=gl::HSL_LUMINOSITY
    )
}

fn blend_equation(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    index: Option<u32>,
    places: [usize; 2],
) -> Result<(), GlError> {
    index.iter().try_for_each(|&index| {
        check::below("buf", index, gl.context.limits.draw_buffers).map(drop)
    })?;
    let equation: [u32; 2] = places.map(|place| call.arg(place));
    if !(places[0] == places[1]
        && is_advanced(equation[0])
        && gl.context.has(Feature::AdvancedBlend))
    {
        for each in equation {
            check::one_of(
                "mode",
                each,
                &[gl::FUNC_ADD, gl::FUNC_SUBTRACT, gl::FUNC_REVERSE_SUBTRACT, gl::MIN, gl::MAX],
            )?;
        }
    }
    gl.change_blend(index, |blend| blend.equation = equation)
}
