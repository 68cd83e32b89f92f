//! A first pass over an apitrace file. A trace says what a context or a program is like when it is
//! made, and an apitrace file shows that only later, in the answers to the program's queries.

use gltap_apitrace::Call;
use gltap_registry::facts::{ContextId, ContextInfo, Profile, Surface};
use gltap_registry::{Command, egl, glx};
use rustc_hash::FxHashMap;

use super::driver::Answers;
use super::programs::Links;
use super::windows::{Binding, WindowSystem, attribute};

#[derive(Default)]
pub struct Survey {
    pub links: Links,
    windows: WindowSystem,
    answers: FxHashMap<ContextId, Answers>,
    /// The samples of each framebuffer configuration.
    samples: FxHashMap<u64, u32>,
    /// The size that each surface is first seen to have.
    sizes: FxHashMap<u64, [u32; 2]>,
    calls: u64,
}

impl Survey {
    pub fn note(&mut self, command: Option<Command>, call: &Call) {
        self.windows.follow(call);
        self.calls += 1;
        let Some(command) = command.map(Command::canonical) else { return };
        self.note_surfaces(command, call);
        let Some(Binding { context, .. }) = self.windows.binding(call.thread) else { return };
        let draws_to_window = self.windows.window(call.thread).is_some();
        self.answers.entry(context).or_default().note(command, call, draws_to_window);
        self.links.note(self.calls - 1, self.windows.request(context).share_group, command, call);
    }

    fn note_surfaces(&mut self, command: Command, call: &Call) -> Option<()> {
        let mut pbuffer = |names: [u32; 2]| {
            let size = names.map(|name| attribute(call.arg(2), name).unwrap_or(0));
            self.sizes.insert(call.result_bits(), size).map(drop)
        };
        let (configs, samples) = match command {
            Command::glXCreatePbuffer => return pbuffer([glx::PBUFFER_WIDTH, glx::PBUFFER_HEIGHT]),
            Command::eglCreatePbufferSurface => return pbuffer([egl::WIDTH, egl::HEIGHT]),
            Command::glXChooseFBConfig => {
                (call.result.as_ref()?.elements(), attribute(call.arg(2), glx::SAMPLES)?)
            }
            Command::eglChooseConfig => {
                (call.arg(2).elements(), attribute(call.arg(1), egl::SAMPLES)?)
            }
            Command::glXGetFBConfigAttrib | Command::eglGetConfigAttrib
                if matches!(call.arg(2).bits() as u32, glx::SAMPLES | egl::SAMPLES) =>
            {
                (call.args.get(1..2)?, call.arg(3).elements().first()?.bits() as u32)
            }
            _ => {
                let (window, size) =
                    (self.windows.window(call.thread)?, drawn_size(command, call)?);
                self.sizes.entry(window).or_insert(size);
                return None;
            }
        };
        self.samples.extend(configs.iter().map(|config| (config.bits(), samples)));
        None
    }

    /// Programs ask about the driver in one context, and rely on the answers in the others.
    pub fn finish(&mut self) {
        let mut by_api = [Answers::default(), Answers::default()];
        let mut contexts: Vec<_> = self.answers.iter_mut().collect();
        contexts.sort_by_key(|(context, _)| **context);
        let api = |context| usize::from(self.windows.request(context).profile == Profile::Es);
        for (context, answers) in &contexts {
            by_api[api(**context)].borrow_from(answers);
        }
        for (context, answers) in contexts {
            answers.borrow_from(&by_api[api(*context)]);
        }
    }

    pub fn context_info(&self, context: ContextId) -> ContextInfo {
        self.with_answers(context, |answers| {
            answers.context_info(context, self.windows.request(context))
        })
    }

    pub fn first_size(&self, surface: u64) -> [u32; 2] {
        self.sizes.get(&surface).copied().unwrap_or([1, 1])
    }

    pub fn surface(&self, context: ContextId, handle: u64, size: [u32; 2]) -> Surface {
        let samples = self.samples.get(&self.windows.request(context).config).copied().unwrap_or(0);
        self.with_answers(context, |answers| answers.surface(handle, size, samples))
    }

    fn with_answers<T>(&self, context: ContextId, read: impl FnOnce(&Answers) -> T) -> T {
        read(self.answers.get(&context).unwrap_or(&Answers::default()))
    }
}

/// The least size of a window that holds what a call covers. No apitrace file says when a window is
/// resized, so `glretrace` lets it grow with the viewport, and so do we.
pub fn drawn_size(command: Command, call: &Call) -> Option<[u32; 2]> {
    let arg = |place: usize| call.arg(place).real();
    let size = match command {
        Command::glViewport => [arg(0) + arg(2), arg(1) + arg(3)],
        Command::glViewportIndexedf if arg(0) == 0.0 => [arg(1) + arg(3), arg(2) + arg(4)],
        Command::glBlitFramebuffer => [arg(4).max(arg(6)), arg(5).max(arg(7))],
        _ => return None,
    };
    size.iter().all(|side| (1.0..=16_384.0).contains(side)).then(|| size.map(|side| side as u32))
}
