//! What can be known about GLSL without compiling it. The state machine and the translator share
//! this crate, which needs no C++ and no GPU.

mod access;
mod assembly;
pub mod constant;
mod declared;
mod error;
mod keywords;
mod legacy;
mod linked;
mod merge;
mod parse;
mod preprocess;
mod stage;
pub mod syntax;
mod token;
mod type_names;
mod types;

pub use access::{Access, Accesses, Use};
pub use assembly::{Assembly, MAX_ASSEMBLY_PARAMETERS};
pub use declared::Declared;
pub use error::SourceError;
pub use keywords::original_name;
pub use legacy::{
    BuiltIn, LEGACY_ARRAY_LENGTH, LEGACY_STRUCTS, Legacy, LegacyInputs, Transform,
    built_in_attribute, fog_statement,
};
pub use linked::{LinkedSource, OutputBinding, ShaderSource, UniformLayout};
pub use parse::parse_items;
pub use preprocess::{Directives, Version};
pub use stage::Stage;
pub use token::{Token, Tokens, is_word, lex};
pub use types::{BasicType, Dimension, Numeric, Opaque, ScalarKind};

/// The most tokens that a shader may expand to.
const MAX_TOKENS: usize = 500_000;

/// How deep brackets and macro arguments may nest, so that no recursion overflows the stack.
pub const MAX_NESTING: usize = 128;
