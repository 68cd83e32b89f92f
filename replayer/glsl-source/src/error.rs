//! Why a shader's text could not be read.

/// A fault in a shader's text, or a limit of ours that it passes.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SourceError {
    #[error("line {line}: cannot follow the directive {directive:?}")]
    Directive { line: usize, directive: String },
    #[error("macro {name:?} is used with the wrong arguments")]
    MacroArguments { name: String },
    #[error("it has more than {limit} tokens once its macros are expanded")]
    TooLong { limit: usize },
    #[error("it declares more than {limit} variables and members")]
    TooMany { limit: usize },
    #[error("it nests more than {limit} levels deep")]
    TooDeep { limit: usize },
    #[error("expected {expected} before {found:?}")]
    Syntax { expected: &'static str, found: String },
}
