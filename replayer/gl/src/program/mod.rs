//! Shaders, programs and program pipelines (GL 4.6, chapter 7).
//!
//! Whether a shader compiles or a program links, and what is then active at which location, is the
//! recorded driver's word. All that the calls can change afterwards is worked out here.

mod assembly;
mod bindings;
mod executable;
mod generated;
mod lifetime;
mod link;
mod pipeline;
mod query;
mod resource;
mod running;
mod subroutine;
#[cfg(test)]
pub(crate) mod tests;
mod uniform;
mod uniform_form;

use std::sync::Arc;

use gltap_glsl_source::{OutputBinding, Stage};
use gltap_registry::gl;
use rustc_hash::FxHashMap;

pub use crate::fixed::legacy;
pub use executable::Executable;
pub use pipeline::Pipeline;
pub use running::{Running, running};
pub(crate) use running::{feedback_program, has_fragment_shader, prepare, usage};

use crate::answer::Value;
use crate::commands::Commands;
use crate::error::GlError;
use crate::gl::{Current, Gl};

pub(crate) fn register(commands: &mut Commands) {
    assembly::register(commands);
    bindings::register(commands);
    lifetime::register(commands);
    link::register(commands);
    pipeline::register(commands);
    query::register(commands);
    resource::register(commands);
    subroutine::register(commands);
    uniform::register(commands);
}

/// A shader object.
#[derive(Clone, Debug)]
pub struct Shader {
    pub stage: Stage,
    pub text: Option<Arc<str>>,
    /// Its text when it last compiled; none after a failure, and for a SPIR-V module.
    pub compiled_text: Option<Arc<str>>,
    pub compiled: bool,
    pub label: Option<Arc<str>>,
    /// It goes once no program has it attached.
    pub deleted: bool,
    is_spirv: bool,
    attachments: u32,
}

/// A program object.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub label: Option<Arc<str>>,
    pub attached: Vec<u32>,
    /// Whether the last link succeeded.
    pub linked: bool,
    /// From the last successful link. It stays in use after a failed one (GL 4.6, section 7.3).
    pub executable: Option<Arc<Executable>>,
    /// The uniforms, laid out as [`Executable::layout`] says.
    pub values: Vec<u32>,
    /// Grows whenever `values` change.
    pub values_revision: u64,
    /// The binding point of each block, by the block's index.
    pub uniform_block_bindings: Vec<u32>,
    pub storage_block_bindings: Vec<u32>,
    /// It goes once no context or pipeline uses it.
    pub deleted: bool,
    pub separable: bool,
    output_bindings: Vec<OutputBinding>,
    /// `GL_SEPARATE_ATTRIBS` was asked for.
    separate_feedback: bool,
    uses: u32,
    /// Grows with each change that can change a [`crate::Usage`].
    usage_revision: u64,
    /// The context and the moment whose state its built-in uniforms hold.
    built_ins_as_of: Option<(gltap_registry::facts::ContextId, crate::fixed::Revisions)>,
    /// What it needs for a draw and for a dispatch when it runs on its own, once that was asked.
    prepared: [Option<Arc<running::Prepared>>; 2],
}

/// The shaders and programs of a share group. They have one name space.
#[derive(Clone, Default)]
pub struct Programs {
    shaders: FxHashMap<u32, Shader>,
    programs: FxHashMap<u32, Arc<Program>>,
    assemblies: assembly::Objects,
    /// The binaries that `glGetProgramBinary` returned, by a hash of their bytes.
    binaries: FxHashMap<u64, link::Binary>,
}

impl Programs {
    pub fn shader(&self, name: u32) -> Option<&Shader> {
        self.shaders.get(&name)
    }

    #[inline]
    pub fn program(&self, name: u32) -> Option<&Program> {
        self.programs.get(&name).map(|program| &**program)
    }

    /// Each program with its name, in no order.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &Program)> {
        self.programs.iter().map(|(name, program)| (*name, &**program))
    }

    #[inline]
    fn program_mut(&mut self, name: u32) -> Option<&mut Program> {
        self.programs.get_mut(&name).map(Arc::make_mut)
    }

    fn require_shader(&self, name: u32) -> Result<&Shader, GlError> {
        self.shader(name).ok_or_else(|| not_a("shader", name, self.programs.contains_key(&name)))
    }

    fn require_shader_mut(&mut self, name: u32) -> Result<&mut Shader, GlError> {
        let is_program = self.programs.contains_key(&name);
        self.shaders.get_mut(&name).ok_or_else(|| not_a("shader", name, is_program))
    }

    #[inline]
    fn require(&self, name: u32) -> Result<&Program, GlError> {
        self.program(name).ok_or_else(|| not_a("program", name, self.shaders.contains_key(&name)))
    }

    #[inline]
    fn require_mut(&mut self, name: u32) -> Result<&mut Program, GlError> {
        match self.programs.get_mut(&name) {
            Some(program) => Ok(Arc::make_mut(program)),
            None => Err(not_a("program", name, self.shaders.contains_key(&name))),
        }
    }

    /// The executable of a program whose last link succeeded.
    fn require_linked(&self, name: u32) -> Result<&Arc<Executable>, GlError> {
        self.require(name)?.last_link().ok_or_else(|| not_linked(name))
    }
}

impl Program {
    /// What queries of its interface see.
    fn last_link(&self) -> Option<&Arc<Executable>> {
        self.executable.as_ref().filter(|_| self.linked)
    }

    fn forget_usage(&mut self) {
        self.usage_revision += 1;
        self.prepared = [None, None];
    }
}

/// The error for a name that is not of the `wanted` kind (GL 4.6, section 7.1).
#[cold]
fn not_a(wanted: &str, name: u32, is_other_kind: bool) -> GlError {
    let fix = "pass what glCreateShader or glCreateProgram returned, as the command asks";
    if is_other_kind {
        GlError::invalid_operation(format!("object {name} is not a {wanted}"), fix)
    } else {
        GlError::invalid_value(format!("{wanted} {name} does not exist"), fix)
    }
}

#[cold]
fn not_linked(name: u32) -> GlError {
    let fix = "link it first, and check GL_LINK_STATUS";
    GlError::invalid_operation(format!("program {name} is not linked"), fix)
}

/// What one context has of programs.
#[derive(Clone, Default)]
pub struct ProgramState {
    /// What `glUseProgram` named, or 0.
    pub current: u32,
    /// What `glBindProgramPipeline` named, or 0. It counts only without a current program.
    pub pipeline: u32,
    /// What `glUniformSubroutinesuiv` set, by stage. Empty for the defaults.
    pub subroutines: [Vec<u32>; 6],
    pipelines: FxHashMap<u32, Pipeline>,
    assembly: [assembly::Target; 2],
    generated: generated::Generated,
}

impl ProgramState {
    pub fn bound_pipeline(&self) -> Option<&Pipeline> {
        self.pipelines.get(&self.pipeline)
    }

    /// The program that `glUniform*` changes, or 0.
    #[inline]
    fn active(&self) -> u32 {
        match self.current {
            0 => self.bound_pipeline().map_or(0, |pipeline| pipeline.active),
            name => name,
        }
    }
}

/// Lets go of the programs that a destroyed context used.
pub(crate) fn destroy_context(programs: &mut Programs, state: &ProgramState) {
    let in_pipelines = state.pipelines.values().flat_map(Pipeline::held);
    in_pipelines.chain([state.current]).for_each(|name| programs.release(name));
}

pub(crate) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    match pname {
        gl::CURRENT_PROGRAM => Some(current.program.current.into()),
        gl::PROGRAM_PIPELINE_BINDING => Some(current.program.pipeline.into()),
        _ => None,
    }
}

/// The label of a shader, program or pipeline.
pub(crate) fn label<'g>(
    gl: &'g mut Gl<'_>,
    identifier: u32,
    name: u32,
) -> Result<&'g mut Option<Arc<str>>, GlError> {
    let programs = &mut gl.shared.programs;
    match identifier {
        gl::SHADER | gl::SHADER_OBJECT_EXT => Ok(&mut programs.require_shader_mut(name)?.label),
        gl::PROGRAM | gl::PROGRAM_OBJECT_EXT => Ok(&mut programs.require_mut(name)?.label),
        _ => match gl.context.program.pipelines.get_mut(&name) {
            Some(pipeline) => Ok(&mut pipeline.label),
            None => Err(pipeline::unknown(name).with_code(crate::error::ErrorCode::InvalidValue)),
        },
    }
}

/// The stage of a `shadertype` argument, if the context has it.
fn stage_of(current: Current<'_>, shader_type: u32) -> Result<Stage, GlError> {
    Stage::from_shader_type(shader_type)
        .filter(|stage| has_stage(current, *stage))
        .ok_or_else(|| GlError::bad_enum("type", shader_type))
}

fn has_stage(current: Current<'_>, stage: Stage) -> bool {
    use crate::features::Feature;
    current.has(match stage {
        Stage::Vertex | Stage::Fragment => Feature::Always,
        Stage::TessControl | Stage::TessEvaluation => Feature::Tessellation,
        Stage::Geometry => Feature::Geometry,
        Stage::Compute => Feature::Compute,
    })
}

/// A limit of the recorded driver, or none where the trace lacks it.
fn recorded_limit(current: Current<'_>, name: &str) -> Option<i64> {
    current.info.limits.get(name)?.first().copied()
}

/// The programs in use must not change while transform feedback records (GL 4.6, section 13.3.2).
fn check_not_recording(current: Current<'_>) -> Result<(), GlError> {
    crate::check::operation(
        !current.feedback_object().is_recording(),
        "transform feedback is active and not paused",
        "end or pause transform feedback before you change programs",
    )
}
