//! Why a file cannot be opened as a trace, or read to its end.

use std::io;

use crate::call::CallIndex;
use crate::printable;

/// A file of which nothing can be read.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is not a regular file; name a trace that `gltap record` wrote")]
    NotAFile,
    #[error("the file is empty; record the program again with `gltap record`")]
    Empty,
    #[error("it is not a gltap trace; make one with `gltap record -- PROGRAM`")]
    Foreign,
    #[error("its line ends were converted, as for a text file; copy it again in binary mode")]
    ConvertedAsText,
    #[error("trace format {found} is newer than {supported}; upgrade gltap to open this trace")]
    NewerFormat { found: u32, supported: u32 },
    #[error("it calls {}, which this gltap does not know; upgrade gltap", printable(.0))]
    UnknownCommand(String),
}

/// Where a trace stops being readable. The calls before that are sound.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the trace stops before call {call}, at byte {offset}: {kind}")]
pub struct Damage {
    pub call: CallIndex,
    /// Where the chunk at fault starts in the file.
    pub offset: u64,
    pub kind: DamageKind,
}

/// What is wrong with a chunk.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DamageKind {
    #[error("the recording was not finished, or the file was cut short")]
    Unfinished,
    #[error("a chunk needs {needed} bytes, but only {available} remain")]
    Truncated { needed: u64, available: u64 },
    #[error("a checksum does not match, so the file has changed since it was written")]
    Checksum,
    #[error("a chunk is malformed ({0})")]
    Malformed(&'static str),
    #[error("the file cannot be read ({0})")]
    Unreadable(io::ErrorKind),
}
