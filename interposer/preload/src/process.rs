//! What the threads of the recorded process share, and its connection to the recorder.

use std::io::{self, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};
use std::sync::{Mutex, Once, OnceLock};

use gltap_channel::{Request, Ring, SOCKET_NAME, receive_ring};
use rustc_hash::FxHashSet;

use crate::context::Contexts;
use crate::maps::Resources;
use crate::thread::{self, Thread};
use crate::{loader, lock};

/// The state of one process. A child that is forked starts with a new one, since the locks of the
/// old one may be held by threads that it does not have.
#[derive(Default)]
pub struct Process {
    /// Whether the recorder has handed out a first ring.
    connected: Mutex<bool>,
    /// The recorder cannot be reached, so new threads pass their calls on unrecorded.
    lost: AtomicBool,
    /// The states of threads that have ended, for new ones to take.
    pub spare_threads: Mutex<Vec<Box<Thread>>>,
    pub contexts: Mutex<Contexts>,
    pub map_resources: Resources,
    /// Hashes of the program binaries that the driver has handed out.
    pub saved_binaries: Mutex<FxHashSet<u64>>,
    /// The swaps that have begun.
    pub frames: AtomicU64,
    /// The loader's count of changes when its modules were last listed.
    pub listed_modules: AtomicU64,
}

static PROCESS: AtomicPtr<Process> = AtomicPtr::new(ptr::null_mut());

impl Process {
    pub fn get() -> &'static Self {
        if PROCESS.load(Acquire).is_null() {
            prepare();
            let new = Box::into_raw(Box::default());
            // The loser of a race leaks an empty state.
            let _ = PROCESS.compare_exchange(ptr::null_mut(), new, AcqRel, Acquire);
        }
        // SAFETY: the pointer came from a box that is never freed.
        unsafe { &*PROCESS.load(Acquire) }
    }

    /// Gets a ring from the recorder. If that fails, it says so once.
    pub fn new_ring(&self) -> Option<Ring> {
        if self.lost.load(Relaxed) {
            return None;
        }
        let mut connected = lock(&self.connected);
        let request = if *connected { Request::NewThread } else { Request::NewProcess };
        let ring = connect().and_then(|stream| Ring::open(&receive_ring(&stream, request)?));
        *connected |= ring.is_ok();
        ring.inspect_err(|error| {
            if !self.lost.swap(true, Relaxed) {
                let message = "gltap: the recorder cannot be reached, so calls go unrecorded";
                // Without a standard error, there is nobody to tell.
                let _ = writeln!(io::stderr(), "{message}: {error}");
            }
        })
        .ok()
    }
}

/// Whether the recorder still listens. A lack of descriptors or memory proves nothing.
pub fn recorder_is_alive() -> bool {
    let is_gone = |kind| matches!(kind, ErrorKind::ConnectionRefused | ErrorKind::NotFound);
    !connect().is_err_and(|error| is_gone(error.kind()))
}

fn connect() -> io::Result<UnixStream> {
    static SOCKET: OnceLock<PathBuf> = OnceLock::new();
    UnixStream::connect(SOCKET.get_or_init(|| loader::own_path().with_file_name(SOCKET_NAME)))
}

fn prepare() {
    extern "C" fn forked() {
        PROCESS.store(ptr::null_mut(), Release);
        thread::forget();
    }
    static PREPARED: Once = Once::new();
    PREPARED.call_once(|| {
        // A panic is caught and becomes a remark in the trace; the program's output stays its own.
        std::panic::set_hook(Box::new(|_| {}));
        // SAFETY: the handler only stores, which is safe in a forked child.
        unsafe { libc::pthread_atfork(None, None, Some(forked)) };
    });
}
