//! The result of a translation: plain data that can be cached on disk.

use gltap_glsl_source::{Opaque, ScalarKind, Stage};
use serde::{Deserialize, Serialize};

/// The SPIR-V of a draw's or dispatch's programs, and what it reads and writes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Translation {
    /// In the order of the pipeline.
    pub modules: Vec<Module>,
    /// The bindings of set 0; a descriptor's place here is its binding number.
    pub descriptors: Vec<Descriptor>,
    /// A vertex input's place here need not be its location.
    pub vertex_inputs: Vec<VertexInput>,
    /// Bit N says that draw buffer N is written. The others should be masked.
    pub written_draw_buffers: u32,
    /// The buffers that the last vertex-processing stage writes while feedback is active.
    pub feedback_buffers: Vec<FeedbackBuffer>,
}

/// One stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Module {
    pub stage: Stage,
    pub spirv: Vec<u32>,
}

/// One binding of descriptor set 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Descriptor {
    /// The stages that declare it, as the bits of `glUseProgramStages`.
    pub stages: u32,
    /// Which of the programs given to [`crate::translate`] it belongs to.
    pub program: usize,
    pub resource: Resource,
}

/// What to bind. Each list has an entry for each element of the binding's array, which is `None`
/// where the recorded driver found the element inactive: any valid descriptor will do there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Resource {
    /// A uniform buffer with the uniforms that are in no block.
    DefaultBlock(DefaultBlock),
    /// Uniform buffers, by their index among the program's uniform blocks.
    UniformBlocks { blocks: Vec<Option<u32>> },
    /// Storage buffers, by their index among the program's storage blocks.
    StorageBlocks { blocks: Vec<Option<u32>> },
    /// A storage buffer: the atomic counter buffer at this binding point of GL.
    AtomicCounters { binding_point: u32, slot: u32 },
    /// Combined image samplers, or uniform texel buffers. Each element's texture unit is at this
    /// index of the program's uniform values. Rectangle and external samplers take a plain 2D
    /// view and a sampler with normalized coordinates.
    Samplers { ty: Opaque, unit_words: Vec<Option<u32>> },
    /// Storage images, or storage texel buffers, with their image units likewise.
    Images { ty: Opaque, unit_words: Vec<Option<u32>> },
}

impl Resource {
    /// The binding's `descriptorCount`.
    pub fn count(&self) -> usize {
        match self {
            Self::DefaultBlock(_) | Self::AtomicCounters { .. } => 1,
            Self::UniformBlocks { blocks } | Self::StorageBlocks { blocks } => blocks.len(),
            Self::Samplers { unit_words, .. } | Self::Images { unit_words, .. } => unit_words.len(),
        }
    }
}

/// How to fill the buffer of a program's default uniform block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DefaultBlock {
    /// Never zero.
    pub size_bytes: u32,
    pub(crate) runs: Vec<Run>,
}

/// Words that are copied into the default block in one piece.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    /// The stage whose subroutine selections they are, or none for uniform values.
    pub subroutines_of: Option<Stage>,
    pub from_word: u32,
    pub to_word: u32,
    pub words: u32,
}

impl DefaultBlock {
    /// Writes all of `buffer`, which is [`Self::size_bytes`] long.
    ///
    /// `values` are the program's uniform values, and `subroutines` the indices that
    /// `glUniformSubroutinesuiv` last set, by `Stage as usize`.
    pub fn fill(&self, values: &[u32], subroutines: &[Vec<u32>], buffer: &mut [u8]) {
        buffer.fill(0);
        for run in &self.runs {
            let source = match run.subroutines_of {
                Some(stage) => subroutines.get(stage as usize).map_or(&[][..], Vec::as_slice),
                None => values,
            };
            let (from, to, words) =
                (run.from_word as usize, run.to_word as usize, run.words as usize);
            if let Some(source) = source.get(from..from + words)
                && let Some(target) = buffer.get_mut(4 * to..4 * (to + words))
            {
                target.copy_from_slice(bytemuck::cast_slice(source));
            }
        }
    }
}

/// An attribute that the vertex shader reads. A matrix or array has one for each column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct VertexInput {
    /// The location in the SPIR-V. It differs from `attribute`, since GL lets inputs alias and
    /// fits a `dvec4` in one attribute.
    pub location: u32,
    /// The index of a generic attribute or, from 32 on, the number of a built-in one.
    pub attribute: u32,
    pub kind: ScalarKind,
    pub components: u8,
    /// Of an attribute of 64-bit components, it reads these 16 bytes as words: the first or the second.
    pub half: Option<u8>,
}

/// A transform feedback buffer that is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FeedbackBuffer {
    /// The index of the binding, in GL and in Vulkan.
    pub binding: u32,
    pub stride_bytes: u32,
    pub stream: u32,
}
