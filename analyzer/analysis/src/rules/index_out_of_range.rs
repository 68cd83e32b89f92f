//! Reads indices from beyond the end of the element buffer, or with no element buffer at all.
//!
//! # Cost
//! The indices are undefined, and so are the vertices that they fetch. Without an element buffer
//! the offset is taken as a pointer, and the driver crashes or skips the draw.
//!
//! # Fix
//! `count` is a number of indices, not of bytes; `indices` is an offset in bytes; and `type` must
//! be what the buffer holds. The element buffer belongs to the vertex array, so bind it after the
//! vertex array, and do not unbind it while that is bound.

use gltap_gl::draw::Role;
use gltap_registry::EnumName;

use crate::alarm::Text;
use crate::rule::{Cx, DrawView, Rule, page};

page!(index_out_of_range, "index-out-of-range", Binding, Error);

/// Linux maps no memory below this address, so a lesser pointer was meant as an offset.
pub(super) const LEAST_ADDRESS: u64 = 0x10000;

#[derive(Default)]
pub(super) struct IndexOutOfRange;

impl Rule for IndexOutOfRange {
    #[inline]
    fn draw(&mut self, cx: &Cx<'_>, view: &DrawView<'_>) {
        let Some(indices) = view.draw.indices else { return };
        let elements = view.draw.vertex_array(view.current).elements;
        if let Some(overrun) =
            view.overruns.iter().find(|overrun| overrun.access.role == Role::Indices)
        {
            let (id, bytes) = (overrun.access.buffer, &overrun.access.range);
            let Some(buffer) = cx.machine.buffer(id) else { return };
            cx.alarm(&RULE).bytes(id, bytes).raise(|| {
                let (count, ty, size) = (
                    overrun.fetch.command.count,
                    EnumName(indices.ty.gl_enum()),
                    buffer.size_bytes,
                );
                let message = format!(
                    "{count} indices of {ty} take bytes {bytes:?}, but {} holds {size}",
                    cx.name(id)
                );
                let room = size.saturating_sub(bytes.start) / indices.ty.size_bytes();
                let help = match bytes.start >= size.max(LEAST_ADDRESS) {
                    true => {
                        "bind 0 to GL_ELEMENT_ARRAY_BUFFER before you pass a pointer to indices"
                            .into()
                    }
                    false => format!(
                        "draw at most {room} indices from this offset; check that count is no size \
                         in bytes, and that the type is what the buffer holds"
                    ),
                };
                Text::new(message, help)
                    .related(elements.set_by, "it became the element buffer here")
                    .related(buffer.allocated_by, format!("it got its {size} bytes here"))
            });
        } else if indices.buffer.is_none()
            && !view.current.is_core()
            && view
                .fetches
                .iter()
                .any(|fetch| fetch.vertices.is_none() && fetch.command.first < LEAST_ADDRESS)
        {
            cx.alarm(&RULE).raise(|| {
                let help = "bind the indices to GL_ELEMENT_ARRAY_BUFFER while this vertex array is \
                            bound, and leave them bound";
                Text::new(
                    "no element buffer is bound, so the offset of the indices is read as a pointer",
                    help,
                )
                .related(
                    elements.set_by,
                    if elements.deleted.is_some() { "deleted here" } else { "unbound here" },
                )
            });
        }
    }
}
