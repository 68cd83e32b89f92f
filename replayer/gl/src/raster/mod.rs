//! The fixed state around the shaders: viewports, rasterization, tests and blending (GL 4.6,
//! chapters 13, 14 and 17). Fields of type `u32` hold GL's enumerants.

mod enable;
mod fragment;
mod primitive;
mod query;
mod stencil;
mod viewport;

use gltap_registry::facts::Profile;
use gltap_registry::gl;

pub use enable::Enabled;
pub(crate) use enable::{enable, is_enabled};
pub(crate) use query::{get, get_indexed};

use crate::commands::Commands;
use crate::context::Dirty;
use crate::error::GlError;
use crate::framebuffer::COLOR_BUFFERS;
use crate::gl::Gl;

/// The most viewports.
pub const VIEWPORTS: usize = 16;

/// A viewport with its depth range and its scissor box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewport {
    /// X, Y, width and height.
    pub rectangle: [f32; 4],
    /// Near and far.
    pub depth_range: [f64; 2],
    /// X, Y, width and height. The last two are not negative.
    pub scissor: [i32; 4],
}

/// The blending and the write mask of one draw buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Blend {
    pub enabled: bool,
    /// Each for colour, and then for alpha.
    pub equation: [u32; 2],
    pub source: [u32; 2],
    pub destination: [u32; 2],
    pub color_mask: [bool; 4],
}

/// The stencil test of one face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stencil {
    pub func: u32,
    /// As it was given. It is clamped to the buffer's range when it is used.
    pub reference: i32,
    pub value_mask: u32,
    pub write_mask: u32,
    pub fail: u32,
    pub depth_fail: u32,
    pub pass: u32,
}

/// The state that belongs to no object.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster {
    pub enabled: Enabled,
    /// A bit for each clip distance or clip plane.
    pub clip_distances: u32,
    /// A bit for each viewport.
    pub scissor_tests: u32,
    pub viewports: [Viewport; VIEWPORTS],
    /// `GL_LOWER_LEFT` or `GL_UPPER_LEFT`.
    pub clip_origin: u32,
    /// `GL_NEGATIVE_ONE_TO_ONE` or `GL_ZERO_TO_ONE`.
    pub clip_depth_mode: u32,

    pub restart_index: u32,
    pub patch_vertices: u32,
    pub patch_outer_levels: [f32; 4],
    pub patch_inner_levels: [f32; 2],
    pub provoking_vertex: u32,
    pub cull_face: u32,
    pub front_face: u32,
    /// Front, then back.
    pub polygon_mode: [u32; 2],
    /// Factor, units and clamp.
    pub polygon_offset: [f32; 3],
    pub line_width: f32,
    pub point_size: f32,
    pub point_fade_threshold: f32,
    pub point_origin: u32,
    /// The compatibility profile's. Without a greatest size, it is the driver's limit.
    pub point_size_min: f32,
    pub point_size_max: Option<f32>,
    pub point_attenuation: [f32; 3],

    pub sample_coverage: f32,
    pub sample_coverage_inverted: bool,
    pub sample_mask: [u32; 2],
    pub min_sample_shading: f32,

    pub alpha_func: u32,
    pub alpha_reference: f32,
    pub depth_func: u32,
    pub depth_mask: bool,
    pub depth_bounds: [f64; 2],
    /// Front, then back.
    pub stencil: [Stencil; 2],
    pub(crate) two_sided_stencil: stencil::TwoSided,
    pub blend: [Blend; COLOR_BUFFERS],
    pub blend_color: [f32; 4],
    pub logic_op: u32,
    /// Each is `GL_TRUE`, `GL_FALSE` or `GL_FIXED_ONLY`.
    pub clamp_vertex_color: u32,
    pub clamp_fragment_color: u32,
    pub clamp_read_color: u32,

    pub clear_color: [f32; 4],
    pub clear_depth: f64,
    pub clear_stencil: i32,
    /// The targets whose hint was set, each with its mode.
    pub(crate) hints: Vec<(u32, u32)>,
}

impl Raster {
    pub(crate) fn new(profile: Profile, is_debug_context: bool) -> Self {
        let mut enabled =
            Enabled::DITHER | Enabled::MULTISAMPLE | Enabled::BLEND_ADVANCED_COHERENT_KHR;
        enabled.set(Enabled::DEBUG_OUTPUT, is_debug_context);
        // What desktop GL lets a program choose, ES and the core profile always do.
        enabled.set(Enabled::POINT_SPRITE, profile != Profile::Compatibility);
        let in_es = Enabled::FRAMEBUFFER_SRGB
            | Enabled::PROGRAM_POINT_SIZE
            | Enabled::TEXTURE_CUBE_MAP_SEAMLESS;
        enabled.set(in_es, profile == Profile::Es);
        let (func, keep) = (gl::ALWAYS, gl::KEEP);
        let stencil = Stencil {
            func,
            reference: 0,
            value_mask: !0,
            write_mask: !0,
            fail: keep,
            depth_fail: keep,
            pass: keep,
        };
        let blend = Blend {
            enabled: false,
            equation: [gl::FUNC_ADD; 2],
            source: [gl::ONE; 2],
            destination: [gl::ZERO; 2],
            color_mask: [true; 4],
        };
        Self {
            enabled,
            clip_distances: 0,
            scissor_tests: 0,
            viewports: [Viewport { rectangle: [0.0; 4], depth_range: [0.0, 1.0], scissor: [0; 4] };
                VIEWPORTS],
            clip_origin: gl::LOWER_LEFT,
            clip_depth_mode: gl::NEGATIVE_ONE_TO_ONE,
            restart_index: 0,
            patch_vertices: 3,
            patch_outer_levels: [1.0; 4],
            patch_inner_levels: [1.0; 2],
            provoking_vertex: gl::LAST_VERTEX_CONVENTION,
            cull_face: gl::BACK,
            front_face: gl::CCW,
            polygon_mode: [gl::FILL; 2],
            polygon_offset: [0.0; 3],
            line_width: 1.0,
            point_size: 1.0,
            point_fade_threshold: 1.0,
            point_origin: gl::UPPER_LEFT,
            point_size_min: 0.0,
            point_size_max: None,
            point_attenuation: [1.0, 0.0, 0.0],
            sample_coverage: 1.0,
            sample_coverage_inverted: false,
            sample_mask: [!0; 2],
            min_sample_shading: 0.0,
            alpha_func: gl::ALWAYS,
            alpha_reference: 0.0,
            depth_func: gl::LESS,
            depth_mask: true,
            depth_bounds: [0.0, 1.0],
            stencil: [stencil; 2],
            two_sided_stencil: stencil::TwoSided {
                enabled: false,
                sets_back: false,
                other: stencil,
            },
            blend: [blend; COLOR_BUFFERS],
            blend_color: [0.0; 4],
            logic_op: gl::COPY,
            clamp_vertex_color: gl::TRUE,
            clamp_fragment_color: gl::FIXED_ONLY,
            clamp_read_color: gl::FIXED_ONLY,
            clear_color: [0.0; 4],
            clear_depth: 1.0,
            clear_stencil: 0,
            hints: Vec::new(),
        }
    }

    #[inline]
    pub fn has(&self, capability: Enabled) -> bool {
        self.enabled.contains(capability)
    }

    /// The scissor box of a viewport, where its test is on.
    pub fn scissor(&self, viewport: usize) -> Option<[i32; 4]> {
        Some(
            self.viewports
                .get(viewport)
                .filter(|_| self.scissor_tests >> viewport & 1 != 0)?
                .scissor,
        )
    }

    /// Makes every viewport and scissor box as large as a surface.
    pub(crate) fn cover(&mut self, width: u32, height: u32) {
        let scissor = [0, 0, width, height].map(|value| value.min(i32::MAX as u32) as i32);
        for viewport in &mut self.viewports {
            (viewport.rectangle, viewport.scissor) = (scissor.map(|value| value as f32), scissor);
        }
    }
}

/// The places of a `face` argument in state that is kept for the front and for the back.
fn faces(face: u32) -> Result<std::ops::Range<usize>, GlError> {
    match face {
        gl::FRONT => Ok(0..1),
        gl::BACK => Ok(1..2),
        gl::FRONT_AND_BACK => Ok(0..2),
        _ => Err(GlError::bad_enum("face", face)),
    }
}

/// Clamps to 0..1. What is not a number becomes 0.
fn unit_interval(value: f64) -> f64 {
    if value > 0.0 { value.min(1.0) } else { 0.0 }
}

impl Gl<'_> {
    /// Sets one field of the raster state, which becomes dirty if that is a change.
    #[inline]
    fn set_raster<T: PartialEq>(
        &mut self,
        field: impl FnOnce(&mut Raster) -> &mut T,
        value: T,
    ) -> Result<(), GlError> {
        let field = field(&mut self.context.raster);
        if *field != value {
            *field = value;
            self.context.dirty |= Dirty::RASTER;
        }
        Ok(())
    }
}

pub(crate) fn register(commands: &mut Commands) {
    enable::register(commands);
    viewport::register(commands);
    primitive::register(commands);
    stencil::register(commands);
    fragment::register(commands);
}
