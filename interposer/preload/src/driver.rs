//! Our own calls to the driver, which are not recorded and which the program must not notice.

use std::ffi::CStr;
use std::sync::atomic::Ordering::Relaxed;

use gltap_registry::{Command, gl};

use crate::context::Context;
use crate::loader::targets;
use crate::memory;
use crate::wrappers::forwarder;

/// What can be passed to a command.
pub trait Argument {
    fn word(self) -> u64;
}

macro_rules! arguments {
    ($($integer:ty)*) => {$(
        impl Argument for $integer {
            fn word(self) -> u64 {
                self as u64
            }
        }
    )*};
}
arguments!(i32 u32 u64 usize);

impl<T: ?Sized> Argument for &mut T {
    fn word(self) -> u64 {
        std::ptr::from_mut(self).cast::<u8>().expose_provenance() as u64
    }
}

impl<T: ?Sized> Argument for &T {
    fn word(self) -> u64 {
        std::ptr::from_ref(self).cast::<u8>().expose_provenance() as u64
    }
}

/// Calls a command and gives its widened result, or zero if the driver lacks it. A reference must
/// lead to as much as the command reads or writes.
macro_rules! call {
    ($command:ident($($arg:expr),* $(,)?)) => {
        $crate::driver::call!((gltap_registry::Command::$command)($($arg),*))
    };
    (($command:expr)($($arg:expr),* $(,)?)) => {
        $crate::driver::invoke($command, &[$($crate::driver::Argument::word($arg)),*])
    };
}

/// Calls a query whose last parameter receives up to sixteen integers, and gives the first.
macro_rules! query {
    ($command:tt($($arg:expr),*)) => {{
        let mut values = [0i32; 16];
        $crate::driver::call!($command($($arg,)* &mut values));
        values[0]
    }};
}

pub(crate) use {call, query};

/// The one place where we enter the driver on our own account; see [`call`].
pub fn invoke(command: Command, args: &[u64]) -> u64 {
    assert_eq!(args.len(), command.signature().params.len());
    match targets::find(command, 0) {
        0 => 0,
        // SAFETY: the target and the shape are the command's, and pointers come from references
        // that each caller sizes as the specification says.
        target => unsafe { forwarder(command)(target, args.as_ptr()) },
    }
}

pub fn integer(pname: u32) -> u32 {
    query!(glGetIntegerv(pname)) as u32
}

pub fn is_enabled(capability: u32) -> bool {
    call!(glIsEnabled(capability)) != 0
}

pub fn text(address: u64) -> String {
    String::from_utf8_lossy(memory::text(address, u64::MAX).unwrap_or_default()).into_owned()
}

/// The name that `fill` writes into the room that it is given.
pub fn name(fill: impl FnOnce(usize, &mut [u8]) -> u64) -> String {
    let mut room = [0; 4096];
    fill(room.len() - 1, &mut room);
    CStr::from_bytes_until_nul(&room).unwrap_or_default().to_string_lossy().into_owned()
}

/// Takes the driver's pending errors, and gives the first.
pub fn take_error() -> u32 {
    /// A lost context reports an error for ever.
    const MOST_FLAGS: usize = 8;
    let errors = std::iter::repeat_with(|| call!(glGetError()) as u32).take(MOST_FLAGS);
    errors.take_while(|&error| error != gl::NO_ERROR).reduce(|first, _| first).unwrap_or(0)
}

/// Runs queries that may fail or be slow. The program's own error waits for its `glGetError`, and
/// its debug callback and log hear nothing.
pub fn quietly<T>(context: &Context, queries: impl FnOnce() -> T) -> T {
    let error = take_error();
    let _ = context.pending_error.compare_exchange(gl::NO_ERROR, error, Relaxed, Relaxed);
    let reports = context.features().debug_output && is_enabled(gl::DEBUG_OUTPUT);
    if reports {
        call!(glDisable(gl::DEBUG_OUTPUT));
    }
    let result = queries();
    take_error();
    if reports {
        call!(glEnable(gl::DEBUG_OUTPUT));
    }
    result
}
