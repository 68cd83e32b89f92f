//! All that went into one successful link, and where its uniform values are kept.

use std::sync::Arc;

use gltap_registry::facts::{ContextInfo, Profile, ProgramInterface, Variable};
use serde::Serialize;

use crate::{BasicType, BuiltIn, Stage};

/// The text that a shader object had when it was compiled.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct ShaderSource {
    pub stage: Stage,
    pub text: Arc<str>,
}

/// What `glBindFragDataLocationIndexed` asked for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct OutputBinding {
    pub name: String,
    pub location: u32,
    pub index: u32,
}

/// A program as it was linked. Nothing in it changes afterwards.
#[derive(Clone, Debug, Default, Serialize)]
pub struct LinkedSource {
    pub shaders: Vec<ShaderSource>,
    /// What the recorded driver made of the shaders. Attribute locations and the layout of
    /// transform feedback come from here.
    pub interface: ProgramInterface,
    pub output_bindings: Vec<OutputBinding>,
    /// The context that linked it, whose extensions and limits a shader can ask about.
    pub context: Arc<ContextInfo>,
}

impl LinkedSource {
    /// The stages that it has shaders for, as the bits of `glUseProgramStages`.
    pub fn stages(&self) -> u32 {
        self.shaders.iter().fold(0, |bits, shader| bits | shader.stage.bit())
    }
}

/// Where each uniform of the default block lies in a program's array of 32-bit values.
///
/// Elements follow each other without padding, matrices by columns. A bool is 0 or 1, and a
/// sampler or image is the number of its unit.
#[derive(Clone, Debug, Default)]
pub struct UniformLayout {
    /// For each of [`ProgramInterface::uniforms`], its first word if it has a value.
    pub first_words: Vec<Option<u32>>,
    /// After those, the built-in uniforms of the compatibility profile, each with its first word.
    pub built_ins: Vec<(BuiltIn, u32)>,
    pub total_words: u32,
}

impl UniformLayout {
    pub fn new(source: &LinkedSource) -> Self {
        let mut total_words = 0u32;
        let mut place = |uniform: &Variable| {
            // Counting the locations, not the claimed size, bounds the values by the trace's size.
            let elements = u32::try_from(uniform.locations.len()).ok()?;
            let words = BasicType::from_gl_type(uniform.gl_type)?.words().checked_mul(elements)?;
            let first = total_words;
            total_words = first.checked_add(words)?;
            (words > 0).then_some(first)
        };
        let first_words = source.interface.uniforms.iter().map(&mut place).collect();
        let mut built_ins = Vec::new();
        if source.context.profile == Profile::Compatibility || source.context.version[0] == 1 {
            for built_in in source.built_in_uniforms() {
                let Some(end) = total_words.checked_add(built_in.words()) else { break };
                built_ins.push((built_in, std::mem::replace(&mut total_words, end)));
            }
        }
        Self { first_words, built_ins, total_words }
    }
}
