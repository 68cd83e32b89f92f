//! Asks the driver which bytes of which buffers a draw can read, and for the bytes of a buffer.

use std::borrow::Cow;
use std::ops::Range;

use gltap_registry::{Command, gl};

use super::{EVERYTHING, Span};
use crate::call::Call;
use crate::context::Context;
use crate::draw::{self, Draw};
use crate::driver::{self, call, query};
use crate::features::Features;
use crate::{lock, memory};

/// Adds what a call can read of some buffers through vertex arrays, uniform blocks and its own
/// arguments.
pub fn add_read_spans(
    call: &Call<'_>,
    context: &Context,
    draw: Option<&Draw>,
    buffers: &[u32],
    spans: &mut Vec<Span>,
) {
    if matches!(call.plan.command, Command::glCallList | Command::glCallLists) {
        // It may come between `glBegin` and `glEnd`, where nothing can be asked.
        return spans.extend(buffers.iter().map(|&buffer| (buffer, EVERYTHING)));
    }
    let features = context.features();
    let mut arrays = draw::buffer_arrays(context);
    arrays.retain(|array| buffers.contains(&array.buffer));
    let elements = features.bound_buffer(gl::ELEMENT_ARRAY_BUFFER);
    match draw.filter(|draw| draw.is_direct()) {
        Some(draw) => {
            let fetch = draw.fetch(call, context, !arrays.is_empty());
            let bytes = |array| fetch.bytes_of(array).unwrap_or(EVERYTHING);
            spans.extend(arrays.iter().map(|array| (array.buffer, bytes(array))));
            spans.extend(fetch.indices.iter().map(|indices| (elements, indices.clone())));
        }
        None => {
            let targets =
                [gl::DRAW_INDIRECT_BUFFER, gl::DISPATCH_INDIRECT_BUFFER, gl::PARAMETER_BUFFER];
            let others = targets.map(|target| features.bound_buffer(target));
            let all = arrays.iter().map(|array| array.buffer).chain(others).chain([elements]);
            spans.extend(all.map(|buffer| (buffer, EVERYTHING)));
        }
    }
    let bindings =
        if features.uniform_blocks { driver::integer(gl::MAX_UNIFORM_BUFFER_BINDINGS) } else { 0 };
    for index in 0..bindings {
        let buffer = query!(glGetIntegeri_v(gl::UNIFORM_BUFFER_BINDING, index)) as u32;
        if buffers.contains(&buffer) {
            let [start, size] = [gl::UNIFORM_BUFFER_START, gl::UNIFORM_BUFFER_SIZE]
                .map(|pname| query!(glGetIntegeri_v(pname, index)) as u64);
            spans.push((
                buffer,
                if size == 0 { EVERYTHING } else { start..start.saturating_add(size) },
            ));
        }
    }
}

/// The bytes that a pointer of a draw stands for: in the buffer at `target`, or else in memory.
pub fn read_through(
    context: &Context,
    target: u32,
    range: Range<u64>,
) -> Option<Cow<'static, [u8]>> {
    let buffer = context.features().bound_buffer(target);
    if buffer == 0 {
        return memory::bytes(range.start, range.end - range.start).map(Cow::Borrowed);
    }
    let mapped =
        lock(&context.group.buffers.state).map(buffer).and_then(|map| map.read(range.clone()));
    let stored = || {
        driver::quietly(context, || {
            let size = bound_size(context.features(), target);
            read_bound(context.features(), target, range.start.min(size)..range.end.min(size))
        })
    };
    mapped.or_else(stored).map(Cow::Owned)
}

/// The size of the buffer at a target.
pub fn bound_size(features: &Features, target: u32) -> u64 {
    if !features.wide_integers {
        return query!(glGetBufferParameteriv(target, gl::BUFFER_SIZE)) as u64;
    }
    let mut size = 0u64;
    call!(glGetBufferParameteri64v(target, gl::BUFFER_SIZE, &mut size));
    size
}

/// The address at which the driver has mapped the buffer at a target, or zero.
pub fn driver_pointer(features: &Features, target: u32) -> usize {
    let is_extension = features.is_es() && !features.wide_integers;
    let getter =
        if is_extension { Command::glGetBufferPointervOES } else { Command::glGetBufferPointerv };
    let mut address = 0usize;
    call!((getter)(target, gl::BUFFER_MAP_POINTER, &mut address));
    address
}

/// Reads bytes of the buffer at a target, if its state allows that. It may raise an error.
pub fn read_bound(features: &Features, target: u32, range: Range<u64>) -> Option<Vec<u8>> {
    let len = range.end - range.start;
    let is_mapped = query!(glGetBufferParameteriv(target, gl::BUFFER_MAPPED)) != 0;
    let access = || query!(glGetBufferParameteriv(target, gl::BUFFER_ACCESS_FLAGS)) as u32;
    driver::take_error();
    if features.read_buffers && (!is_mapped || access() & gl::MAP_PERSISTENT_BIT != 0) {
        let mut bytes = vec![0u8; len.try_into().ok()?];
        call!(glGetBufferSubData(target, range.start, len, &mut bytes[..]));
        return (driver::take_error() == gl::NO_ERROR).then_some(bytes);
    } else if is_mapped || !features.map_range || len == 0 {
        return None;
    }
    let [map, unmap] = match features.wide_integers {
        true => [Command::glMapBufferRange, Command::glUnmapBuffer],
        false => [Command::glMapBufferRangeEXT, Command::glUnmapBufferOES],
    };
    let address = call!((map)(target, range.start, len, gl::MAP_READ_BIT));
    let bytes = memory::bytes(address, len).map(<[u8]>::to_vec);
    if address != 0 {
        call!((unmap)(target));
    }
    bytes
}
