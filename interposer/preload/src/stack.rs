//! Call stacks, and the list of loaded files that gives their addresses a meaning.

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::Relaxed;

use gltap_channel::Kind;

use crate::loader::elf;
use crate::thread::Thread;

const MOST_FRAMES: usize = 48;

unsafe extern "C" {
    fn _Unwind_Backtrace(
        visit: extern "C" fn(*mut c_void, *mut c_void) -> c_int,
        state: *mut c_void,
    ) -> c_int;
    fn _Unwind_GetIP(frame: *mut c_void) -> usize;
}

struct Walk {
    caller: usize,
    /// Whether the walk has passed our own frames and the caller's.
    above: bool,
    addresses: [u64; MOST_FRAMES],
    len: usize,
}

/// Sends the return addresses above `caller`, from the unwinding tables.
pub fn send_stack(thread: &Thread, caller: usize) {
    extern "C" fn visit(frame: *mut c_void, walk: *mut c_void) -> c_int {
        // SAFETY: the unwinder passes a live frame, and the state that it was given.
        let (address, walk) = unsafe { (_Unwind_GetIP(frame), &mut *walk.cast::<Walk>()) };
        if walk.above && address != 0 {
            walk.addresses[walk.len] = address as u64;
            walk.len += 1;
        }
        walk.above |= address == walk.caller;
        c_int::from(walk.len == MOST_FRAMES)
    }
    let mut walk = Walk { caller, above: false, addresses: [0; MOST_FRAMES], len: 0 };
    // SAFETY: `visit` expects this state, which outlives the walk.
    unsafe { _Unwind_Backtrace(visit, (&raw mut walk).cast()) };
    thread.outbox.send(Kind::Stack, &walk.addresses[..walk.len]);
}

/// Sends the list of loaded files, if it has changed. The recorder cannot read it for itself: the
/// process may be gone by the time that it gets to a call.
pub fn send_modules(thread: &Thread) {
    let changes = elf::change_count();
    if thread.process.listed_modules.swap(changes, Relaxed) == changes {
        return;
    }
    thread.outbox.send(Kind::Modules, &[]);
    for module in elf::modules() {
        let words = [module.range.start, module.range.end, module.bias].map(|word| word as u64);
        let path = module.absolute_path();
        thread.outbox.send_with(Kind::Module, 0, 0, &words, path.as_os_str().as_encoded_bytes());
    }
}
