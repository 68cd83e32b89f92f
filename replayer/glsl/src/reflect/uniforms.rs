//! The uniforms that are in no block, and the atomic counters.

use std::collections::BTreeMap;

use gltap_glsl_source::constant::evaluate;
use gltap_glsl_source::{BasicType, Numeric, ScalarKind, Token, Tokens, original_name};
use gltap_registry::facts::{Block, MemberLayout, ProgramInterface, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{KnownInterface, Leaf, MAX_ELEMENTS, free_run};
use crate::error::{Problem, Result};
use crate::shader::Shader;
use crate::types::{Type, constructor_arguments};

#[derive(Default)]
pub(super) struct Uniforms {
    /// Each with the location that the text gives it.
    values: Vec<(Variable, Option<i32>)>,
    places: FxHashMap<String, usize>,
    elements: usize,
    /// By binding point, which the counters' layouts also name until the end.
    counter_buffers: BTreeMap<u32, Block>,
}

impl Uniforms {
    pub fn add(&mut self, shader: &Shader) -> Result<()> {
        let mut counter_offsets: FxHashMap<u32, u32> = FxHashMap::default();
        for variable in shader.unit.variables() {
            let qualifiers = &variable.qualifiers;
            if !qualifiers.has("uniform")
                || qualifiers.subroutine.is_some()
                || variable.name.starts_with("gl_")
            {
                continue;
            }
            let is_counter = variable.ty == "atomic_uint";
            if !is_counter && !shader.uses(&variable.name) {
                continue;
            }
            let (ty, root) = (shader.types.of(variable)?, original_name(&variable.name));
            let layout = |name| shader.types.layout(qualifiers, name);
            let (mut location, mut binding) = (layout("location")?, layout("binding")?);
            let initial =
                variable.initializer.as_ref().and_then(|tokens| words(shader, &ty, tokens));
            let mut initial = initial.into_iter().flatten();
            let offset = counter_offsets.entry(binding.unwrap_or(0)).or_default();
            *offset = layout("offset")?.unwrap_or(*offset);
            for leaf in Leaf::all(&ty)? {
                self.elements += leaf.elements as usize;
                if self.elements > MAX_ELEMENTS {
                    return Err(Problem::TooLarge(root.to_owned()));
                }
                let mut uniform = leaf.describe(root);
                match leaf.ty {
                    BasicType::Numeric(ty) => {
                        uniform.initial_words =
                            initial.by_ref().take((ty.words() * leaf.elements) as usize).collect();
                    }
                    BasicType::AtomicCounter => {
                        uniform.layout = Some(MemberLayout {
                            block: binding.unwrap_or(0),
                            offset_bytes: *offset,
                            array_stride_bytes: if leaf.path.is_empty() { 0 } else { 4 },
                            ..MemberLayout::default()
                        });
                        *offset = offset.saturating_add(4 * leaf.elements);
                    }
                    _ => {
                        uniform.unit = Some(binding.unwrap_or(0));
                        binding = binding.map(|unit| unit.saturating_add(leaf.elements));
                    }
                }
                if shader.uses(&variable.name) {
                    self.insert(
                        uniform,
                        location.and_then(|it| it.try_into().ok()),
                        shader.stage.bit(),
                    );
                }
                location = location.map(|first| first.saturating_add(leaf.elements));
            }
        }
        Ok(())
    }

    fn insert(&mut self, uniform: Variable, location: Option<i32>, stage: u32) {
        if let Some(layout) = uniform.layout {
            let buffer = self.counter_buffers.entry(layout.block).or_default();
            buffer.size_bytes =
                buffer.size_bytes.max(layout.offset_bytes.saturating_add(4 * uniform.array_size));
            (buffer.binding, buffer.stages) = (layout.block, buffer.stages | stage);
        }
        let place = *self.places.entry(uniform.name.clone()).or_insert(self.values.len());
        let Some((first, first_location)) = self.values.get_mut(place) else {
            return self.values.push((uniform, location));
        };
        // Each stage may leave out what another states.
        *first_location = first_location.or(location);
        first.array_size = first.array_size.max(uniform.array_size);
        first.unit = first.unit.max(uniform.unit);
        if first.initial_words.is_empty() {
            first.initial_words = uniform.initial_words;
        }
    }

    pub fn finish(mut self, known: &KnownInterface, interface: &mut ProgramInterface) {
        let mut taken: FxHashSet<i32> = known.uniform_locations.values().copied().collect();
        self.values.retain_mut(|(uniform, stated)| {
            let Some(locations) = known_locations(uniform, *stated, known) else {
                return uniform.layout.is_some();
            };
            uniform.locations = locations;
            true
        });
        // A driver may drop the end of an array, and give its locations to the next uniform.
        let starts: FxHashSet<i32> =
            self.values.iter().filter_map(|(it, _)| it.locations.first().copied()).collect();
        for (uniform, _) in &mut self.values {
            let active = uniform
                .locations
                .iter()
                .skip(1)
                .take_while(|location| !starts.contains(location))
                .count();
            uniform.locations.truncate(active + 1);
            taken.extend(&uniform.locations);
        }
        let mut next = 0;
        for (mut uniform, _) in self.values {
            if let Some(layout) = &mut uniform.layout {
                layout.block = self.counter_buffers.range(..layout.block).count() as u32;
                uniform.locations.clear();
            } else if uniform.locations.is_empty() {
                let first =
                    free_run(uniform.array_size, |location| taken.contains(&location), next);
                next = first.saturating_add_unsigned(uniform.array_size);
                uniform.locations = (first..next).collect();
            }
            interface.uniforms.push(uniform);
        }
        interface.atomic_counter_buffers = self.counter_buffers.into_values().collect();
    }
}

/// The location of each element: empty where none is known, and none for an inactive uniform.
fn known_locations(
    uniform: &Variable,
    stated: Option<i32>,
    known: &KnownInterface,
) -> Option<Vec<i32>> {
    let name = uniform.name.strip_suffix("[0]").unwrap_or(&uniform.name);
    let asked = |element: u32| {
        let whole = known.uniform_locations.get(name).filter(|_| element == 0);
        whole.or_else(|| known.uniform_locations.get(&format!("{name}[{element}]"))).copied()
    };
    if asked(0) == Some(-1) {
        return None;
    }
    let anchor = (0..uniform.array_size)
        .find_map(|at| asked(at).filter(|it| *it >= 0)?.checked_sub_unsigned(at));
    let Some(first) = anchor.or(stated) else { return Some(Vec::new()) };
    let all =
        (0..uniform.array_size).map(|at| asked(at).unwrap_or(first.saturating_add_unsigned(at)));
    Some(all.take_while(|location| *location != -1).collect())
}

/// The words of an initializer, if it is made of constructors and of what [`evaluate`] knows.
fn words(shader: &Shader, ty: &Type, tokens: &[Token]) -> Option<Vec<u32>> {
    let parts: Vec<Vec<u32>> = match ty {
        Type::Basic(BasicType::Numeric(numeric)) => return numeric_words(shader, *numeric, tokens),
        Type::Basic(_) => return None,
        Type::Array(element, _) => constructor_arguments(tokens)?
            .iter()
            .map(|part| words(shader, element, part))
            .collect::<Option<_>>()?,
        Type::Struct(structure) => {
            let members = structure.members.iter().zip(constructor_arguments(tokens)?);
            members.map(|(member, part)| words(shader, &member.ty, part)).collect::<Option<_>>()?
        }
    };
    Some(parts.concat())
}

fn numeric_words(shader: &Shader, ty: Numeric, tokens: &[Token]) -> Option<Vec<u32>> {
    let value = |tokens: &[Token]| Some(evaluate(tokens, &shader.types)?.components().to_vec());
    let components = match ty.columns == 1 && tokens.at(0) != "{" {
        true => value(tokens)?,
        false => constructor_arguments(tokens)?
            .into_iter()
            .map(value)
            .collect::<Option<Vec<_>>>()?
            .concat(),
    };
    let component = |at: usize| match components[..] {
        [diagonal] if ty.columns > 1 => {
            Some(if at.is_multiple_of(usize::from(ty.rows) + 1) { diagonal } else { 0.0 })
        }
        _ => components.get(at).copied(),
    };
    let mut words = Vec::new();
    for at in 0..ty.components() as usize {
        let bits = match (ty.kind, component(at)?) {
            (ScalarKind::Float, value) => (value as f32).to_bits().into(),
            (ScalarKind::Double, value) => value.to_bits(),
            (_, value) => value as i64 as u64,
        };
        words.extend([bits as u32, (bits >> 32) as u32].into_iter().take(ty.kind.words() as usize));
    }
    Some(words)
}
