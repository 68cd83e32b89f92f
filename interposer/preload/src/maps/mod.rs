//! Finds what a program writes through its maps, before any call that could depend on it.
//!
//! Each map has a baseline: its bytes as the trace last saw them. Whatever differs has been
//! written. The kernel says which pages of a large persistent map need comparing; any other map is
//! compared where a call can read it.
//!
//! No lock is held while the driver runs, since its debug callback may take the program's locks.

mod diff;
mod map;
mod reads;
mod region;
mod role;

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Mutex, OnceLock};

use gltap_channel::Kind;
use gltap_registry::facts::ContextId;
use gltap_registry::gl;
use rustc_hash::{FxHashMap, FxHashSet};

pub use gltap_channel::pages::page_bytes;
pub use map::Mapped;
pub use reads::{bound_size, driver_pointer, read_bound, read_through};
pub use role::{BufferRole, bind, note_texture};

use crate::call::Call;
use crate::capture::IDLE;
use crate::context::{Context, ShareGroup};
use crate::draw::Draw;
use crate::driver::call;
use crate::lock;
use crate::thread::Thread;
use gltap_channel::pages::{Faults, Kernel};
use map::{Map, Origin};

/// Comparing this much at every draw is cheaper than asking the driver what the draw reads.
const ALWAYS_COMPARED_BYTES: usize = 32 << 10;
const EVERYTHING: Range<u64> = 0..u64::MAX;

/// Bytes of a buffer.
type Span = (u32, Range<u64>);

/// What the maps of a process share.
#[derive(Default)]
pub struct Resources {
    regions: Mutex<region::Pool>,
    kernel: OnceLock<Option<Kernel>>,
}

/// What we know of the buffers of a share group.
#[derive(Default)]
pub struct Buffers {
    state: Mutex<State>,
    has_maps: AtomicBool,
    was_ever_mapped: AtomicBool,
    /// The driver's maps are ordinary memory, whose pages the kernel can watch.
    is_software: AtomicBool,
}

#[derive(Default)]
struct State {
    maps: Vec<Map>,
    names: FxHashSet<u32>,
    /// The bytes of each buffer that a map has shown, and that have not been undefined since.
    described: FxHashMap<u32, Range<u64>>,
    /// What draws and dispatches may write.
    writable: FxHashMap<Writer, Span>,
    /// Buffers that textures show, which any draw may read.
    textured: FxHashSet<u32>,
    uses_images: bool,
}

/// The reason why shaders may write a span.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Writer {
    Binding {
        context: ContextId,
        target: u32,
        index: u32,
    },
    /// A buffer that a feedback object or an image may hold.
    Attached(u32),
}

/// What is left to do for the maps once the driver has returned.
#[derive(Default)]
pub struct Aftermath {
    /// The maps that the call ends. Other threads must not look at them meanwhile.
    ended: Vec<Map>,
    /// The call failed, and they stay open.
    reopens: bool,
    /// What GL writes into memory that is watched in place.
    written_in_place: Vec<Span>,
}

impl Aftermath {
    pub fn ends_maps(&self) -> bool {
        !self.ended.is_empty()
    }
}

impl Buffers {
    #[inline(always)]
    pub fn has_maps(&self) -> bool {
        self.has_maps.load(Acquire)
    }

    pub fn set_renderer(&self, renderer: &str) {
        let is_software = ["llvmpipe", "softpipe"].iter().any(|name| renderer.starts_with(name));
        self.is_software.store(is_software, Relaxed);
    }

    /// The names that have been generated and not deleted, in order.
    pub fn names(&self) -> Vec<u32> {
        let mut names: Vec<u32> = lock(&self.state).names.iter().copied().collect();
        names.sort_unstable();
        names
    }

    /// Forgets everything, once the last context of the group has gone.
    pub fn clear(&self, thread: &Thread) {
        let maps = self.change(thread, |state| std::mem::take(state).maps);
        maps.into_iter().for_each(|map| map.release(thread));
    }

    /// A snapshot has found these buffers, and the capture has seen nothing through their maps.
    pub fn start_over(&self, names: &[u32]) {
        let mut state = lock(&self.state);
        state.names.extend(names);
        state.described.clear();
    }

    /// Adds a map, unless the capture has ended meanwhile. Gives the address for the program.
    fn follow(&self, thread: &Thread, map: Map) -> usize {
        self.was_ever_mapped.store(true, Relaxed);
        let mut state = lock(&self.state);
        if thread.process.capture.epoch() == IDLE {
            let address = map.driver_address;
            map.release(thread);
            return address;
        }
        let address = map.address;
        state.maps.push(map);
        self.has_maps.store(true, Release);
        address
    }

    /// Works on the state. Writes that are found go with the very next call of any thread: another
    /// thread's draw may depend on them, and would no longer find them itself.
    fn change<T>(&self, thread: &Thread, work: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let position = thread.outbox.position();
        let result = work(&mut state);
        if thread.outbox.position() != position {
            thread.outbox.take_turn();
            thread.outbox.send(Kind::Release, &[]);
        }
        self.has_maps.store(!state.maps.is_empty(), Release);
        result
    }
}

impl State {
    fn map(&mut self, buffer: u32) -> Option<&mut Map> {
        self.maps.iter_mut().find(|map| map.buffer == buffer)
    }

    fn is_writable(&self, buffer: u32) -> bool {
        self.writable.values().any(|span| span.0 == buffer)
    }
}

/// The smallest range that holds two others.
pub fn hull<T: Ord>(first: Range<T>, second: Range<T>) -> Range<T> {
    first.start.min(second.start)..first.end.max(second.end)
}

#[inline(always)]
pub fn is_written_by_shaders(target: u32) -> bool {
    matches!(
        target,
        gl::SHADER_STORAGE_BUFFER | gl::ATOMIC_COUNTER_BUFFER | gl::TRANSFORM_FEEDBACK_BUFFER
    )
}

/// Looks at all of every persistent map. `compares` is false to leave out those that cost much.
fn look_at_persistent(thread: &Thread, context: &Context, mut faults: Faults, compares: bool) {
    let buffers = &context.group.buffers;
    if !buffers.has_maps() {
        return;
    }
    buffers.change(thread, |state| {
        for map in state.maps.iter_mut().filter(|map| map.is_persistent()) {
            if !map.collect_watched(thread, &mut faults) && compares {
                map.collect(thread, EVERYTHING);
            }
            map.check_margins(thread);
        }
    });
}

pub fn before_swap(thread: &Thread, context: &Context) {
    look_at_persistent(thread, context, Faults::Ignored, true);
}

pub fn before_submit(thread: &Thread, context: &Context) {
    look_at_persistent(thread, context, Faults::Unread, true);
}

pub fn before_wait(call: &Call<'_>, context: &Context) {
    look_at_persistent(call.thread, context, Faults::Unread, !call.follows_wait);
}

/// Before a call that runs shaders. `glBegin` has no [`Draw`].
pub fn before_draw(call: &mut Call<'_>, context: &Context, draw: Option<&Draw>) {
    let (thread, buffers) = (call.thread, &context.group.buffers);
    if !buffers.has_maps() {
        return;
    }
    let (mut unseen, mut spans) = (Vec::new(), Vec::new());
    buffers.change(thread, |state| {
        let (mut faults, mut allowance) = (Faults::Unread, ALWAYS_COMPARED_BYTES);
        for map in &mut state.maps {
            if map.collect_watched(thread, &mut faults) {
                continue;
            }
            match allowance.checked_sub(map.len()).filter(|_| map.is_persistent()) {
                Some(rest) => {
                    allowance = rest;
                    map.collect(thread, EVERYTHING);
                }
                None => unseen.push(map.buffer),
            }
        }
        let State { maps, writable, textured, .. } = state;
        for (buffer, range) in writable.values() {
            if let Some(map) = maps.iter_mut().find(|map| map.buffer == *buffer) {
                map.expect_write(range.clone(), &mut call.aftermath.written_in_place);
            }
        }
        if !unseen.is_empty() {
            spans.extend(writable.values().cloned());
            spans.extend(textured.iter().map(|&buffer| (buffer, EVERYTHING)));
        }
    });
    if !unseen.is_empty() {
        reads::add_read_spans(call, context, draw, &unseen, &mut spans);
        buffers.change(thread, |state| {
            for (buffer, range) in spans.into_iter().filter(|span| unseen.contains(&span.0)) {
                state.map(buffer).into_iter().for_each(|map| map.collect(thread, range.clone()));
            }
        });
    }
}

/// Before a call that reads bytes of a buffer.
pub fn will_read(thread: &Thread, context: &Context, buffer: u32, range: Range<u64>) {
    context.group.buffers.change(thread, |state| {
        if let Some(map) = state.map(buffer)
            && !map.collect_watched(thread, &mut Faults::Unread)
        {
            map.collect(thread, range);
        }
    });
}

/// With a call that has GL write bytes of a buffer.
pub fn will_write(call: &mut Call<'_>, context: &Context, buffer: u32, range: Range<u64>) {
    if let Some(map) = lock(&context.group.buffers.state).map(buffer) {
        map.expect_write(range, &mut call.aftermath.written_in_place);
    }
}

/// In the driver's own memory, its writes look like the program's. So we wait for them, and take
/// them into the baseline.
pub fn after_writes(call: &mut Call<'_>, context: &Context) {
    if call.aftermath.written_in_place.is_empty() {
        return;
    }
    let (thread, spans) = (call.thread, std::mem::take(&mut call.aftermath.written_in_place));
    thread.outbox.as_overhead(|| {
        call!(glFinish());
        let mut state = lock(&context.group.buffers.state);
        for (buffer, range) in spans {
            state.map(buffer).into_iter().for_each(|map| map.absorb(range.clone()));
        }
    });
}

/// The program has learned that the GPU finished something, and may read what it wrote.
pub fn after_completion(context: &Context) {
    if context.group.buffers.has_maps() {
        lock(&context.group.buffers.state).maps.iter_mut().for_each(Map::refresh_shadow);
    }
}

/// Disposes of the maps that a call has ended. Their addresses may be handed out again from now on.
pub fn settle(call: &mut Call<'_>) {
    let ended = std::mem::take(&mut call.aftermath.ended);
    match call.context.filter(|_| call.aftermath.reopens) {
        Some(context) => {
            context.group.buffers.change(call.thread, |state| state.maps.extend(ended))
        }
        None => ended.into_iter().for_each(|map| map.release(call.thread)),
    }
}

/// Follows a map that a snapshot has found. Gives the address that the program has.
pub fn adopt(thread: &Thread, context: &Context, mapped: Mapped) -> Option<usize> {
    let buffers = &context.group.buffers;
    let known = lock(&buffers.state).map(mapped.buffer).map(|map| map.address);
    let is_real = mapped.address != 0;
    known.or_else(|| {
        Some(
            buffers.follow(
                thread,
                is_real.then(|| Map::open(thread, buffers, mapped, Origin::Found))??,
            ),
        )
    })
}

/// Stores what the map at an address holds, with the open call.
pub fn send_contents(thread: &Thread, context: &Context, address: usize) {
    let mut state = lock(&context.group.buffers.state);
    state.maps.iter_mut().filter(|map| map.address == address).for_each(|map| map.describe(thread));
}

/// Lets go of every map and runs `stop`, unless the program writes any through a shadow.
pub fn forget_unless_shadowed(thread: &Thread, groups: &[&ShareGroup], stop: impl FnOnce()) {
    let mut states: Vec<_> = groups.iter().map(|group| lock(&group.buffers.state)).collect();
    if states.iter().flat_map(|state| &state.maps).any(Map::has_shadow) {
        return;
    }
    stop();
    for (group, state) in groups.iter().zip(&mut states) {
        std::mem::take(&mut **state).maps.into_iter().for_each(|map| map.release(thread));
        group.buffers.has_maps.store(false, Release);
    }
}
