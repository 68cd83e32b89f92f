//! Selecting subroutines, and the queries about them (GL 4.6, section 7.9).

use gltap_glsl_source::Stage;
use gltap_registry::facts::Subroutines;
use gltap_registry::gl;
use gltap_trace::Call;

use super::resource::check_index;
use super::running::supplier;
use super::stage_of;
use crate::answer::NotCompared;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::error::GlError;
use crate::gl::{Current, Gl};

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Program {
        glUniformSubroutinesuiv => select,
        glGetUniformSubroutineuiv => get_selection,
        glGetSubroutineIndex | glGetSubroutineUniformLocation => |gl, call| describe(gl, call, |_| Ok(())),
        glGetActiveSubroutineName => |gl, call| describe(gl, call, |known| {
            let index: u32 = call.arg(2);
            let exists = known.functions.values().any(|own| *own == index);
            check::value(exists, NO_SUBROUTINE, ASK_INDEX)?;
            check::size("bufSize", call.arg(3)).map(drop)
        }),
        glGetActiveSubroutineUniformName => |gl, call| describe(gl, call, |known| {
            check_index("subroutine uniform", call.arg(2), known.uniforms.len())?;
            check::size("bufSize", call.arg(3)).map(drop)
        }),
        glGetActiveSubroutineUniformiv => |gl, call| describe(gl, call, |known| {
            check_index("subroutine uniform", call.arg(2), known.uniforms.len())?;
            check::one_of("pname", call.arg(3), &UNIFORM_QUERIES).map(drop)
        }),
        glGetProgramStageiv => |gl, call| {
            stage_of(gl.current(), call.arg(1))?;
            gl.shared.programs.require(call.arg(0))?;
            check::one_of("pname", call.arg(2), &STAGE_QUERIES)?;
            gl.not_compared(NotCompared::Recorded);
            Ok(())
        },
    });
}

const NO_SUBROUTINE: &str = "the stage has no subroutine with this index";
const ASK_INDEX: &str = "use what glGetSubroutineIndex returned";

const UNIFORM_QUERIES: [u32; 4] = [
    gl::NUM_COMPATIBLE_SUBROUTINES,
    gl::COMPATIBLE_SUBROUTINES,
    gl::UNIFORM_SIZE,
    gl::UNIFORM_NAME_LENGTH,
];

const STAGE_QUERIES: [u32; 5] = [
    gl::ACTIVE_SUBROUTINES,
    gl::ACTIVE_SUBROUTINE_UNIFORMS,
    gl::ACTIVE_SUBROUTINE_UNIFORM_LOCATIONS,
    gl::ACTIVE_SUBROUTINE_MAX_LENGTH,
    gl::ACTIVE_SUBROUTINE_UNIFORM_MAX_LENGTH,
];

fn no_stage(stage: Stage) -> GlError {
    let what = format!("the program has no {stage} shader");
    GlError::invalid_operation(what, "name a stage that the program was linked with")
}

/// A query of one stage of a program, whose answer is the driver's choice.
fn describe(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    check: impl Fn(&Subroutines) -> Result<(), GlError>,
) -> Result<(), GlError> {
    let stage = stage_of(gl.current(), call.arg(1))?;
    let executable = gl.shared.programs.require_linked(call.arg(0))?;
    if !executable.has(stage) {
        return Err(no_stage(stage));
    }
    check(executable.subroutines(stage).unwrap_or(&Subroutines::default()))?;
    gl.not_compared(NotCompared::Recorded);
    Ok(())
}

/// The subroutines of the program that runs a stage, and its number of locations.
fn in_use(current: Current<'_>, stage: Stage) -> Result<(Option<&Subroutines>, usize), GlError> {
    let known =
        supplier(current, stage).ok_or_else(|| no_stage(stage))?.executable.subroutines(stage);
    let uniforms = known.iter().flat_map(|known| &known.uniforms);
    let last = uniforms.flat_map(|uniform| &uniform.locations).max();
    Ok((known, last.and_then(|last| usize::try_from(*last).ok()).map_or(0, |last| last + 1)))
}

fn select(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let stage = stage_of(gl.current(), call.arg(0))?;
    let (known, locations) = in_use(gl.current(), stage)?;
    check::value(
        usize::try_from(call.arg::<i32>(1)) == Ok(locations),
        "count is not GL_ACTIVE_SUBROUTINE_UNIFORM_LOCATIONS",
        "set all of a stage's subroutine uniforms in one call",
    )?;
    let indices = call.array::<u32>(2).unwrap_or_default();
    if let Some(known) = known {
        let highest = known.functions.values().max();
        let used = known.uniforms.iter().flat_map(|uniform| &uniform.locations);
        let mut chosen = used.filter_map(|location| indices.get(*location as usize));
        check::value(chosen.all(|index| Some(index) <= highest), NO_SUBROUTINE, ASK_INDEX)?;
    }
    gl.context.program.subroutines[stage as usize] = indices;
    gl.context.dirty |= Dirty::UNIFORMS;
    Ok(())
}

fn get_selection(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let stage = stage_of(gl.current(), call.arg(0))?;
    let location: u32 = call.arg(1);
    check_index("subroutine uniform location", location, in_use(gl.current(), stage)?.1)?;
    match gl.context.program.subroutines[stage as usize].get(location as usize) {
        Some(&index) => gl.answer(2, index),
        None => gl.not_compared(NotCompared::Undefined),
    }
    Ok(())
}

impl Gl<'_> {
    /// Selections last only until the programs in use are set again.
    #[inline]
    pub(super) fn reset_subroutines(&mut self, stages: u32) {
        for (selected, stage) in self.context.program.subroutines.iter_mut().zip(Stage::ALL) {
            if !selected.is_empty() && stages & stage.bit() != 0 {
                selected.clear();
                self.context.dirty |= Dirty::UNIFORMS;
            }
        }
    }
}
