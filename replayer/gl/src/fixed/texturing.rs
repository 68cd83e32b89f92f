//! Texture environments and coordinate generation (GL 4.6 compatibility profile, sections 12.1.3
//! and 16.1).

use glam::Vec4;
use gltap_registry::gl;
use gltap_trace::Call;

use super::uniforms::Group;
use super::{clamped_for, require};
use crate::answer::Value;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::error::GlError;
use crate::gl::Gl;
use crate::parameter::Parameter;
use crate::texture::TextureTarget;

/// The targets that can be enabled, from the highest priority to the lowest.
pub(super) const TARGETS: [TextureTarget; 5] = [
    TextureTarget::CubeMap,
    TextureTarget::D3,
    TextureTarget::Rectangle,
    TextureTarget::D2,
    TextureTarget::D1,
];

/// The function of `GL_COMBINE`, for colour or for alpha.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Combiner {
    pub function: u32,
    pub sources: [u32; 3],
    pub operands: [u32; 3],
    pub scale: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Unit {
    /// A bit for each of [`TARGETS`], and then one for generating each coordinate.
    pub enabled: u32,
    pub mode: u32,
    pub color: [f32; 4],
    /// For colour, then for alpha.
    pub combiners: [Combiner; 2],
    pub lod_bias: f32,
    pub replaces_coordinates: bool,
    /// These three are for S, T, R and Q.
    pub generation: [u32; 4],
    pub object_planes: [Vec4; 4],
    pub eye_planes: [Vec4; 4],
}

impl Default for Unit {
    fn default() -> Self {
        let combiner = |operand| Combiner {
            function: gl::MODULATE,
            sources: [gl::TEXTURE, gl::PREVIOUS, gl::CONSTANT],
            operands: [operand, operand, gl::SRC_ALPHA],
            scale: 1,
        };
        let planes = [Vec4::X, Vec4::Y, Vec4::ZERO, Vec4::ZERO];
        Self {
            enabled: 0,
            mode: gl::MODULATE,
            color: [0.0; 4],
            combiners: [gl::SRC_COLOR, gl::SRC_ALPHA].map(combiner),
            lod_bias: 0.0,
            replaces_coordinates: false,
            generation: [gl::EYE_LINEAR; 4],
            object_planes: planes,
            eye_planes: planes,
        }
    }
}

impl Unit {
    /// The mode of each coordinate that is generated, and 0 for the others.
    pub fn generated(&self) -> [u32; 4] {
        std::array::from_fn(|axis| {
            self.generation[axis] * (self.enabled >> (TARGETS.len() + axis) & 1)
        })
    }

    pub fn restore(&mut self, saved: &Self, mask: u32) {
        if mask & gl::TEXTURE_BIT != 0 {
            *self = Self { replaces_coordinates: self.replaces_coordinates, ..saved.clone() };
        }
        if mask & gl::ENABLE_BIT != 0 {
            self.enabled = saved.enabled;
        }
        if mask & gl::POINT_BIT != 0 {
            self.replaces_coordinates = saved.replaces_coordinates;
        }
    }
}

/// A capability's bit in [`Unit::enabled`].
pub(super) fn capability_bit(capability: u32) -> Option<u32> {
    let place = match capability {
        gl::TEXTURE_GEN_S..=gl::TEXTURE_GEN_Q => {
            TARGETS.len() + (capability - gl::TEXTURE_GEN_S) as usize
        }
        _ => TARGETS.iter().position(|target| target.gl_enum() == capability)?,
    };
    Some(1 << place)
}

pub(super) fn no_such_unit() -> GlError {
    let fix = "choose a unit below GL_MAX_TEXTURE_COORDS with glActiveTexture";
    GlError::invalid_operation("the active texture unit is only for shaders", fix)
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, FixedFunction {
        glTexEnvf | glTexEnvfv | glTexEnvi | glTexEnviv | glMultiTexEnvfEXT | glMultiTexEnvfvEXT
        | glMultiTexEnviEXT | glMultiTexEnvivEXT => set_environment,
        glGetTexEnvfv | glGetTexEnviv | glGetMultiTexEnvfvEXT | glGetMultiTexEnvivEXT => get_environment,
        glTexGend | glTexGendv | glTexGenf | glTexGenfv | glTexGeni | glTexGeniv | glMultiTexGendEXT
        | glMultiTexGendvEXT | glMultiTexGenfEXT | glMultiTexGenfvEXT | glMultiTexGeniEXT
        | glMultiTexGenivEXT => set_generation,
        glGetTexGendv | glGetTexGenfv | glGetTexGeniv | glGetMultiTexGendvEXT | glGetMultiTexGenfvEXT
        | glGetMultiTexGenivEXT => get_generation,
    });
}

/// The unit that a call works on, and the place of its argument before `pname`.
fn subject(gl: &Gl<'_>, call: &Call<'_>) -> Result<(usize, usize), GlError> {
    require(gl.context)?;
    Ok(match call.raw_args.len() {
        3 => (gl.context.textures.active as usize, 0),
        _ => (call.arg::<u32>(0).wrapping_sub(gl::TEXTURE0) as usize, 1),
    })
}

/// The combiner and the argument that a name such as `GL_SRC1_ALPHA` means, counted from `first`.
fn argument(pname: u32, first: u32) -> (usize, usize) {
    (((pname - first) / 8) as usize, ((pname - first) % 8) as usize)
}

fn set_environment(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    const MODES: [u32; 6] = [gl::REPLACE, gl::MODULATE, gl::DECAL, gl::BLEND, gl::ADD, gl::COMBINE];
    /// Alpha has no dot products, and no colour operands.
    const FUNCTIONS: [u32; 13] = [
        gl::REPLACE,
        gl::MODULATE,
        gl::ADD,
        gl::ADD_SIGNED,
        gl::INTERPOLATE,
        gl::SUBTRACT,
        gl::MODULATE_ADD_ATI,
        gl::MODULATE_SIGNED_ADD_ATI,
        gl::MODULATE_SUBTRACT_ATI,
        gl::DOT3_RGB,
        gl::DOT3_RGBA,
        gl::DOT3_RGB_EXT,
        gl::DOT3_RGBA_EXT,
    ];
    const OPERANDS: [u32; 4] =
        [gl::SRC_ALPHA, gl::ONE_MINUS_SRC_ALPHA, gl::SRC_COLOR, gl::ONE_MINUS_SRC_COLOR];
    let (index, first) = subject(gl, call)?;
    let parameter = Parameter::new(call, first + 1);
    let fixed = &mut gl.context.fixed;
    // The units that only shaders have accept these calls, and nothing reads the result.
    let mut unused = Unit::default();
    let unit = fixed.units.get_mut(index).unwrap_or(&mut unused);
    match (call.arg(first), parameter.pname) {
        (gl::TEXTURE_ENV, gl::TEXTURE_ENV_MODE) if parameter.enumerant() == gl::COMBINE4_NV => {
            return gl.unsupported();
        }
        (gl::TEXTURE_ENV, gl::TEXTURE_ENV_MODE) => unit.mode = parameter.one_of(&MODES)?,
        (gl::TEXTURE_ENV, gl::TEXTURE_ENV_COLOR) => {
            unit.color = parameter.color()?;
            fixed.revisions.note(Group::Texturing);
        }
        (gl::TEXTURE_ENV, gl::COMBINE_RGB) => {
            unit.combiners[0].function = parameter.one_of(&FUNCTIONS)?
        }
        (gl::TEXTURE_ENV, gl::COMBINE_ALPHA) => {
            unit.combiners[1].function = parameter.one_of(&FUNCTIONS[..9])?
        }
        (
            gl::TEXTURE_ENV,
            name @ (gl::SRC0_RGB..=gl::SRC2_RGB | gl::SRC0_ALPHA..=gl::SRC2_ALPHA),
        ) => {
            let (which, place) = argument(name, gl::SRC0_RGB);
            unit.combiners[which].sources[place] = match parameter.enumerant() {
                other_unit @ gl::TEXTURE0..=gl::TEXTURE7 => other_unit,
                _ => parameter.one_of(&[
                    gl::TEXTURE,
                    gl::CONSTANT,
                    gl::PRIMARY_COLOR,
                    gl::PREVIOUS,
                    gl::ZERO,
                    gl::ONE,
                ])?,
            };
        }
        (
            gl::TEXTURE_ENV,
            name @ (gl::OPERAND0_RGB..=gl::OPERAND2_RGB | gl::OPERAND0_ALPHA..=gl::OPERAND2_ALPHA),
        ) => {
            let (which, place) = argument(name, gl::OPERAND0_RGB);
            unit.combiners[which].operands[place] = parameter.one_of(&OPERANDS[..4 - 2 * which])?;
        }
        (gl::TEXTURE_ENV, name @ (gl::RGB_SCALE | gl::ALPHA_SCALE)) => {
            check::value(
                [1.0, 2.0, 4.0].contains(&parameter.float()),
                "the scale is not allowed",
                "pass 1, 2 or 4",
            )?;
            unit.combiners[usize::from(name == gl::ALPHA_SCALE)].scale = parameter.enumerant();
        }
        (gl::TEXTURE_FILTER_CONTROL, gl::TEXTURE_LOD_BIAS) => {
            unit.lod_bias = parameter.float();
            fixed.revisions.note(Group::Texturing);
        }
        (gl::POINT_SPRITE, gl::COORD_REPLACE) => {
            check::value(
                parameter.enumerant() <= 1,
                "param is not a boolean",
                "pass GL_TRUE or GL_FALSE",
            )?;
            unit.replaces_coordinates = parameter.enumerant() == 1;
            gl.context.dirty |= Dirty::PROGRAM;
        }
        _ => return Err(parameter.unknown()),
    }
    Ok(())
}

fn get_environment(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (index, first) = subject(gl, call)?;
    let Some(unit) = gl.context.fixed.units.get(index) else { return gl.unsupported() };
    let value = match (call.arg(first), call.arg(first + 1)) {
        (gl::TEXTURE_ENV, gl::TEXTURE_ENV_MODE) => unit.mode.into(),
        (gl::TEXTURE_ENV, gl::TEXTURE_ENV_COLOR) => {
            Value::normalized(&clamped_for(gl.current(), unit.color))
        }
        (gl::TEXTURE_ENV, gl::COMBINE_RGB) => unit.combiners[0].function.into(),
        (gl::TEXTURE_ENV, gl::COMBINE_ALPHA) => unit.combiners[1].function.into(),
        (
            gl::TEXTURE_ENV,
            name @ (gl::SRC0_RGB..=gl::SRC2_RGB | gl::SRC0_ALPHA..=gl::SRC2_ALPHA),
        ) => {
            let (which, place) = argument(name, gl::SRC0_RGB);
            unit.combiners[which].sources[place].into()
        }
        (
            gl::TEXTURE_ENV,
            name @ (gl::OPERAND0_RGB..=gl::OPERAND2_RGB | gl::OPERAND0_ALPHA..=gl::OPERAND2_ALPHA),
        ) => {
            let (which, place) = argument(name, gl::OPERAND0_RGB);
            unit.combiners[which].operands[place].into()
        }
        (gl::TEXTURE_ENV, gl::RGB_SCALE) => unit.combiners[0].scale.into(),
        (gl::TEXTURE_ENV, gl::ALPHA_SCALE) => unit.combiners[1].scale.into(),
        (gl::TEXTURE_FILTER_CONTROL, gl::TEXTURE_LOD_BIAS) => unit.lod_bias.into(),
        (gl::POINT_SPRITE, gl::COORD_REPLACE) => unit.replaces_coordinates.into(),
        (_, pname) => return Err(GlError::bad_enum("pname", pname)),
    };
    gl.answer_last(call, value);
    Ok(())
}

fn axis(coordinate: u32) -> Result<usize, GlError> {
    Ok((check::one_of("coord", coordinate, &[gl::S, gl::T, gl::R, gl::Q])? - gl::S) as usize)
}

fn set_generation(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    const MODES: [u32; 5] =
        [gl::OBJECT_LINEAR, gl::EYE_LINEAR, gl::REFLECTION_MAP, gl::NORMAL_MAP, gl::SPHERE_MAP];
    let (index, first) = subject(gl, call)?;
    let (axis, parameter) = (axis(call.arg(first))?, Parameter::new(call, first + 1));
    let fixed = gl.change_fixed(Group::Texturing)?;
    let unit = fixed.units.get_mut(index).ok_or_else(no_such_unit)?;
    match parameter.pname {
        gl::TEXTURE_GEN_MODE => {
            unit.generation[axis] = parameter.one_of(&MODES[..[5, 5, 4, 2][axis]])?
        }
        gl::OBJECT_PLANE => unit.object_planes[axis] = parameter.floats()?.into(),
        gl::EYE_PLANE => {
            unit.eye_planes[axis] = fixed.transforms.plane_to_eye(parameter.floats()?.into())
        }
        _ => return Err(parameter.unknown()),
    }
    Ok(())
}

fn get_generation(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (index, first) = subject(gl, call)?;
    let unit = gl.context.fixed.units.get(index).ok_or_else(no_such_unit)?;
    let axis = axis(call.arg(first))?;
    let value = match call.arg(first + 1) {
        gl::TEXTURE_GEN_MODE => unit.generation[axis].into(),
        gl::OBJECT_PLANE => unit.object_planes[axis].to_array().into(),
        gl::EYE_PLANE => Value::computed(&unit.eye_planes[axis].to_array()),
        pname => return Err(GlError::bad_enum("pname", pname)),
    };
    gl.answer_last(call, value);
    Ok(())
}
