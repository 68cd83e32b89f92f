//! What the kernel says about the processes that connect, and about our children.

use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::{Duration, SystemTime};
use std::{fs, io};

use gltap_trace::Process;

/// The process at the other end of a connection.
pub fn peer(stream: &UnixStream) -> io::Result<i32> {
    let mut peer = libc::ucred { pid: 0, uid: 0, gid: 0 };
    let mut len = size_of_val(&peer) as libc::socklen_t;
    // SAFETY: the option is a `ucred`, whose size is given.
    let failed = unsafe {
        libc::getsockopt(
            stream.as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_PEERCRED,
            (&raw mut peer).cast(),
            &mut len,
        )
    };
    if failed == 0 { Ok(peer.pid) } else { Err(io::Error::last_os_error()) }
}

pub fn describe(pid: i32) -> Process {
    let line = fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default();
    let words = line.strip_suffix(&[0]).unwrap_or(&line).split(|&byte| byte == 0);
    let executable = fs::read_link(format!("/proc/{pid}/exe")).unwrap_or_default();
    Process {
        executable: executable.to_string_lossy().into_owned(),
        arguments: words.skip(1).map(|word| String::from_utf8_lossy(word).into_owned()).collect(),
        pid: pid as u32,
        pointer_bits: usize::BITS as u8,
        recorded_by: format!("gltap {}", env!("CARGO_PKG_VERSION")),
        started_unix_s: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs()),
        ..Process::default()
    }
}

/// Tells when a process, which need not be our child, has ended with all its threads.
pub struct Lifeline {
    pub pid: i32,
    /// Kernels before 5.3, and some sandboxes, give none.
    descriptor: Option<std::os::fd::OwnedFd>,
}

impl Lifeline {
    pub fn new(pid: i32) -> Self {
        // SAFETY: the call only makes a descriptor, which nothing else owns.
        let descriptor = unsafe {
            let descriptor = libc::syscall(libc::SYS_pidfd_open, pid, 0) as RawFd;
            (descriptor >= 0).then(|| std::os::fd::FromRawFd::from_raw_fd(descriptor))
        };
        Self { pid, descriptor }
    }

    pub fn descriptor(&self) -> Option<RawFd> {
        self.descriptor.as_ref().map(AsRawFd::as_raw_fd)
    }

    pub fn has_ended(&self) -> bool {
        match self.descriptor() {
            Some(descriptor) => wait_for_any([descriptor], Duration::ZERO),
            None => !fs::exists(format!("/proc/{}", self.pid)).unwrap_or(true),
        }
    }
}

/// Waits until a descriptor can be read or a signal comes. Says whether one can be read.
pub fn wait_for_any(descriptors: impl IntoIterator<Item = RawFd>, most: Duration) -> bool {
    let mut polls: Vec<_> = descriptors
        .into_iter()
        .map(|fd| libc::pollfd { fd, events: libc::POLLIN, revents: 0 })
        .collect();
    // SAFETY: the array has this length.
    unsafe { libc::poll(polls.as_mut_ptr(), polls.len() as _, most.as_millis() as i32) > 0 }
}

/// Makes the processes that a launcher leaves behind our children, so that we can wait for them.
pub fn adopt_orphans() {
    // SAFETY: these only set a flag and a default action. Children that are ignored leave no status.
    unsafe {
        libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1);
        libc::signal(libc::SIGCHLD, libc::SIG_DFL);
    }
}

/// Reaps the children that have ended. Says whether any are left.
pub fn reap(mut ended: impl FnMut(i32, ExitStatus)) -> bool {
    loop {
        let mut status = 0;
        // SAFETY: `status` is valid for writing.
        match unsafe { libc::waitpid(-1, &mut status, libc::WNOHANG) } {
            0 => return true,
            ..0 => return false,
            pid => ended(pid, ExitStatus::from_raw(status)),
        }
    }
}
