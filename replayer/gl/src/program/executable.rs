//! The result of one successful link, with the tables that later calls look things up in.

use std::sync::{Arc, OnceLock};

use gltap_glsl_source::{
    Accesses, BasicType, Declared, LinkedSource, Stage, UniformLayout, built_in_attribute,
};
use gltap_registry::facts::{ProgramInterface, Subroutines};
use gltap_registry::gl;
use rustc_hash::FxHashMap;

use crate::vertex::slot;

/// What a link made. Nothing in it changes afterwards.
#[derive(Debug)]
pub struct Executable {
    /// The index of the call that linked it, so no two are alike.
    pub serial: u64,
    pub source: Arc<LinkedSource>,
    pub layout: UniformLayout,
    /// The stages that it can run, as the bits of `glUseProgramStages`.
    pub stages: u32,
    pub(super) separable: bool,
    /// The trace says what the driver's linker found active.
    pub(super) is_described: bool,
    pub(super) locations: FxHashMap<i32, Location>,
    declared: OnceLock<Declared>,
    accesses: OnceLock<Accesses>,
}

/// The element of a uniform that a location names.
#[derive(Clone, Copy, Debug)]
pub(super) struct Location {
    /// The uniform's index in the interface.
    pub uniform: u32,
    pub ty: BasicType,
    pub first_word: u32,
    /// This element and those after it.
    pub elements: u32,
    pub is_array: bool,
}

impl Executable {
    pub(super) fn new(
        source: LinkedSource,
        serial: u64,
        separable: bool,
        is_described: bool,
    ) -> Self {
        let layout = UniformLayout::new(&source);
        // Of a binary whose text is unknown, any of the usual stages may be meant.
        let usual = gl::VERTEX_SHADER_BIT | gl::FRAGMENT_SHADER_BIT | gl::COMPUTE_SHADER_BIT;
        Self {
            serial,
            locations: locations(&source.interface, &layout),
            stages: if source.shaders.is_empty() { usual } else { source.stages() },
            source: Arc::new(source),
            layout,
            separable,
            is_described,
            declared: OnceLock::new(),
            accesses: OnceLock::new(),
        }
    }

    pub fn interface(&self) -> &ProgramInterface {
        &self.source.interface
    }

    pub fn has(&self, stage: Stage) -> bool {
        self.stages & stage.bit() != 0
    }

    /// Whether the trace holds its GLSL, so that its stages are known for certain.
    pub fn has_text(&self) -> bool {
        self.source.shaders.iter().any(|shader| !shader.text.is_empty())
    }

    /// Its layout qualifiers. The text is parsed when this is first asked for.
    pub fn declared(&self) -> &Declared {
        self.declared.get_or_init(|| Declared::scan(&self.source))
    }

    /// What it does with its storage blocks, images and counters; parsed likewise.
    pub fn accesses(&self) -> &Accesses {
        self.accesses.get_or_init(|| Accesses::scan(&self.source))
    }

    pub(super) fn subroutines(&self, stage: Stage) -> Option<&Subroutines> {
        self.interface().subroutines.iter().find(|of| of.shader_type == stage.shader_type())
    }

    /// The uniforms' values just after the link.
    pub(super) fn initial_values(&self) -> Vec<u32> {
        let mut values = vec![0; self.layout.total_words as usize];
        for (uniform, first) in self.interface().uniforms.iter().zip(&self.layout.first_words) {
            let (Some(first), Some(ty)) = (first, BasicType::from_gl_type(uniform.gl_type)) else {
                continue;
            };
            let own =
                &mut values[*first as usize..][..ty.words() as usize * uniform.locations.len()];
            own.iter_mut().zip(&uniform.initial_words).for_each(|(word, initial)| *word = *initial);
            // The elements of an array with a binding take consecutive units; without one, all 0.
            if let Some(unit) = uniform.unit.filter(|_| uniform.initial_words.is_empty())
                && (unit != 0 || (own.len() > 1 && self.declares_binding(&uniform.name)))
            {
                own.iter_mut().zip(0..).for_each(|(word, step)| *word = unit.wrapping_add(step));
            }
        }
        values
    }

    fn declares_binding(&self, name: &str) -> bool {
        let mentions_one = self.source.shaders.iter().any(|shader| shader.text.contains("binding"));
        let root = name.split('[').next().unwrap_or(name);
        mentions_one && self.declared().bound_uniforms.contains(root)
    }

    /// A bit for each attribute slot that its vertex shader reads.
    pub(super) fn input_slots(&self) -> u64 {
        let mut slots = 0;
        for input in &self.interface().inputs {
            let first = input.locations.first().and_then(|first| u32::try_from(*first).ok());
            if let Some(slot) = input.name.strip_prefix("gl_").and_then(built_in_attribute) {
                slots |= 1 << slot;
            } else if let Some(first) = first
                && let Some(BasicType::Numeric(ty)) = BasicType::from_gl_type(input.gl_type)
            {
                let count = u32::from(ty.columns).saturating_mul(input.array_size.max(1));
                let end = first.saturating_add(count).min(slot::GENERIC_COUNT);
                slots = (first..end).fold(slots, |slots, slot| slots | 1 << slot);
            }
        }
        slots
    }
}

fn locations(interface: &ProgramInterface, layout: &UniformLayout) -> FxHashMap<i32, Location> {
    let mut table = FxHashMap::default();
    for ((variable, first), uniform) in interface.uniforms.iter().zip(&layout.first_words).zip(0..)
    {
        let (Some(first), Some(ty)) = (first, BasicType::from_gl_type(variable.gl_type)) else {
            continue;
        };
        let count = variable.locations.len() as u32;
        let is_array = count > 1 || variable.name.ends_with(']');
        for (&location, element) in variable.locations.iter().zip(0..).filter(|(at, _)| **at >= 0) {
            let first_word = first + element * ty.words();
            let elements = count - element;
            table.insert(location, Location { uniform, ty, first_word, elements, is_array });
        }
    }
    table
}
