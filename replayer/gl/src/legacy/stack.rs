//! The attribute stack (compatibility profile, section 21.6).

use std::sync::Arc;

use gltap_registry::gl;
use gltap_trace::Call;

use super::evaluator::Evaluators;
use super::require;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::error::{ErrorCode, GlError};
use crate::fixed::{self, Fixed};
use crate::framebuffer::{COLOR_BUFFERS, FramebufferId};
use crate::gl::Gl;
use crate::raster::{Enabled, Raster};
use crate::table::Slots;
use crate::texture::{Texture, TextureId, TextureTarget};
use crate::vertex::AttributeValue;

/// An entry of the stack. It holds more than `mask` asks for, which decides what is taken back.
pub(super) struct Saved {
    mask: u32,
    raster: Raster,
    fixed: Box<Fixed>,
    current: Slots<AttributeValue>,
    list_base: u32,
    evaluators: Box<Evaluators>,
    draw_buffers: (FramebufferId, [u32; COLOR_BUFFERS]),
    read_buffer: (FramebufferId, u32),
    active_unit: u32,
    /// With `GL_TEXTURE_BIT`, what each unit held.
    textures: Vec<(u32, TextureId, Texture)>,
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, FixedFunction { glPushAttrib => push, glPopAttrib => pop });
}

fn push(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    let (current, mask) = (gl.current(), call.arg::<u32>(0));
    check::at_most("the depth", current.legacy.stack.len() as i64 + 1, current.limits.attrib_depth)
        .map_err(|error| error.with_code(ErrorCode::StackOverflow))?;
    let units = if mask & gl::TEXTURE_BIT == 0 {
        0
    } else {
        current.textures.units.iter().count().max(8) as u32
    };
    let bound = (0..units).flat_map(|unit| {
        TextureTarget::BINDABLE.map(|target| (unit, current.textures.bound(unit, target)))
    });
    let saved = Saved {
        mask,
        raster: current.raster.clone(),
        fixed: current.fixed.clone(),
        current: current.vertex.current.clone(),
        list_base: current.legacy.list_base,
        evaluators: current.legacy.evaluators.clone(),
        draw_buffers: (current.framebuffers.draw, current.draw_framebuffer().draw_buffers),
        read_buffer: (current.framebuffers.read, current.read_framebuffer().read_buffer),
        active_unit: current.textures.active,
        textures: bound
            .map(|(unit, id)| (unit, id, current.objects.textures[id].clone()))
            .collect(),
    };
    gl.context.legacy.stack.push(Arc::new(saved));
    Ok(())
}

fn pop(gl: &mut Gl<'_>, _: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    let saved = gl
        .context
        .legacy
        .stack
        .pop()
        .ok_or_else(|| GlError::underflow("the attribute stack is empty"))?;
    let has = |bit: u32| saved.mask & bit != 0;
    fixed::restore(gl, &saved.fixed, saved.mask);
    gl.context.legacy.evaluators.restore(&saved.evaluators, saved.mask);
    restore_capabilities(&mut gl.context.raster, &saved.raster, saved.mask);
    restore_values(&mut gl.context.raster, &saved.raster, saved.mask);
    if has(gl::CURRENT_BIT) {
        gl.context.vertex.current.clone_from(&saved.current);
    }
    if has(gl::LIST_BIT) {
        gl.context.legacy.list_base = saved.list_base;
    }
    if has(gl::COLOR_BUFFER_BIT) && saved.draw_buffers.0 == gl.context.framebuffers.draw {
        gl.objects.framebuffers[saved.draw_buffers.0].draw_buffers = saved.draw_buffers.1;
    }
    if has(gl::PIXEL_MODE_BIT) && saved.read_buffer.0 == gl.context.framebuffers.read {
        gl.objects.framebuffers[saved.read_buffer.0].read_buffer = saved.read_buffer.1;
    }
    if has(gl::TEXTURE_BIT) {
        saved
            .textures
            .iter()
            .for_each(|(unit, id, texture)| restore_texture(gl, *unit, *id, texture));
        gl.context.textures.active = saved.active_unit;
    }
    gl.attachments_changed();
    gl.context.dirty = Dirty::all();
    Ok(())
}

/// A texture that was deleted meanwhile gives way to the default one.
fn restore_texture(gl: &mut Gl<'_>, unit: u32, id: TextureId, saved: &Texture) {
    if saved.name != 0 && gl.shared.textures.find(saved.name) != Ok(id) {
        return gl.bind_texture(
            unit,
            saved.target,
            gl.context.textures.defaults[saved.target as usize],
        );
    }
    gl.bind_texture(unit, saved.target, id);
    if gl.objects.textures[id].revision != saved.revision {
        gl.change_texture(id).take_parameters(saved);
    }
}

fn restore_capabilities(raster: &mut Raster, saved: &Raster, mask: u32) {
    use Enabled as E;
    let samples = E::MULTISAMPLE
        | E::SAMPLE_ALPHA_TO_COVERAGE
        | E::SAMPLE_ALPHA_TO_ONE
        | E::SAMPLE_COVERAGE
        | E::SAMPLE_SHADING;
    let offsets = E::POLYGON_OFFSET_FILL | E::POLYGON_OFFSET_LINE | E::POLYGON_OFFSET_POINT;
    let groups = [
        (gl::COLOR_BUFFER_BIT, E::ALPHA_TEST | E::DITHER | E::COLOR_LOGIC_OP | E::FRAMEBUFFER_SRGB),
        (gl::DEPTH_BUFFER_BIT, E::DEPTH_TEST | E::DEPTH_BOUNDS_TEST_EXT),
        (gl::STENCIL_BUFFER_BIT, E::STENCIL_TEST),
        (gl::POLYGON_BIT, E::CULL_FACE | E::POLYGON_SMOOTH | offsets),
        (gl::LINE_BIT, E::LINE_SMOOTH),
        (gl::POINT_BIT, E::POINT_SMOOTH | E::POINT_SPRITE),
        (gl::MULTISAMPLE_BIT, samples),
        (gl::TRANSFORM_BIT, E::DEPTH_CLAMP),
        (gl::ENABLE_BIT, E::PROGRAM_POINT_SIZE),
    ];
    let has = |bit: u32| mask & (bit | gl::ENABLE_BIT) != 0;
    for (_, flags) in groups.into_iter().filter(|(bit, _)| has(*bit)) {
        raster.enabled = (raster.enabled - flags) | (saved.enabled & flags);
    }
    if has(gl::COLOR_BUFFER_BIT) {
        raster
            .blend
            .iter_mut()
            .zip(saved.blend)
            .for_each(|(blend, saved)| blend.enabled = saved.enabled);
    }
    if has(gl::SCISSOR_BIT) {
        raster.scissor_tests = saved.scissor_tests;
    }
    if has(gl::TRANSFORM_BIT) {
        raster.clip_distances = saved.clip_distances;
    }
}

fn restore_values(raster: &mut Raster, saved: &Raster, mask: u32) {
    macro_rules! groups {
        ($($bit:ident: $($field:ident)*;)*) => {$(
            if mask & gl::$bit != 0 { $(raster.$field.clone_from(&saved.$field);)* }
        )*};
    }
    groups! {
        COLOR_BUFFER_BIT: alpha_func alpha_reference blend blend_color logic_op clear_color clamp_fragment_color clamp_read_color;
        DEPTH_BUFFER_BIT: depth_func depth_mask depth_bounds clear_depth;
        STENCIL_BUFFER_BIT: stencil two_sided_stencil clear_stencil;
        POLYGON_BIT: cull_face front_face polygon_mode polygon_offset;
        LINE_BIT: line_width;
        POINT_BIT: point_size point_fade_threshold point_origin point_size_min point_size_max point_attenuation;
        MULTISAMPLE_BIT: sample_coverage sample_coverage_inverted min_sample_shading;
        LIGHTING_BIT: provoking_vertex clamp_vertex_color;
        TRANSFORM_BIT: clip_origin clip_depth_mode;
        HINT_BIT: hints;
    }
    for (viewport, saved) in raster.viewports.iter_mut().zip(saved.viewports) {
        if mask & gl::VIEWPORT_BIT != 0 {
            (viewport.rectangle, viewport.depth_range) = (saved.rectangle, saved.depth_range);
        }
        if mask & gl::SCISSOR_BIT != 0 {
            viewport.scissor = saved.scissor;
        }
    }
}
