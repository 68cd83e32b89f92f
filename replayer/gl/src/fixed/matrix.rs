//! The matrix stacks and the clip planes (GL 4.6 compatibility profile, sections 12.1.1 and 13.7).

use glam::{Mat4, Vec3, Vec4};
use gltap_registry::gl;
use gltap_trace::Call;

use super::uniforms::Group;
use super::{UNITS, require, texturing};
use crate::answer::Value;
use crate::check;
use crate::commands::{Commands, register};
use crate::error::{ErrorCode, GlError};
use crate::gl::{Current, Gl};

#[derive(Clone, Debug, Default)]
pub(super) struct Stack {
    pub top: Mat4,
    below: Vec<Mat4>,
}

#[derive(Clone, Debug)]
pub(super) struct Transforms {
    mode: u32,
    pub model_view: Stack,
    pub projection: Stack,
    pub textures: [Stack; UNITS],
    /// In eye coordinates.
    pub clip_planes: [Vec4; UNITS],
}

impl Default for Transforms {
    fn default() -> Self {
        Self {
            mode: gl::MODELVIEW,
            model_view: Stack::default(),
            projection: Stack::default(),
            textures: Default::default(),
            clip_planes: [Vec4::ZERO; UNITS],
        }
    }
}

/// The inverse, or the identity for a singular matrix, as drivers have it.
pub(super) fn inverse(matrix: Mat4) -> Mat4 {
    Some(matrix.inverse()).filter(Mat4::is_finite).unwrap_or(Mat4::IDENTITY)
}

impl Transforms {
    pub fn restore(&mut self, saved: &Self) {
        (self.mode, self.clip_planes) = (saved.mode, saved.clip_planes);
    }

    /// A plane in object coordinates, in eye coordinates.
    pub fn plane_to_eye(&self, plane: Vec4) -> Vec4 {
        inverse(self.model_view.top).transpose() * plane
    }
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, FixedFunction {
        glMatrixMode => set_mode,
        glLoadIdentity | glMatrixLoadIdentityEXT => |gl, call| load(gl, call, Mat4::IDENTITY),
        glLoadMatrixf | glLoadMatrixd | glMatrixLoadfEXT | glMatrixLoaddEXT => |gl, call| {
            given(call).map_or(Ok(()), |matrix| load(gl, call, matrix))
        },
        glLoadTransposeMatrixf | glLoadTransposeMatrixd | glMatrixLoadTransposefEXT
        | glMatrixLoadTransposedEXT => |gl, call| {
            given(call).map_or(Ok(()), |matrix| load(gl, call, matrix.transpose()))
        },
        glMultMatrixf | glMultMatrixd | glMatrixMultfEXT | glMatrixMultdEXT => |gl, call| {
            given(call).map_or(Ok(()), |matrix| multiply(gl, call, matrix))
        },
        glMultTransposeMatrixf | glMultTransposeMatrixd | glMatrixMultTransposefEXT
        | glMatrixMultTransposedEXT => |gl, call| {
            given(call).map_or(Ok(()), |matrix| multiply(gl, call, matrix.transpose()))
        },
        glTranslatef | glTranslated | glMatrixTranslatefEXT | glMatrixTranslatedEXT => |gl, call| {
            multiply(gl, call, Mat4::from_translation(last_numbers(call).into()))
        },
        glScalef | glScaled | glMatrixScalefEXT | glMatrixScaledEXT => |gl, call| {
            let [x, y, z] = last_numbers(call);
            multiply(gl, call, Mat4::from_diagonal(Vec4::new(x, y, z, 1.0)))
        },
        glRotatef | glRotated | glMatrixRotatefEXT | glMatrixRotatedEXT => |gl, call| {
            let [degrees, axis @ ..] = last_numbers::<4>(call);
            // Rounded once, as in Mesa. Games pass angles so large that a last bit is a visible turn.
            let radians = f64::from(degrees).to_radians() as f32;
            let rotation = Vec3::from(axis).try_normalize().map(|axis| Mat4::from_axis_angle(axis, radians));
            multiply(gl, call, rotation.unwrap_or(Mat4::IDENTITY))
        },
        glOrtho | glOrthof | glMatrixOrthoEXT => |gl, call| project(gl, call, false),
        glFrustum | glFrustumf | glMatrixFrustumEXT => |gl, call| project(gl, call, true),
        glPushMatrix | glMatrixPushEXT => push,
        glPopMatrix | glMatrixPopEXT => |gl, call| {
            let stack = stack(gl, call)?;
            let fix = "pair each glPopMatrix with a glPushMatrix in the same matrix mode";
            let empty = || GlError::rule(ErrorCode::StackUnderflow, "no matrix was pushed", fix);
            stack.top = stack.below.pop().ok_or_else(empty)?;
            Ok(())
        },
        glClipPlane | glClipPlanef => |gl, call| {
            let (plane, equation) = (plane_index(call)?, call.numbers(1).unwrap_or_default());
            let Ok(equation) = <[f64; 4]>::try_from(equation) else { return Ok(()) };
            let transforms = &mut gl.change_fixed(Group::ClipPlanes)?.transforms;
            transforms.clip_planes[plane] = transforms.plane_to_eye(equation.map(|it| it as f32).into());
            Ok(())
        },
        glGetClipPlane | glGetClipPlanef => |gl, call| {
            require(gl.context)?;
            let plane = gl.context.fixed.transforms.clip_planes[plane_index(call)?];
            gl.answer(1, Value::computed(&plane.to_array()));
            Ok(())
        },
    });
}

fn plane_index(call: &Call<'_>) -> Result<usize, GlError> {
    let index = call.arg::<u32>(0).wrapping_sub(gl::CLIP_PLANE0) as usize;
    if index < UNITS { Ok(index) } else { Err(GlError::bad_enum("plane", call.arg(0))) }
}

fn set_mode(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    gl.context.fixed.transforms.mode = match call.arg(0) {
        gl::MATRIX0_ARB..=gl::MATRIX7_ARB => return gl.unsupported(),
        mode => check::one_of("mode", mode, &[gl::MODELVIEW, gl::PROJECTION, gl::TEXTURE])?,
    };
    Ok(())
}

/// The last arguments, whichever type they have.
fn last_numbers<const N: usize>(call: &Call<'_>) -> [f32; N] {
    let first = call.raw_args.len().saturating_sub(N);
    std::array::from_fn(|at| call.number(first + at) as f32)
}

/// The matrix behind the last argument.
fn given(call: &Call<'_>) -> Option<Mat4> {
    let numbers = call.numbers(call.raw_args.len().checked_sub(1)?)?;
    Some(Mat4::from_cols_array(&numbers.first_chunk::<16>()?.map(|number| number as f32)))
}

/// The matrix mode that a call works in: its own, if it is of direct state access.
fn mode(gl: &Gl<'_>, call: &Call<'_>) -> u32 {
    let names_mode = call.command.name().starts_with("glMatrix");
    if names_mode { call.arg(0) } else { gl.context.fixed.transforms.mode }
}

fn stack<'g>(gl: &'g mut Gl<'_>, call: &Call<'_>) -> Result<&'g mut Stack, GlError> {
    let unit = match mode(gl, call) {
        gl::MODELVIEW => return Ok(&mut gl.change_fixed(Group::ModelView)?.transforms.model_view),
        gl::PROJECTION => {
            return Ok(&mut gl.change_fixed(Group::Projection)?.transforms.projection);
        }
        gl::TEXTURE => gl.context.textures.active,
        unit @ gl::TEXTURE0..=gl::TEXTURE7 => unit - gl::TEXTURE0,
        mode => return Err(GlError::bad_enum("mode", mode)),
    };
    let stacks = &mut gl.change_fixed(Group::Texturing)?.transforms.textures;
    stacks.get_mut(unit as usize).ok_or_else(texturing::no_such_unit)
}

fn load(gl: &mut Gl<'_>, call: &Call<'_>, matrix: Mat4) -> Result<(), GlError> {
    stack(gl, call)?.top = matrix;
    Ok(())
}

fn multiply(gl: &mut Gl<'_>, call: &Call<'_>, matrix: Mat4) -> Result<(), GlError> {
    stack(gl, call)?.top *= matrix;
    Ok(())
}

fn project(gl: &mut Gl<'_>, call: &Call<'_>, has_perspective: bool) -> Result<(), GlError> {
    let [left, right, bottom, top, near, far] = last_numbers(call);
    check::value(
        left != right && bottom != top && near != far && !(has_perspective && near.min(far) <= 0.0),
        "the viewing volume is empty, or a frustum does not lie in front of the eye",
        "give the volume a width, a height and a depth",
    )?;
    let size = Vec3::new(right - left, top - bottom, far - near);
    let center = Vec3::new(right + left, top + bottom, far + near) / size;
    let matrix = if has_perspective {
        Mat4::from_cols(
            Vec4::X * (2.0 * near / size.x),
            Vec4::Y * (2.0 * near / size.y),
            Vec4::new(center.x, center.y, -center.z, -1.0),
            Vec4::Z * (-2.0 * far * near / size.z),
        )
    } else {
        let scale = Vec3::new(2.0, 2.0, -2.0) / size;
        Mat4 { w_axis: (-center).extend(1.0), ..Mat4::from_diagonal(scale.extend(1.0)) }
    };
    multiply(gl, call, matrix)
}

fn push(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    const DEEPEST: i64 = 1024;
    let limit_name = match mode(gl, call) {
        gl::MODELVIEW => "GL_MAX_MODELVIEW_STACK_DEPTH",
        gl::PROJECTION => "GL_MAX_PROJECTION_STACK_DEPTH",
        _ => "GL_MAX_TEXTURE_STACK_DEPTH",
    };
    let limit = gl.context.info.limits.get(limit_name).and_then(|values| values.first().copied());
    let stack = stack(gl, call)?;
    if stack.below.len() as i64 + 1 >= limit.unwrap_or(32).min(DEEPEST) {
        let fix = "pair each glPushMatrix with a glPopMatrix";
        return Err(GlError::rule(
            ErrorCode::StackOverflow,
            format!("{limit_name} is reached"),
            fix,
        ));
    }
    stack.below.push(stack.top);
    Ok(())
}

pub(super) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    let transforms = &current.fixed.transforms;
    let stack = match pname {
        gl::MATRIX_MODE => return Some(transforms.mode.into()),
        gl::MODELVIEW_MATRIX | gl::TRANSPOSE_MODELVIEW_MATRIX | gl::MODELVIEW_STACK_DEPTH => {
            &transforms.model_view
        }
        gl::PROJECTION_MATRIX | gl::TRANSPOSE_PROJECTION_MATRIX | gl::PROJECTION_STACK_DEPTH => {
            &transforms.projection
        }
        gl::TEXTURE_MATRIX | gl::TRANSPOSE_TEXTURE_MATRIX | gl::TEXTURE_STACK_DEPTH => {
            transforms.textures.get(current.textures.active as usize)?
        }
        _ => return None,
    };
    let computed = |matrix: Mat4| Value::computed(&matrix.to_cols_array());
    Some(match pname {
        gl::MODELVIEW_STACK_DEPTH..=gl::TEXTURE_STACK_DEPTH => (stack.below.len() + 1).into(),
        gl::MODELVIEW_MATRIX..=gl::TEXTURE_MATRIX => computed(stack.top),
        _ => computed(stack.top.transpose()),
    })
}
