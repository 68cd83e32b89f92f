//! Creating, compiling, attaching, using and deleting shaders and programs (GL 4.6, 7.1 to 7.3).

use std::sync::Arc;

use gltap_glsl_source::Stage;
use gltap_registry::facts::Fact;
use gltap_registry::gl;
use gltap_trace::Call;

use super::{Program, Programs, Shader, check_not_recording, stage_of};
use crate::answer::NotCompared;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::error::GlError;
use crate::gl::Gl;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Program {
        glCreateShader => create_shader,
        glShaderSource => set_source,
        glCompileShader => compile,
        glShaderBinary => load_shader_binary,
        glSpecializeShader => specialize,
        glDeleteShader => |gl, call| delete_shader(gl, call.arg(0)),
        glCreateProgram => |gl, call| {
            gl.shared.programs.create(call.result as u32);
            gl.not_compared(NotCompared::Recorded);
            Ok(())
        },
        glAttachShader => attach,
        glDetachShader => detach,
        glUseProgram => use_program,
        glDeleteProgram => |gl, call| delete_program(gl, call.arg(0)),
        glDeleteObjectARB => |gl, call| match call.arg(0) {
            name if gl.shared.programs.shader(name).is_some() => delete_shader(gl, name),
            name => delete_program(gl, name),
        },
        glValidateProgram => |gl, call| gl.shared.programs.require(call.arg(0)).map(drop),
        glReleaseShaderCompiler | glMaxShaderCompilerThreadsKHR => |_, _| Ok(()),
    });
}

fn create_shader(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let stage = stage_of(gl.current(), call.arg(0))?;
    if call.result != 0 {
        gl.shared.programs.shaders.insert(call.result as u32, Shader::new(stage));
    }
    gl.not_compared(NotCompared::Recorded);
    Ok(())
}

/// The strings of the array at `param`, joined.
pub(super) fn joined_text(call: &Call<'_>, param: usize) -> Arc<str> {
    let mut text = call.strings(param).concat();
    // Programs pass lengths that count the terminator, and drivers stop there.
    text.truncate(text.find('\0').unwrap_or(text.len()));
    text.into()
}

fn set_source(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let shader = gl.shared.programs.require_shader_mut(call.arg(0))?;
    check::size("count", call.arg(1))?;
    (shader.text, shader.is_spirv) = (Some(joined_text(call, 2)), false);
    Ok(())
}

/// What the driver said of the shader, or that all went well where the trace is silent.
fn recorded_status(call: &Call<'_>) -> bool {
    !call.facts.iter().any(|fact| matches!(fact, Fact::Shader { compiled: false, .. }))
}

fn compile(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let shader = gl.shared.programs.require_shader_mut(call.arg(0))?;
    check::operation(!shader.is_spirv, "the shader holds SPIR-V", "call glSpecializeShader")?;
    shader.compiled = shader.text.is_some() && recorded_status(call);
    shader.compiled_text = shader.text.clone().filter(|_| shader.compiled);
    Ok(())
}

fn load_shader_binary(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let count = check::size("count", call.arg(0))?;
    check::size("length", call.arg(4))?;
    let mut names = call.array::<u32>(1).unwrap_or_default();
    names.truncate(count as usize);
    names.iter().try_for_each(|name| gl.shared.programs.require_shader(*name).map(drop))?;
    let format: u32 = call.arg(2);
    if format != gl::SHADER_BINARY_FORMAT_SPIR_V {
        let formats = gl.context.info.limits.get("GL_SHADER_BINARY_FORMATS");
        if formats.is_some_and(|formats| formats.contains(&format.into())) {
            return gl.unsupported();
        }
        return Err(GlError::bad_enum("binaryFormat", format));
    }
    for name in names {
        let shader = gl.shared.programs.require_shader_mut(name)?;
        (shader.text, shader.compiled_text) = (None, None);
        (shader.compiled, shader.is_spirv) = (false, true);
    }
    // The driver checks the module, and we do not.
    gl.context.open_error(NotCompared::Recorded);
    Ok(())
}

fn specialize(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let shader = gl.shared.programs.require_shader_mut(call.arg(0))?;
    check::operation(
        shader.is_spirv && !shader.compiled,
        "the shader holds no SPIR-V module, or is already specialized",
        "load the module with glShaderBinary first",
    )?;
    shader.compiled = recorded_status(call);
    gl.context.open_error(NotCompared::Recorded);
    Ok(())
}

fn delete_shader(gl: &mut Gl<'_>, name: u32) -> Result<(), GlError> {
    if name != 0 {
        gl.shared.programs.require_shader_mut(name)?.deleted = true;
        gl.shared.programs.collect_shader(name);
    }
    Ok(())
}

fn delete_program(gl: &mut Gl<'_>, name: u32) -> Result<(), GlError> {
    if name != 0 {
        gl.shared.programs.require_mut(name)?.deleted = true;
        gl.shared.programs.collect(name);
    }
    Ok(())
}

fn attach(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (program, shader): (u32, u32) = call.args();
    let programs = &mut gl.shared.programs;
    let attached = &programs.require(program)?.attached;
    let stage = programs.require_shader(shader)?.stage;
    check::operation(
        !attached.contains(&shader),
        "the shader is already attached",
        "attach it once",
    )?;
    let has_stage = |name: &u32| programs.shader(*name).is_some_and(|other| other.stage == stage);
    check::operation(
        !(gl.context.is_es() && attached.iter().any(has_stage)),
        "the program already has a shader of this stage",
        "GL ES allows one shader a stage: join their sources",
    )?;
    programs.require_mut(program)?.attached.push(shader);
    programs.require_shader_mut(shader)?.attachments += 1;
    Ok(())
}

fn detach(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (program, shader): (u32, u32) = call.args();
    let programs = &mut gl.shared.programs;
    let is_attached = programs.require(program)?.attached.contains(&shader);
    programs.require_shader(shader)?;
    check::operation(is_attached, "the shader is not attached", "detach a shader only once")?;
    programs.require_mut(program)?.attached.retain(|name| *name != shader);
    programs.release_shader(shader);
    Ok(())
}

fn use_program(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let name: u32 = call.arg(0);
    check_not_recording(gl.current())?;
    if name != 0 {
        gl.shared.programs.require_linked(name)?;
    }
    if gl.context.program.current != name {
        gl.shared.programs.replace(&mut gl.context.program.current, name);
        gl.context.dirty |= Dirty::PROGRAM;
    }
    gl.reset_subroutines(gl::ALL_SHADER_BITS);
    Ok(())
}

impl Shader {
    fn new(stage: Stage) -> Self {
        Self {
            stage,
            text: None,
            compiled_text: None,
            compiled: false,
            label: None,
            deleted: false,
            is_spirv: false,
            attachments: 0,
        }
    }
}

impl Programs {
    pub(super) fn create(&mut self, name: u32) {
        if name != 0 {
            self.programs.insert(name, Arc::new(Program::default()));
        }
    }

    /// Makes a place that holds a program, or 0, hold another.
    pub(super) fn replace(&mut self, place: &mut u32, name: u32) {
        if let Some(program) = self.program_mut(name) {
            program.uses += 1;
        }
        self.release(std::mem::replace(place, name));
    }

    pub(super) fn release(&mut self, name: u32) {
        let Some(program) = self.program_mut(name) else { return };
        program.uses = program.uses.saturating_sub(1);
        if program.deleted {
            self.collect(name);
        }
    }

    fn collect(&mut self, name: u32) {
        if self.program(name).is_some_and(|program| program.deleted && program.uses == 0)
            && let Some(program) = self.programs.remove(&name)
        {
            program.attached.iter().for_each(|shader| self.release_shader(*shader));
        }
    }

    fn release_shader(&mut self, name: u32) {
        if let Some(shader) = self.shaders.get_mut(&name) {
            shader.attachments = shader.attachments.saturating_sub(1);
        }
        self.collect_shader(name);
    }

    fn collect_shader(&mut self, name: u32) {
        if self.shader(name).is_some_and(|shader| shader.deleted && shader.attachments == 0) {
            self.shaders.remove(&name);
        }
    }
}
