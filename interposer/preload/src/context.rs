//! The program's contexts and share groups, whichever window system made them.
//!
//! Both are small and are never freed, so a call can hold one without counting references.

use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Mutex, OnceLock};

use gltap_registry::Api;
use gltap_registry::facts::{ContextId, Fact};
use rustc_hash::FxHashMap;

use crate::draw::Array;
use crate::facts::{self, Drawables, UniformSizes};
use crate::features::Features;
use crate::lock;
use crate::maps::Buffers;
use crate::thread::Thread;

pub struct Context {
    pub id: ContextId,
    pub group: &'static ShareGroup,
    /// Known from the first time that the context is current.
    pub features: OnceLock<Features>,
    /// An error of the program's that we had to take from the driver.
    pub pending_error: AtomicU32,
    /// A bit for each vertex array that has ever pointed to client memory.
    pub client_arrays: AtomicU64,
    /// Those arrays as they were at `glBegin`, after which they cannot be queried.
    pub arrays_at_begin: Mutex<Vec<Array>>,
    pub drawables: Mutex<Drawables>,
}

impl Context {
    pub fn features(&self) -> &Features {
        self.features.get_or_init(Features::default)
    }
}

/// What contexts that share objects have in common.
#[derive(Default)]
pub struct ShareGroup {
    pub id: ContextId,
    pub buffers: Buffers,
    pub uniform_sizes: Mutex<UniformSizes>,
}

struct Entry {
    context: &'static Context,
    handle: (Api, u64),
    display: u64,
    is_current: bool,
    /// It goes away once it is no longer current.
    is_doomed: bool,
}

/// The contexts that exist.
#[derive(Default)]
pub struct Contexts {
    created: u32,
    entries: FxHashMap<ContextId, Entry>,
    handles: FxHashMap<(Api, u64), &'static Context>,
}

impl Contexts {
    pub fn create(&mut self, api: Api, display: u64, handle: u64, shares: u64) -> &'static Context {
        self.created += 1;
        let id = ContextId(self.created);
        let group = match self.handles.get(&(api, shares)) {
            Some(other) => other.group,
            None => Box::leak(Box::new(ShareGroup { id, ..ShareGroup::default() })),
        };
        let context = Box::leak(Box::new(Context {
            id,
            group,
            features: OnceLock::new(),
            pending_error: AtomicU32::new(0),
            client_arrays: AtomicU64::new(0),
            arrays_at_begin: Mutex::default(),
            drawables: Mutex::default(),
        }));
        let handle = (api, handle);
        self.handles.insert(handle, context);
        self.entries
            .insert(id, Entry { context, handle, display, is_current: false, is_doomed: false });
        context
    }

    /// Destroys one context, or without a handle all of a display.
    pub fn destroy(&mut self, thread: &Thread, api: Api, display: u64, handle: Option<u64>) {
        for entry in self.entries.values_mut().filter(|entry| entry.handle.0 == api) {
            entry.is_doomed |= handle.map_or(entry.display == display, |own| entry.handle.1 == own);
        }
        self.sweep(thread);
    }

    fn set_current(&mut self, context: Option<&Context>, is_current: bool) {
        if let Some(entry) = context.and_then(|context| self.entries.get_mut(&context.id)) {
            entry.is_current = is_current;
        }
    }

    fn sweep(&mut self, thread: &Thread) {
        let mut gone: Vec<_> =
            self.entries.extract_if(|_, entry| entry.is_doomed && !entry.is_current).collect();
        gone.sort_unstable_by_key(|(id, _)| *id);
        for (id, Entry { context, handle, .. }) in gone {
            self.handles.retain(|key, known| *key != handle || known.id != id);
            if !self.entries.values().any(|other| other.context.group.id == context.group.id) {
                context.group.buffers.clear(thread);
                *lock(&context.group.uniform_sizes) = UniformSizes::default();
            }
            thread.outbox.fact(&Fact::ContextDestroyed { context: id });
        }
    }
}

/// Follows a call that has made a context current, or with a null handle none.
pub fn make_current(thread: &Thread, api: Api, display: u64, handle: u64, drawables: [u64; 2]) {
    let mut contexts = lock(&thread.process.contexts);
    let before = thread.context().and_then(|context| contexts.entries.get(&context.id));
    if handle == 0 && before.is_some_and(|entry| entry.handle.0 != api) {
        // Each window system releases only its own.
        return;
    }
    let context = (handle != 0).then(|| match contexts.handles.get(&(api, handle)) {
        Some(context) => *context,
        None => contexts.create(api, display, handle, 0),
    });
    contexts.set_current(thread.replace_context(context), false);
    contexts.set_current(context, true);
    contexts.sweep(thread);
    drop(contexts);
    if let Some(context) = context {
        thread.outbox.as_overhead(|| {
            if context.features.get().is_none() {
                facts::describe_context(thread, context);
            }
            facts::bind_drawables(thread, context, api, display, drawables);
        });
    }
}
