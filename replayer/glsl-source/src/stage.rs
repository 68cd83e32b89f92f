//! The six shader stages.

use std::fmt;

use gltap_registry::gl;
use serde::{Deserialize, Serialize};

/// A programmable stage. The order is that of the pipeline, and `stage as usize` is below 6.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Stage {
    Vertex,
    TessControl,
    TessEvaluation,
    Geometry,
    Fragment,
    Compute,
}

impl Stage {
    pub const ALL: [Self; 6] = [
        Self::Vertex,
        Self::TessControl,
        Self::TessEvaluation,
        Self::Geometry,
        Self::Fragment,
        Self::Compute,
    ];

    /// The stage of a `glCreateShader` type.
    pub fn from_shader_type(shader_type: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|stage| stage.shader_type() == shader_type)
    }

    /// Such as `GL_VERTEX_SHADER`.
    pub fn shader_type(self) -> u32 {
        match self {
            Self::Vertex => gl::VERTEX_SHADER,
            Self::TessControl => gl::TESS_CONTROL_SHADER,
            Self::TessEvaluation => gl::TESS_EVALUATION_SHADER,
            Self::Geometry => gl::GEOMETRY_SHADER,
            Self::Fragment => gl::FRAGMENT_SHADER,
            Self::Compute => gl::COMPUTE_SHADER,
        }
    }

    /// Its bit in `glUseProgramStages`.
    pub fn bit(self) -> u32 {
        match self {
            Self::Vertex => gl::VERTEX_SHADER_BIT,
            Self::TessControl => gl::TESS_CONTROL_SHADER_BIT,
            Self::TessEvaluation => gl::TESS_EVALUATION_SHADER_BIT,
            Self::Geometry => gl::GEOMETRY_SHADER_BIT,
            Self::Fragment => gl::FRAGMENT_SHADER_BIT,
            Self::Compute => gl::COMPUTE_SHADER_BIT,
        }
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Vertex => "vertex",
            Self::TessControl => "tessellation control",
            Self::TessEvaluation => "tessellation evaluation",
            Self::Geometry => "geometry",
            Self::Fragment => "fragment",
            Self::Compute => "compute",
        })
    }
}
