//! Reaches a recorder from another terminal.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use gltap_channel::{Request, SOCKET_NAME};

use crate::launch::{FOLDER_PREFIX, parent_folders};
use crate::process;

const PATIENCE: Duration = Duration::from_secs(10);

/// Does what the hotkey does, in this user's recorder with that process id or in each. Gives the
/// ids of those that took it.
pub fn trigger(pid: Option<i32>) -> Vec<i32> {
    // SAFETY: it has no preconditions.
    let user = unsafe { libc::geteuid() };
    let entries = parent_folders()
        .into_iter()
        .filter_map(|parent| fs::read_dir(parent).ok())
        .flatten()
        .flatten();
    let folders = entries.filter(|entry| {
        entry.file_name().as_encoded_bytes().starts_with(FOLDER_PREFIX.as_bytes())
            && entry.metadata().is_ok_and(|folder| folder.is_dir() && folder.uid() == user)
    });
    let taken = folders.filter_map(|folder| {
        let mut stream = UnixStream::connect(folder.path().join(SOCKET_NAME)).ok()?;
        let recorder =
            process::peer(&stream).ok().filter(|&peer| pid.is_none_or(|pid| pid == peer))?;
        let mut answer = [0];
        stream.set_read_timeout(Some(PATIENCE)).ok()?;
        stream
            .write_all(&[Request::Trigger as u8])
            .and_then(|()| stream.read_exact(&mut answer))
            .ok()?;
        (answer != [0]).then_some(recorder)
    });
    taken.collect()
}
