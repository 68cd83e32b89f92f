//! Client arrays in apitrace's way: a fake pointer call with the bytes, before each draw.

use std::io::{self, Write};

use gltap_apitrace::Value;
use gltap_gl::Current;
use gltap_gl::buffer::BufferTarget;
use gltap_gl::draw::{Draw, IndexCache, Parameters};
use gltap_gl::vertex::{AttributeKind, VertexFormat, slot};
use gltap_registry::{Command, gl};

use super::arguments::integer;
use super::sink::Sink;

/// A blob starts at element 0, so it is filled up to the first that is read; but not beyond this.
const MOST_FILLED_BYTES: u64 = 256 << 20;

/// Sets each client array that the draw reads. False if the trace lacks the bytes of one.
pub fn set(
    sink: &mut Sink<impl Write>,
    current: Current<'_>,
    draw: &Draw,
    cache: &mut IndexCache,
) -> io::Result<bool> {
    let array = current.vertex_array();
    let is_client = |slot: &u32| array.source(*slot).1.is_client_array;
    let slots: Vec<u32> = slot::each(draw.arrays_read(current)).filter(is_client).collect();
    if slots.is_empty() || draw.has_own_arrays() {
        return Ok(true);
    }
    let fetches = draw.fetches(current, cache).unwrap_or_default();
    let mut pointers = Vec::new();
    for slot in slots {
        let (attribute, source) = array.source(slot);
        let mut blob = Vec::new();
        for fetch in &fetches {
            let Some(elements) = fetch.elements(source.divisor) else { return Ok(false) };
            let addresses = attribute.bytes_of(&source, elements);
            let start = addresses.start.wrapping_sub(source.offset_bytes);
            let Some(data) = draw.client.get(addresses).filter(|_| start <= MOST_FILLED_BYTES)
            else {
                return Ok(false);
            };
            blob.resize(blob.len().max(start as usize + data.len()), 0);
            data.copy_to(&mut blob[start as usize..]);
        }
        pointers.push((slot, pointer_call(slot, attribute.format, source.stride_bytes, blob)));
    }

    let bound =
        current.binding(BufferTarget::Array).buffer.map(|id| current.objects.buffers[id].name.0);
    let bind = |name: u32| vec![integer(gl::ARRAY_BUFFER), integer(name)];
    bound.map_or(Ok(()), |_| sink.fake(Command::glBindBuffer, bind(0), None))?;
    let mut unit = current.vertex.client_texture_unit;
    let mut choose_unit =
        |sink: &mut Sink<_>, wanted: u32| match std::mem::replace(&mut unit, wanted) == wanted {
            true => Ok(()),
            false => sink.fake(
                Command::glClientActiveTexture,
                vec![integer(gl::TEXTURE0 + wanted)],
                None,
            ),
        };
    for (slot, (command, args)) in pointers {
        slot.checked_sub(slot::TEX_COORD).map_or(Ok(()), |wanted| choose_unit(sink, wanted))?;
        sink.fake(command, args, None)?;
    }
    choose_unit(sink, current.vertex.client_texture_unit)?;
    bound.map_or(Ok(()), |name| sink.fake(Command::glBindBuffer, bind(name), None))?;
    Ok(true)
}

fn pointer_call(
    slot: u32,
    format: VertexFormat,
    stride_bytes: u32,
    blob: Vec<u8>,
) -> (Command, Vec<Value>) {
    let (size, ty) = (if format.bgra { gl::BGRA } else { format.components.into() }, format.ty);
    let (command, leading): (_, &[u32]) = match (slot, format.kind) {
        (slot::POSITION, _) => (Command::glVertexPointer, &[size, ty]),
        (slot::NORMAL, _) => (Command::glNormalPointer, &[ty]),
        (slot::COLOR, _) => (Command::glColorPointer, &[size, ty]),
        (slot::SECONDARY_COLOR, _) => (Command::glSecondaryColorPointer, &[size, ty]),
        (slot::FOG_COORD, _) => (Command::glFogCoordPointer, &[ty]),
        (slot::COLOR_INDEX, _) => (Command::glIndexPointer, &[ty]),
        (slot::EDGE_FLAG, _) => (Command::glEdgeFlagPointer, &[]),
        (slot::TEX_COORD.., _) => (Command::glTexCoordPointer, &[size, ty]),
        (_, AttributeKind::Float) => {
            (Command::glVertexAttribPointer, &[slot, size, ty, format.normalized.into()])
        }
        (_, AttributeKind::Integer) => (Command::glVertexAttribIPointer, &[slot, size, ty]),
        (_, AttributeKind::Double) => (Command::glVertexAttribLPointer, &[slot, size, ty]),
    };
    let numbers = leading.iter().chain([&stride_bytes]).map(|&number| integer(number));
    (command, numbers.chain([Value::Blob(blob)]).collect())
}

/// The `indices` of a multi-draw from the program's memory: a blob for each draw.
pub fn client_indices(draw: &Draw) -> Option<Value> {
    let indices = draw.indices.filter(|indices| indices.buffer.is_none())?;
    let Parameters::Direct(commands) = &draw.parameters else { return None };
    let bytes =
        |command| draw.client.get(indices.bytes_of(command)).map(|data| data.bytes().into_owned());
    Some(Value::Array(
        commands.iter().map(|command| Value::Blob(bytes(command).unwrap_or_default())).collect(),
    ))
}
