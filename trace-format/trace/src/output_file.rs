//! A file that appears under its name only once it is whole.

use std::ffi::CString;
use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

const PREFIX: &str = ".gltap-";

/// Written beside its final place and then renamed. If it is dropped, an older file stays as it was.
pub struct OutputFile {
    file: BufWriter<File>,
    /// None for a device or a pipe, which is written in place.
    path: Option<PathBuf>,
    /// Where the file system allows, there is no name yet, so that a killed process leaves nothing.
    temporary: Option<TempPath>,
}

impl OutputFile {
    /// Refuses a path that is one of `inputs`, under whichever name.
    pub fn create(path: &Path, inputs: &[&Path]) -> io::Result<Self> {
        let existing = path.metadata().ok();
        if let Some(existing) = &existing {
            let is_same = |input: fs::Metadata| {
                (input.dev(), input.ino()) == (existing.dev(), existing.ino())
            };
            if inputs.iter().any(|input| input.metadata().is_ok_and(is_same)) {
                return Err(io::Error::other("it is also the input; choose another name"));
            }
            if !existing.is_file() {
                return Ok(Self {
                    file: BufWriter::new(File::create(path)?),
                    path: None,
                    temporary: None,
                });
            }
        }
        // A symbolic link keeps pointing at the file.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        if !folder.is_dir() {
            return Err(io::Error::other("its folder does not exist; create that first"));
        }
        let mode = existing.map_or(Permissions::from_mode(0o666), |file| file.permissions());
        let unnamed = File::options()
            .write(true)
            .custom_flags(libc::O_TMPFILE)
            .mode(mode.mode())
            .open(folder);
        let (file, temporary) = match unnamed {
            Ok(file) if descriptor_path(&file).exists() => (file, None),
            _ => {
                let made =
                    tempfile::Builder::new().prefix(PREFIX).permissions(mode).tempfile_in(folder);
                // The temporary name would only confuse.
                let (file, name) =
                    made.map_err(|error| io::Error::from(error.kind()))?.into_parts();
                (file, Some(name))
            }
        };
        Ok(Self { file: BufWriter::new(file), path: Some(path), temporary })
    }

    /// Writes a whole file at once.
    pub fn write(path: &Path, inputs: &[&Path], bytes: &[u8]) -> io::Result<()> {
        let mut file = Self::create(path, inputs)?;
        file.write_all(bytes)?;
        file.finish()
    }

    /// Gives the file its name.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        let Some(path) = self.path else { return Ok(()) };
        let temporary = match self.temporary {
            Some(temporary) => temporary,
            // A link cannot replace a file, and a rename can.
            None => tempfile::Builder::new()
                .prefix(PREFIX)
                .make_in(path.parent().unwrap_or(&path), |name| link(self.file.get_ref(), name))?
                .into_temp_path(),
        };
        Ok(temporary.persist(path)?)
    }
}

fn descriptor_path(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

/// Names a file that was opened with `O_TMPFILE`, as open(2) describes.
fn link(file: &File, name: &Path) -> io::Result<()> {
    let text = |path: &Path| CString::new(path.as_os_str().as_bytes());
    let (from, to, here) = (text(&descriptor_path(file))?, text(name)?, libc::AT_FDCWD);
    // SAFETY: both paths are C strings that outlive the call.
    match unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), libc::AT_SYMLINK_FOLLOW) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_unread(self.file.write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_unread(self.file.flush(), ())
    }
}

/// It is no error when the reader of a pipe has had enough.
fn unless_unread<T>(result: io::Result<T>, all: T) -> io::Result<T> {
    result.or_else(
        |error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(all) } else { Err(error) },
    )
}
