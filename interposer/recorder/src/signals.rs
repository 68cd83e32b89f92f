//! The signals that ask a program to end are for the program. The recorder outlives it, to finish
//! the trace.

use std::ffi::{c_int, c_void};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

const CAUGHT: [c_int; 7] = [
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGTERM,
    libc::SIGHUP,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGXFSZ,
];

/// A bit for each signal that has come from the terminal, which the program got too.
static FROM_TERMINAL: AtomicU32 = AtomicU32::new(0);
/// The same for those that a process has sent to us.
static SENT: AtomicU32 = AtomicU32::new(0);

/// Catches the signals. Unlike ignoring them, that is not inherited by the program.
pub fn catch() {
    extern "C" fn note(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
        // SAFETY: the kernel passes a valid description.
        let from_kernel = unsafe { (*info).si_code } == libc::SI_KERNEL;
        // A file that grows too large is an error of `write`, which is enough.
        if signal != libc::SIGXFSZ {
            (if from_kernel { &FROM_TERMINAL } else { &SENT }).fetch_or(1 << signal, Relaxed);
        }
    }
    for signal in CAUGHT {
        // SAFETY: zeros are a valid `sigaction`, and the handler only touches atomics.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            if action.sa_sigaction != libc::SIG_IGN {
                action.sa_sigaction = note as *const () as usize;
                action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    }
}

/// Passes the signals that only we got on to some processes. Says whether any signal came.
pub fn pass_on(processes: &[i32]) -> bool {
    let sent = SENT.swap(0, Relaxed);
    for signal in CAUGHT.into_iter().filter(|signal| sent >> signal & 1 != 0) {
        for &process in processes {
            // SAFETY: it only sends a signal.
            unsafe { libc::kill(process, signal) };
        }
    }
    sent | FROM_TERMINAL.swap(0, Relaxed) != 0
}
