//! The fixed-function pipeline of the compatibility profile: its state, and the shaders that are
//! generated from that state, so that a back end sees only programs.

mod accumulation;
mod bitmap;
mod fragment_shader;
mod lighting;
mod matrix;
mod pixel_maps;
mod raster_position;
mod rectangle;
mod settings;
mod tables;
#[cfg(test)]
mod tests;
mod texturing;
mod uniforms;
mod vertex_materials;
mod vertex_shader;

use std::sync::Arc;

use gltap_glsl_source::{LEGACY_ARRAY_LENGTH, Legacy};
use gltap_registry::facts::Profile;
use gltap_registry::gl;

pub use accumulation::Accumulation;
pub(crate) use accumulation::clear_accumulation;
pub(crate) use fragment_shader::FragmentKey;
pub use raster_position::RasterPosition;
pub(crate) use uniforms::{Revisions, write_built_in};
pub(crate) use vertex_materials::{MaterialRuns, VaryingMaterials};
pub(crate) use vertex_shader::VertexKey;

use crate::answer::Value;
use crate::check;
use crate::commands::Commands;
use crate::context::{Context, Dirty};
use crate::error::GlError;
use crate::framebuffer::Side;
use crate::gl::{Current, Gl};
use crate::pixel::TransferModes;
use crate::raster::Enabled;
use crate::texture::Kind;
use crate::vertex::AttributeValue;
use uniforms::Group;

/// The number of lights, of clip planes and of texture units.
const UNITS: usize = LEGACY_ARRAY_LENGTH;

macro_rules! switches {
    ($($name:ident: $($group:ident)|+,)*) => {
        /// The capabilities that belong to no light and no texture unit, each with the attribute
        /// groups that save it beside `GL_ENABLE_BIT`.
        const SWITCHES: &[(u32, u32)] = &[$((gl::$name, $(gl::$group)|+)),*];
    };
}

switches! {
    LIGHTING: LIGHTING_BIT,
    COLOR_MATERIAL: LIGHTING_BIT,
    NORMALIZE: TRANSFORM_BIT,
    RESCALE_NORMAL: TRANSFORM_BIT,
    FOG: FOG_BIT,
    COLOR_SUM: FOG_BIT,
    INDEX_LOGIC_OP: COLOR_BUFFER_BIT,
    POLYGON_STIPPLE: POLYGON_BIT,
    LINE_STIPPLE: LINE_BIT,
    AUTO_NORMAL: EVAL_BIT,
    VERTEX_PROGRAM_TWO_SIDE: ENABLE_BIT,
    VERTEX_PROGRAM_ARB: ENABLE_BIT,
    FRAGMENT_PROGRAM_ARB: ENABLE_BIT,
}

/// All that the compatibility profile adds to a context's way from vertices to colours.
#[derive(Clone, Debug, Default)]
pub struct Fixed {
    /// A bit for each of [`SWITCHES`].
    switches: u32,
    transforms: matrix::Transforms,
    lighting: lighting::Lighting,
    units: [texturing::Unit; UNITS],
    settings: settings::Settings,
    pub raster_position: RasterPosition,
    pub transfer_modes: Arc<TransferModes>,
    /// Set only while a primitive with changing materials is drawn.
    pub(crate) varying_materials: VaryingMaterials,
    drawing: Option<Box<rectangle::Drawing>>,
    revisions: Revisions,
}

fn switch_bit(capability: u32) -> Option<u32> {
    SWITCHES.iter().position(|(own, _)| *own == capability).map(|place| 1 << place)
}

impl Fixed {
    #[inline]
    pub(crate) fn is_on(&self, capability: u32) -> bool {
        switch_bit(capability).is_some_and(|bit| self.switches & bit != 0)
    }

    /// The factor and the pattern of the line stipple, where it is on.
    pub fn line_stipple(&self) -> Option<(u32, u16)> {
        self.is_on(gl::LINE_STIPPLE).then_some(self.settings.line_stipple)
    }

    /// Whether the draw under way is that of a pixel rectangle, in which no program takes part.
    #[inline]
    pub(crate) fn draws_rectangle(&self) -> bool {
        self.drawing.is_some()
    }

    pub(crate) fn revisions(&self) -> Revisions {
        self.revisions
    }
}

pub(crate) fn register(commands: &mut Commands) {
    accumulation::register(commands);
    lighting::register(commands);
    matrix::register(commands);
    raster_position::register(commands);
    pixel_maps::register(commands);
    rectangle::register(commands);
    settings::register(commands);
    texturing::register(commands);
}

/// Whether a context has the fixed-function pipeline.
#[inline]
pub(crate) fn exists(context: &Context) -> bool {
    context.is_compatibility() || (context.profile == Profile::Es && context.info.version[0] < 2)
}

fn require(context: &Context) -> Result<(), GlError> {
    let fix = "do this in a shader, or ask for a compatibility context";
    check::operation(exists(context), "this context has no fixed-function pipeline", fix)
}

impl Gl<'_> {
    /// The state, for a command that changes the built-in uniforms of a group.
    #[inline]
    fn change_fixed(&mut self, group: Group) -> Result<&mut Fixed, GlError> {
        require(self.context)?;
        self.context.fixed.revisions.note(group);
        Ok(&mut self.context.fixed)
    }
}

/// The current value of a built-in attribute.
fn current_attribute(context: &Context, slot: u32) -> [f32; 4] {
    match context.vertex.current.get(slot) {
        AttributeValue::Float(value) => value,
        _ => [0.0; 4],
    }
}

fn with_bit(mask: u32, bit: u32, on: bool) -> u32 {
    if on { mask | bit } else { mask & !bit }
}

/// None for a capability that is not of the fixed-function pipeline.
pub(crate) fn enable(gl: &mut Gl<'_>, capability: u32, on: bool) -> Option<Result<(), GlError>> {
    if !exists(gl.context) {
        return None;
    }
    if let Some(bit) = switch_bit(capability) {
        lighting::follow_color(gl.context);
        let switches = with_bit(gl.context.fixed.switches, bit, on);
        if std::mem::replace(&mut gl.context.fixed.switches, switches) != switches {
            gl.context.dirty |= Dirty::PROGRAM;
        }
        return Some(Ok(()));
    }
    let (unit, fixed) = (gl.context.textures.active as usize, &mut gl.context.fixed);
    if let Some(light) = lighting::light_index(capability) {
        fixed.lighting.enabled = with_bit(fixed.lighting.enabled, 1 << light, on);
        return Some(Ok(()));
    }
    let bit = texturing::capability_bit(capability)?;
    let Some(unit) = fixed.units.get_mut(unit) else { return Some(Err(texturing::no_such_unit())) };
    unit.enabled = with_bit(unit.enabled, bit, on);
    Some(Ok(()))
}

pub(crate) fn is_enabled(current: Current<'_>, capability: u32) -> Option<bool> {
    let fixed = exists(&current).then_some(&current.fixed)?;
    if switch_bit(capability).is_some() {
        return Some(fixed.is_on(capability));
    }
    if let Some(light) = lighting::light_index(capability) {
        return Some(fixed.lighting.enabled >> light & 1 != 0);
    }
    let bit = texturing::capability_bit(capability)?;
    Some(
        fixed
            .units
            .get(current.textures.active as usize)
            .is_some_and(|unit| unit.enabled & bit != 0),
    )
}

pub(crate) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    let fixed = exists(&current).then_some(&current.fixed)?;
    matrix::get(current, pname)
        .or_else(|| lighting::get(&fixed.lighting, pname))
        .or_else(|| settings::get(current, pname))
        .or_else(|| pixel_maps::get(&fixed.transfer_modes, pname))
        .or_else(|| fixed.raster_position.get(pname))
}

/// Takes the attribute groups of `mask` back from a copy, for `glPopAttrib`.
pub(crate) fn restore(gl: &mut Gl<'_>, saved: &Fixed, mask: u32) {
    let fixed = &mut gl.context.fixed;
    let has = |bits: u32| mask & bits != 0;
    for (place, (_, group)) in SWITCHES.iter().enumerate() {
        if has(group | gl::ENABLE_BIT) {
            fixed.switches = with_bit(fixed.switches, 1 << place, saved.switches >> place & 1 != 0);
        }
    }
    if has(gl::ENABLE_BIT) {
        fixed.lighting.enabled = saved.lighting.enabled;
    }
    if has(gl::LIGHTING_BIT) {
        fixed.lighting.clone_from(&saved.lighting);
    }
    for (unit, saved) in fixed.units.iter_mut().zip(&saved.units) {
        unit.restore(saved, mask);
    }
    if has(gl::TRANSFORM_BIT) {
        fixed.transforms.restore(&saved.transforms);
    }
    if has(gl::CURRENT_BIT) {
        fixed.raster_position = saved.raster_position;
    }
    if has(gl::PIXEL_MODE_BIT) {
        let maps = fixed.transfer_modes.maps.clone();
        fixed.transfer_modes = Arc::new(TransferModes { maps, ..*saved.transfer_modes });
    }
    fixed.settings.restore(&saved.settings, mask);
    Group::ALL.into_iter().for_each(|group| fixed.revisions.note(group));
    gl.context.dirty |= Dirty::PROGRAM;
}

/// The switches that the shaders of a draw depend on. `mode` is the draw's primitive mode.
pub fn legacy(current: Current<'_>, mode: u32) -> Legacy {
    if !exists(&current) {
        return Legacy::default();
    }
    // Writing to a normalized buffer clamps anyway.
    let clamps_fragment_colors = current.raster.clamp_fragment_color == gl::TRUE;
    if current.fixed.draws_rectangle() {
        return Legacy { clamps_fragment_colors, ..Legacy::default() };
    }
    let fixed = &current.fixed;
    let usage = current.usage(crate::Work::Draw);
    let primitive = usage.and_then(|usage| usage.output_primitive).unwrap_or(mode);
    let is_generated = usage.is_none_or(|usage| usage.fixed_function_vertices);
    let is_line = matches!(
        primitive,
        gl::LINES | gl::LINE_LOOP | gl::LINE_STRIP | gl::LINES_ADJACENCY | gl::LINE_STRIP_ADJACENCY
    );
    let has_sprites = primitive == gl::POINTS && current.raster.has(Enabled::POINT_SPRITE);
    let replaced =
        fixed.units.iter().rfold(0, |bits, unit| bits << 1 | u8::from(unit.replaces_coordinates));
    Legacy {
        two_sided: match is_generated {
            true => fixed.is_on(gl::LIGHTING) && fixed.lighting.two_sided,
            false => fixed.is_on(gl::VERTEX_PROGRAM_TWO_SIDE),
        },
        flat_colors: fixed.lighting.shade_model == gl::FLAT,
        clamps_vertex_colors: clamps(current, current.raster.clamp_vertex_color),
        clamps_fragment_colors,
        clip_planes: current.raster.clip_distances as u8,
        sprite_coordinates: if has_sprites { replaced } else { 0 },
        attenuates_points: is_generated && attenuates_points(&current),
        stipples_polygons: fixed.is_on(gl::POLYGON_STIPPLE) && primitive != gl::POINTS && !is_line,
    }
}

fn attenuates_points(context: &Context) -> bool {
    context.raster.point_attenuation != [1.0, 0.0, 0.0]
}

/// Whether a setting of `glClampColor` comes to clamping.
fn clamps(current: Current<'_>, setting: u32) -> bool {
    if setting != gl::FIXED_ONLY {
        return setting == gl::TRUE;
    }
    let framebuffer = current.draw_framebuffer();
    let buffers =
        (0..crate::framebuffer::COLOR_BUFFERS).filter_map(|at| framebuffer.draw_buffer(at));
    buffers
        .filter_map(|buffer| current.color_format(buffer, Side::Draw))
        .all(|it| it.kind != Kind::Float)
}

/// A constant colour as its query returns it.
fn clamped_for(current: Current<'_>, color: [f32; 4]) -> [f32; 4] {
    if clamps(current, current.raster.clamp_fragment_color) { clamped(color) } else { color }
}

fn clamped(color: [f32; 4]) -> [f32; 4] {
    color.map(|component| component.clamp(0.0, 1.0))
}
