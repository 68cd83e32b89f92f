//! The programs that stand in for fixed-function stages and assembly, and the built-in uniforms of all.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use gltap_glsl_source::{
    BuiltIn, LegacyInputs, LinkedSource, ShaderSource, Stage, built_in_attribute,
};
use gltap_registry::facts::{ProgramInterface, Variable};
use gltap_registry::gl;
use rustc_hash::FxHashMap;

use super::assembly::{self, Loaded};
use super::running::{Prepared, Running, own_programs};
use super::{Executable, Program};
use crate::context::{Context, Dirty};
use crate::error::GlError;
use crate::fixed::{self, FragmentKey, VertexKey};
use crate::gl::{Current, Gl};
use crate::usage::Work;

/// When a context has made this many programs or combinations, it starts afresh.
const MOST_KEPT: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Key {
    Vertex(VertexKey),
    Fragment(FragmentKey),
    Assembly(Loaded),
}

/// The places of the generated vertex and fragment program, where the program in use lacks them.
type Choice = [Option<usize>; 2];

/// What a context has generated.
#[derive(Clone, Default)]
pub(super) struct Generated {
    programs: Vec<(Key, Arc<Program>)>,
    places: FxHashMap<Key, usize>,
    /// As of the last draw.
    chosen: Choice,
    /// What the chosen ones need together with the others, which the number stands for.
    combinations: FxHashMap<(Choice, u64), Arc<Prepared>>,
    pub prepared: Option<Arc<Prepared>>,
}

impl Generated {
    /// Whether the last draw ran the fixed-function vertex stage.
    pub fn has_fixed_vertices(&self) -> bool {
        self.chosen[0].is_some_and(|place| matches!(self.programs[place].0, Key::Vertex(_)))
    }

    /// The vertex and the fragment program that the last draw ran.
    #[inline]
    pub fn running(&self) -> [Option<Running<'_>>; 2] {
        self.chosen.map(|place| {
            let (_, program) = &self.programs[place?];
            let executable = program.executable.as_ref()?;
            Some(Running { name: 0, stages: executable.stages, program, executable })
        })
    }
}

/// Chooses programs for the stages that a draw lacks, and updates all built-in uniforms.
pub(super) fn prepare(gl: &mut Gl<'_>) -> Result<(), GlError> {
    let own = own_programs(gl.current(), Work::Draw);
    const BOTH: u32 = gl::VERTEX_SHADER_BIT | gl::FRAGMENT_SHADER_BIT;
    if let [Running { name, stages, .. }] = own[..]
        && stages & BOTH == BOTH
        && gl.context.program.generated.prepared.is_none()
    {
        drop(own);
        update_built_ins(gl, Holder::Named(name));
        return Ok(());
    }
    let keys = keys(gl.current(), &own)?;
    let names: smallvec::SmallVec<[u32; 2]> = own.iter().map(|one| one.name).collect();
    let mut hasher = rustc_hash::FxHasher::default();
    own.iter().for_each(|one| {
        (one.executable.serial, one.stages, one.program.usage_revision).hash(&mut hasher)
    });
    drop(own);

    let mut generated = std::mem::take(&mut gl.context.program.generated);
    if generated.programs.len().max(generated.combinations.len()) >= MOST_KEPT {
        generated = Generated::default();
    }
    let mut chosen = [None; 2];
    for (at, key) in keys.into_iter().enumerate() {
        let Some(key) = key else { continue };
        let place = generated.chosen[at].filter(|place| generated.programs[*place].0 == key);
        let place = place.or_else(|| generated.places.get(&key).copied()).unwrap_or_else(|| {
            generated.programs.push((key.clone(), Arc::new(generate(gl.context, &key, gl.call.0))));
            generated.places.insert(key, generated.programs.len() - 1);
            generated.programs.len() - 1
        });
        let (key, program) = &mut generated.programs[place];
        if matches!(key, Key::Assembly(loaded) if loaded.update_parameters(gl.current(), program)) {
            gl.context.dirty |= Dirty::UNIFORMS;
        }
        chosen[at] = Some(place);
    }
    if std::mem::replace(&mut generated.chosen, chosen) != chosen {
        gl.context.dirty |= Dirty::PROGRAM;
    }
    generated.prepared = None;
    gl.context.program.generated = generated;
    if chosen != [None; 2] {
        let combination = (chosen, hasher.finish());
        let known = gl.context.program.generated.combinations.get(&combination).cloned();
        let prepared = known.unwrap_or_else(|| Arc::new(Prepared::with_generated(gl.current())));
        let generated = &mut gl.context.program.generated;
        generated.prepared =
            Some(generated.combinations.entry(combination).or_insert(prepared).clone());
    }
    let all = names
        .into_iter()
        .map(Holder::Named)
        .chain(chosen.into_iter().flatten().map(Holder::Generated));
    for holder in all {
        update_built_ins(gl, holder);
    }
    Ok(())
}

fn keys(current: Current<'_>, own: &[Running<'_>]) -> Result<[Option<Key>; 2], GlError> {
    let supplier = |bit: u32| own.iter().find(|one| one.stages & bit != 0);
    let (own_vertex, own_fragment) =
        (supplier(gl::VERTEX_SHADER_BIT), supplier(gl::FRAGMENT_SHADER_BIT));
    let vertex = if own_vertex.is_some() { None } else { assembly::enabled(current, 0)? };
    let has_vertex_shader = own_vertex.is_some() || vertex.is_some();
    let (fragment, wanted) = match own_fragment {
        Some(_) if has_vertex_shader => (None, LegacyInputs::default()),
        Some(one) => (None, one.executable.declared().legacy_inputs),
        None => match assembly::enabled(current, 1)? {
            Some(loaded) => (Some(Key::Assembly(loaded.clone())), loaded.assembly.inputs),
            None => {
                let key = FragmentKey::new(current, has_vertex_shader);
                let wanted = key.inputs();
                (Some(Key::Fragment(key)), wanted)
            }
        },
    };
    let fixed_vertex =
        || (!has_vertex_shader).then(|| Key::Vertex(VertexKey::new(&current, wanted)));
    Ok([vertex.map(Key::Assembly).or_else(fixed_vertex), fragment])
}

#[cold]
fn generate(context: &Context, key: &Key, by: u64) -> Program {
    let (stage, text, mut interface) = match key {
        Key::Vertex(key) => (
            Stage::Vertex,
            key.text(),
            ProgramInterface { inputs: key.varying_materials().inputs(), ..Default::default() },
        ),
        Key::Fragment(key) => (
            Stage::Fragment,
            key.text(),
            ProgramInterface { uniforms: key.uniforms(), ..Default::default() },
        ),
        Key::Assembly(loaded) => (loaded.stage(), loaded.assembly.glsl.clone(), loaded.interface()),
    };
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let attributes =
        words.filter(|word| word.strip_prefix("gl_").and_then(built_in_attribute).is_some());
    interface
        .inputs
        .extend(attributes.map(|name| Variable { name: name.to_owned(), ..Variable::default() }));
    // The top bit keeps it apart from every call's index.
    let mut hasher = DefaultHasher::new();
    (&text, context.id, by).hash(&mut hasher);
    let source = LinkedSource {
        interface,
        shaders: vec![ShaderSource { stage, text: text.into() }],
        context: context.info.clone(),
        ..LinkedSource::default()
    };
    let executable = Executable::new(source, hasher.finish() | 1 << 63, true, true);
    let values = executable.initial_values();
    Program { linked: true, values, executable: Some(Arc::new(executable)), ..Program::default() }
}

/// Where a program is kept.
#[derive(Clone, Copy)]
enum Holder {
    Named(u32),
    Generated(usize),
}

impl Holder {
    fn program<'g>(self, gl: &'g mut Gl<'_>) -> Option<&'g mut Arc<Program>> {
        match self {
            Self::Named(name) => gl.shared.programs.programs.get_mut(&name),
            Self::Generated(place) => Some(&mut gl.context.program.generated.programs[place].1),
        }
    }
}

fn update_built_ins(gl: &mut Gl<'_>, holder: Holder) -> Option<()> {
    let (context, now) = (gl.context.id, gl.context.fixed.revisions());
    let program = holder.program(gl)?;
    let then = program.built_ins_as_of.filter(|(id, _)| *id == context);
    let is_stale = |(built_in, _): &&(BuiltIn, u32)| {
        then.is_none_or(|(_, then)| now.differ_for(&then, *built_in))
    };
    let executable = program.executable.as_ref();
    let executable =
        executable.filter(|it| it.layout.built_ins.iter().any(|one| is_stale(&one)))?.clone();
    let mut values = std::mem::take(&mut Arc::make_mut(program).values);
    let mut has_changed = false;
    for &(built_in, first) in executable.layout.built_ins.iter().filter(is_stale) {
        has_changed |= fixed::write_built_in(gl.current(), built_in, &mut values[first as usize..]);
    }
    gl.context.dirty |= if has_changed { Dirty::UNIFORMS } else { Dirty::empty() };
    let program = Arc::make_mut(holder.program(gl)?);
    (program.values, program.built_ins_as_of) = (values, Some((context, now)));
    program.values_revision += u64::from(has_changed);
    Some(())
}
