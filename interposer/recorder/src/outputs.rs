//! Names and opens the trace files: the one that was asked for, and one for each further process.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::Recorded;

pub struct Outputs {
    path: PathBuf,
    is_taken: bool,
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
        Ok(Self { path: path.to_owned(), is_taken: false })
    }

    /// The file for the next process. The first gets the one that was asked for.
    pub fn open(&mut self, pid: i32) -> (PathBuf, io::Result<File>) {
        if !std::mem::replace(&mut self.is_taken, true) {
            return (self.path.clone(), File::create(&self.path));
        }
        self.sibling(pid as u32)
    }

    /// Gives the name that was asked for to the trace with the most frames. Engines and launchers
    /// often probe the driver in a process of its own before the game starts.
    pub fn put_main_first(&self, traces: &mut [Recorded]) -> io::Result<()> {
        let size = |at: &usize| (traces[*at].frames, traces[*at].calls);
        let main = (0..traces.len()).rev().max_by_key(size).unwrap_or(0);
        if main == 0 || !fs::symlink_metadata(&self.path)?.is_file() {
            return Ok(());
        }
        let (aside, file) = self.sibling(traces[0].process.pid);
        file.and_then(|_| fs::rename(&self.path, &aside))?;
        traces[0].path = aside;
        fs::rename(&traces[main].path, &self.path)?;
        traces[main].path = self.path.clone();
        traces[..=main].rotate_right(1);
        Ok(())
    }

    /// A new file such as `game.4711.gltap`. It replaces nothing, since nobody asked for its name.
    fn sibling(&self, pid: u32) -> (PathBuf, io::Result<File>) {
        let is_special = fs::metadata(&self.path).is_ok_and(|first| !first.is_file());
        // What lies beside a device or a pipe is not the user's.
        let first = if is_special { Path::new("program.gltap") } else { &self.path };
        let mut number = pid.to_string();
        loop {
            let mut extension = OsString::from(format!("{number}."));
            extension.push(first.extension().unwrap_or("gltap".as_ref()));
            let path = first.with_extension(extension);
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => number.push('+'),
                file => return (path, file),
            }
        }
    }
}
