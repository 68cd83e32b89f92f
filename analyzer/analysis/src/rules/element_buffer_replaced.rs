//! Uploads indices while another mesh's vertex array is bound, and so replaces its element buffer.
//!
//! # Cost
//! Unlike `GL_ARRAY_BUFFER`, the binding of `GL_ELEMENT_ARRAY_BUFFER` is state of the vertex array.
//! The next draw of that mesh uses the other mesh's indices.
//!
//! # Fix
//! Upload through `GL_COPY_WRITE_BUFFER` or with `glNamedBufferData`, or bind the vertex array that
//! the indices belong to first.
//!
//! # Not reported
//! A change that looks meant: the vertex array was bound for it, its attributes were set again, the
//! old buffer was deleted, or the draws fit the new buffer.

use std::ops::Range;

use gltap_gl::Effect;
use gltap_gl::buffer::{BindingPoint, BufferId};
use gltap_gl::vertex::VertexArray;
use gltap_registry::Command;
use gltap_trace::CallIndex;

use crate::alarm::Text;
use crate::model::{At, SideTable};
use crate::rule::{Cx, DrawView, Rule, page};

page!(element_buffer_replaced, "element-buffer-replaced", Binding, Warning);

#[derive(Default)]
pub(super) struct ElementBufferReplaced {
    arrays: SideTable<VertexArray, History>,
}

#[derive(Default)]
struct History {
    /// Since it was last bound, it was drawn or given an element buffer. Its job is done.
    is_left_over: bool,
    /// The bytes of the indices of its last draw.
    last_drawn: Option<Range<u64>>,
    suspect: Option<Suspect>,
}

/// A bind that replaced the element buffer of a vertex array that was merely still bound.
struct Suspect {
    at: At,
    old: BufferId,
    old_set_by: Option<CallIndex>,
    /// The vertex array was bound anew since then.
    rebound: bool,
}

impl Rule for ElementBufferReplaced {
    #[inline]
    fn bind(&mut self, cx: &Cx<'_>, effect: &Effect) {
        match *effect {
            Effect::BindVertexArray { now, .. } => {
                let history = self.arrays.at(now);
                history.is_left_over = false;
                history.suspect.iter_mut().for_each(|suspect| suspect.rebound = true);
            }
            Effect::BindBuffer { point: BindingPoint::Elements(array), previous, buffer, unchanged } => {
                let history = self.arrays.at(array);
                let earlier = history.suspect.take().map(|suspect| (suspect.old, suspect.old_set_by));
                if std::mem::replace(&mut history.is_left_over, true)
                    && !unchanged
                    && cx.at.command.canonical() == Command::glBindBuffer
                    && let Some((old, old_set_by)) = earlier.or(previous.buffer.map(|old| (old, previous.set_by)))
                    && buffer.is_some_and(|new| new != old)
                {
                    history.suspect = Some(Suspect { at: cx.at, old, old_set_by, rebound: false });
                }
            }
            _ => {}
        }
    }

    #[inline]
    fn draw(&mut self, cx: &Cx<'_>, view: &DrawView<'_>) {
        let history = self.arrays.at(view.current.vertex.bound);
        history.is_left_over = true;
        let (Some(indices), Some(fetch)) = (view.draw.indices, view.fetches.first()) else { return };
        let drawn = indices.bytes_of(&fetch.command);
        let drawn_before = history.last_drawn.replace(drawn.clone());
        if let Some(suspect) = history.suspect.take()
            && let Some(new) = indices.buffer
            && is_mistake(cx, view, &suspect, new, &drawn, drawn_before)
        {
            cx.alarm(&RULE).at(suspect.at).buffer(new).raise(|| {
                let (array, old) = (view.current.vertex_array().name, cx.name(suspect.old));
                let message = format!("binding {} to upload it replaces {old} as the element buffer of vertex array {array}", cx.name(new));
                let help = "upload through GL_COPY_WRITE_BUFFER or with glNamedBufferData, or first bind the vertex array that these indices belong to";
                Text::new(message, help)
                    .related(cx.at.call, "this draw then uses the wrong indices")
                    .related(suspect.old_set_by, format!("the vertex array got {old} here"))
            });
        }
    }
}

fn is_mistake(cx: &Cx<'_>, view: &DrawView<'_>, suspect: &Suspect, id: BufferId, drawn: &Range<u64>, drawn_before: Option<Range<u64>>) -> bool {
    let (Some(old), Some(new)) = (cx.machine.buffer(suspect.old), cx.machine.buffer(id)) else { return false };
    let array = view.current.vertex_array();
    let was_uploaded = || new.contents.overlapping(0..new.size_bytes).any(|span| span.by > suspect.at.call);
    let set_anew = view.arrays.iter().any(|array| array.source.binding.set_by > Some(suspect.at.call));
    if array.name == 0 || old.deleted_by.is_some() || set_anew {
        return false;
    }
    let as_before = drawn_before.as_ref() == Some(drawn);
    let fits_only_old = *drawn == (0..old.size_bytes) && new.size_bytes != old.size_bytes && (as_before || drawn_before.is_none());
    let belongs_elsewhere = || {
        let mut arrays = cx.machine.objects.vertex_arrays.iter();
        arrays.any(|(other, it)| other != view.current.vertex.bound && it.name != 0 && it.elements.buffer == Some(id))
    };
    (fits_only_old || (suspect.rebound && (as_before || belongs_elsewhere()))) && was_uploaded()
}
