//! What the commands on buffers mean for open maps.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use gltap_registry::{Command, Place, gl};

use super::map::{Map, Mapped, Origin};
use super::reads::driver_pointer;
use super::{
    EVERYTHING, State, Writer, after_completion, bound_size, hull, is_written_by_shaders,
    will_read, will_write,
};
use crate::call::Call;
use crate::context::Context;
use crate::driver::{call, query};
use crate::{lock, memory};

/// A command on a buffer, which its first argument names or is the target of.
pub struct BufferRole {
    action: Action,
    is_named: bool,
    /// The places of its offset and its size.
    range: Option<(Place, Place)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    Generate,
    Delete,
    /// Gives it new storage, which unmaps it.
    Allocate,
    Invalidate,
    Read,
    Write,
    Copy,
    Map,
    Flush,
    Unmap,
    GetPointer,
    BindIndexed,
    BindMany,
    /// Has GL write the buffer at this place, now or later.
    Attach(Place),
    /// Shows the buffer at this place through a texture.
    Texture(Place),
    BindImage,
}

impl BufferRole {
    pub fn of(command: Command) -> Option<Self> {
        let name = command.canonical().name();
        let is_named = name.contains("Named") || name.contains("Invalidate");
        let buffer = || command.param_index("buffer");
        let plain = name.replace("Named", "");
        let stem = ["EXT", "ARB", "APPLE", "NV"]
            .iter()
            .fold(&plain[2..], |stem, end| stem.trim_end_matches(end));
        let action = match stem {
            "GenBuffers" | "CreateBuffers" => Action::Generate,
            "DeleteBuffers" => Action::Delete,
            "BufferData" | "BufferStorage" | "BufferStorageMem" | "BufferStorageExternal" => {
                Action::Allocate
            }
            "InvalidateBufferData" | "InvalidateBufferSubData" => Action::Invalidate,
            "GetBufferSubData" => Action::Read,
            "BufferSubData" | "ClearBufferData" | "ClearBufferSubData" => Action::Write,
            "CopyBufferSubData" => Action::Copy,
            "MapBuffer" | "MapBufferRange" => Action::Map,
            "FlushMappedBufferRange" => Action::Flush,
            "UnmapBuffer" => Action::Unmap,
            "GetBufferPointerv" => Action::GetPointer,
            "BindBufferBase" | "BindBufferRange" | "BindBufferOffset" => Action::BindIndexed,
            "BindBuffersBase" | "BindBuffersRange" => Action::BindMany,
            "TransformFeedbackBufferBase" | "TransformFeedbackBufferRange" => {
                Action::Attach(buffer()?)
            }
            _ if stem.starts_with("GetQueryBufferObject") => Action::Attach(buffer()?),
            "TexBuffer" | "TexBufferRange" | "TextureBuffer" | "TextureBufferRange"
            | "MultiTexBuffer" => Action::Texture(buffer()?),
            "BindImageTexture" | "BindImageTextures" | "MakeImageHandleResident" => {
                Action::BindImage
            }
            _ => return None,
        };
        let size = command.param_index("size").or(command.param_index("length"));
        Some(Self { action, is_named, range: command.param_index("offset").zip(size) })
    }

    pub fn is_indexed_bind(&self) -> bool {
        self.action == Action::BindIndexed
    }

    fn buffer(&self, call: &Call<'_>, context: &Context, place: Place) -> u32 {
        let argument = call.args[place] as u32;
        if self.is_named { argument } else { context.features().bound_buffer(argument) }
    }

    /// The name of the buffer, if it has a map of ours, which then comes first among the maps. A
    /// buffer that was deleted can stay bound while its name goes to another.
    fn mapped_buffer(&self, call: &Call<'_>, context: &Context, buffer: u32) -> Option<u32> {
        let state = &context.group.buffers.state;
        lock(state).map(buffer)?;
        if !self.is_named {
            let address = driver_pointer(context.features(), call.args[0] as u32);
            let maps = &mut lock(state).maps;
            let at = maps.iter().position(|map| map.driver_address == address)?;
            maps.swap(0, at);
        }
        Some(buffer)
    }

    fn range(&self, args: &[u64]) -> Range<u64> {
        self.range.map_or(EVERYTHING, |(offset, size)| {
            args[offset]..args[offset].saturating_add(args[size])
        })
    }

    pub fn before(&self, call: &mut Call<'_>, context: &Context) {
        let (thread, args, buffers) = (call.thread, call.args, &context.group.buffers);
        let has_maps = buffers.has_maps();
        let was_mapped = buffers.was_ever_mapped.load(Relaxed);
        match self.action {
            Action::Delete => buffers.change(thread, |state| {
                for buffer in listed(args[1], args[0]) {
                    end_map(call, state, buffer);
                    state.names.remove(&buffer);
                    state.described.remove(&buffer);
                    state.textured.remove(&buffer);
                    state.writable.retain(|_, span| span.0 != buffer);
                }
            }),
            Action::Allocate | Action::Invalidate if was_mapped => {
                let buffer = self.buffer(call, context, 0);
                let ends = has_maps && self.action == Action::Allocate;
                let mapped = ends.then(|| self.mapped_buffer(call, context, buffer)).flatten();
                buffers.change(thread, |state| {
                    mapped.into_iter().for_each(|buffer| end_map(call, state, buffer));
                    state.described.remove(&buffer);
                });
            }
            Action::Read | Action::Write if has_maps => {
                let buffer = self.buffer(call, context, 0);
                will_read(thread, context, buffer, self.range(args));
                if self.action == Action::Write {
                    will_write(call, context, buffer, self.range(args));
                }
            }
            Action::Copy if was_mapped => {
                let [from, to] = [0, 1].map(|place| self.buffer(call, context, place));
                let [read, written] =
                    [2, 3].map(|place| args[place]..args[place].saturating_add(args[4]));
                will_read(thread, context, from, read);
                will_read(thread, context, to, written.clone());
                will_write(call, context, to, written);
                // What is copied may be undefined.
                lock(&buffers.state).described.remove(&to);
            }
            Action::Flush if has_maps => {
                let (buffer, range) = (self.buffer(call, context, 0), self.range(args));
                let Some(buffer) = self.mapped_buffer(call, context, buffer) else { return };
                buffers.change(thread, |state| {
                    let Some(map) = state.map(buffer) else { return };
                    let [start, end] =
                        [range.start, range.end].map(|at| at.saturating_add(map.range.start));
                    map.hand_over(thread, start..end);
                });
            }
            Action::Unmap if has_maps => {
                let buffer = self.buffer(call, context, 0);
                let Some(buffer) = self.mapped_buffer(call, context, buffer) else { return };
                buffers.change(thread, |state| end_map(call, state, buffer));
            }
            Action::BindIndexed => {
                bind(context, args[0] as u32, args[1] as u32, args[2] as u32, self.range(args))
            }
            Action::BindMany => {
                let mut names = listed(args[3], args[2]);
                for index in 0..(args[2] as i32).clamp(0, MOST_BINDINGS) as u32 {
                    let index = index.wrapping_add(args[1] as u32);
                    bind(context, args[0] as u32, index, names.next().unwrap_or(0), EVERYTHING);
                }
            }
            Action::Attach(place) => {
                attach(&mut lock(&buffers.state), args[place] as u32);
                will_write(call, context, args[place] as u32, EVERYTHING);
            }
            Action::Texture(place) => note_texture(context, Some(args[place] as u32)),
            Action::BindImage => note_texture(context, None),
            _ => {}
        }
    }

    pub fn after(&self, call: &mut Call<'_>, context: &Context) {
        let (args, buffers) = (call.args, &context.group.buffers);
        match self.action {
            Action::Generate => lock(&buffers.state).names.extend(listed(args[1], args[0])),
            Action::Allocate if call.aftermath.ends_maps() => {
                call.aftermath.reopens = self.parameter(call, gl::BUFFER_MAPPED) != 0;
            }
            Action::Read => after_completion(context),
            Action::Map if call.result != 0 => self.open_map(call, context),
            Action::GetPointer
                if buffers.has_maps() && args[1] == u64::from(gl::BUFFER_MAP_POINTER) =>
            {
                let answer = memory::pointer(args[2], 0).map(|address| address as usize);
                let state = lock(&buffers.state);
                if let Some(map) = state.maps.iter().find(|map| Some(map.driver_address) == answer)
                {
                    // SAFETY: the driver has just stored its own pointer there.
                    unsafe { (args[2] as *mut usize).write_unaligned(map.address) };
                }
            }
            _ => {}
        }
    }

    /// A parameter of the buffer that the call has just worked on.
    fn parameter(&self, call: &Call<'_>, pname: u32) -> u64 {
        let mut value = 0u64;
        match call.plan.command.name() {
            _ if !self.is_named => {
                return query!(glGetBufferParameteriv(call.args[0], pname)) as u64;
            }
            name if name.ends_with("EXT") => {
                return query!(glGetNamedBufferParameterivEXT(call.args[0], pname)) as u64;
            }
            _ => call!(glGetNamedBufferParameteri64v(call.args[0], pname, &mut value)),
        };
        value
    }

    fn open_map(&self, call: &mut Call<'_>, context: &Context) {
        let (thread, args, buffers) = (call.thread, call.args, &context.group.buffers);
        let (range, access) = match (self.range, args[1] as u32) {
            (Some(_), _) => (self.range(args), args[3] as u32),
            (None, access) => {
                let size = match self.is_named {
                    true => self.parameter(call, gl::BUFFER_SIZE),
                    false => bound_size(context.features(), args[0] as u32),
                };
                let read = if access == gl::WRITE_ONLY { 0 } else { gl::MAP_READ_BIT };
                (0..size, read | if access == gl::READ_ONLY { 0 } else { gl::MAP_WRITE_BIT })
            }
        };
        let buffer = self.buffer(call, context, 0);
        let mut state = lock(&buffers.state);
        let (is_shared, described) =
            (state.is_writable(buffer), state.described.get(&buffer).cloned());
        // The buffer was unmapped in a way that we did not see.
        let stale = state
            .maps
            .iter()
            .position(|map| map.driver_address == call.result as usize)
            .map(|at| state.maps.remove(at));
        drop(state);
        stale.into_iter().for_each(|map| map.release(thread));

        let mapped = Mapped { buffer, range: range.clone(), access, address: call.result as usize };
        let opened = (buffer != 0).then(|| {
            thread
                .outbox
                .as_overhead(|| Map::open(thread, buffers, mapped, Origin::New { is_shared }))
        });
        let Some(mut map) = opened.flatten() else {
            return thread
                .outbox
                .remark("A map could not be followed, so writes through it are missing.");
        };
        if map.has(gl::MAP_PERSISTENT_BIT | gl::MAP_READ_BIT) {
            map.describe(thread);
        }
        map.is_described |= !map.has(gl::MAP_INVALIDATE_RANGE_BIT | gl::MAP_INVALIDATE_BUFFER_BIT)
            && described.is_some_and(|known| known.start <= range.start && range.end <= known.end);
        call.result = buffers.follow(thread, map) as u64;
    }
}

/// More indexed binding points than any driver has.
const MOST_BINDINGS: i32 = 4096;

/// The names in an array.
fn listed(names: u64, count: u64) -> impl Iterator<Item = u32> {
    (0..(count as i64).max(0) as u64).map_while(move |at| Some(memory::int(names, at)? as u32))
}

fn end_map(call: &mut Call<'_>, state: &mut State, buffer: u32) {
    let Some(at) = state.maps.iter().position(|map| map.buffer == buffer) else { return };
    let mut map = state.maps.remove(at);
    map.close(call.thread);
    let before = state.described.remove(&buffer).filter(|known| {
        !map.has(gl::MAP_INVALIDATE_BUFFER_BIT)
            && known.start <= map.range.end
            && map.range.start <= known.end
    });
    // What is not flushed stays undefined.
    if !map.has(gl::MAP_FLUSH_EXPLICIT_BIT) {
        state.described.insert(buffer, before.into_iter().fold(map.range.clone(), hull));
    }
    call.aftermath.ended.push(map);
}

fn attach(state: &mut State, buffer: u32) {
    state.writable.insert(Writer::Attached(buffer), (buffer, EVERYTHING));
}

/// A texture shows this buffer, or without one, shaders may write textures.
pub fn note_texture(context: &Context, buffer: Option<u32>) {
    let mut state = lock(&context.group.buffers.state);
    let is_new = match buffer {
        Some(buffer) => state.textured.insert(buffer),
        None => !std::mem::replace(&mut state.uses_images, true),
    };
    if is_new && state.uses_images {
        state.textured.clone().into_iter().for_each(|buffer| attach(&mut state, buffer));
    }
}

pub fn bind(context: &Context, target: u32, index: u32, buffer: u32, range: Range<u64>) {
    if !is_written_by_shaders(target) {
        return;
    }
    let mut state = lock(&context.group.buffers.state);
    let binding = Writer::Binding { context: context.id, target, index };
    match target {
        // The binding belongs to a feedback object, which may come back at any time.
        gl::TRANSFORM_FEEDBACK_BUFFER => attach(&mut state, buffer),
        _ if buffer == 0 => _ = state.writable.remove(&binding),
        _ => _ = state.writable.insert(binding, (buffer, range)),
    }
}
