//! Sampler state, and the sampler objects that hold it (GL 4.6, section 8.2).

use std::sync::Arc;

use gltap_registry::gl;
use gltap_trace::Call;

use super::TextureTarget;
use crate::answer::Value;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::{Context, Dirty};
use crate::error::{ErrorCode, GlError};
use crate::features::Feature;
use crate::gl::Gl;
use crate::names;
use crate::parameter::Parameter;
use crate::table::Id;

pub type SamplerId = Id<Sampler>;

/// How a texture is sampled. The fields hold GL's enumerants.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SamplerState {
    pub min_filter: u32,
    pub mag_filter: u32,
    /// S, T and R.
    pub wrap: [u32; 3],
    pub min_lod: f32,
    pub max_lod: f32,
    pub lod_bias: f32,
    pub max_anisotropy: f32,
    /// `GL_NONE` or `GL_COMPARE_REF_TO_TEXTURE`.
    pub compare_mode: u32,
    pub compare_func: u32,
    /// The bits of four floats or, for an integer texture, of four integers.
    pub border_color: [u32; 4],
    /// `GL_DECODE_EXT` or `GL_SKIP_DECODE_EXT`.
    pub srgb_decode: u32,
    pub seamless: bool,
    /// `GL_WEIGHTED_AVERAGE_ARB`, `GL_MIN` or `GL_MAX`.
    pub reduction: u32,
}

/// A sampler object.
#[derive(Clone, Debug)]
pub struct Sampler {
    pub name: u32,
    pub label: Option<Arc<str>>,
    pub state: SamplerState,
}

impl SamplerState {
    pub(super) fn for_target(target: TextureTarget) -> Self {
        let is_plain = matches!(target, TextureTarget::Rectangle | TextureTarget::External);
        Self {
            min_filter: if is_plain { gl::LINEAR } else { gl::NEAREST_MIPMAP_LINEAR },
            mag_filter: gl::LINEAR,
            wrap: [if is_plain { gl::CLAMP_TO_EDGE } else { gl::REPEAT }; 3],
            min_lod: -1000.0,
            max_lod: 1000.0,
            lod_bias: 0.0,
            max_anisotropy: 1.0,
            compare_mode: gl::NONE,
            compare_func: gl::LEQUAL,
            border_color: [0; 4],
            srgb_decode: gl::DECODE_EXT,
            seamless: false,
            reduction: gl::WEIGHTED_AVERAGE_ARB,
        }
    }

    pub fn uses_mipmaps(&self) -> bool {
        !matches!(self.min_filter, gl::NEAREST | gl::LINEAR)
    }

    /// Whether `pname` is a piece of sampler state in this context.
    pub(super) fn has(context: &Context, pname: u32) -> bool {
        context.has(match pname {
            gl::TEXTURE_MIN_FILTER | gl::TEXTURE_MAG_FILTER => Feature::Always,
            gl::TEXTURE_WRAP_S | gl::TEXTURE_WRAP_T | gl::TEXTURE_WRAP_R => Feature::Always,
            gl::TEXTURE_COMPARE_MODE | gl::TEXTURE_COMPARE_FUNC => Feature::Always,
            gl::TEXTURE_MIN_LOD | gl::TEXTURE_MAX_LOD => Feature::DesktopOrEs3,
            gl::TEXTURE_LOD_BIAS => Feature::Desktop,
            gl::TEXTURE_BORDER_COLOR => Feature::BorderClamp,
            gl::TEXTURE_MAX_ANISOTROPY => Feature::Anisotropy,
            gl::TEXTURE_SRGB_DECODE_EXT => Feature::SrgbDecode,
            gl::TEXTURE_CUBE_MAP_SEAMLESS => Feature::SeamlessPerTexture,
            gl::TEXTURE_REDUCTION_MODE_ARB => Feature::FilterMinMax,
            _ => return false,
        })
    }

    /// This with one parameter changed. `target` restricts the values of a texture's own state.
    pub(super) fn with(
        mut self,
        context: &Context,
        target: TextureTarget,
        parameter: &Parameter,
    ) -> Result<Self, GlError> {
        const FILTERS: [u32; 6] = [
            gl::NEAREST,
            gl::LINEAR,
            gl::NEAREST_MIPMAP_NEAREST,
            gl::LINEAR_MIPMAP_NEAREST,
            gl::NEAREST_MIPMAP_LINEAR,
            gl::LINEAR_MIPMAP_LINEAR,
        ];
        let filters = if target.has_mipmaps() { &FILTERS[..] } else { &FILTERS[..2] };
        match parameter.pname {
            pname if !Self::has(context, pname) => return Err(parameter.unknown()),
            gl::TEXTURE_MIN_FILTER => self.min_filter = parameter.one_of(filters)?,
            gl::TEXTURE_MAG_FILTER => self.mag_filter = parameter.one_of(&FILTERS[..2])?,
            gl::TEXTURE_WRAP_S => {
                self.wrap[0] = validate_wrap(context, target, parameter.enumerant())?
            }
            gl::TEXTURE_WRAP_T => {
                self.wrap[1] = validate_wrap(context, target, parameter.enumerant())?
            }
            gl::TEXTURE_WRAP_R => {
                self.wrap[2] = validate_wrap(context, target, parameter.enumerant())?
            }
            gl::TEXTURE_MIN_LOD => self.min_lod = parameter.float(),
            gl::TEXTURE_MAX_LOD => self.max_lod = parameter.float(),
            gl::TEXTURE_LOD_BIAS => self.lod_bias = parameter.float(),
            gl::TEXTURE_MAX_ANISOTROPY => {
                check::value(
                    parameter.float() >= 1.0,
                    "the anisotropy is less than 1",
                    "pass 1 to turn it off",
                )?;
                let most = context.info.float_limits.get("GL_MAX_TEXTURE_MAX_ANISOTROPY");
                self.max_anisotropy = parameter
                    .float()
                    .min(most.and_then(|most| most.first().copied()).unwrap_or(16.0));
            }
            gl::TEXTURE_COMPARE_MODE => {
                self.compare_mode = parameter.one_of(&[gl::NONE, gl::COMPARE_REF_TO_TEXTURE])?
            }
            gl::TEXTURE_COMPARE_FUNC => {
                self.compare_func = check::comparison("param", parameter.enumerant())?
            }
            gl::TEXTURE_BORDER_COLOR => self.border_color = parameter.color_bits()?,
            gl::TEXTURE_SRGB_DECODE_EXT => {
                self.srgb_decode = parameter.one_of(&[gl::DECODE_EXT, gl::SKIP_DECODE_EXT])?
            }
            gl::TEXTURE_CUBE_MAP_SEAMLESS => self.seamless = parameter.one_of(&[0, 1])? != 0,
            _ => {
                self.reduction = parameter.one_of(&[gl::WEIGHTED_AVERAGE_ARB, gl::MIN, gl::MAX])?
            }
        }
        Ok(self)
    }

    /// What `call`, a query of a texture or a sampler, answers for `pname`.
    pub(super) fn get(
        &self,
        context: &Context,
        call: &Call<'_>,
        pname: u32,
    ) -> Result<Value, GlError> {
        Ok(match pname {
            _ if !Self::has(context, pname) => return Err(GlError::bad_enum("pname", pname)),
            gl::TEXTURE_MIN_FILTER => self.min_filter.into(),
            gl::TEXTURE_MAG_FILTER => self.mag_filter.into(),
            gl::TEXTURE_WRAP_S => self.wrap[0].into(),
            gl::TEXTURE_WRAP_T => self.wrap[1].into(),
            gl::TEXTURE_WRAP_R => self.wrap[2].into(),
            gl::TEXTURE_MIN_LOD => self.min_lod.into(),
            gl::TEXTURE_MAX_LOD => self.max_lod.into(),
            gl::TEXTURE_LOD_BIAS => self.lod_bias.into(),
            gl::TEXTURE_MAX_ANISOTROPY => self.max_anisotropy.into(),
            gl::TEXTURE_COMPARE_MODE => self.compare_mode.into(),
            gl::TEXTURE_COMPARE_FUNC => self.compare_func.into(),
            gl::TEXTURE_BORDER_COLOR if Parameter::is_pure_integer(call) => {
                self.border_color.into()
            }
            gl::TEXTURE_BORDER_COLOR => Value::normalized(&self.border_color.map(f32::from_bits)),
            gl::TEXTURE_SRGB_DECODE_EXT => self.srgb_decode.into(),
            gl::TEXTURE_CUBE_MAP_SEAMLESS => self.seamless.into(),
            _ => self.reduction.into(),
        })
    }
}

fn validate_wrap(context: &Context, target: TextureTarget, wrap: u32) -> Result<u32, GlError> {
    let allowed = match wrap {
        gl::CLAMP_TO_EDGE => true,
        _ if target == TextureTarget::External => false,
        gl::CLAMP => context.is_compatibility(),
        gl::CLAMP_TO_BORDER => context.has(Feature::BorderClamp),
        _ if target == TextureTarget::Rectangle => false,
        gl::REPEAT | gl::MIRRORED_REPEAT => true,
        gl::MIRROR_CLAMP_TO_EDGE => context.has(Feature::MirrorClampToEdge),
        gl::MIRROR_CLAMP_EXT | gl::MIRROR_CLAMP_TO_BORDER_EXT => context.has(Feature::MirrorClamp),
        _ => false,
    };
    if allowed { Ok(wrap) } else { Err(GlError::bad_enum("param", wrap)) }
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Sampler {
        glGenSamplers | glCreateSamplers => create,
        glDeleteSamplers => delete,
        glIsSampler => |gl, call| gl.answer_exists(gl.shared.samplers.find(call.arg::<u32>(0)).is_ok()),
        glBindSampler => |gl, call| {
            let unit = check::below("unit", call.arg(0), gl.context.limits.texture_units)?;
            bind(gl, unit, call.arg(1))
        },
        glBindSamplers => |gl, call| gl.multi_bind(call, gl.context.limits.texture_units, bind),
        glSamplerParameteri | glSamplerParameterf | glSamplerParameteriv | glSamplerParameterfv
            | glSamplerParameterIiv | glSamplerParameterIuiv => |gl, call| {
            let id = gl.shared.samplers.require(call.arg::<u32>(0), ErrorCode::InvalidOperation)?;
            let state = &mut gl.objects.samplers[id].state;
            *state = state.with(gl.context, TextureTarget::D2, &Parameter::new(call, 1))?;
            gl.context.dirty |= Dirty::TEXTURES;
            Ok(())
        },
        glGetSamplerParameteriv | glGetSamplerParameterfv | glGetSamplerParameterIiv
            | glGetSamplerParameterIuiv => |gl, call| {
            let id = gl.shared.samplers.require(call.arg::<u32>(0), ErrorCode::InvalidOperation)?;
            let value = gl.objects.samplers[id].state.get(gl.context, call, call.arg(1))?;
            gl.answer(2, value);
            Ok(())
        },
    });
}

fn create(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    for name in names::listed(call, 0)? {
        if gl.shared.samplers.find(name).is_err() {
            let state = SamplerState::for_target(TextureTarget::D2);
            gl.shared
                .samplers
                .assign(name, gl.objects.samplers.insert(Sampler { name, label: None, state }));
        }
    }
    Ok(())
}

fn delete(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    for name in names::listed(call, 0)? {
        let Some(id) = gl.shared.samplers.delete(name, gl.call) else { continue };
        for unit in gl.context.textures.units.iter_mut() {
            unit.sampler.take_if(|bound| *bound == id);
        }
        gl.objects.deleted.samplers.push(id);
    }
    gl.context.dirty |= Dirty::TEXTURES;
    gl.objects.request_sweep();
    Ok(())
}

fn bind(gl: &mut Gl<'_>, unit: u32, name: u32) -> Result<(), GlError> {
    let sampler = gl.shared.samplers.zero_or_existing(name)?;
    if std::mem::replace(&mut gl.context.textures.units.at(unit).sampler, sampler) != sampler {
        gl.context.dirty |= Dirty::TEXTURES;
    }
    Ok(())
}
