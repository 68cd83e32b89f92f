//! Follows the calls of GLX, EGL and WGL: which contexts exist, and which is current where.

use gltap_apitrace::{Call, Value};
use gltap_registry::facts::{ContextId, Profile};
use gltap_registry::{Command, egl, gl, glx};
use rustc_hash::FxHashMap;

/// What the program asked for when it created a context.
#[derive(Clone, Copy)]
pub struct Request {
    pub share_group: ContextId,
    pub profile: Profile,
    /// The handle of its framebuffer configuration, or 0.
    pub config: u64,
    /// The value that `GL_CONTEXT_FLAGS` will have.
    pub flags: u32,
}

/// A thread's current context and its surfaces, which are 0 where there is none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Binding {
    pub context: ContextId,
    pub draw: u64,
    pub read: u64,
}

/// What a call changed.
#[derive(Default)]
pub struct Change {
    pub made_current: Option<Binding>,
    pub gone: Option<ContextId>,
}

#[derive(Default)]
pub struct WindowSystem {
    /// By context number, less one.
    requests: Vec<Request>,
    by_handle: FxHashMap<u64, ContextId>,
    current: FxHashMap<u64, Binding>,
    /// Destroyed while they were current, and so gone once they are released.
    doomed: Vec<ContextId>,
    /// The threads for which `eglBindAPI` chose desktop GL.
    egl_desktop: FxHashMap<u64, bool>,
    /// The contexts whose draw framebuffer is an object.
    offscreen: FxHashMap<ContextId, bool>,
}

impl WindowSystem {
    pub fn binding(&self, thread: u64) -> Option<Binding> {
        self.current.get(&thread).copied()
    }

    pub fn request(&self, context: ContextId) -> Request {
        self.requests[context.0 as usize - 1]
    }

    /// The surface that the thread draws to, unless that is a framebuffer object.
    pub fn window(&self, thread: u64) -> Option<u64> {
        let binding = self.binding(thread)?;
        let is_offscreen = self.offscreen.get(&binding.context) == Some(&true);
        Some(binding.draw).filter(|&surface| surface != 0 && !is_offscreen)
    }

    pub fn follow(&mut self, call: &Call) -> Change {
        let arg = |place: usize| call.arg(place).bits();
        let name = call.function.name.as_str();
        if !name.starts_with("glX") && name.starts_with("gl") {
            return self.follow_gl(call);
        }
        // The older formats have no result for some of these.
        if call.result.as_ref().is_some_and(|result| result.bits() == 0) {
            return Change::default();
        }
        match name {
            "glXCreateContext" => self.create(call, arg(2), 0, Profile::Compatibility, 0),
            "glXCreateNewContext" | "glXCreateContextWithConfigSGIX" => {
                self.create(call, arg(3), arg(1), Profile::Compatibility, 0);
            }
            "wglCreateContext" => self.create(call, 0, 0, Profile::Compatibility, 0),
            "glXCreateContextAttribsARB" => self.create_arb(call, arg(2), arg(1), call.arg(4)),
            "wglCreateContextAttribsARB" => self.create_arb(call, arg(1), 0, call.arg(2)),
            "eglCreateContext" => self.create_egl(call),
            "eglBindAPI" => {
                self.egl_desktop.insert(call.thread, arg(0) == u64::from(egl::OPENGL_API));
            }
            "wglShareLists" => {
                let (first, second) = (self.context(arg(0)), self.context(arg(1)));
                self.requests[second.0 as usize - 1].share_group = self.request(first).share_group;
            }
            "glXMakeCurrent" => return self.make_current(call, arg(2), arg(1), arg(1)),
            "glXMakeContextCurrent" | "glXMakeCurrentReadSGI" | "eglMakeCurrent" => {
                return self.make_current(call, arg(3), arg(1), arg(2));
            }
            "wglMakeCurrent" => return self.make_current(call, arg(1), arg(0), arg(0)),
            "wglMakeContextCurrentARB" => return self.make_current(call, arg(2), arg(0), arg(1)),
            "eglReleaseThread" => return self.make_current(call, 0, 0, 0),
            "glXDestroyContext" | "eglDestroyContext" => return self.destroy(arg(1)),
            "wglDeleteContext" => return self.destroy(arg(0)),
            _ => {}
        }
        Change::default()
    }

    fn follow_gl(&mut self, call: &Call) -> Change {
        // The window system was one that is unknown here, or that apitrace did not trace.
        if self.requests.is_empty() {
            return self.make_current(call, 1, 1, 1);
        }
        if call.function.name.starts_with("glBindFramebuffer")
            && call.arg(0).bits() != u64::from(gl::READ_FRAMEBUFFER)
            && let Some(binding) = self.binding(call.thread)
        {
            self.offscreen.insert(binding.context, call.arg(1).bits() != 0);
        }
        Change::default()
    }

    /// WGL has the same numbers for these attributes as GLX.
    fn create_arb(&mut self, call: &Call, shared: u64, config: u64, list: &Value) {
        let asked = |name: u32| attribute(list, name);
        let version = [glx::CONTEXT_MAJOR_VERSION_ARB, glx::CONTEXT_MINOR_VERSION_ARB].map(asked);
        let profile = match asked(glx::CONTEXT_PROFILE_MASK_ARB) {
            Some(mask) if mask & glx::CONTEXT_ES_PROFILE_BIT_EXT != 0 => Profile::Es,
            mask => desktop_profile(version, mask),
        };
        self.create(call, shared, config, profile, asked(glx::CONTEXT_FLAGS_ARB).unwrap_or(0));
    }

    fn create_egl(&mut self, call: &Call) {
        let asked = |name: u32| attribute(call.arg(3), name);
        let version = [egl::CONTEXT_MAJOR_VERSION, egl::CONTEXT_MINOR_VERSION].map(asked);
        let profile = match self.egl_desktop.get(&call.thread) {
            Some(true) => desktop_profile(version, asked(egl::CONTEXT_OPENGL_PROFILE_MASK)),
            _ => Profile::Es,
        };
        let flags = asked(egl::CONTEXT_FLAGS_KHR).unwrap_or(0);
        self.create(call, call.arg(2).bits(), call.arg(1).bits(), profile, flags);
    }

    /// The window systems have debug as bit 0 and forward-compatible as bit 1, and GL the reverse.
    fn create(&mut self, call: &Call, shared: u64, config: u64, profile: Profile, flags: u32) {
        let shared = (shared != 0).then(|| self.context(shared));
        let context = self.add(call.result_bits());
        let share_group = shared.map_or(context, |shared| self.request(shared).share_group);
        let flags = (flags & 1) << 1 | (flags >> 1 & 1);
        self.requests[context.0 as usize - 1] = Request { share_group, profile, config, flags };
    }

    fn add(&mut self, handle: u64) -> ContextId {
        let context = ContextId(self.requests.len() as u32 + 1);
        let profile = Profile::Compatibility;
        self.requests.push(Request { share_group: context, profile, config: 0, flags: 0 });
        self.by_handle.insert(handle, context);
        context
    }

    /// A handle whose creation is not in the file gets a context too.
    fn context(&mut self, handle: u64) -> ContextId {
        self.by_handle.get(&handle).copied().unwrap_or_else(|| self.add(handle))
    }

    fn make_current(&mut self, call: &Call, handle: u64, draw: u64, read: u64) -> Change {
        let made_current =
            (handle != 0).then(|| Binding { context: self.context(handle), draw, read });
        let released = match made_current {
            Some(binding) => self.current.insert(call.thread, binding),
            None => self.current.remove(&call.thread),
        };
        let released = released.map(|binding| binding.context);
        let gone = self.doomed.extract_if(.., |context| Some(*context) == released).next();
        Change { made_current, gone }
    }

    fn destroy(&mut self, handle: u64) -> Change {
        let context = self.by_handle.remove(&handle);
        if self.current.values().any(|binding| Some(binding.context) == context) {
            self.doomed.extend(context);
            return Change::default();
        }
        Change { made_current: None, gone: context }
    }
}

/// From 3.2 on, a context is core unless its mask says otherwise; bit 0 is core in each API.
fn desktop_profile([major, minor]: [Option<u32>; 2], mask: Option<u32>) -> Profile {
    let has_profiles = (major.unwrap_or(1), minor.unwrap_or(0)) >= (3, 2);
    if has_profiles && mask.unwrap_or(1) & 1 != 0 { Profile::Core } else { Profile::Compatibility }
}

/// The value in a list of names and values.
pub fn attribute(list: &Value, name: u32) -> Option<u32> {
    let mut pairs = list.elements().chunks_exact(2);
    pairs.find(|pair| pair[0].bits() == u64::from(name)).map(|pair| pair[1].bits() as u32)
}

/// The GLX command that stands for a call of WGL, which no trace can hold.
pub fn stand_in(function: &str) -> Option<Command> {
    match function {
        "wglMakeCurrent" | "wglMakeContextCurrentARB" => Some(Command::glXMakeCurrent),
        "wglSwapBuffers" | "wglSwapLayerBuffers" => Some(Command::glXSwapBuffers),
        "wglDeleteContext" => Some(Command::glXDestroyContext),
        _ => None,
    }
}
