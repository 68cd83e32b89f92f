//! What the program in use takes from the rest of the state.

use std::sync::Arc;

use crate::texture::TextureTarget;

/// The two pipelines that run programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    Draw,
    Compute,
}

/// The active resources of the stages that a draw or a dispatch runs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Usage {
    /// A bit for each attribute slot that the vertex stage reads; see [`crate::vertex::slot`].
    pub inputs: u64,
    /// There is no vertex shader, so the fixed-function pipeline reads the arrays.
    pub fixed_function_vertices: bool,
    pub uniform_blocks: Vec<BlockUse>,
    pub storage_blocks: Vec<BlockUse>,
    pub atomic_counters: Vec<BlockUse>,
    pub samplers: Vec<SamplerUse>,
    pub images: Vec<ImageUse>,
    /// The bytes that a vertex takes in each transform feedback binding; 0 for one that is unused.
    pub feedback_strides: Vec<u32>,
    /// `GL_POINTS`, `GL_LINES`, `GL_TRIANGLES` or an adjacency mode, with a geometry shader.
    pub geometry_input: Option<u32>,
    /// `GL_POINTS`, `GL_LINES` or `GL_TRIANGLES`, where a geometry or tessellation stage decides it.
    pub output_primitive: Option<u32>,
    pub tessellates: bool,
    /// What the tessellator hands to a geometry shader: `GL_POINTS`, `GL_LINES` or `GL_TRIANGLES`.
    pub tessellator_output: Option<u32>,
}

/// An active uniform block, storage block or atomic counter buffer.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockUse {
    pub name: Arc<str>,
    pub binding: u32,
    /// The least size of the bound range.
    pub size_bytes: u32,
    /// It ends in an array without a size, so it reaches to the end of the bound range.
    pub open_ended: bool,
    pub reads: bool,
    pub writes: bool,
    /// False where the text leaves it open, and `reads` and `writes` say what may happen.
    pub certain: bool,
}

/// An active sampler.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SamplerUse {
    pub unit: u32,
    pub target: TextureTarget,
}

/// An active image variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ImageUse {
    pub unit: u32,
    pub reads: bool,
    pub writes: bool,
    /// As for a [`BlockUse`].
    pub certain: bool,
}
