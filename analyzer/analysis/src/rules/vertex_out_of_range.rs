//! Fetches vertices or instances from beyond the end of a buffer.
//!
//! # Cost
//! What is read there is undefined: zeros on one GPU, stray triangles or a crash on another. Most
//! drivers raise no error.
//!
//! # Fix
//! Check that `first` and `count` are numbers of vertices, that sizes, offsets and strides are in
//! bytes, and that the indices and the base vertex belong to this mesh. Disable an array that is
//! left from another mesh. For `glDrawRangeElements`, all indices must lie between `start` and
//! `end`.
//!
//! # Not reported
//! A short array that the program does not read, and indices or commands that the GPU wrote.

use gltap_gl::draw::{Fetch, Role};

use super::index_out_of_range::LEAST_ADDRESS;
use crate::alarm::Text;
use crate::gather::Overrun;
use crate::rule::{Cx, DrawView, Rule, page};
use crate::units::counted;

page!(vertex_out_of_range, "vertex-out-of-range", Binding, Error);

#[derive(Default)]
pub(super) struct VertexOutOfRange;

impl Rule for VertexOutOfRange {
    #[inline]
    fn draw(&mut self, cx: &Cx<'_>, view: &DrawView<'_>) {
        let past_end = view.overruns.iter().find_map(|overrun| match overrun.access.role {
            Role::Vertices { slot } => Some((overrun, slot)),
            _ => None,
        });
        if let Some((overrun, slot)) = past_end {
            cx.alarm(&RULE)
                .bytes(overrun.access.buffer, &overrun.access.range)
                .raise(|| describe(cx, view, overrun, slot));
        } else if view.draw.indices.is_some()
            && view.arrays.iter().any(|array| array.source.divisor == 0)
        {
            view.fetches.iter().for_each(|fetch| check_indices(cx, view, fetch));
        }
    }
}

fn check_indices(cx: &Cx<'_>, view: &DrawView<'_>, fetch: &Fetch) {
    let Some(vertices) = fetch.vertices.as_ref().filter(|vertices| !vertices.is_empty()) else {
        return;
    };
    let base = i64::from(fetch.command.base_vertex);
    let (least, greatest) = (vertices.start - base, vertices.end - 1 - base);
    if vertices.start < 0 {
        cx.alarm(&RULE).raise(|| {
            let message =
                format!("index {least} with base vertex {base} fetches vertex {}", vertices.start);
            Text::new(message, "pass a base vertex that leaves no index below 0")
        });
    } else if let Some((start, end)) = view.draw.indices.and_then(|indices| indices.promised)
        && (least < start.into() || greatest > end.into())
    {
        cx.alarm(&RULE).raise(|| {
            let message = format!(
                "the indices run from {least} to {greatest}, outside the promised {start} to {end}"
            );
            Text::new(
                message,
                format!("pass {least} and {greatest} as start and end, or use glDrawElements"),
            )
            .note("a driver may fetch or transform only the promised vertices")
        });
    }
}

fn describe(
    cx: &Cx<'_>,
    view: &DrawView<'_>,
    Overrun { access, fetch }: &Overrun,
    slot: u32,
) -> Text {
    let array = view.arrays.iter().find(|array| array.slot == slot);
    let (Some(array), Some(buffer)) = (array, cx.machine.buffer(access.buffer)) else {
        return Text::default();
    };
    let (source, name) = (&array.source, cx.name(access.buffer));
    let room = array.room(cx, source.stride_bytes);
    let last = fetch.elements(source.divisor).map_or(0, |elements| elements.end - 1);
    let holds =
        if buffer.size_bytes == 0 { "is empty".into() } else { format!("has room for {room}") };
    let element = if source.divisor == 0 { "vertex" } else { "instance element" };
    let message = format!("{} fetches {element} {last}, but {name} {holds}", view.attribute(slot));
    let restarts = view.draw.indices.is_some_and(|indices| {
        last - i64::from(fetch.command.base_vertex) == i64::from(indices.ty.max())
    });
    let fewer = match view.draw.indices {
        _ if source.offset_bytes >= buffer.size_bytes.max(LEAST_ADDRESS) => {
            "bind 0 to GL_ARRAY_BUFFER before you pass a pointer to memory".into()
        }
        _ if buffer.size_bytes == 0 => "upload the data before the draw".into(),
        _ if source.divisor != 0 => {
            format!(
                "draw at most {}",
                counted(room.saturating_mul(source.divisor.into()), "instance")
            )
        }
        Some(_) if restarts => "enable GL_PRIMITIVE_RESTART_FIXED_INDEX if that index is meant to \
                                restart"
            .into(),
        Some(_) => format!("keep index + base vertex below {room}"),
        None => format!("keep first + count at or below {room}"),
    };
    let help = format!(
        "{fewer}; or give the buffer {} bytes; or disable the array if it is left from another \
         mesh",
        access.range.end
    );
    let layout = format!(
        "the draw reads bytes {:?} and the buffer has {}; elements of {} bytes lie {} apart from \
         offset {}",
        access.range,
        buffer.size_bytes,
        array.attribute.format.element_bytes(),
        source.stride_bytes,
        source.offset_bytes.saturating_add(array.attribute.relative_offset_bytes.into()),
    );
    Text::new(message, help)
        .related(source.binding.set_by, "the array was set here")
        .related(
            buffer.allocated_by,
            format!("the buffer got its {} bytes here", buffer.size_bytes),
        )
        .note(layout)
        .note_if(view.fetches.len() > 1, format!("this is command {} of the draw", fetch.entry))
}
