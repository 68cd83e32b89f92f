//! Why a recording could not begin.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use crate::Silence;

#[derive(Debug, thiserror::Error)]
pub enum RecordError {
    #[error("cannot write {}", path.display())]
    Output { path: PathBuf, source: io::Error },
    #[error("cannot run {}; check its name, and give a path if it is not in PATH", program.display())]
    Launch { program: OsString, source: io::Error },
    #[error("cannot run {}. {reason}", program.display())]
    Unsuitable { program: OsString, reason: Silence },
    #[error(
        "found no folder for the interposer; set TMPDIR to a short path without spaces or colons, \
         on a file system that allows execution"
    )]
    NoFolder(#[source] io::Error),
    #[error("cannot wait for the program")]
    Wait(#[source] io::Error),
}
