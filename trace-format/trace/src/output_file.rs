//! A file that appears under its name only once it is whole.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// Written beside its final place and then renamed. If it is dropped, an older file stays as it was.
pub struct OutputFile {
    file: BufWriter<File>,
    /// None for a device or a pipe, which is written in place.
    rename: Option<(TempPath, PathBuf)>,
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
                return Ok(Self { file: BufWriter::new(File::create(path)?), rename: None });
            }
        }
        // A symbolic link keeps pointing at the file.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        if !folder.is_dir() {
            return Err(io::Error::other("its folder does not exist; create that first"));
        }
        let mode = existing.map_or(Permissions::from_mode(0o666), |file| file.permissions());
        let made = tempfile::Builder::new().prefix(".gltap-").permissions(mode).tempfile_in(folder);
        // The temporary name would only confuse.
        let (file, temporary) = made.map_err(|error| io::Error::from(error.kind()))?.into_parts();
        Ok(Self { file: BufWriter::new(file), rename: Some((temporary, path)) })
    }

    /// Writes a whole file at once.
    pub fn write(path: &Path, inputs: &[&Path], bytes: &[u8]) -> io::Result<()> {
        let mut file = Self::create(path, inputs)?;
        file.write_all(bytes)?;
        file.finish()
    }

    /// Gives the file its name.
    pub fn finish(mut self) -> io::Result<()> {
        self.file.flush()?;
        self.rename.map_or(Ok(()), |(temporary, path)| Ok(temporary.persist(path)?))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
