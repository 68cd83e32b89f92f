//! Where each command's calls go: the function that the program would have called without us.

use std::ffi::{CStr, CString};
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::atomic::{AtomicPtr, AtomicUsize};

use gltap_registry::{Api, Command};

use super::{Handle, SYSTEM_DLSYM, clear_error, elf, is_ours, next_symbol, open};
use crate::wrappers::{forwarder, wrapper};

static TARGETS: [AtomicUsize; Command::COUNT] = [const { AtomicUsize::new(0) }; Command::COUNT];
/// The libraries that hold targets. They stay open, since a program may close its GL library and
/// open it again at another address.
static LIBRARIES: [AtomicPtr<libc::c_void>; 32] = [const { AtomicPtr::new(ptr::null_mut()) }; 32];

/// A command's target, or zero if none has been found yet.
#[inline(always)]
pub fn known(command: Command) -> usize {
    TARGETS[command as usize].load(Acquire)
}

pub fn slot(command: Command) -> &'static AtomicUsize {
    &TARGETS[command as usize]
}

/// A command's target, or zero if no loaded library has it.
#[inline]
pub fn find(command: Command, caller: usize) -> usize {
    if known(command) == 0 {
        search(command, caller);
    }
    known(command)
}

/// Takes note of a function that the program has looked up, and returns what to give it instead.
/// The first stays: the libraries of one process lead to the same driver.
pub fn offer(command: Command, target: usize) -> usize {
    let slot = &TARGETS[command as usize];
    if target != wrapper(command) && slot.compare_exchange(0, target, AcqRel, Acquire).is_ok() {
        keep_open(target);
    }
    wrapper(command)
}

/// The definition that `caller` would have found without us: a global one, or one among the
/// dependencies of its own library, which a plugin has to itself.
pub(super) fn behind_us(name: &CStr, caller: usize) -> usize {
    let global = next_symbol(name);
    if global != 0 {
        return global;
    }
    let Some(library) = library_of(caller) else { return 0 };
    let local = SYSTEM_DLSYM.look_up(library, name);
    // SAFETY: the handle was opened just above.
    unsafe { libc::dlclose(library) };
    // The executable's scope is the global one, in which we are found again.
    if is_ours(local) { 0 } else { local }
}

#[cold]
fn search(command: Command, caller: usize) {
    let Ok(name) = CString::new(command.name()) else { return };
    let usable = |target: &usize| *target != 0 && *target != wrapper(command);
    let found = (Some(behind_us(&name, caller)).filter(usable))
        .or_else(|| in_libraries(&name).find(usable))
        .or_else(|| by_get_proc_address(command, &name).find(usable))
        .or_else(|| in_usual_libraries(&name).find(usable));
    if let Some(target) = found {
        offer(command, target);
    }
    clear_error();
}

fn in_libraries(name: &CStr) -> impl Iterator<Item = usize> {
    let libraries = LIBRARIES.iter().map(|slot| slot.load(Acquire));
    libraries
        .take_while(|library| !library.is_null())
        .map(|library| SYSTEM_DLSYM.look_up(library, name))
}

/// A call that a plugin makes as a jump has no caller of the plugin's, so its libraries are guessed.
fn in_usual_libraries(name: &CStr) -> impl Iterator<Item = usize> {
    let usual =
        [c"libGL.so.1", c"libOpenGL.so.0", c"libGLESv2.so.2", c"libEGL.so.1", c"libGLX.so.0"];
    let libraries =
        usual.into_iter().map(|path| open(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD));
    libraries
        .filter(|library| !library.is_null())
        .map(|library| SYSTEM_DLSYM.look_up(library, name))
}

fn by_get_proc_address(command: Command, name: &CStr) -> impl Iterator<Item = usize> {
    let finders = [
        (Api::Glx, Command::glXGetProcAddressARB, c"glXGetProcAddressARB"),
        (Api::Egl, Command::eglGetProcAddress, c"eglGetProcAddress"),
    ];
    let api = command.signature().api;
    let suitable = finders.into_iter().filter(move |finder| api == Api::Gl || api == finder.0);
    suitable.filter_map(move |(_, finder, finder_name)| {
        let target = in_libraries(finder_name).find(|&at| at != 0 && at != wrapper(finder))?;
        // SAFETY: both functions take a C string and return an address.
        Some(unsafe { forwarder(finder)(target, [name.as_ptr() as u64].as_ptr()) } as usize)
    })
}

fn library_of(address: usize) -> Option<Handle> {
    let library = open(elf::name_of(address)?.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
    (!library.is_null()).then_some(library)
}

fn keep_open(target: usize) {
    let Some(library) = library_of(target) else { return clear_error() };
    let _ = LIBRARIES.iter().find(|slot| {
        let taken = slot.compare_exchange(ptr::null_mut(), library, AcqRel, Acquire);
        taken.is_ok() || taken == Err(library)
    });
}
