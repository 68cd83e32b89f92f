//! Unpacks the interposer into a private folder, and starts the program with it.

use std::ffi::{CString, OsStr, OsString};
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

pub const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libgltap.so"));
pub const LIBRARY_NAME: &str = "libgltap.so";
pub const FOLDER_PREFIX: &str = "gltap-";

/// The folders in which the private one may be made, the best first.
pub fn parent_folders() -> Vec<PathBuf> {
    let others = ["XDG_RUNTIME_DIR", "HOME"].into_iter().filter_map(env::var_os).map(PathBuf::from);
    let mut folders = Vec::new();
    for folder in [env::temp_dir(), "/tmp".into()].into_iter().chain(others) {
        folders.extend(folder.canonicalize().ok().filter(|folder| !folders.contains(folder)));
    }
    folders
}

/// A folder that only this user can enter, with the library and the socket that it connects to.
pub struct Interposer {
    folder: TempDir,
    pub library: PathBuf,
    pub socket: PathBuf,
    pub listener: UnixListener,
}

impl Interposer {
    pub fn unpack(name: &str) -> Result<Self, RecordError> {
        let mut failure = io::ErrorKind::NotFound.into();
        for parent in parent_folders() {
            match Self::unpack_in(&parent, name) {
                Ok(unpacked) => return Ok(unpacked),
                Err(error) => failure = error,
            }
        }
        Err(RecordError::NoFolder(failure))
    }

    /// Lets root attach to another user's process.
    pub fn hand_to(&self, user: u32) {
        for path in [&self.library, &self.socket, self.folder.path()] {
            // Whoever may not do that may not trace the process either, and is told so.
            let _ = std::os::unix::fs::lchown(path, Some(user), None);
        }
    }

    fn unpack_in(parent: &Path, name: &str) -> io::Result<Self> {
        // The loader splits its list at the first two, and expands the third.
        if parent.as_os_str().as_bytes().iter().any(|byte| b" :$".contains(byte)) {
            return Err(io::Error::other("LD_PRELOAD cannot name a file there"));
        }
        let private = Permissions::from_mode(0o700);
        let folder = tempfile::Builder::new()
            .prefix(FOLDER_PREFIX)
            .permissions(private)
            .tempdir_in(parent)?;
        let (library, socket) = (folder.path().join(name), folder.path().join(SOCKET_NAME));
        fs::write(&library, LIBRARY)?;
        fs::set_permissions(&library, Permissions::from_mode(0o500))?;
        let path = CString::new(library.as_os_str().as_bytes())?;
        // SAFETY: the path is a C string. The check fails on a file system mounted `noexec`.
        if unsafe { libc::access(path.as_ptr(), libc::X_OK) } != 0 {
            return Err(io::Error::last_os_error());
        }
        let listener = UnixListener::bind(&socket)?;
        listener.set_nonblocking(true)?;
        Ok(Self { folder, library, socket, listener })
    }

    /// Starts the program, and returns its process id. The caller reaps it.
    pub fn launch(&self, program: &OsStr, arguments: &[OsString]) -> Result<i32, RecordError> {
        let mut preload = self.library.clone().into_os_string();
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
            let program = program.to_owned();
            match find_program(&program).as_deref().and_then(Silence::from_file) {
                Some(reason @ Silence::OtherWidth { .. }) => {
                    RecordError::Unsuitable { program, reason }
                }
                _ => RecordError::Launch { program, source },
            }
        })
    }
}
