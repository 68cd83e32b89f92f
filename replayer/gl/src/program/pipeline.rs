//! Program pipeline objects (GL 4.6, section 7.4).

use std::sync::Arc;

use gltap_glsl_source::Stage;
use gltap_registry::gl;
use gltap_trace::Call;

use super::running::Prepared;
use super::{check_not_recording, has_stage, stage_of};
use crate::answer::NotCompared;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::error::GlError;
use crate::gl::Gl;
use crate::{check, names};

/// A program pipeline object.
#[derive(Clone, Debug, Default)]
pub struct Pipeline {
    /// The program of each stage, or 0.
    pub stages: [u32; 6],
    /// The program that `glUniform*` changes, or 0.
    pub active: u32,
    pub label: Option<Arc<str>>,
    /// It is more than a reserved name.
    exists: bool,
    /// What it needed for a draw and for a dispatch, with the revisions of its programs then.
    pub(super) prepared: [Option<([u64; 6], Arc<Prepared>)>; 2],
}

impl Pipeline {
    pub(super) fn held(&self) -> impl Iterator<Item = u32> + use<> {
        self.stages.into_iter().chain([self.active])
    }
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Program {
        glGenProgramPipelines | glGenProgramPipelinesEXT => |gl, call| generate(gl, call, false),
        glCreateProgramPipelines => |gl, call| generate(gl, call, true),
        glBindProgramPipeline | glBindProgramPipelineEXT => bind,
        glDeleteProgramPipelines | glDeleteProgramPipelinesEXT => delete,
        glIsProgramPipeline | glIsProgramPipelineEXT => |gl, call| {
            let pipeline = gl.context.program.pipelines.get(&call.arg(0));
            gl.answer_result(pipeline.is_some_and(|pipeline| pipeline.exists).into());
            Ok(())
        },
        glUseProgramStages | glUseProgramStagesEXT => use_stages,
        glActiveShaderProgram | glActiveShaderProgramEXT => set_active,
        glValidateProgramPipeline | glValidateProgramPipelineEXT => |gl, call| {
            require(gl, call.arg(0)).map(drop)
        },
        glGetProgramPipelineiv | glGetProgramPipelineivEXT => get,
        glGetProgramPipelineInfoLog | glGetProgramPipelineInfoLogEXT => |gl, call| {
            let exists = gl.context.program.pipelines.contains_key(&call.arg(0));
            check::value(exists, "the pipeline does not exist", GENERATE)?;
            check::size("bufSize", call.arg(1))?;
            gl.not_compared(NotCompared::Recorded);
            Ok(())
        },
    });
}

const GENERATE: &str = "use what glGenProgramPipelines returned";

pub(super) fn unknown(name: u32) -> GlError {
    GlError::invalid_operation(format!("program pipeline {name} does not exist"), GENERATE)
}

/// Any use of a reserved name makes the object.
fn require<'g>(gl: &'g mut Gl<'_>, name: u32) -> Result<&'g mut Pipeline, GlError> {
    let pipeline = gl.context.program.pipelines.get_mut(&name).ok_or_else(|| unknown(name))?;
    pipeline.exists = true;
    Ok(pipeline)
}

fn generate(gl: &mut Gl<'_>, call: &Call<'_>, exists: bool) -> Result<(), GlError> {
    for name in names::listed(call, 0)? {
        let pipelines = &mut gl.context.program.pipelines;
        pipelines.entry(name).or_insert(Pipeline { exists, ..Pipeline::default() });
    }
    Ok(())
}

fn bind(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let name = call.arg(0);
    check_not_recording(gl.current())?;
    if name != 0 {
        require(gl, name)?;
    }
    gl.context.program.pipeline = name;
    changed(gl, name, gl::ALL_SHADER_BITS);
    Ok(())
}

/// The programs of some stages of a pipeline are now others.
fn changed(gl: &mut Gl<'_>, name: u32, stages: u32) {
    if gl.context.program.pipeline == name && gl.context.program.current == 0 {
        gl.context.dirty |= Dirty::PROGRAM;
        gl.reset_subroutines(stages);
    }
}

fn delete(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    for name in names::listed(call, 0)? {
        let Some(pipeline) = gl.context.program.pipelines.remove(&name) else { continue };
        pipeline.held().for_each(|program| gl.shared.programs.release(program));
        changed(gl, name, gl::ALL_SHADER_BITS);
        if gl.context.program.pipeline == name {
            gl.context.program.pipeline = 0;
        }
    }
    Ok(())
}

fn use_stages(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (name, bits, program): (u32, u32, u32) = call.args();
    let mut stages = require(gl, name)?.stages;
    let known = Stage::ALL.into_iter().filter(|stage| has_stage(gl.current(), *stage));
    check::value(
        bits == gl::ALL_SHADER_BITS || known.fold(bits, |bits, stage| bits & !stage.bit()) == 0,
        "stages has a bit that names no stage",
        "pass GL_ALL_SHADER_BITS or bits such as GL_VERTEX_SHADER_BIT",
    )?;
    if gl.context.program.pipeline == name && gl.context.program.current == 0 {
        check_not_recording(gl.current())?;
    }
    let mut supplied = 0;
    if program != 0 {
        let executable = gl.shared.programs.require_linked(program)?;
        let fix = "set GL_PROGRAM_SEPARABLE before you link it";
        // Of a binary from a cache, only the driver knows.
        let may_be_separable = executable.separable || !executable.has_text();
        check::operation(may_be_separable, "the program is not separable", fix)?;
        supplied = executable.stages;
    }
    for stage in Stage::ALL.into_iter().filter(|stage| bits & stage.bit() != 0) {
        let now = if supplied & stage.bit() != 0 { program } else { 0 };
        gl.shared.programs.replace(&mut stages[stage as usize], now);
    }
    let pipeline = require(gl, name)?;
    (pipeline.stages, pipeline.prepared) = (stages, [None, None]);
    changed(gl, name, bits);
    Ok(())
}

fn set_active(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (name, program): (u32, u32) = call.args();
    if program != 0 {
        gl.shared.programs.require_linked(program)?;
    }
    let previous = require(gl, name)?.active;
    gl.shared.programs.replace(&mut { previous }, program);
    require(gl, name)?.active = program;
    Ok(())
}

fn get(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let pipeline = require(gl, call.arg(0))?;
    let (active, stages) = (pipeline.active, pipeline.stages);
    match call.arg(1) {
        gl::ACTIVE_PROGRAM => gl.answer(2, active),
        gl::INFO_LOG_LENGTH | gl::VALIDATE_STATUS => gl.not_compared(NotCompared::Recorded),
        shader_type => gl.answer(2, stages[stage_of(gl.current(), shader_type)? as usize]),
    }
    Ok(())
}
