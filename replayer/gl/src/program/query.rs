//! The queries of shader and program objects themselves (GL 4.6, section 7.14).

use gltap_glsl_source::{Declared, Stage};
use gltap_registry::gl;
use gltap_trace::Call;

use super::{Program, has_stage};
use crate::answer::{NotCompared, Value};
use crate::check;
use crate::commands::{Commands, register};
use crate::error::GlError;
use crate::gl::{Current, Gl};

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Program {
        glIsShader => |gl, call| {
            gl.answer_result(gl.shared.programs.shader(call.arg(0)).is_some().into());
            Ok(())
        },
        glIsProgram => |gl, call| {
            gl.answer_result(gl.shared.programs.program(call.arg(0)).is_some().into());
            Ok(())
        },
        glGetShaderiv => get_shader,
        glGetProgramiv => get_program,
        glGetObjectParameterivARB | glGetObjectParameterfvARB => get_object,
        glGetHandleARB => |gl, call| {
            check::one_of("pname", call.arg(0), &[gl::PROGRAM_OBJECT_ARB])?;
            gl.answer_result(gl.context.program.active().into());
            Ok(())
        },
        glGetAttachedShaders | glGetAttachedObjectsARB => get_attached,
        glGetShaderSource => get_source,
        glGetShaderInfoLog => |gl, call| get_log(gl, call, true),
        glGetProgramInfoLog => |gl, call| get_log(gl, call, false),
        glGetInfoLogARB => |gl, call| get_log(gl, call, gl.shared.programs.shader(call.arg(0)).is_some()),
        glGetShaderPrecisionFormat => |gl, call| {
            check::one_of("shadertype", call.arg(0), &[gl::VERTEX_SHADER, gl::FRAGMENT_SHADER])?;
            let precision = call.arg(1);
            if !(gl::LOW_FLOAT..=gl::HIGH_INT).contains(&precision) {
                return Err(GlError::bad_enum("precisiontype", precision));
            }
            reply(gl, None)
        },
    });
}

/// Answers with a value of our own, or with none where the driver chooses it.
fn reply(gl: &mut Gl<'_>, value: Option<Value>) -> Result<(), GlError> {
    match value {
        Some(value) => gl.answer(2, value),
        None => gl.not_compared(NotCompared::Recorded),
    }
    Ok(())
}

fn get_shader(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let shader = gl.shared.programs.require_shader(call.arg(0))?;
    let value = match call.arg(1) {
        gl::SHADER_TYPE => Some(shader.stage.shader_type().into()),
        gl::DELETE_STATUS => Some(shader.deleted.into()),
        gl::SPIR_V_BINARY => Some(shader.is_spirv.into()),
        gl::SHADER_SOURCE_LENGTH => match &shader.text {
            // Bytes that were not UTF-8 have been replaced with longer ones.
            Some(text) => text.is_ascii().then(|| (text.len() + 1).into()),
            None => Some(0.into()),
        },
        gl::COMPILE_STATUS | gl::INFO_LOG_LENGTH | gl::COMPLETION_STATUS_KHR => None,
        pname => return Err(GlError::bad_enum("pname", pname)),
    };
    reply(gl, value)
}

/// What the driver's linker decides.
const RECORDED: [u32; 15] = [
    gl::LINK_STATUS,
    gl::VALIDATE_STATUS,
    gl::COMPLETION_STATUS_KHR,
    gl::INFO_LOG_LENGTH,
    gl::ACTIVE_ATTRIBUTES,
    gl::ACTIVE_ATTRIBUTE_MAX_LENGTH,
    gl::ACTIVE_UNIFORMS,
    gl::ACTIVE_UNIFORM_MAX_LENGTH,
    gl::ACTIVE_UNIFORM_BLOCKS,
    gl::ACTIVE_UNIFORM_BLOCK_MAX_NAME_LENGTH,
    gl::ACTIVE_ATOMIC_COUNTER_BUFFERS,
    gl::TRANSFORM_FEEDBACK_VARYINGS,
    gl::TRANSFORM_FEEDBACK_VARYING_MAX_LENGTH,
    gl::PROGRAM_BINARY_LENGTH,
    gl::PROGRAM_BINARY_RETRIEVABLE_HINT,
];

fn get_program(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let program = gl.shared.programs.require(call.arg(0))?;
    let value = match call.arg(1) {
        gl::DELETE_STATUS => Some(program.deleted.into()),
        gl::ATTACHED_SHADERS => Some(program.attached.len().into()),
        gl::PROGRAM_SEPARABLE => program.linked.then(|| program.separable.into()),
        gl::TRANSFORM_FEEDBACK_BUFFER_MODE => Some(Value::from(if program.separate_feedback {
            gl::SEPARATE_ATTRIBS
        } else {
            gl::INTERLEAVED_ATTRIBS
        })),
        pname if RECORDED.contains(&pname) => None,
        pname => layout_qualifier(gl.current(), program, pname)?,
    };
    reply(gl, value)
}

fn layout_qualifier(
    current: Current<'_>,
    program: &Program,
    pname: u32,
) -> Result<Option<Value>, GlError> {
    let (stage, read): (Stage, fn(&Declared) -> Option<Value>) = match pname {
        gl::GEOMETRY_INPUT_TYPE => (Stage::Geometry, |it| it.geometry_input.map(Value::from)),
        gl::GEOMETRY_OUTPUT_TYPE => (Stage::Geometry, |it| it.geometry_output.map(Value::from)),
        gl::GEOMETRY_VERTICES_OUT => {
            (Stage::Geometry, |it| it.geometry_max_vertices.map(Value::from))
        }
        gl::GEOMETRY_SHADER_INVOCATIONS => {
            (Stage::Geometry, |it| it.geometry_invocations.map(Value::from))
        }
        gl::TESS_CONTROL_OUTPUT_VERTICES => {
            (Stage::TessControl, |it| it.control_vertices.map(Value::from))
        }
        gl::TESS_GEN_MODE => (Stage::TessEvaluation, |it| it.tessellation_mode.map(Value::from)),
        gl::TESS_GEN_SPACING => {
            (Stage::TessEvaluation, |it| it.tessellation_spacing.map(Value::from))
        }
        gl::TESS_GEN_VERTEX_ORDER => {
            (Stage::TessEvaluation, |it| it.tessellation_order.map(Value::from))
        }
        gl::TESS_GEN_POINT_MODE => {
            (Stage::TessEvaluation, |it| Some(it.tessellation_points.into()))
        }
        gl::COMPUTE_WORK_GROUP_SIZE => (Stage::Compute, |it| it.work_group_size.map(Value::from)),
        _ => return Err(GlError::bad_enum("pname", pname)),
    };
    if !has_stage(current, stage) {
        return Err(GlError::bad_enum("pname", pname));
    }
    match program.last_link() {
        Some(executable) if !executable.has_text() && executable.stages != 0 => Ok(None),
        Some(executable) if executable.has(stage) => Ok(read(executable.declared())),
        _ => Err(GlError::invalid_operation(
            format!("the program is not linked with a {stage} shader"),
            "ask only about the stages that the program has",
        )),
    }
}

fn get_object(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let is_shader = gl.shared.programs.shader(call.arg(0)).is_some();
    match (call.arg(1), is_shader) {
        (gl::OBJECT_TYPE_ARB, true) => reply(gl, Some(gl::SHADER_OBJECT_ARB.into())),
        (gl::OBJECT_TYPE_ARB, false) => {
            gl.shared.programs.require(call.arg(0))?;
            reply(gl, Some(gl::PROGRAM_OBJECT_ARB.into()))
        }
        (_, true) => get_shader(gl, call),
        (_, false) => get_program(gl, call),
    }
}

/// The order of the shaders is left open.
fn get_attached(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let room = check::size("maxCount", call.arg(1))?;
    let count = gl.shared.programs.require(call.arg(0))?.attached.len().min(room as usize);
    reply(gl, (!call.is_null(2)).then(|| count.into()))
}

fn get_source(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let room = check::size("bufSize", call.arg(1))? as usize;
    let text = gl.shared.programs.require_shader(call.arg(0))?.text.clone().unwrap_or_default();
    if room == 0 || !text.is_ascii() {
        return reply(gl, None);
    }
    gl.answer_text(3, &text[..text.len().min(room - 1)]);
    Ok(())
}

fn get_log(gl: &mut Gl<'_>, call: &Call<'_>, of_shader: bool) -> Result<(), GlError> {
    check::size("bufSize", call.arg(1))?;
    if of_shader {
        gl.shared.programs.require_shader(call.arg(0))?;
    } else {
        gl.shared.programs.require(call.arg(0))?;
    }
    reply(gl, None)
}
