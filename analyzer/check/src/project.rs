//! Finds in this checkout the source files that a trace names, wherever it was built.

use std::path::{Component, Path, PathBuf};

use gltap_analysis::Finding;
use gltap_trace::Location;

/// Sources that belong to no project, although it may have a file of the same name.
const FOREIGN: [&str; 4] = ["/usr/include/", "/usr/local/include/", "/usr/lib/", "/rustc/"];

/// No source file is larger.
const MOST_SOURCE_BYTES: u64 = 16 << 20;

/// The folder that paths in baselines and reports are relative to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Project {
    root: PathBuf,
}

impl Project {
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }

    /// The path from the root to a file of the project.
    ///
    /// Of a path from another checkout, that is the longest ending which names a file here.
    pub fn relative(&self, file: &str) -> Option<String> {
        let path = normalized(file);
        if let Ok(inside) = path.strip_prefix(&self.root)
            && self.root.parent().is_some()
        {
            return Some(inside.to_string_lossy().into());
        }
        if FOREIGN.iter().any(|folder| file.starts_with(folder)) {
            return None;
        }
        let path = path.to_string_lossy();
        endings(&path).find(|ending| self.root.join(ending).is_file()).map(Into::into)
    }

    /// A path as reports show it: from the root where it can be, and else as the trace has it.
    pub fn shown(&self, file: &str) -> String {
        self.relative(file).unwrap_or_else(|| file.into())
    }

    /// The finding with the paths of this checkout, from which its lines can be quoted.
    pub fn localized(&self, finding: &Finding) -> Finding {
        let mut finding = finding.clone();
        for file in locations(&mut finding).filter_map(|location| location.file.as_mut()) {
            if let Some(local) = self.local(file) {
                *file = local.to_string_lossy().into();
            }
        }
        finding
    }

    /// Gives locations the paths that reports show.
    pub(crate) fn shorten<'a>(&self, locations: impl Iterator<Item = &'a mut Location>) {
        locations.filter_map(|it| it.file.as_mut()).for_each(|file| *file = self.shown(file));
    }

    /// Where a file of the project is on this machine.
    fn local(&self, file: &str) -> Option<PathBuf> {
        Some(self.root.join(self.relative(file)?)).filter(|path| path.is_file())
    }

    /// The lines of a source file, and none if it is not at hand.
    pub(crate) fn lines(&self, file: &str) -> Vec<String> {
        let is_small =
            |path: &PathBuf| path.metadata().is_ok_and(|it| it.len() <= MOST_SOURCE_BYTES);
        let bytes = self.local(file).filter(is_small).and_then(|path| std::fs::read(path).ok());
        String::from_utf8_lossy(&bytes.unwrap_or_default()).lines().map(Into::into).collect()
    }
}

pub(crate) fn locations(finding: &mut Finding) -> impl Iterator<Item = &mut Location> {
    let related = finding.related.iter_mut().flat_map(|related| &mut related.location);
    finding.location.iter_mut().chain(&mut finding.stack).chain(related)
}

/// The path without `.` and `..`, so that no ending of it leads out of a folder.
fn normalized(file: &str) -> PathBuf {
    let mut path = PathBuf::new();
    for component in Path::new(file).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = path.pop(),
            _ => path.push(component),
        }
    }
    path
}

/// `a/b/c`, `b/c` and `c` for `/a/b/c`.
pub(crate) fn endings(path: &str) -> impl Iterator<Item = &str> {
    let whole = path.trim_start_matches('/');
    std::iter::successors(Some(whole), |rest| Some(rest.split_once('/')?.1.trim_start_matches('/')))
}

pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_file_of_another_checkout() {
        let project = Project::new(env!("CARGO_MANIFEST_DIR"));
        for file in ["/builds/game/src/lib.rs", "/b/out/../src/./lib.rs", "../src/lib.rs"] {
            assert_eq!(project.relative(file).as_deref(), Some("src/lib.rs"), "{file}");
        }
        for file in ["/usr/include/src/lib.rs", "/builds/game/src/gone.rs", "../../README.md"] {
            assert_eq!(project.relative(file), None, "{file}");
        }
    }
}
