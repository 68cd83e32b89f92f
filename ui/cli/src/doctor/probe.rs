//! The smallest GL program: it makes a context through EGL and names the driver.

use std::ffi::{CStr, c_char, c_void};
use std::process::ExitCode;
use std::ptr::null_mut;

use gltap_registry::gl;
use libloading::Library;

pub const ARGUMENTS: [&str; 2] = ["doctor", "--probe"];

/// With this variable set, the probe prints the driver, or why there is none.
pub const SPEAK: &str = "GLTAP_PROBE_SPEAKS";

const EGL_PLATFORM_SURFACELESS_MESA: u32 = 0x31dd;
const EGL_NONE: i32 = 0x3038;
const EGL_SURFACE_TYPE: i32 = 0x3033;
const EGL_RENDERABLE_TYPE: i32 = 0x3040;
const EGL_CONTEXT_CLIENT_VERSION: i32 = 0x3098;

/// OpenGL, then OpenGL ES 2: the API, its bit in a config, and the version to ask for.
const APIS: [(u32, i32, i32); 2] = [(0x30a2, 0x8, 1), (0x30a0, 0x4, 2)];

type Handle = *mut c_void;

pub fn run() -> ExitCode {
    // SAFETY: the system's EGL is trusted.
    let result = unsafe { describe_driver() };
    if std::env::var_os(SPEAK).is_some() {
        println!("{}", result.as_deref().unwrap_or_else(|reason| reason));
    }
    u8::from(result.is_err()).into()
}

/// # Safety
/// `libEGL.so.1` must be an implementation of EGL 1.5.
unsafe fn describe_driver() -> Result<String, &'static str> {
    // SAFETY: the caller vouches for the library. It stays loaded, as drivers expect. Each function
    // is given its type from the specification, and gets handles that EGL made or pointers to
    // live values.
    unsafe {
        let egl = Library::new("libEGL.so.1").map_err(|_| "libEGL.so.1 was not found")?;
        let egl = std::mem::ManuallyDrop::new(egl);
        macro_rules! call {
            ($name:ident($($argument:expr => $ty:ty),*) -> $result:ty) => {{
                let function = egl.get::<unsafe extern "C" fn($($ty),*) -> $result>(stringify!($name).as_bytes());
                function.map_err(|_| "EGL is older than 1.5")?($($argument),*)
            }};
        }
        let displays = [
            call!(eglGetDisplay(null_mut() => Handle) -> Handle),
            call!(eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA => u32, null_mut() => Handle, null_mut() => Handle) -> Handle),
        ];
        for (display, (api, bit, version)) in
            displays.into_iter().flat_map(|it| APIS.map(|api| (it, api)))
        {
            let wanted = [EGL_SURFACE_TYPE, 0, EGL_RENDERABLE_TYPE, bit, EGL_NONE];
            let (mut config, mut count) = (null_mut(), 0);
            if display.is_null()
                || call!(eglInitialize(display => Handle, null_mut() => Handle, null_mut() => Handle) -> u32)
                    == 0
                || call!(eglBindAPI(api => u32) -> u32) == 0
                || call!(eglChooseConfig(display => Handle, wanted.as_ptr() => *const i32, &mut config => *mut Handle, 1 => i32, &mut count => *mut i32) -> u32)
                    == 0
                || count == 0
            {
                continue;
            }
            let attributes = [EGL_CONTEXT_CLIENT_VERSION, version, EGL_NONE];
            let context = call!(eglCreateContext(display => Handle, config => Handle, null_mut() => Handle, attributes.as_ptr() => *const i32) -> Handle);
            if context.is_null()
                || call!(eglMakeCurrent(display => Handle, null_mut() => Handle, null_mut() => Handle, context => Handle) -> u32)
                    == 0
            {
                continue;
            }
            let get_string = call!(eglGetProcAddress(c"glGetString".as_ptr() => *const c_char) -> Option<unsafe extern "C" fn(u32) -> *const c_char>);
            let text = |name| {
                let text = Some(get_string?(name)).filter(|text| !text.is_null())?;
                Some(CStr::from_ptr(text).to_string_lossy())
            };
            if let (Some(version), Some(renderer)) = (text(gl::VERSION), text(gl::RENDERER)) {
                return Ok(format!("{version} on {renderer}"));
            }
        }
        Err("EGL has no driver that makes a context")
    }
}
