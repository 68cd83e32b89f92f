//! Where gltap keeps what it can work out again.

use std::path::PathBuf;

/// A folder in `$XDG_CACHE_HOME/gltap`, or in `~/.cache/gltap`. It need not exist.
pub fn cache_folder(name: &str) -> Option<PathBuf> {
    let from = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = from("XDG_CACHE_HOME").or_else(|| Some(from("HOME")?.join(".cache")))?;
    Some(base.join("gltap").join(name))
}
