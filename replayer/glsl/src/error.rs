//! Why a program could not be translated.

use gltap_glsl_source::{SourceError, Stage};

/// Why there is no translation. Text from the shader is quoted, with its control characters
/// escaped.
#[derive(Debug, thiserror::Error)]
pub enum TranslateError {
    #[error("the trace holds no GLSL for it; it was loaded from a binary or from SPIR-V")]
    NoSource,
    #[error("it has no vertex shader")]
    NoVertexShader,
    #[error("in its {stage} shader: {problem}")]
    Shader { stage: Stage, problem: Problem },
}

/// What is wrong with one stage.
#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error(transparent)]
    Source(#[from] SourceError),
    #[error("cannot work out the constant {0:?}")]
    NotConstant(String),
    #[error("the type {0:?} is unknown, or is not allowed there")]
    Type(String),
    #[error("{0:?} is too large")]
    TooLarge(String),
    #[error("{what} is not implemented ({name:?})")]
    Unsupported { what: &'static str, name: String },
    #[error("glslang says {message:?} of {line:?}")]
    Compile { message: String, line: String },
    #[error("glslang takes more than {seconds} s for it")]
    TooSlow { seconds: u32 },
    #[error("glslang crashes on it, or needs more than {gibibytes} GiB")]
    Crashed { gibibytes: u64 },
    #[error("no process could be started for glslang: {0}")]
    NoWorker(std::io::Error),
    #[error("{0}")]
    TooHeavy(String),
}

pub(crate) type Result<T> = std::result::Result<T, Problem>;

pub(crate) fn unsupported<T>(what: &'static str, name: &str) -> Result<T> {
    Err(Problem::Unsupported { what, name: name.to_owned() })
}
