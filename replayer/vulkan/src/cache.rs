//! Keeps translated shaders and compiled pipelines on disk between runs.
//!
//! The cache only saves time, so every failure counts as a miss.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

/// Entries that were written longer ago than this are removed.
const MAX_AGE: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// A file for each entry, which holds a checksum and the bytes.
pub(crate) struct DiskCache {
    directory: Option<PathBuf>,
    pruned: std::cell::Cell<bool>,
}

impl DiskCache {
    pub fn new(directory: Option<PathBuf>) -> Self {
        Self { directory, pruned: false.into() }
    }

    fn path(&self, key: u128) -> Option<PathBuf> {
        Some(self.directory.as_ref()?.join(format!("{key:032x}")))
    }

    pub fn load(&self, key: u128) -> Option<Vec<u8>> {
        let file = fs::read(self.path(key)?).ok()?;
        let (checksum, bytes) = file.split_first_chunk()?;
        (u64::from_le_bytes(*checksum) == xxh3_64(bytes)).then(|| bytes.to_vec())
    }

    pub fn store(&self, key: u128, bytes: &[u8]) {
        let write = || {
            let directory = self.directory.as_ref()?;
            fs::create_dir_all(directory).ok()?;
            let mut file = tempfile::NamedTempFile::new_in(directory).ok()?;
            file.write_all(&xxh3_64(bytes).to_le_bytes())
                .and_then(|()| file.write_all(bytes))
                .ok()?;
            file.persist(self.path(key)?).ok()
        };
        if write().is_some() && !self.pruned.replace(true) {
            self.prune();
        }
    }

    pub fn load_value<T: DeserializeOwned>(&self, key: u128) -> Option<T> {
        serde_json::from_slice(&self.load(key)?).ok()
    }

    pub fn store_value(&self, key: u128, value: &impl Serialize) {
        if let Ok(bytes) = serde_json::to_vec(value) {
            self.store(key, &bytes);
        }
    }

    fn prune(&self) {
        let entries =
            self.directory.iter().filter_map(|it| fs::read_dir(it).ok()).flatten().flatten();
        for entry in entries {
            let is_ours = entry.file_name().to_str().is_some_and(|name| {
                name.len() == 32 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
            });
            let written = entry.metadata().and_then(|it| it.modified());
            if is_ours && written.is_ok_and(|written| written + MAX_AGE < SystemTime::now()) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_entry_is_a_miss() {
        let directory = tempfile::tempdir().unwrap();
        let cache = DiskCache::new(Some(directory.path().join("new")));
        cache.store(7, b"spirv");
        assert_eq!(cache.load(7).unwrap(), b"spirv");
        assert_eq!(cache.load(8), None);

        let mut file = fs::read(cache.path(7).unwrap()).unwrap();
        file.pop();
        fs::write(cache.path(7).unwrap(), file).unwrap();
        assert_eq!(cache.load(7), None);
    }
}
