//! How primitives are assembled and rasterized (GL 4.6, sections 10.1 to 10.3, 13.6 and chapter 14).

use gltap_registry::gl;
use gltap_trace::Call;

use super::unit_interval;
use crate::check;
use crate::commands::{Commands, register};
use crate::error::{ErrorCode, GlError};
use crate::gl::Gl;
use crate::parameter::{Parameter, numbers};

/// The targets of `glHint`; the compatibility profile alone has those from `GL_FOG_HINT` on.
const HINTS: [u32; 8] = [
    gl::LINE_SMOOTH_HINT,
    gl::POLYGON_SMOOTH_HINT,
    gl::TEXTURE_COMPRESSION_HINT,
    gl::FRAGMENT_SHADER_DERIVATIVE_HINT,
    gl::GENERATE_MIPMAP_HINT,
    gl::FOG_HINT,
    gl::PERSPECTIVE_CORRECTION_HINT,
    gl::POINT_SMOOTH_HINT,
];

pub(super) fn has_hint(context: &crate::Context, target: u32) -> bool {
    let known = match context.profile {
        gltap_registry::facts::Profile::Core => &HINTS[..4],
        gltap_registry::facts::Profile::Es => &HINTS[3..5],
        gltap_registry::facts::Profile::Compatibility => &HINTS,
    };
    known.contains(&target)
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Raster {
        glPrimitiveRestartIndex | glPrimitiveRestartIndexNV => |gl, call| gl.set_raster(|raster| &mut raster.restart_index, call.arg(0)),
        glPatchParameteri => |gl, call| {
            check::one_of("pname", call.arg(0), &[gl::PATCH_VERTICES])?;
            check::at_most("value", check::positive("value", call.arg::<i32>(1))? as i64, gl.context.limits.patch_vertices)?;
            gl.set_raster(|raster| &mut raster.patch_vertices, call.arg(1))
        },
        glPatchParameterfv => |gl, call| {
            let levels = numbers(call, 1, [1.0; 4]).map(|level| level as f32);
            match call.arg(0) {
                gl::PATCH_DEFAULT_OUTER_LEVEL => gl.set_raster(|raster| &mut raster.patch_outer_levels, levels),
                gl::PATCH_DEFAULT_INNER_LEVEL => gl.set_raster(|raster| &mut raster.patch_inner_levels, [levels[0], levels[1]]),
                pname => Err(GlError::bad_enum("pname", pname)),
            }
        },
        glProvokingVertex => |gl, call| {
            let mode = check::one_of("mode", call.arg(0), &[gl::FIRST_VERTEX_CONVENTION, gl::LAST_VERTEX_CONVENTION])?;
            gl.set_raster(|raster| &mut raster.provoking_vertex, mode)
        },
        glCullFace => |gl, call| {
            super::faces(call.arg(0))?;
            gl.set_raster(|raster| &mut raster.cull_face, call.arg(0))
        },
        glFrontFace => |gl, call| {
            gl.set_raster(|raster| &mut raster.front_face, check::one_of("mode", call.arg(0), &[gl::CW, gl::CCW])?)
        },
        glPolygonMode => polygon_mode,
        glPolygonOffset | glPolygonOffsetClamp => |gl, call| {
            gl.set_raster(|raster| &mut raster.polygon_offset, [0, 1, 2].map(|place| call.arg(place)))
        },
        glLineWidth => |gl, call| {
            let (width, flags) = (call.arg::<f32>(0), gl.context.info.flags);
            let has_wide_lines = !gl.context.is_core() || flags & gl::CONTEXT_FLAG_FORWARD_COMPATIBLE_BIT == 0;
            check::value(width > 0.0 && (width <= 1.0 || has_wide_lines), "this context has no lines of that width", "pass 1")?;
            gl.set_raster(|raster| &mut raster.line_width, width)
        },
        glPointSize => |gl, call| {
            check::value(call.arg::<f32>(0) > 0.0, "size is not more than 0", "pass the size in pixels")?;
            gl.set_raster(|raster| &mut raster.point_size, call.arg(0))
        },
        glPointParameterf | glPointParameterfv | glPointParameteri | glPointParameteriv => point_parameter,
        glSampleCoverage => |gl, call| {
            gl.set_raster(|raster| &mut raster.sample_coverage, unit_interval(call.number(0)) as f32)?;
            gl.set_raster(|raster| &mut raster.sample_coverage_inverted, call.arg(1))
        },
        glSampleMaski => |gl, call| {
            let word = check::below("maskNumber", call.arg(0), gl.context.limits.sample_mask_words)?;
            gl.set_raster(|raster| &mut raster.sample_mask[word as usize], call.arg(1))
        },
        glMinSampleShading => |gl, call| gl.set_raster(|raster| &mut raster.min_sample_shading, unit_interval(call.number(0)) as f32),
        glHint => |gl, call| {
            let (target, mode) = (call.arg(0), check::one_of("mode", call.arg(1), &[gl::DONT_CARE, gl::FASTEST, gl::NICEST])?);
            if !has_hint(gl.context, target) {
                return gl.unknown_enum("target", target);
            }
            gl.context.raster.hints.retain(|hint| hint.0 != target);
            gl.context.raster.hints.push((target, mode));
            Ok(())
        },
        // A promise about what will be drawn, which changes no result.
        glPrimitiveBoundingBox | glPrimitiveBoundingBoxARB => |_, _| Ok(()),
    });
}

fn polygon_mode(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let mode = check::one_of("mode", call.arg(1), &[gl::POINT, gl::LINE, gl::FILL])?;
    if !gl.context.is_compatibility() {
        check::one_of("face", call.arg(0), &[gl::FRONT_AND_BACK])?;
    }
    super::faces(call.arg(0))?
        .try_for_each(|face| gl.set_raster(|raster| &mut raster.polygon_mode[face], mode))
}

fn point_parameter(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (parameter, is_old) = (Parameter::new(call, 0), gl.context.is_compatibility());
    let size = || {
        check::value(parameter.float() >= 0.0, "the size is negative", "pass it in pixels")
            .map(|()| parameter.float())
    };
    match parameter.pname {
        gl::POINT_FADE_THRESHOLD_SIZE => {
            gl.set_raster(|raster| &mut raster.point_fade_threshold, size()?)
        }
        gl::POINT_SPRITE_COORD_ORIGIN => {
            let origin = parameter
                .one_of(&[gl::LOWER_LEFT, gl::UPPER_LEFT])
                .map_err(|error| error.with_code(ErrorCode::InvalidValue))?;
            gl.set_raster(|raster| &mut raster.point_origin, origin)
        }
        gl::POINT_SIZE_MIN if is_old => gl.set_raster(|raster| &mut raster.point_size_min, size()?),
        gl::POINT_SIZE_MAX if is_old => {
            gl.set_raster(|raster| &mut raster.point_size_max, Some(size()?))
        }
        gl::POINT_DISTANCE_ATTENUATION if is_old => {
            let [constant, linear, quadratic, _] = parameter.floats()?;
            gl.set_raster(|raster| &mut raster.point_attenuation, [constant, linear, quadratic])
        }
        _ => Err(parameter.unknown()),
    }
}
