//! The objects and parameters of `ARB_vertex_program` and `ARB_fragment_program`.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use gltap_glsl_source::{Assembly, BasicType, MAX_ASSEMBLY_PARAMETERS, Stage};
use gltap_registry::facts::{ProgramInterface, Variable};
use gltap_registry::{Type, gl};
use gltap_trace::Call;
use rustc_hash::FxHashMap;

use super::Program;
use crate::answer::NotCompared;
use crate::commands::{Commands, register};
use crate::error::GlError;
use crate::gl::{Current, Gl};
use crate::table::Slots;
use crate::{check, names};

/// The two targets. A target's place here indexes the arrays below.
const TARGETS: [u32; 2] = [gl::VERTEX_PROGRAM_ARB, gl::FRAGMENT_PROGRAM_ARB];
const STAGES: [Stage; 2] = [Stage::Vertex, Stage::Fragment];

type Parameters = Slots<[f32; 4]>;

/// One loaded text. It is equal only to itself.
#[derive(Clone, Debug)]
pub(super) struct Loaded {
    pub target: usize,
    pub assembly: Arc<Assembly>,
}

impl PartialEq for Loaded {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.assembly, &other.assembly)
    }
}

impl Eq for Loaded {}

impl Hash for Loaded {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.assembly).hash(state);
    }
}

#[derive(Clone, Default)]
pub(super) struct Object {
    assembly: Option<Arc<Assembly>>,
    locals: Parameters,
}

/// The objects of a share group, by target and name.
pub(super) type Objects = FxHashMap<(usize, u32), Arc<Object>>;

/// What a context has for one target.
#[derive(Clone, Default)]
pub(super) struct Target {
    pub bound: u32,
    environment: Parameters,
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Program {
        glGenProgramsARB => |_, call| names::listed(call, 0).map(drop),
        glBindProgramARB => bind,
        glDeleteProgramsARB => delete,
        glIsProgramARB => |gl, call| {
            let has = |target| gl.shared.programs.assemblies.contains_key(&(target, call.arg(0)));
            gl.answer_result((call.arg::<u32>(0) != 0 && (has(0) || has(1))).into());
            Ok(())
        },
        glProgramStringARB | glNamedProgramStringEXT => load,
        glProgramEnvParameter4dARB | glProgramEnvParameter4dvARB | glProgramEnvParameter4fARB
        | glProgramEnvParameter4fvARB | glProgramEnvParameters4fvEXT => |gl, call| {
            set(&mut gl.context.program.assembly[target(call)?].environment, call)
        },
        glProgramLocalParameter4dARB | glProgramLocalParameter4dvARB | glProgramLocalParameter4fARB
        | glProgramLocalParameter4fvARB | glProgramLocalParameters4fvEXT | glNamedProgramLocalParameter4dEXT
        | glNamedProgramLocalParameter4dvEXT | glNamedProgramLocalParameter4fEXT | glNamedProgramLocalParameter4fvEXT
        | glNamedProgramLocalParameters4fvEXT => |gl, call| {
            set(&mut bound(gl, call)?.locals, call)
        },
        glGetProgramEnvParameterdvARB | glGetProgramEnvParameterfvARB => |gl, call| {
            let value = gl.context.program.assembly[target(call)?].environment.get(call.arg(1));
            answer_parameter(gl, call, value)
        },
        glGetProgramLocalParameterdvARB | glGetProgramLocalParameterfvARB
        | glGetNamedProgramLocalParameterdvEXT | glGetNamedProgramLocalParameterfvEXT => |gl, call| {
            let value = bound(gl, call)?.locals.get(call.arg(after_target(call)));
            answer_parameter(gl, call, value)
        },
        glGetNamedProgramivEXT | glGetNamedProgramStringEXT => |gl, call| {
            bound(gl, call)?;
            gl.left_to_driver()
        },
        glGetProgramivARB | glGetProgramStringARB => |gl, call| {
            let name = gl.context.program.assembly[target(call)?].bound;
            if call.arg::<u32>(1) != gl::PROGRAM_BINDING_ARB {
                return gl.left_to_driver();
            }
            gl.answer(2, name);
            Ok(())
        },
    });
}

/// The place of the argument after the target. With direct state access, a name comes first.
fn after_target(call: &Call<'_>) -> usize {
    1 + usize::from(call.command.signature().params[0].name == "program")
}

fn target(call: &Call<'_>) -> Result<usize, GlError> {
    let given = call.arg(after_target(call) - 1);
    TARGETS.iter().position(|own| *own == given).ok_or_else(|| GlError::bad_enum("target", given))
}

fn bound<'g>(gl: &'g mut Gl<'_>, call: &Call<'_>) -> Result<&'g mut Object, GlError> {
    let target = target(call)?;
    let bound = gl.context.program.assembly[target].bound;
    let key = (target, if after_target(call) == 1 { bound } else { call.arg(0) });
    Ok(Arc::make_mut(gl.shared.programs.assemblies.entry(key).or_default()))
}

fn bind(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (target, name) = (target(call)?, call.arg(1));
    check::operation(
        name == 0 || !gl.shared.programs.assemblies.contains_key(&(1 - target, name)),
        "the program belongs to the other target",
        "use one name for a vertex program and another for a fragment program",
    )?;
    gl.context.program.assembly[target].bound = name;
    gl.shared.programs.assemblies.entry((target, name)).or_default();
    Ok(())
}

fn delete(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    for name in names::listed(call, 0)? {
        for (target, state) in gl.context.program.assembly.iter_mut().enumerate() {
            gl.shared.programs.assemblies.remove(&(target, name));
            if state.bound == name {
                state.bound = 0;
            }
        }
    }
    Ok(())
}

fn load(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (stage, next) = (STAGES[target(call)?], after_target(call));
    check::one_of("format", call.arg(next), &[gl::PROGRAM_FORMAT_ASCII_ARB])?;
    let Ok(assembly) = Assembly::translate(stage, &call.string(next + 2).unwrap_or_default())
    else {
        return gl.unsupported();
    };
    bound(gl, call)?.assembly = Some(Arc::new(assembly));
    // The driver has rules and limits that we do not check.
    gl.context.open_error(NotCompared::Recorded);
    Ok(())
}

fn set(parameters: &mut Parameters, call: &Call<'_>) -> Result<(), GlError> {
    let (next, last) = (after_target(call), call.raw_args.len().saturating_sub(1));
    let numbers = match call.command.signature().params[last].ty {
        Type::In(_) => call.numbers(last).unwrap_or_default(),
        _ => (next + 1..=last).map(|place| call.number(place)).collect(),
    };
    let (first, vectors) = (call.arg::<u32>(next), numbers.as_chunks::<4>().0);
    let fits = u64::from(first) + vectors.len() as u64 <= MAX_ASSEMBLY_PARAMETERS.into();
    check::value(
        fits,
        "index is beyond the program parameters",
        "query their number, and stay below it",
    )?;
    for (vector, index) in vectors.iter().zip(first..) {
        *parameters.at(index) = vector.map(|component| component as f32);
    }
    Ok(())
}

fn answer_parameter(gl: &mut Gl<'_>, call: &Call<'_>, value: [f32; 4]) -> Result<(), GlError> {
    // Every driver has this many; whether it has more, only it knows.
    if call.arg::<u32>(after_target(call)) >= 24 && value == [0.0; 4] {
        return gl.left_to_driver();
    }
    gl.answer_last(call, value);
    Ok(())
}

fn in_use(current: Current<'_>, target: usize) -> Option<&Object> {
    let key = (target, current.context.program.assembly[target].bound);
    current.shared.programs.assemblies.get(&key).map(|object| &**object)
}

/// The program of a target that is enabled.
pub(super) fn enabled(current: Current<'_>, target: usize) -> Result<Option<Loaded>, GlError> {
    if !current.fixed.is_on(TARGETS[target]) || current.fixed.draws_rectangle() {
        return Ok(None);
    }
    let assembly =
        in_use(current, target).and_then(|object| object.assembly.clone()).ok_or_else(|| {
            let fix = "load one with glProgramStringARB, or disable the target";
            GlError::invalid_operation("an assembly program is enabled, and none is loaded", fix)
        })?;
    Ok(Some(Loaded { target, assembly }))
}

impl Loaded {
    pub fn stage(&self) -> Stage {
        STAGES[self.target]
    }

    /// As a driver would describe it. The parameters come first among the uniforms.
    pub fn interface(&self) -> ProgramInterface {
        let describe = |name: String, gl_type, locations: Vec<i32>| {
            let array_size = locations.len() as u32;
            Variable { name, gl_type, array_size, locations, ..Variable::default() }
        };
        let parameters = ["env[0]", "local[0]"].into_iter().zip(self.assembly.parameters);
        let parameters = parameters
            .map(|(name, length)| describe(name.into(), gl::FLOAT_VEC4, vec![-1; length as usize]));
        let samplers = self.assembly.samplers.iter().map(|(unit, ty)| {
            let gl_type = BasicType::from_name(ty).map_or(0, BasicType::gl_type);
            Variable { unit: Some(*unit), ..describe(format!("unit{unit}"), gl_type, vec![-1]) }
        });
        let attribute = |index: &u32| {
            describe(format!("attribute{index}"), gl::FLOAT_VEC4, vec![*index as i32])
        };
        ProgramInterface {
            inputs: self.assembly.attributes.iter().map(attribute).collect(),
            uniforms: parameters.chain(samplers).collect(),
            ..ProgramInterface::default()
        }
    }

    /// Copies the parameters to the program that was made from it, and says whether they changed.
    pub fn update_parameters(&self, current: Current<'_>, program: &mut Arc<Program>) -> bool {
        let Some(object) = in_use(current, self.target) else { return false };
        let sources = [&current.program.assembly[self.target].environment, &object.locals];
        let vectors = sources
            .into_iter()
            .zip(self.assembly.parameters)
            .flat_map(|(from, length)| (0..length).map(|at| from.get(at)));
        let words: Vec<u32> = vectors.flatten().map(f32::to_bits).collect();
        let differs = !program.values.starts_with(&words);
        if differs {
            let program = Arc::make_mut(program);
            program.values[..words.len()].copy_from_slice(&words);
            program.values_revision += 1;
        }
        differs
    }
}
