//! Joins a target of `gltap-hostile` to libFuzzer.
//!
//! With `GLTAP_FAULTS=FOLDER`, a panic does not end the run. The smallest input for each place is
//! kept in that folder with its message, so that one run finds many faults.

use std::alloc::{GlobalAlloc, Layout, System};
use std::backtrace::Backtrace;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, Once};
use std::{fs, panic};

use gltap_hostile::{Chooser, Target};
pub use libfuzzer_sys;
use libfuzzer_sys::Corpus;

/// No input of the fuzzer is large enough to justify more at once.
const MOST_BYTES: usize = 600 << 20;

static INPUT: Mutex<Vec<u8>> = Mutex::new(Vec::new());
static HAS_FAILED: AtomicBool = AtomicBool::new(false);

#[macro_export]
macro_rules! target {
    ($target:expr) => {
        use $crate::libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};
        fuzz_target!(|file: &[u8]| -> Corpus { $crate::read(&$target, file) });
        fuzz_mutator!(|room: &mut [u8], len: usize, most: usize, seed: u32| {
            $crate::mutate(&$target, room, len, most, seed)
        });
    };
}

pub fn read(target: &Target, file: &[u8]) -> Corpus {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        if std::env::var_os("GLTAP_FAULTS").is_some() {
            panic::set_hook(Box::new(|panic| keep(&panic.to_string())));
        }
    });
    file.clone_into(&mut INPUT.lock().expect("nothing panics with the lock"));
    _ = panic::catch_unwind(|| (target.read)(file));
    if HAS_FAILED.swap(false, Relaxed) { Corpus::Reject } else { Corpus::Keep }
}

pub fn mutate(target: &Target, room: &mut [u8], len: usize, most: usize, seed: u32) -> usize {
    let mutant = target.mutant(&room[..len], &mut Chooser::new(seed.into()));
    if mutant.is_empty() || mutant.len() > most {
        return len.min(most);
    }
    room[..mutant.len()].copy_from_slice(&mutant);
    mutant.len()
}

/// Keeps the input under the name of the innermost line of ours on the stack.
fn keep(message: &str) {
    HAS_FAILED.store(true, Relaxed);
    let Some(folder) = std::env::var_os("GLTAP_FAULTS").map(PathBuf::from) else { return };
    let stack = Backtrace::force_capture().to_string();
    let is_ours = |place: &&str| {
        !["/rustc/", "/rustlib/", "/registry/src/index", "fuzz/src/"]
            .iter()
            .any(|it| place.contains(it))
    };
    let place = stack.lines().filter_map(|line| line.trim().strip_prefix("at ")).find(is_ours);
    let name: Vec<_> = place.unwrap_or("unknown").rsplit('/').take(3).collect();
    let name = name.into_iter().rev().collect::<Vec<_>>().join("-").replace([':', '.'], "-");
    let (path, input) = (folder.join(name), INPUT.lock().expect("nothing panics with the lock"));
    if path.metadata().map_or(true, |kept| kept.len() > input.len() as u64) {
        _ = fs::write(&path, &*input);
        _ = fs::write(path.with_extension("txt"), format!("{message}\n{stack}"));
    }
}

/// libFuzzer sees the size of an allocation only through a sanitizer, which needs nightly Rust.
struct Bounded;

#[global_allocator]
static ALLOCATOR: Bounded = Bounded;

fn bound(bytes: usize) {
    if bytes > MOST_BYTES {
        keep(&format!("an allocation of {bytes} bytes"));
        std::process::abort();
    }
}

// SAFETY: each request goes to the system's allocator as it came.
unsafe impl GlobalAlloc for Bounded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        bound(layout.size());
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        bound(layout.size());
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        bound(bytes);
        // SAFETY: as above.
        unsafe { System.realloc(old, layout, bytes) }
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(old, layout) }
    }
}
