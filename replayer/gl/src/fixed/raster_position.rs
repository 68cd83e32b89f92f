//! The current raster position (GL 4.6 compatibility profile, section 14.7).

use glam::{Vec3, Vec4};
use gltap_registry::{Command, Type, gl};
use gltap_trace::Call;

use super::{current_attribute, require};
use crate::answer::Value;
use crate::commands::{Commands, Family};
use crate::context::Context;
use crate::error::GlError;
use crate::gl::Gl;
use crate::vertex::slot;

/// Where pixel rectangles and bitmaps are drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RasterPosition {
    /// In window coordinates, with the clip coordinates' W.
    pub position: [f32; 4],
    pub is_valid: bool,
    /// None where it comes from lighting or from a vertex shader, which only the GPU runs.
    pub color: Option<[f32; 4]>,
}

impl Default for RasterPosition {
    fn default() -> Self {
        Self { position: [0.0, 0.0, 0.0, 1.0], is_valid: true, color: Some([1.0; 4]) }
    }
}

impl RasterPosition {
    pub(super) fn get(&self, pname: u32) -> Option<Value> {
        match pname {
            gl::CURRENT_RASTER_POSITION => Some(Value::computed(&self.position)),
            gl::CURRENT_RASTER_POSITION_VALID => Some(self.is_valid.into()),
            gl::CURRENT_RASTER_COLOR => Some(Value::normalized(&self.color?)),
            _ => None,
        }
    }
}

pub(super) fn register(commands: &mut Commands) {
    for &command in Command::all().iter().filter(|command| !command.name().ends_with("OES")) {
        if command.name().starts_with("glRasterPos") {
            commands.add(Family::FixedFunction, command, set_from_object);
        } else if command.name().starts_with("glWindowPos") {
            commands.add(Family::FixedFunction, command, set_from_window);
        }
    }
}

/// The arguments, or the array behind the only one, filled up from (0, 0, 0, 1).
fn coordinates(call: &Call<'_>) -> Vec4 {
    let given = match call.command.signature().params.first().map(|param| param.ty) {
        Some(Type::In(_)) => call.numbers(0).unwrap_or_default(),
        _ => (0..call.raw_args.len()).map(|place| call.number(place)).collect(),
    };
    let mut all = Vec4::W.to_array();
    all.iter_mut().zip(given).for_each(|(to, from)| *to = from as f32);
    all.into()
}

fn current_color(context: &Context) -> [f32; 4] {
    super::clamped(current_attribute(context, slot::COLOR))
}

fn window_depth(context: &Context, depth: f32) -> f32 {
    let [near, far] = context.raster.viewports[0].depth_range.map(|end| end as f32);
    near + depth.clamp(0.0, 1.0) * (far - near)
}

fn set_from_window(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    let given = coordinates(call);
    let position = given.with_z(window_depth(gl.context, given.z)).to_array();
    let color = Some(current_color(gl.context));
    gl.context.fixed.raster_position = RasterPosition { position, is_valid: true, color };
    Ok(())
}

fn set_from_object(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    if crate::program::feedback_program(gl.current()).is_some() {
        // A vertex shader would have to run.
        return gl.unsupported();
    }
    let context = &mut *gl.context;
    let transforms = &context.fixed.transforms;
    let eye = transforms.model_view.top * coordinates(call);
    let clip = transforms.projection.top * eye;
    let mut planes = transforms.clip_planes.iter().enumerate();
    let is_cut = planes
        .any(|(at, plane)| context.raster.clip_distances >> at & 1 != 0 && plane.dot(eye) < 0.0);
    let keeps_depth = context.raster.has(crate::raster::Enabled::DEPTH_CLAMP);
    if is_cut
        || clip.x.abs() > clip.w
        || clip.y.abs() > clip.w
        || (clip.z.abs() > clip.w && !keeps_depth)
    {
        context.fixed.raster_position.is_valid = false;
        return Ok(());
    }
    let unit = clip.truncate() / if clip.w == 0.0 { 1.0 } else { clip.w } * 0.5 + Vec3::splat(0.5);
    let [x, y, width, height] = context.raster.viewports[0].rectangle;
    context.fixed.raster_position = RasterPosition {
        position: [x + unit.x * width, y + unit.y * height, window_depth(context, unit.z), clip.w],
        is_valid: true,
        color: (!context.fixed.is_on(gl::LIGHTING)).then(|| current_color(context)),
    };
    Ok(())
}
