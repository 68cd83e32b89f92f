//! Watches one key of the X display, without taking it from the program.
//!
//! Xlib is opened by name, so that gltap builds and runs where there is none.

use std::ffi::{CStr, CString, c_char, c_int, c_ulong, c_void};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::RecordError;

/// Shorter than any press.
const POLL_EVERY: Duration = Duration::from_millis(5);

type Display = *mut c_void;

pub struct Hotkey {
    pressed: Arc<AtomicBool>,
}

/// A function of Xlib.
///
/// # Safety
/// `T` must be its type.
unsafe fn function<T>(name: &CStr) -> Option<T> {
    // SAFETY: both names are C strings, and the library is never closed.
    unsafe {
        let library = libc::dlopen(c"libX11.so.6".as_ptr(), libc::RTLD_LAZY).as_mut()?;
        let address = libc::dlsym(library, name.as_ptr());
        (!address.is_null()).then(|| std::mem::transmute_copy(&address))
    }
}

impl Hotkey {
    /// There is none without an X display.
    pub fn watch(name: &str) -> Result<Option<Self>, RecordError> {
        // SAFETY: this is the function's type, and the name is a C string.
        let symbol = unsafe {
            let Some(find) =
                function::<unsafe extern "C" fn(*const c_char) -> c_ulong>(c"XStringToKeysym")
            else {
                return Ok(None);
            };
            CString::new(name).map_or(0, |name| find(name.as_ptr()))
        };
        if symbol == 0 {
            return Err(RecordError::Hotkey(name.to_owned()));
        }
        Ok(Self::start(symbol))
    }

    fn start(symbol: c_ulong) -> Option<Self> {
        /// Xlib would end the process when the display goes away. Ours has a trace to finish.
        extern "C" fn lost(_: Display) -> c_int {
            loop {
                std::thread::park();
            }
        }
        // SAFETY: these are the functions' types, and the display is open.
        let (display, code, query) = unsafe {
            function::<unsafe extern "C" fn(extern "C" fn(Display) -> c_int) -> usize>(
                c"XSetIOErrorHandler",
            )?(lost);
            let open = function::<unsafe extern "C" fn(*const c_char) -> Display>(c"XOpenDisplay")?;
            let display: Display = open(std::ptr::null()).as_mut()?;
            let code = function::<unsafe extern "C" fn(Display, c_ulong) -> u8>(
                c"XKeysymToKeycode",
            )?(display, symbol);
            let query =
                function::<unsafe extern "C" fn(Display, &mut [u8; 32]) -> c_int>(c"XQueryKeymap")?;
            (display as usize, usize::from(code), query)
        };
        let pressed = Arc::new(AtomicBool::new(false));
        let watched = Arc::downgrade(&pressed);
        std::thread::spawn(move || {
            let (mut keys, mut was_down) = ([0; 32], false);
            while let Some(pressed) = watched.upgrade() {
                // SAFETY: the display is open, and only this thread uses it.
                unsafe { query(display as Display, &mut keys) };
                let is_down = keys[code / 8] >> (code % 8) & 1 != 0;
                pressed.fetch_or(is_down && !was_down, Relaxed);
                was_down = is_down;
                std::thread::sleep(POLL_EVERY);
            }
        });
        Some(Self { pressed })
    }

    /// Whether the key has gone down since the last time.
    pub fn was_pressed(&self) -> bool {
        self.pressed.swap(false, Relaxed)
    }
}
