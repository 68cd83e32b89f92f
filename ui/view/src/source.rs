//! Reads the source file that a call site names.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::job::Stop;

/// A trace can name any path, so only what may well be source code is read.
const MOST_BYTES: u64 = 16 << 20;

/// The lines of `file`, with tabs as spaces. A project that has moved since it was built is looked
/// for in the working directory and beside the trace, by ever shorter ends of the path.
pub(crate) fn read(file: &str, trace: &Path) -> Result<Vec<String>, Stop> {
    let parts: Vec<_> = Path::new(file).iter().filter(|part| *part != "/").collect();
    let ends = (0..parts.len()).map(|skipped| parts[skipped..].iter().collect::<PathBuf>());
    let moved = ends.flat_map(|end| [trace.with_file_name(&end), end]);
    // The files of /proc claim to be empty, and some never end.
    let is_source = |path: &PathBuf| {
        path.metadata()
            .is_ok_and(|about| about.is_file() && (1..=MOST_BYTES).contains(&about.len()))
    };
    let Some(path) = std::iter::once(file.into()).chain(moved).find(is_source) else {
        return Err(Stop::Failed(format!(
            "{file} is not here. Start gltap in the folder that holds the source."
        )));
    };
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(&path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
    read.map_err(|error| Stop::Failed(format!("Cannot read {}: {error}.", path.display())))?;
    let text = String::from_utf8_lossy(&bytes);
    Ok(text.trim_start_matches('\u{feff}').lines().map(|line| line.replace('\t', "    ")).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_moved_file_and_reads_it_as_an_editor_would() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("hud")).unwrap();
        std::fs::write(folder.path().join("hud/text.c"), "\u{feff}one\r\n\ttwo\r\n").unwrap();
        let trace = folder.path().join("game.gltap");
        assert_eq!(read("/build/game/hud/text.c", &trace).unwrap(), ["one", "    two"]);
        assert!(read("/build/game/hud", &trace).is_err());
        assert!(read("/dev/zero", &trace).is_err());
    }
}
