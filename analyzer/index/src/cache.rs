//! Keeps finished indexes in the user's cache folder, each named by its trace's contents.
//!
//! An index is built under another name and renamed, while its builder holds a lock that others
//! wait for. It records what made it and its own modification time, so one from another build of
//! gltap, or one that anything has written to since, is not trusted.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use gltap_trace::Trace;
use rusqlite::{Connection, OpenFlags};

use crate::Progress;
use crate::build;
use crate::error::IndexError;

/// Beyond this, the indexes that were used longest ago are removed.
const MOST_CACHED_BYTES: u64 = 4 << 30;

/// `$XDG_CACHE_HOME/gltap/index`, if that can be made and written to.
pub fn folder() -> Option<PathBuf> {
    let folder = gltap_trace::cache_folder("index")?;
    DirBuilder::new().recursive(true).mode(0o700).create(&folder).ok()?;
    tempfile::tempfile_in(&folder).is_ok().then_some(folder)
}

pub(crate) fn open(
    folder: &Path,
    trace: &Trace,
    progress: Progress<'_>,
) -> Result<(Connection, File), IndexError> {
    let path = folder.join(format!("{:032x}.sqlite", trace.fingerprint()));
    let lock = loop {
        match lock(&path).map_err(IndexError::at(folder))? {
            Some(lock) => break lock,
            None if progress(0).is_break() => return Err(IndexError::Cancelled),
            None => std::thread::sleep(Duration::from_millis(50)),
        }
    };
    // The lock's time says when the index was last used.
    _ = lock.set_modified(SystemTime::now());
    if let Ok(Some(opened)) = open_finished(&path) {
        return Ok(opened);
    }
    evict(folder, MOST_CACHED_BYTES);
    let partial = path.with_extension("partial");
    let built = create(&partial, trace, progress).and_then(|()| Ok(fs::rename(&partial, &path)?));
    _ = fs::remove_file(&partial);
    match built {
        Ok(()) => Ok((open_to_read(&path)?, File::open(&path)?)),
        Err(IndexError::Cancelled) => Err(IndexError::Cancelled),
        Err(error) => Err(IndexError::at(folder)(error)),
    }
}

/// None while another process has it.
fn lock(index: &Path) -> io::Result<Option<File>> {
    let path = index.with_extension("lock");
    let file = File::options().create(true).append(true).open(&path)?;
    match file.try_lock() {
        Ok(()) => {
            // Eviction may have removed the file between the opening and the locking.
            let inode = file.metadata()?.ino();
            Ok(path.metadata().is_ok_and(|now| now.ino() == inode).then_some(file))
        }
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

fn create(path: &Path, trace: &Trace, progress: Progress<'_>) -> Result<(), IndexError> {
    let file = File::create(path)?;
    let mut connection = Connection::open(path)?;
    build::fill(&mut connection, trace, progress)?;
    // In the past and even, so that any later write changes it, on any file system.
    let finished = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, |it| it.as_secs().saturating_sub(2) & !1);
    connection.execute("INSERT INTO _stamp VALUES (?, ?)", (maker(), finished as i64))?;
    connection.close().map_err(|(_, error)| error)?;
    file.set_modified(UNIX_EPOCH + Duration::from_secs(finished))?;
    Ok(file.sync_all()?)
}

/// Tells builds of gltap apart, since the findings depend on its rules.
fn maker() -> String {
    let executable = std::env::current_exe().and_then(|path| path.metadata());
    let build = executable.map_or((0, 0), |it| (it.len(), it.mtime()));
    format!("gltap {} {build:?}", env!("CARGO_PKG_VERSION"))
}

fn open_to_read(path: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(
        path,
        OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )?;
    connection.execute_batch(
        "PRAGMA query_only = ON; PRAGMA cache_size = -65536; SELECT * FROM _stamp WHERE 0",
    )?;
    Ok(connection)
}

fn open_finished(path: &Path) -> Result<Option<(Connection, File)>, IndexError> {
    let (file, connection) = (File::open(path)?, open_to_read(path)?);
    let facts = "SELECT maker, finished_unix_s, page_count * page_size FROM _stamp, pragma_page_count, pragma_page_size";
    let stamp: (String, i64, i64) = connection.query_row(facts, (), |row| row.try_into())?;
    let now = file.metadata()?;
    Ok((stamp == (maker(), now.mtime(), now.len() as i64)).then_some((connection, file)))
}

/// Removes what killed builders left, and the indexes that do not fit. What cannot be removed stays.
fn evict(folder: &Path, mut room_bytes: u64) {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut locks: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|it| it == "lock")).collect();
    locks.sort_by_cached_key(|path| {
        std::cmp::Reverse(path.metadata().and_then(|it| it.modified()).ok())
    });
    for path in locks {
        let Ok(Some(_held)) = lock(&path) else { continue };
        let index = path.with_extension("sqlite");
        _ = fs::remove_file(path.with_extension("partial"));
        match index.metadata().ok().and_then(|it| room_bytes.checked_sub(it.len())) {
            Some(left) => room_bytes = left,
            None => _ = [index, path].map(fs::remove_file),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eviction_keeps_what_was_used_last_and_what_is_being_built() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        for (name, used) in [("old", 1), ("new", 3), ("killed", 2), ("busy", 0)] {
            let lock = File::create(path(name).with_extension("lock")).unwrap();
            lock.set_modified(UNIX_EPOCH + Duration::from_secs(used)).unwrap();
        }
        for name in ["old.sqlite", "new.sqlite", "killed.partial", "busy.partial"] {
            fs::write(path(name), [0; 10]).unwrap();
        }
        let _builder = lock(&path("busy.sqlite")).unwrap().unwrap();
        evict(folder.path(), 15);
        let mut left: Vec<_> =
            fs::read_dir(folder.path()).unwrap().map(|it| it.unwrap().file_name()).collect();
        left.sort();
        assert_eq!(left, ["busy.lock", "busy.partial", "new.lock", "new.sqlite"]);
    }
}
