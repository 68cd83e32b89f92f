//! The queries of a program's active resources (GL 4.6, section 7.3.1).
//!
//! Their errors are worked out. Their answers, but for the bindings of blocks, are the linker's
//! choice, which we would only repeat from the recording.

use gltap_glsl_source::Stage;
use gltap_registry::gl;
use gltap_trace::Call;

use super::Program;
use crate::answer::NotCompared;
use crate::check;
use crate::commands::{Commands, register};
use crate::error::GlError;
use crate::gl::Gl;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Program {
        glGetUniformLocation | glGetAttribLocation | glGetFragDataLocation | glGetFragDataIndex => |gl, call| {
            gl.shared.programs.require_linked(call.arg(0))?;
            recorded(gl)
        },
        glGetUniformBlockIndex => |gl, call| {
            gl.shared.programs.require(call.arg(0))?;
            recorded(gl)
        },
        glGetUniformIndices => |gl, call| {
            gl.shared.programs.require(call.arg(0))?;
            check::size("uniformCount", call.arg(1))?;
            recorded(gl)
        },
        glGetActiveAttrib => |gl, call| describe(gl, call, Interface::Input, 1),
        glGetActiveUniform | glGetActiveUniformName => |gl, call| describe(gl, call, Interface::Uniform, 1),
        glGetActiveUniformBlockName => |gl, call| describe(gl, call, Interface::UniformBlock, 1),
        glGetTransformFeedbackVarying => |gl, call| describe(gl, call, Interface::FeedbackVarying, 1),
        glGetActiveUniformsiv => get_uniforms,
        glGetActiveUniformBlockiv => get_uniform_block,
        glGetActiveAtomicCounterBufferiv => get_counter_buffer,
        glGetProgramInterfaceiv => get_interface,
        glGetProgramResourceIndex => |gl, call| {
            gl.shared.programs.require(call.arg(0))?;
            Interface::from_gl(call.arg(1), Interface::has_names)?;
            recorded(gl)
        },
        glGetProgramResourceName => |gl, call| {
            gl.shared.programs.require(call.arg(0))?;
            describe(gl, call, Interface::from_gl(call.arg(1), Interface::has_names)?, 2)
        },
        glGetProgramResourceLocation => |gl, call| {
            gl.shared.programs.require_linked(call.arg(0))?;
            Interface::from_gl(call.arg(1), |interface| interface.has_property(gl::LOCATION) == Some(true))?;
            recorded(gl)
        },
        glGetProgramResourceLocationIndex | glGetProgramResourceLocationIndexEXT => |gl, call| {
            gl.shared.programs.require_linked(call.arg(0))?;
            Interface::from_gl(call.arg(1), |interface| interface == Interface::Output)?;
            recorded(gl)
        },
        glGetProgramResourceiv => get_resource,
    });
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Interface {
    Uniform,
    UniformBlock,
    CounterBuffer,
    Input,
    Output,
    FeedbackVarying,
    FeedbackBuffer,
    BufferVariable,
    StorageBlock,
    Subroutine(Stage),
    SubroutineUniform(Stage),
}

impl Interface {
    fn from_gl(value: u32, is_allowed: fn(Self) -> bool) -> Result<Self, GlError> {
        let stage = |first: u32| Stage::ALL[(value - first) as usize];
        let interface = match value {
            gl::UNIFORM => Some(Self::Uniform),
            gl::UNIFORM_BLOCK => Some(Self::UniformBlock),
            gl::ATOMIC_COUNTER_BUFFER => Some(Self::CounterBuffer),
            gl::PROGRAM_INPUT => Some(Self::Input),
            gl::PROGRAM_OUTPUT => Some(Self::Output),
            gl::TRANSFORM_FEEDBACK_VARYING => Some(Self::FeedbackVarying),
            gl::TRANSFORM_FEEDBACK_BUFFER => Some(Self::FeedbackBuffer),
            gl::BUFFER_VARIABLE => Some(Self::BufferVariable),
            gl::SHADER_STORAGE_BLOCK => Some(Self::StorageBlock),
            gl::VERTEX_SUBROUTINE..=gl::COMPUTE_SUBROUTINE => {
                Some(Self::Subroutine(stage(gl::VERTEX_SUBROUTINE)))
            }
            gl::VERTEX_SUBROUTINE_UNIFORM..=gl::COMPUTE_SUBROUTINE_UNIFORM => {
                Some(Self::SubroutineUniform(stage(gl::VERTEX_SUBROUTINE_UNIFORM)))
            }
            _ => None,
        };
        interface
            .filter(|it| is_allowed(*it))
            .ok_or_else(|| GlError::bad_enum("programInterface", value))
    }

    fn has_names(self) -> bool {
        !matches!(self, Self::CounterBuffer | Self::FeedbackBuffer)
    }

    /// Whether its resources have a property (GL 4.6, table 7.2); none for what is no property.
    fn has_property(self, property: u32) -> Option<bool> {
        let is_member = matches!(self, Self::Uniform | Self::BufferVariable);
        let is_block =
            matches!(self, Self::UniformBlock | Self::CounterBuffer | Self::StorageBlock);
        let is_varying = matches!(self, Self::Input | Self::Output);
        let is_selector = matches!(self, Self::SubroutineUniform(_));
        let is_captured = self == Self::FeedbackVarying;
        Some(match property {
            gl::NAME_LENGTH => self.has_names(),
            gl::TYPE => is_member || is_varying || is_captured,
            gl::ARRAY_SIZE => is_member || is_varying || is_captured || is_selector,
            gl::OFFSET => is_member || is_captured,
            gl::BLOCK_INDEX | gl::ARRAY_STRIDE | gl::MATRIX_STRIDE | gl::IS_ROW_MAJOR => is_member,
            gl::ATOMIC_COUNTER_BUFFER_INDEX => self == Self::Uniform,
            gl::BUFFER_BINDING | gl::NUM_ACTIVE_VARIABLES | gl::ACTIVE_VARIABLES => {
                is_block || self == Self::FeedbackBuffer
            }
            gl::BUFFER_DATA_SIZE => is_block,
            gl::REFERENCED_BY_VERTEX_SHADER..=gl::REFERENCED_BY_COMPUTE_SHADER => {
                is_member || is_block || is_varying
            }
            gl::NUM_COMPATIBLE_SUBROUTINES | gl::COMPATIBLE_SUBROUTINES => is_selector,
            gl::TOP_LEVEL_ARRAY_SIZE | gl::TOP_LEVEL_ARRAY_STRIDE => self == Self::BufferVariable,
            gl::LOCATION => self == Self::Uniform || is_varying || is_selector,
            gl::LOCATION_INDEX => self == Self::Output,
            gl::IS_PER_PATCH | gl::LOCATION_COMPONENT => is_varying,
            gl::TRANSFORM_FEEDBACK_BUFFER_INDEX => is_captured,
            gl::TRANSFORM_FEEDBACK_BUFFER_STRIDE => self == Self::FeedbackBuffer,
            _ => return None,
        })
    }

    /// Checks an index, as far as the trace says what is active.
    fn check(self, program: &Program, index: u32) -> Result<(), GlError> {
        let Some(executable) = program.last_link() else {
            return check_index("resource", index, 0);
        };
        let all = executable.interface();
        let subroutines = |stage| executable.subroutines(stage);
        let count = match self {
            _ if !executable.is_described || all.inferred => return Ok(()),
            Self::Uniform => all.uniforms.len(),
            Self::UniformBlock => all.uniform_blocks.len(),
            Self::CounterBuffer => all.atomic_counter_buffers.len(),
            Self::Input => all.inputs.len(),
            Self::Output => all.outputs.len(),
            Self::FeedbackVarying => all.feedback_varyings.len(),
            Self::FeedbackBuffer => {
                all.feedback_strides.iter().filter(|stride| **stride > 0).count()
            }
            Self::BufferVariable => all.buffer_variables.len(),
            Self::StorageBlock => all.storage_blocks.len(),
            Self::Subroutine(stage) => {
                let last = subroutines(stage).and_then(|of| of.functions.values().max());
                last.map_or(0, |last| *last as usize + 1)
            }
            Self::SubroutineUniform(stage) => subroutines(stage).map_or(0, |of| of.uniforms.len()),
        };
        check_index("resource", index, count)
    }

    fn binding(self, program: &Program, index: u32) -> Option<u32> {
        match self {
            Self::UniformBlock => program.uniform_block_bindings.get(index as usize).copied(),
            Self::StorageBlock => program.storage_block_bindings.get(index as usize).copied(),
            _ => None,
        }
    }
}

pub(super) fn check_index(what: &str, index: u32, count: usize) -> Result<(), GlError> {
    if (index as usize) < count {
        return Ok(());
    }
    Err(GlError::invalid_value(
        format!("there is no {what} {index}: the program has {count}"),
        "ask the linked program for the index, and skip GL_INVALID_INDEX",
    ))
}

fn recorded(gl: &mut Gl<'_>) -> Result<(), GlError> {
    gl.not_compared(NotCompared::Recorded);
    Ok(())
}

/// A query whose arguments from `index_at` on are an index and the room for a name.
fn describe(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    interface: Interface,
    index_at: usize,
) -> Result<(), GlError> {
    interface.check(gl.shared.programs.require(call.arg(0))?, call.arg(index_at))?;
    check::size("bufSize", call.arg(index_at + 1))?;
    recorded(gl)
}

fn get_uniforms(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let count = check::size("uniformCount", call.arg(1))?;
    let program = gl.shared.programs.require(call.arg(0))?;
    for index in call.array::<u32>(2).unwrap_or_default() {
        Interface::Uniform.check(program, index)?;
    }
    match call.arg(3) {
        gl::UNIFORM_TYPE..=gl::UNIFORM_IS_ROW_MAJOR | gl::UNIFORM_ATOMIC_COUNTER_BUFFER_INDEX => {}
        _ if count == 0 => {}
        pname => return Err(GlError::bad_enum("pname", pname)),
    }
    recorded(gl)
}

fn get_uniform_block(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (name, index, pname): (u32, u32, u32) = call.args();
    let program = gl.shared.programs.require(name)?;
    Interface::UniformBlock.check(program, index)?;
    match (pname, Interface::UniformBlock.binding(program, index)) {
        (gl::UNIFORM_BLOCK_BINDING, Some(binding)) => gl.answer(3, binding),
        (
            gl::UNIFORM_BLOCK_BINDING..=gl::UNIFORM_BLOCK_REFERENCED_BY_FRAGMENT_SHADER
            | gl::UNIFORM_BLOCK_REFERENCED_BY_TESS_CONTROL_SHADER
            | gl::UNIFORM_BLOCK_REFERENCED_BY_TESS_EVALUATION_SHADER
            | gl::UNIFORM_BLOCK_REFERENCED_BY_COMPUTE_SHADER,
            _,
        ) => gl.not_compared(NotCompared::Recorded),
        _ => return Err(GlError::bad_enum("pname", pname)),
    }
    Ok(())
}

fn get_counter_buffer(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    Interface::CounterBuffer.check(gl.shared.programs.require(call.arg(0))?, call.arg(1))?;
    match call.arg(2) {
        gl::ATOMIC_COUNTER_BUFFER_BINDING
        | gl::ATOMIC_COUNTER_BUFFER_DATA_SIZE
            ..=gl::ATOMIC_COUNTER_BUFFER_REFERENCED_BY_FRAGMENT_SHADER
        | gl::ATOMIC_COUNTER_BUFFER_REFERENCED_BY_COMPUTE_SHADER => recorded(gl),
        pname => Err(GlError::bad_enum("pname", pname)),
    }
}

fn check_property(interface: Interface, property: u32) -> Result<(), GlError> {
    check::operation(
        interface.has_property(property).ok_or_else(|| GlError::bad_enum("props", property))?,
        "the resources of this interface lack a property that is asked for",
        "ask only for the properties that the specification lists for the interface",
    )
}

fn get_interface(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    gl.shared.programs.require(call.arg(0))?;
    let interface = Interface::from_gl(call.arg(1), |_| true)?;
    match call.arg(2) {
        gl::ACTIVE_RESOURCES => {}
        gl::MAX_NAME_LENGTH => check_property(interface, gl::NAME_LENGTH)?,
        gl::MAX_NUM_ACTIVE_VARIABLES => check_property(interface, gl::NUM_ACTIVE_VARIABLES)?,
        gl::MAX_NUM_COMPATIBLE_SUBROUTINES => {
            check_property(interface, gl::COMPATIBLE_SUBROUTINES)?
        }
        pname => return Err(GlError::bad_enum("pname", pname)),
    }
    recorded(gl)
}

fn get_resource(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (name, interface, index, count): (u32, u32, u32, i32) = call.args();
    let program = gl.shared.programs.require(name)?;
    check::positive("propCount", count)?;
    let room = check::size("count", call.arg(5))?;
    let interface = Interface::from_gl(interface, |_| true)?;
    interface.check(program, index)?;
    let properties = call.array::<u32>(4).unwrap_or_default();
    properties.iter().try_for_each(|property| check_property(interface, *property))?;
    match interface.binding(program, index) {
        Some(binding) if room > 0 && properties.first() == Some(&gl::BUFFER_BINDING) => {
            gl.answer(7, binding)
        }
        _ => gl.not_compared(NotCompared::Recorded),
    }
    Ok(())
}
