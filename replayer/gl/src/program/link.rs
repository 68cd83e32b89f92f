//! Linking, program binaries, and the settings that wait for the next link (GL 4.6, 7.3 and 7.5).

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use gltap_glsl_source::{LinkedSource, OutputBinding, ShaderSource};
use gltap_registry::facts::{Block, Fact, ProgramInterface};
use gltap_registry::gl;
use gltap_trace::Call;

use super::lifetime::joined_text;
use super::{Executable, recorded_limit, stage_of};
use crate::answer::NotCompared;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::error::GlError;
use crate::gl::Gl;

/// What a program binary brings back.
#[derive(Clone)]
pub(super) struct Binary {
    source: Arc<LinkedSource>,
    separable: bool,
    separate_feedback: bool,
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Program {
        glLinkProgram => link,
        glCreateShaderProgramv | glCreateShaderProgramvEXT => create_shader_program,
        glGetProgramBinary => get_binary,
        glProgramBinary => load_binary,
        glProgramParameteri => set_parameter,
        glBindAttribLocation => bind_attribute,
        glBindFragDataLocation => |gl, call| bind_output(gl, call, 0, 2),
        glBindFragDataLocationIndexed => |gl, call| bind_output(gl, call, call.arg(2), 3),
        glTransformFeedbackVaryings => set_feedback_varyings,
    });
}

fn check_relinkable(gl: &Gl<'_>, name: u32) -> Result<(), GlError> {
    gl.shared.programs.require(name)?;
    check::operation(
        !gl.current().feedback_uses_program(name),
        "a transform feedback object is using the program",
        "end transform feedback before you link",
    )
}

fn link(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let name = call.arg(0);
    check_relinkable(gl, name)?;
    let programs = &gl.shared.programs;
    let program = programs.require(name)?;
    let attached = program.attached.iter().filter_map(|shader| programs.shader(*shader));
    let shaders = attached.map(|shader| ShaderSource {
        stage: shader.stage,
        text: shader.compiled_text.clone().unwrap_or_default(),
    });
    let source = LinkedSource {
        shaders: shaders.collect(),
        output_bindings: program.output_bindings.clone(),
        ..LinkedSource::default()
    };
    let is_empty = source.shaders.is_empty();
    install(gl, call, name, source, is_empty)
}

fn create_shader_program(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let stage = stage_of(gl.current(), call.arg(0))?;
    check::size("count", call.arg(1))?;
    gl.not_compared(NotCompared::Recorded);
    let name = call.result as u32;
    gl.shared.programs.create(name);
    let Some(program) = gl.shared.programs.program_mut(name) else { return Ok(()) };
    program.separable = true;
    let shaders = vec![ShaderSource { stage, text: joined_text(call, 2) }];
    install(gl, call, name, LinkedSource { shaders, ..LinkedSource::default() }, false)
}

/// Takes over what the driver's linker said of a program, which `is_empty` if it has no stage.
fn install(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    name: u32,
    mut source: LinkedSource,
    is_empty: bool,
) -> Result<(), GlError> {
    let recorded = call.facts.iter().find_map(|fact| match fact {
        Fact::Program(interface) => Some(ProgramInterface::clone(interface)),
        _ => None,
    });
    let is_described = recorded.is_some();
    let program = gl.shared.programs.require_mut(name)?;
    program.linked = recorded.as_ref().is_none_or(|interface| interface.linked);
    if !program.linked {
        return Ok(());
    }
    source.interface = recorded.unwrap_or_default();
    source.context = gl.context.info.clone();
    let mut executable = Executable::new(source, gl.call.0, program.separable, is_described);
    if is_empty && executable.interface().inputs.is_empty() {
        executable.stages = 0;
    }
    let bindings = |blocks: &[Block]| blocks.iter().map(|block| block.binding).collect();
    program.uniform_block_bindings = bindings(&executable.interface().uniform_blocks);
    program.storage_block_bindings = bindings(&executable.interface().storage_blocks);
    program.values = executable.initial_values();
    (program.values_revision, program.built_ins_as_of) = (program.values_revision + 1, None);
    program.executable = Some(Arc::new(executable));
    program.forget_usage();
    if program.uses > 0 {
        gl.context.dirty |= Dirty::PROGRAM | Dirty::UNIFORMS;
    }
    if gl.context.program.current == name {
        gl.reset_subroutines(gl::ALL_SHADER_BITS);
    }
    Ok(())
}

/// A hash of the first `length` bytes behind a pointer.
fn binary_key(call: &Call<'_>, param: usize, length: usize) -> Option<u64> {
    let mut hasher = DefaultHasher::new();
    call.data(param)?.bytes().get(..length)?.hash(&mut hasher);
    Some(hasher.finish())
}

fn get_binary(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    check::size("bufSize", call.arg(1))?;
    let executable = gl.shared.programs.require_linked(call.arg(0))?;
    let binary = Binary {
        source: executable.source.clone(),
        separable: executable.separable,
        separate_feedback: gl.shared.programs.require(call.arg(0))?.separate_feedback,
    };
    let written = call.array::<u32>(2).and_then(|length| length.first().copied());
    if let Some(key) = binary_key(call, 4, written.unwrap_or(call.arg(1)) as usize) {
        gl.shared.programs.binaries.insert(key, binary);
    }
    // Only the driver knows whether the buffer was large enough.
    gl.context.open_error(NotCompared::Recorded);
    gl.not_compared(NotCompared::Recorded);
    Ok(())
}

fn load_binary(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let name = call.arg(0);
    check_relinkable(gl, name)?;
    let length = check::size("length", call.arg(3))?;
    let key = binary_key(call, 2, length as usize);
    let mut source = LinkedSource::default();
    if let Some(binary) = key.and_then(|key| gl.shared.programs.binaries.get(&key).cloned()) {
        let program = gl.shared.programs.require_mut(name)?;
        (program.separable, program.separate_feedback) =
            (binary.separable, binary.separate_feedback);
        source = Arc::unwrap_or_clone(binary.source);
    }
    install(gl, call, name, source, false)?;
    if !gl.shared.programs.require(name)?.linked {
        // The format may have been one that the driver refuses.
        gl.context.open_error(NotCompared::Recorded);
    }
    Ok(())
}

fn set_parameter(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (name, pname, value): (u32, u32, u32) = call.args();
    let program = gl.shared.programs.require_mut(name)?;
    check::one_of("pname", pname, &[gl::PROGRAM_SEPARABLE, gl::PROGRAM_BINARY_RETRIEVABLE_HINT])?;
    check::value(value <= 1, "value is not a boolean", "pass GL_TRUE or GL_FALSE")?;
    if pname == gl::PROGRAM_SEPARABLE {
        program.separable = value == 1;
    }
    Ok(())
}

fn check_not_reserved(name: &str) -> Result<(), GlError> {
    let fix = "bind only variables of your own";
    check::operation(!name.starts_with("gl_"), "the name begins with gl_", fix)
}

/// The locations themselves come with the link.
fn bind_attribute(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    gl.shared.programs.require(call.arg(0))?;
    let Some(name) = call.string(2) else { return Ok(()) };
    check_not_reserved(&name)?;
    check::below("index", call.arg(1), gl.context.limits.vertex_attribs).map(drop)
}

fn bind_output(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    index: u32,
    name_at: usize,
) -> Result<(), GlError> {
    let (program, location): (u32, u32) = call.args();
    gl.shared.programs.require(program)?;
    let Some(name) = call.string(name_at) else { return Ok(()) };
    check_not_reserved(&name)?;
    check::value(index <= 1, "index is above 1", "pass 0, or 1 for the second source colour")?;
    check::below("colorNumber", location, gl.context.limits.draw_buffers)?;
    let dual_limit = recorded_limit(gl.current(), "GL_MAX_DUAL_SOURCE_DRAW_BUFFERS").unwrap_or(1);
    check::value(
        index == 0 || i64::from(location) < dual_limit,
        "colorNumber is not below GL_MAX_DUAL_SOURCE_DRAW_BUFFERS",
        "bind the second source colour to colour number 0",
    )?;
    let bindings = &mut gl.shared.programs.require_mut(program)?.output_bindings;
    bindings.retain(|binding| binding.name != name);
    bindings.push(OutputBinding { name, location, index });
    Ok(())
}

/// The layout of the varyings comes with the link.
fn set_feedback_varyings(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let modes = [gl::INTERLEAVED_ATTRIBS, gl::SEPARATE_ATTRIBS];
    let is_separate = check::one_of("bufferMode", call.arg(3), &modes)? == gl::SEPARATE_ATTRIBS;
    let count = check::size("count", call.arg(1))?;
    let buffers = gl.context.limits.feedback_bindings;
    if is_separate {
        check::at_most("count", count, buffers)?;
    }
    let program = gl.shared.programs.require_mut(call.arg(0))?;
    if !gl.context.is_es() {
        let varyings = call.strings(2);
        let steps = varyings.iter().filter(|name| *name == "gl_NextBuffer").count();
        let skips = varyings.iter().any(|name| name.starts_with("gl_SkipComponents"));
        check::operation(
            !is_separate || (steps == 0 && !skips),
            "gl_NextBuffer or gl_SkipComponents is used with GL_SEPARATE_ATTRIBS",
            "use GL_INTERLEAVED_ATTRIBS",
        )?;
        check::operation(
            steps < buffers.value.max(1) as usize,
            "gl_NextBuffer asks for more than GL_MAX_TRANSFORM_FEEDBACK_BUFFERS",
            "capture into fewer buffers",
        )?;
    }
    program.separate_feedback = is_separate;
    Ok(())
}
