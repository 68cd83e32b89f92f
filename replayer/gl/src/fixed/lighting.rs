//! Lights, materials and the lighting model (GL 4.6 compatibility profile, section 12.2).

use glam::{Vec3, Vec4};
use gltap_registry::gl;
use gltap_trace::Call;

use super::uniforms::Group;
use super::{UNITS, current_attribute, require};
use crate::answer::Value;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::{Context, Dirty};
use crate::error::GlError;
use crate::gl::Gl;
use crate::parameter::Parameter;
use crate::vertex::slot;

const BLACK: [f32; 4] = [0.0, 0.0, 0.0, 1.0];
const DIM: [f32; 4] = [0.2, 0.2, 0.2, 1.0];

#[derive(Clone, Copy, Debug)]
pub(super) struct Light {
    /// Ambient, diffuse and specular.
    pub colors: [[f32; 4]; 3],
    /// In eye coordinates, as is the direction.
    pub position: Vec4,
    pub spot_direction: Vec3,
    pub spot_exponent: f32,
    pub spot_cutoff: f32,
    /// Constant, linear and quadratic.
    pub attenuation: [f32; 3],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Material {
    pub emission: [f32; 4],
    /// Ambient, diffuse and specular.
    pub colors: [[f32; 4]; 3],
    pub shininess: f32,
    color_indexes: [f32; 3],
}

#[derive(Clone, Debug)]
pub(super) struct Lighting {
    /// A bit for each light.
    pub enabled: u32,
    pub lights: [Light; UNITS],
    /// Front, then back.
    pub materials: [Material; 2],
    pub ambient: [f32; 4],
    pub local_viewer: bool,
    pub two_sided: bool,
    pub color_control: u32,
    /// The face and the mode of `glColorMaterial`.
    pub color_material: (u32, u32),
    pub shade_model: u32,
}

impl Default for Lighting {
    fn default() -> Self {
        let light = |index| Light {
            colors: if index == 0 { [BLACK, [1.0; 4], [1.0; 4]] } else { [BLACK; 3] },
            position: Vec4::Z,
            spot_direction: Vec3::NEG_Z,
            spot_exponent: 0.0,
            spot_cutoff: 180.0,
            attenuation: [1.0, 0.0, 0.0],
        };
        let colors = [DIM, [0.8, 0.8, 0.8, 1.0], BLACK];
        Self {
            enabled: 0,
            lights: std::array::from_fn(light),
            materials: [Material {
                emission: BLACK,
                colors,
                shininess: 0.0,
                color_indexes: [0.0, 1.0, 1.0],
            }; 2],
            ambient: DIM,
            local_viewer: false,
            two_sided: false,
            color_control: gl::SINGLE_COLOR,
            color_material: (gl::FRONT_AND_BACK, gl::AMBIENT_AND_DIFFUSE),
            shade_model: gl::SMOOTH,
        }
    }
}

pub(super) const FACES: [u32; 2] = [gl::FRONT, gl::BACK];
const ANY_FACE: [u32; 3] = [gl::FRONT, gl::BACK, gl::FRONT_AND_BACK];
const COLORS: [u32; 5] =
    [gl::EMISSION, gl::AMBIENT, gl::DIFFUSE, gl::SPECULAR, gl::AMBIENT_AND_DIFFUSE];

/// Whether a face and a colour's name, which may each stand for two, take in one colour of one face.
pub(super) fn covers((faces, names): (u32, u32), face: u32, name: u32) -> bool {
    let is_pair = names == gl::AMBIENT_AND_DIFFUSE && matches!(name, gl::AMBIENT | gl::DIFFUSE);
    (faces == face || faces == gl::FRONT_AND_BACK) && (names == name || is_pair)
}

impl Lighting {
    fn set_colors(&mut self, which: (u32, u32), color: [f32; 4]) {
        for (material, face) in self.materials.iter_mut().zip(FACES) {
            let colors = [&mut material.emission].into_iter().chain(&mut material.colors);
            colors
                .zip(COLORS)
                .filter(|(_, name)| covers(which, face, *name))
                .for_each(|(to, _)| *to = color);
        }
    }
}

/// Copies the current colour to the materials that track it. The generated shader reads the colour
/// itself, so this is needed only before the tracking changes, and before a material is read.
pub(super) fn follow_color(context: &mut Context) {
    if context.fixed.is_on(gl::COLOR_MATERIAL) {
        let color = current_attribute(context, slot::COLOR);
        let fixed = &mut context.fixed;
        let before = fixed.lighting.materials;
        fixed.lighting.set_colors(fixed.lighting.color_material, color);
        if fixed.lighting.materials != before {
            fixed.revisions.note(Group::Lighting);
        }
    }
}

pub(super) fn light_index(light: u32) -> Option<usize> {
    Some(light.checked_sub(gl::LIGHT0)? as usize).filter(|index| *index < UNITS)
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, FixedFunction {
        glLightf | glLightfv | glLighti | glLightiv => set_light,
        glGetLightfv | glGetLightiv => get_light,
        glMaterialf | glMaterialfv | glMateriali | glMaterialiv => set_material,
        glGetMaterialfv | glGetMaterialiv => get_material,
        glLightModelf | glLightModelfv | glLightModeli | glLightModeliv => set_model,
        glColorMaterial => |gl, call| {
            let tracked = (check::one_of("face", call.arg(0), &ANY_FACE)?, check::one_of("mode", call.arg(1), &COLORS)?);
            follow_color(gl.context);
            gl.change_fixed(Group::Lighting)?.lighting.color_material = tracked;
            Ok(())
        },
        glShadeModel => |gl, call| {
            require(gl.context)?;
            let model = check::one_of("mode", call.arg(0), &[gl::FLAT, gl::SMOOTH])?;
            if std::mem::replace(&mut gl.context.fixed.lighting.shade_model, model) != model {
                gl.context.dirty |= Dirty::PROGRAM;
            }
            Ok(())
        },
    });
}

fn named_light(call: &Call<'_>) -> Result<usize, GlError> {
    light_index(call.arg(0)).ok_or_else(|| GlError::bad_enum("light", call.arg(0)))
}

fn within(value: f32, is_allowed: bool) -> Result<f32, GlError> {
    check::value(is_allowed, "param is out of range", "see the specification's table of ranges")?;
    Ok(value)
}

fn set_light(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (index, parameter) = (named_light(call)?, Parameter::new(call, 1));
    let fixed = gl.change_fixed(Group::Lighting)?;
    let (light, model_view) = (&mut fixed.lighting.lights[index], fixed.transforms.model_view.top);
    let value = parameter.float();
    match parameter.pname {
        name @ gl::AMBIENT..=gl::SPECULAR => {
            light.colors[(name - gl::AMBIENT) as usize] = parameter.color()?
        }
        gl::POSITION => light.position = model_view * Vec4::from(parameter.floats()?),
        gl::SPOT_DIRECTION => {
            light.spot_direction =
                (model_view * Vec4::from(parameter.floats()?).with_w(0.0)).truncate();
        }
        gl::SPOT_EXPONENT => light.spot_exponent = within(value, (0.0..=128.0).contains(&value))?,
        gl::SPOT_CUTOFF => {
            light.spot_cutoff = within(value, (0.0..=90.0).contains(&value) || value == 180.0)?
        }
        name @ gl::CONSTANT_ATTENUATION..=gl::QUADRATIC_ATTENUATION => {
            light.attenuation[(name - gl::CONSTANT_ATTENUATION) as usize] =
                within(value, value >= 0.0)?;
        }
        _ => return Err(parameter.unknown()),
    }
    Ok(())
}

fn get_light(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    let light = &gl.context.fixed.lighting.lights[named_light(call)?];
    let value = match call.arg(1) {
        name @ gl::AMBIENT..=gl::SPECULAR => {
            Value::normalized(&light.colors[(name - gl::AMBIENT) as usize])
        }
        gl::POSITION => Value::computed(&light.position.to_array()),
        gl::SPOT_DIRECTION => Value::computed(&light.spot_direction.to_array()),
        gl::SPOT_EXPONENT => light.spot_exponent.into(),
        gl::SPOT_CUTOFF => light.spot_cutoff.into(),
        name @ gl::CONSTANT_ATTENUATION..=gl::QUADRATIC_ATTENUATION => {
            light.attenuation[(name - gl::CONSTANT_ATTENUATION) as usize].into()
        }
        pname => return Err(GlError::bad_enum("pname", pname)),
    };
    gl.answer(2, value);
    Ok(())
}

fn set_material(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (faces, parameter) =
        (check::one_of("face", call.arg(0), &ANY_FACE)?, Parameter::new(call, 1));
    let lighting = &mut gl.change_fixed(Group::Lighting)?.lighting;
    if COLORS.contains(&parameter.pname) {
        lighting.set_colors((faces, parameter.pname), parameter.color()?);
        return Ok(());
    }
    for (material, _) in
        lighting.materials.iter_mut().zip(FACES).filter(|(_, face)| covers((faces, 0), *face, 0))
    {
        let value = parameter.float();
        match parameter.pname {
            gl::SHININESS => material.shininess = within(value, (0.0..=128.0).contains(&value))?,
            gl::COLOR_INDEXES => material.color_indexes.copy_from_slice(&parameter.floats()?[..3]),
            _ => return Err(parameter.unknown()),
        }
    }
    Ok(())
}

fn get_material(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    follow_color(gl.context);
    let is_back = check::one_of("face", call.arg(0), &FACES)? == gl::BACK;
    let material = &gl.context.fixed.lighting.materials[usize::from(is_back)];
    let value = match call.arg(1) {
        name @ gl::AMBIENT..=gl::SPECULAR => {
            Value::normalized(&material.colors[(name - gl::AMBIENT) as usize])
        }
        gl::EMISSION => Value::normalized(&material.emission),
        gl::SHININESS => material.shininess.into(),
        gl::COLOR_INDEXES => material.color_indexes.into(),
        pname => return Err(GlError::bad_enum("pname", pname)),
    };
    gl.answer(2, value);
    Ok(())
}

fn set_model(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let parameter = Parameter::new(call, 0);
    let lighting = &mut gl.change_fixed(Group::Lighting)?.lighting;
    match parameter.pname {
        gl::LIGHT_MODEL_AMBIENT => lighting.ambient = parameter.color()?,
        gl::LIGHT_MODEL_LOCAL_VIEWER => lighting.local_viewer = parameter.float() != 0.0,
        gl::LIGHT_MODEL_TWO_SIDE => lighting.two_sided = parameter.float() != 0.0,
        gl::LIGHT_MODEL_COLOR_CONTROL => {
            lighting.color_control =
                parameter.one_of(&[gl::SINGLE_COLOR, gl::SEPARATE_SPECULAR_COLOR])?;
        }
        _ => return Err(parameter.unknown()),
    }
    Ok(())
}

pub(super) fn get(lighting: &Lighting, pname: u32) -> Option<Value> {
    Some(match pname {
        gl::LIGHT_MODEL_AMBIENT => Value::normalized(&lighting.ambient),
        gl::LIGHT_MODEL_LOCAL_VIEWER => lighting.local_viewer.into(),
        gl::LIGHT_MODEL_TWO_SIDE => lighting.two_sided.into(),
        gl::LIGHT_MODEL_COLOR_CONTROL => lighting.color_control.into(),
        gl::COLOR_MATERIAL_FACE => lighting.color_material.0.into(),
        gl::COLOR_MATERIAL_PARAMETER => lighting.color_material.1.into(),
        gl::SHADE_MODEL => lighting.shade_model.into(),
        _ => return None,
    })
}
