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
    #[error("X knows no key called {0}; give a name such as F12, Pause or Print")]
    Hotkey(String),
    #[error("there is no process {0}; find its id with pgrep or ps")]
    NoProcess(i32),
    #[error(
        "attaching needs Frida's Python package. Install it, and tell gltap where:\n  \
         python3 -m venv ~/.local/share/frida && ~/.local/share/frida/bin/pip install 'frida>=17.26'\n  \
         export GLTAP_PYTHON=~/.local/share/frida/bin/python"
    )]
    NoFrida,
    #[error(
        "you may not trace process {0}. If it is yours, allow that until the next boot:\n  \
         sudo sysctl kernel.yama.ptrace_scope=0\n\
         Otherwise run gltap as root. A container needs --cap-add SYS_PTRACE."
    )]
    NotPermitted(i32),
    #[error("cannot attach to process {pid}: {reason}")]
    Injection { pid: i32, reason: String },
}
