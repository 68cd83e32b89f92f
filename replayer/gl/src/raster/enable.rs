//! The capabilities of `glEnable`.

use gltap_registry::gl;

use crate::check;
use crate::commands::{Commands, register};
use crate::context::{Context, Dirty};
use crate::error::GlError;
use crate::features::Feature;
use crate::gl::{Current, Gl};
use crate::{legacy, vertex};

macro_rules! capabilities {
    ($($name:ident: $feature:ident,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Place { $($name),* }

        bitflags::bitflags! {
            /// The capabilities that have no index, under GL's names.
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            pub struct Enabled: u64 { $(const $name = 1 << Place::$name as u32;)* }
        }

        impl Enabled {
            #[inline]
            fn parse(context: &Context, capability: u32) -> Option<Self> {
                match capability {
                    $(gl::$name => context.has(Feature::$feature).then_some(Self::$name),)*
                    gl::PRIMITIVE_RESTART_NV if context.is_compatibility() => Some(Self::PRIMITIVE_RESTART),
                    _ => None,
                }
            }
        }
    };
}

capabilities! {
    CULL_FACE: Always,
    DEPTH_TEST: Always,
    STENCIL_TEST: Always,
    DITHER: Always,
    POLYGON_OFFSET_FILL: Always,
    POLYGON_OFFSET_LINE: Desktop,
    POLYGON_OFFSET_POINT: Desktop,
    MULTISAMPLE: Desktop,
    SAMPLE_ALPHA_TO_COVERAGE: Always,
    SAMPLE_ALPHA_TO_ONE: Desktop,
    SAMPLE_COVERAGE: Always,
    SAMPLE_MASK: TextureMultisample,
    SAMPLE_SHADING: DesktopOrEs3,
    RASTERIZER_DISCARD: TransformFeedback,
    PRIMITIVE_RESTART: Desktop,
    PRIMITIVE_RESTART_FIXED_INDEX: DesktopOrEs3,
    DEPTH_CLAMP: DepthClamp,
    DEPTH_BOUNDS_TEST_EXT: DepthBounds,
    FRAMEBUFFER_SRGB: SrgbWriteControl,
    PROGRAM_POINT_SIZE: Desktop,
    TEXTURE_CUBE_MAP_SEAMLESS: Desktop,
    COLOR_LOGIC_OP: Desktop,
    LINE_SMOOTH: Desktop,
    POLYGON_SMOOTH: Desktop,
    BLEND_ADVANCED_COHERENT_KHR: AdvancedBlend,
    DEBUG_OUTPUT: Always,
    DEBUG_OUTPUT_SYNCHRONOUS: Always,
    ALPHA_TEST: Compatibility,
    POINT_SPRITE: Compatibility,
    POINT_SMOOTH: Compatibility,
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Raster {
        glEnable => |gl, call| enable(gl, call.arg(0), true),
        glDisable => |gl, call| enable(gl, call.arg(0), false),
        glEnablei => |gl, call| enable_indexed(gl, call.arg(0), call.arg(1), true),
        glDisablei => |gl, call| enable_indexed(gl, call.arg(0), call.arg(1), false),
        glIsEnabled => |gl, call| match is_enabled(gl.current(), call.arg(0)) {
            Some(enabled) => gl.answer_exists(enabled),
            None => unknown(gl, call.arg(0)).inspect_err(|_| gl.answer_result(0)),
        },
        glIsEnabledi => |gl, call| {
            let enabled = match call.args() {
                (name, unit) if legacy::belongs_to_unit(gl, name) => {
                    legacy::on_unit(gl, unit, |gl| Ok(is_enabled(gl.current(), name) == Some(true)))
                }
                (capability, index) => is_enabled_indexed(gl.context, capability, index),
            };
            gl.answer_result(matches!(enabled, Ok(true)).into());
            enabled.map(drop)
        },
    });
}

fn clip_distance(context: &Context, capability: u32) -> Option<u32> {
    let index = capability.checked_sub(gl::CLIP_DISTANCE0)?;
    (index < context.limits.clip_distances.value && context.has(Feature::ClipDistance))
        .then_some(index)
}

fn with_bits(mask: u32, bits: u32, set: bool) -> u32 {
    if set { mask | bits } else { mask & !bits }
}

pub(crate) fn enable(gl: &mut Gl<'_>, capability: u32, on: bool) -> Result<(), GlError> {
    let raster = &gl.context.raster;
    if let Some(flag) = Enabled::parse(gl.context, capability) {
        let enabled = if on { raster.enabled | flag } else { raster.enabled - flag };
        return gl.set_raster(|raster| &mut raster.enabled, enabled);
    }
    if let Some(index) = clip_distance(gl.context, capability) {
        let mask = with_bits(raster.clip_distances, 1 << index, on);
        return gl.set_raster(|raster| &mut raster.clip_distances, mask);
    }
    match capability {
        gl::BLEND => gl.change_blend(None, |blend| blend.enabled = on),
        gl::STENCIL_TEST_TWO_SIDE_EXT if gl.context.is_compatibility() => {
            super::stencil::enable_two_sides(gl, on)
        }
        _ if gl.context.is_compatibility() && gl.context.legacy.enable(capability, on) => Ok(()),
        // Drivers take the arrays here as well.
        _ if gl.context.is_compatibility()
            && vertex::array_of_capability(gl.context, capability).is_some() =>
        {
            vertex::enable_client_state(gl, capability, on)
        }
        gl::SCISSOR_TEST => set_scissor_tests(gl, (1 << super::VIEWPORTS) - 1, on),
        _ => crate::fixed::enable(gl, capability, on).unwrap_or_else(|| {
            // What we lack is off, so turning it off changes nothing that is drawn.
            unknown(gl, capability)?;
            if !on {
                gl.outcome.unsupported = false;
                gl.context.open_error(crate::NotCompared::Recorded);
            }
            Ok(())
        }),
    }
}

/// A capability that we lack: the imaging subset is not implemented.
fn unknown(gl: &mut Gl<'_>, capability: u32) -> Result<(), GlError> {
    let is_old = matches!(
        capability,
        gl::CONVOLUTION_1D..=gl::SEPARABLE_2D
            | gl::COLOR_TABLE..=gl::POST_COLOR_MATRIX_COLOR_TABLE
            | gl::HISTOGRAM
            | gl::MINMAX
    );
    if is_old && gl.context.is_compatibility() {
        gl.unsupported()
    } else {
        gl.unknown_enum("cap", capability)
    }
}

fn set_scissor_tests(gl: &mut Gl<'_>, viewports: u32, on: bool) -> Result<(), GlError> {
    let tests = &mut gl.context.raster.scissor_tests;
    let before = std::mem::replace(tests, with_bits(*tests, viewports, on));
    if before != *tests {
        gl.context.dirty |= Dirty::VIEWPORT;
    }
    Ok(())
}

fn enable_indexed(gl: &mut Gl<'_>, capability: u32, index: u32, on: bool) -> Result<(), GlError> {
    if legacy::belongs_to_unit(gl, capability) {
        return legacy::on_unit(gl, index, |gl| enable(gl, capability, on));
    }
    is_enabled_indexed(gl.context, capability, index)?;
    match capability {
        gl::BLEND => gl.change_blend(Some(index), |blend| blend.enabled = on),
        _ => set_scissor_tests(gl, 1 << index, on),
    }
}

pub(super) fn is_enabled_indexed(
    context: &Context,
    capability: u32,
    index: u32,
) -> Result<bool, GlError> {
    let (raster, limits) = (&context.raster, &context.limits);
    match capability {
        gl::BLEND => {
            Ok(raster.blend[check::below("index", index, limits.draw_buffers)? as usize].enabled)
        }
        gl::SCISSOR_TEST => {
            Ok(raster.scissor_tests >> check::below("index", index, limits.viewports)? & 1 != 0)
        }
        _ => Err(GlError::bad_enum("target", capability)),
    }
}

/// None for what is no capability.
pub(crate) fn is_enabled(current: Current<'_>, capability: u32) -> Option<bool> {
    let raster = &current.raster;
    if let Some(flag) = Enabled::parse(&current, capability) {
        return Some(raster.has(flag));
    }
    if let Some(index) = clip_distance(&current, capability) {
        return Some(raster.clip_distances >> index & 1 != 0);
    }
    let two_sides =
        (capability == gl::STENCIL_TEST_TWO_SIDE_EXT).then_some(raster.two_sided_stencil.enabled);
    if let Some(enabled) = two_sides.or(current.legacy.is_enabled(capability)) {
        return current.is_compatibility().then_some(enabled);
    }
    match vertex::array_of_capability(&current, capability) {
        Some(slot) => current.is_compatibility().then(|| current.vertex_array().is_enabled(slot)),
        None => is_enabled_indexed(&current, capability, 0)
            .ok()
            .or_else(|| crate::fixed::is_enabled(current, capability)),
    }
}
