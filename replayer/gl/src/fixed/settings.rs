//! Fog, stipples and the pixel zoom (GL 4.6 compatibility profile, chapters 14, 16 and 18).

use gltap_registry::gl;
use gltap_trace::Call;

use super::require;
use super::uniforms::Group;
use crate::answer::Value;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::error::GlError;
use crate::gl::{Current, Gl};
use crate::parameter::Parameter;
use crate::pixel::{Encoding, Request};

#[derive(Clone, Copy, Debug)]
pub(super) struct Fog {
    pub mode: u32,
    pub color: [f32; 4],
    pub density: f32,
    pub start: f32,
    pub end: f32,
    pub source: u32,
    /// Of `NV_fog_distance`.
    pub distance_mode: u32,
    index: f32,
}

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub fog: Fog,
    pub line_stipple: (u32, u16),
    pub polygon_stipple: [u32; 32],
    pub pixel_zoom: [f32; 2],
    pub accumulation_clear: [f32; 4],
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            fog: Fog {
                mode: gl::EXP,
                color: [0.0; 4],
                density: 1.0,
                start: 0.0,
                end: 1.0,
                source: gl::FRAGMENT_DEPTH,
                distance_mode: gl::EYE_PLANE_ABSOLUTE_NV,
                index: 0.0,
            },
            line_stipple: (1, u16::MAX),
            polygon_stipple: [u32::MAX; 32],
            pixel_zoom: [1.0; 2],
            accumulation_clear: [0.0; 4],
        }
    }
}

impl Settings {
    pub fn restore(&mut self, saved: &Self, mask: u32) {
        if mask & gl::FOG_BIT != 0 {
            self.fog = saved.fog;
        }
        if mask & gl::PIXEL_MODE_BIT != 0 {
            self.pixel_zoom = saved.pixel_zoom;
        }
        if mask & gl::ACCUM_BUFFER_BIT != 0 {
            self.accumulation_clear = saved.accumulation_clear;
        }
        if mask & gl::LINE_BIT != 0 {
            self.line_stipple = saved.line_stipple;
        }
        if mask & gl::POLYGON_STIPPLE_BIT != 0 {
            self.polygon_stipple = saved.polygon_stipple;
        }
    }
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, FixedFunction {
        glFogf | glFogfv | glFogi | glFogiv => set_fog,
        glLineStipple => |gl, call| {
            require(gl.context)?;
            gl.context.fixed.settings.line_stipple = (call.arg::<i32>(0).clamp(1, 256) as u32, call.arg(1));
            gl.context.dirty |= Dirty::RASTER;
            Ok(())
        },
        glPolygonStipple => set_polygon_stipple,
        glGetPolygonStipple | glGetnPolygonStipple | glGetnPolygonStippleARB => get_polygon_stipple,
        glPixelZoom => |gl, call| {
            require(gl.context)?;
            gl.context.fixed.settings.pixel_zoom = [call.arg(0), call.arg(1)];
            Ok(())
        },
    });
}

fn set_fog(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let parameter = Parameter::new(call, 0);
    let fog = &mut gl.change_fixed(Group::Other)?.settings.fog;
    match parameter.pname {
        gl::FOG_MODE => fog.mode = parameter.one_of(&[gl::LINEAR, gl::EXP, gl::EXP2])?,
        gl::FOG_COLOR => fog.color = parameter.color()?,
        gl::FOG_DENSITY => fog.density = not_negative(&parameter)?,
        gl::FOG_START => fog.start = parameter.float(),
        gl::FOG_END => fog.end = parameter.float(),
        gl::FOG_INDEX => fog.index = parameter.float(),
        gl::FOG_COORD_SRC => fog.source = parameter.one_of(&[gl::FOG_COORD, gl::FRAGMENT_DEPTH])?,
        gl::FOG_DISTANCE_MODE_NV => {
            fog.distance_mode =
                parameter.one_of(&[gl::EYE_RADIAL_NV, gl::EYE_PLANE, gl::EYE_PLANE_ABSOLUTE_NV])?;
        }
        _ => return Err(parameter.unknown()),
    }
    Ok(())
}

fn not_negative(parameter: &Parameter) -> Result<f32, GlError> {
    check::value(parameter.float() >= 0.0, "param is negative", "pass 0 or more")?;
    Ok(parameter.float())
}

fn set_polygon_stipple(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let Some(rows) = super::bitmap::unpack(gl.current(), call, [32, 32])? else {
        return gl.unsupported();
    };
    let stipple = &mut gl.change_fixed(Group::Other)?.settings.polygon_stipple;
    for (word, row) in stipple.iter_mut().zip(rows.chunks(32)) {
        *word = row.iter().fold(0, |word, is_set| word << 1 | u32::from(*is_set));
    }
    Ok(())
}

fn get_polygon_stipple(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    let encoding = Encoding::Pixels { format: gl::COLOR_INDEX, ty: gl::BITMAP };
    let request = Request { packs: true, encoding, size: [32, 32, 1], dimensions: 2 };
    let Some(transfer) = request.locate(gl.current(), call)? else { return Ok(()) };
    if transfer.layout.end_bytes != 128 {
        return gl.unsupported();
    }
    let rows = gl.context.fixed.settings.polygon_stipple;
    let is_reversed = gl.context.pack.lsb_first != 0;
    let bytes = rows.into_iter().flat_map(u32::to_be_bytes);
    let bytes: Vec<u8> =
        bytes.map(|byte| if is_reversed { byte.reverse_bits() } else { byte }).collect();
    if !super::tables::pack(gl, call, bytes.clone())? {
        gl.answer_last(call, Value::from_iter(bytes));
    }
    Ok(())
}

pub(super) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    let settings = &current.fixed.settings;
    let fog = &settings.fog;
    Some(match pname {
        gl::ACCUM_CLEAR_VALUE => Value::normalized(&settings.accumulation_clear),
        gl::ZOOM_X => settings.pixel_zoom[0].into(),
        gl::ZOOM_Y => settings.pixel_zoom[1].into(),
        gl::FOG_MODE => fog.mode.into(),
        gl::FOG_COLOR => Value::normalized(&super::clamped_for(current, fog.color)),
        gl::FOG_DENSITY => fog.density.into(),
        gl::FOG_START => fog.start.into(),
        gl::FOG_END => fog.end.into(),
        gl::FOG_INDEX => fog.index.into(),
        gl::FOG_COORD_SRC => fog.source.into(),
        gl::FOG_DISTANCE_MODE_NV => fog.distance_mode.into(),
        gl::LINE_STIPPLE_REPEAT => settings.line_stipple.0.into(),
        gl::LINE_STIPPLE_PATTERN => u32::from(settings.line_stipple.1).into(),
        _ => return None,
    })
}
