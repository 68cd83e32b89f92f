//! Names and opens the trace files: the one that was asked for, and one for each further process.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub struct Outputs {
    path: PathBuf,
    opened: u32,
}

impl Outputs {
    /// Checks that the file can be written. An older one stays until there is a call to replace it.
    pub fn new(path: &Path, program: Option<&Path>) -> io::Result<Self> {
        let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        match fs::metadata(path) {
            Ok(_) if program.and_then(identity) == identity(path) => {
                return Err(io::Error::other("it is the program itself; choose another name"));
            }
            Ok(file) if file.is_file() || file.is_dir() => {
                drop(File::options().write(true).open(path)?)
            }
            Ok(_) => {}
            Err(_) => {
                let path = std::path::absolute(path)?;
                tempfile::tempfile_in(path.parent().unwrap_or(&path)).map_err(
                    |error| match error.kind() {
                        ErrorKind::NotFound => {
                            io::Error::other("its folder does not exist; create that first")
                        }
                        kind => kind.into(),
                    },
                )?;
            }
        }
        Ok(Self { path: path.to_owned(), opened: 0 })
    }

    /// The file for the next process: `game.gltap`, then `game.2.gltap` and so on.
    pub fn open(&mut self) -> (PathBuf, io::Result<File>) {
        self.opened += 1;
        let mut path = self.path.clone();
        if self.opened > 1 && fs::metadata(&path).is_ok_and(|first| !first.is_file()) {
            // A device or a pipe has no siblings.
            path = "/dev/null".into();
        } else if self.opened > 1 {
            let mut extension = OsString::from(format!("{}.", self.opened));
            extension.push(self.path.extension().unwrap_or("gltap".as_ref()));
            path.set_extension(extension);
        }
        let file = File::create(&path);
        (path, file)
    }
}
