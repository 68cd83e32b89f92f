//! Unpacks the interposer into a private folder, and starts the program with it.

use std::ffi::{CString, OsString};
use std::fs::{self, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, io};

use gltap_channel::SOCKET_NAME;
use tempfile::TempDir;

use crate::RecordError;
use crate::silence::{Silence, find_program};

const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libgltap.so"));
const LIBRARY_NAME: &str = "libgltap.so";

/// A folder that only this user can enter, with the library and the socket that it connects to.
pub struct Interposer {
    folder: TempDir,
    pub listener: UnixListener,
}

impl Interposer {
    pub fn unpack() -> Result<Self, RecordError> {
        let usual =
            ["XDG_RUNTIME_DIR", "HOME"].into_iter().filter_map(env::var_os).map(PathBuf::from);
        let others = [PathBuf::from("/tmp")].into_iter().chain(usual);
        others
            .fold(Self::unpack_in(&env::temp_dir()), |made, other| {
                made.or_else(|first| Self::unpack_in(&other).map_err(|_| first))
            })
            .map_err(RecordError::NoFolder)
    }

    fn unpack_in(parent: &Path) -> io::Result<Self> {
        let parent = parent.canonicalize()?;
        // The loader splits its list at the first two, and expands the third.
        if parent.as_os_str().as_bytes().iter().any(|byte| b" :$".contains(byte)) {
            return Err(io::Error::other("LD_PRELOAD cannot name a file there"));
        }
        let private = Permissions::from_mode(0o700);
        let folder =
            tempfile::Builder::new().prefix("gltap-").permissions(private).tempdir_in(parent)?;
        let library = folder.path().join(LIBRARY_NAME);
        fs::write(&library, LIBRARY)?;
        fs::set_permissions(&library, Permissions::from_mode(0o500))?;
        let path = CString::new(library.as_os_str().as_bytes())?;
        // SAFETY: the path is a C string. The check fails on a file system mounted `noexec`.
        if unsafe { libc::access(path.as_ptr(), libc::X_OK) } != 0 {
            return Err(io::Error::last_os_error());
        }
        let listener = UnixListener::bind(folder.path().join(SOCKET_NAME))?;
        listener.set_nonblocking(true)?;
        Ok(Self { folder, listener })
    }

    /// Starts the program, and returns its process id. The caller reaps it.
    pub fn launch(&self, program: &OsString, arguments: &[OsString]) -> Result<i32, RecordError> {
        let mut preload = self.folder.path().join(LIBRARY_NAME).into_os_string();
        if let Some(others) = env::var_os("LD_PRELOAD").filter(|others| !others.is_empty()) {
            preload.extend([":".into(), others]);
        }
        let mut command = Command::new(program);
        command.args(arguments).env("LD_PRELOAD", preload);
        // AddressSanitizer refuses to start unless it is the first library.
        let mut sanitizer = OsString::from("verify_asan_link_order=0:");
        sanitizer.extend(env::var_os("ASAN_OPTIONS"));
        command.env("ASAN_OPTIONS", sanitizer);
        command.spawn().map(|child| child.id() as i32).map_err(|source| {
            let program = program.clone();
            match find_program(&program).as_deref().and_then(Silence::from_file) {
                Some(reason @ Silence::OtherWidth { .. }) => {
                    RecordError::Unsuitable { program, reason }
                }
                _ => RecordError::Launch { program, source },
            }
        })
    }
}
