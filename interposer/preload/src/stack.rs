//! Call stacks, and the list of loaded files that gives their addresses a meaning.

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::Relaxed;

use gltap_channel::Kind;

use crate::loader::{self, elf};
use crate::thread::Thread;

const MOST_FRAMES: usize = 48;

unsafe extern "C" {
    fn _Unwind_Backtrace(
        visit: extern "C" fn(*mut c_void, *mut c_void) -> c_int,
        state: *mut c_void,
    ) -> c_int;
    fn _Unwind_GetCFA(frame: *mut c_void) -> usize;
    fn _Unwind_GetIP(frame: *mut c_void) -> usize;
}

/// Shows the return address and the stack address of each frame from `caller`'s outwards, as the
/// unwinding tables have them, while `visit` wants more.
fn walk(caller: usize, mut visit: impl FnMut(usize, usize) -> bool) {
    type Visit<'a> = &'a mut dyn FnMut(usize, usize) -> bool;
    extern "C" fn step(frame: *mut c_void, visit: *mut c_void) -> c_int {
        // SAFETY: the unwinder passes a live frame, and the state that it was given.
        unsafe {
            c_int::from(!(*visit.cast::<Visit<'_>>())(_Unwind_GetIP(frame), _Unwind_GetCFA(frame)))
        }
    }
    let mut has_begun = false;
    let mut each: Visit<'_> = &mut |address, frame| {
        has_begun |= address == caller;
        !has_begun || (address != 0 && visit(address, frame))
    };
    // SAFETY: `step` expects this state, which outlives the walk.
    unsafe { _Unwind_Backtrace(step, (&raw mut each).cast()) };
}

/// Sends the return addresses above `caller`.
pub fn send_stack(thread: &Thread, caller: usize) {
    let (mut addresses, mut len) = ([0; MOST_FRAMES], 0);
    walk(caller, |address, _| {
        addresses[len] = address as u64;
        len += 1;
        len < MOST_FRAMES
    });
    thread.outbox.send(Kind::Stack, addresses.get(1..len).unwrap_or_default());
}

/// Whether the stack provably passes a frame's address without a function of ours on the way.
#[cold]
pub fn has_left(caller: usize, frame: usize) -> bool {
    let mut has_left = false;
    walk(caller, |address, stack| {
        let is_ours = loader::is_ours(address);
        has_left = !is_ours && stack > frame;
        !is_ours && !has_left
    });
    has_left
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
