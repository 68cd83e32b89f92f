//! Goes on using the name of a buffer, vertex array or fence after deleting it.
//!
//! # Cost
//! In a core context the call fails. In others, binding the name makes a new, empty buffer. Drivers
//! also hand the name out again, so a cache of bindings may skip a bind that is needed: deleting a
//! buffer unbinds it, and vertex arrays that are not bound keep the old one.
//!
//! # Fix
//! When you delete an object, set its name to 0 wherever you keep it, caches included. Attach the
//! new buffer to each vertex array that held the old.
//!
//! # Severity
//! A warning where there is no GL error: a bind that makes a new buffer, and draws from a deleted
//! buffer while the new one of that name is never used.
//!
//! # Not reported
//! Deleting a buffer once it is attached to a vertex array, which keeps it alive.

use gltap_gl::buffer::{BufferId, BufferTarget};
use gltap_gl::{Absence, Cause, Current, Effect, Family, GlError, ObjectKind};
use gltap_registry::Command;
use gltap_trace::{Call, CallIndex};
use rustc_hash::FxHashMap;

use super::gl_error;
use crate::access::{Access, AccessKind, Role};
use crate::alarm::Text;
use crate::finding::Severity;
use crate::model::At;
use crate::rule::{Cx, Rule, page};

page!(deleted_name, "deleted-name", Binding, Error);

#[derive(Default)]
pub(super) struct DeletedName {
    /// The first draw from a deleted buffer, and its deletion, by the buffer that has its name now.
    stale_draws: FxHashMap<BufferId, (At, CallIndex)>,
}

impl Rule for DeletedName {
    #[inline]
    fn before(&mut self, cx: &Cx<'_>, call: &Call<'_>) {
        let Some((_, name, Absence::Deleted { by })) = creating_bind(cx, call) else { return };
        cx.alarm(&RULE).severity(Severity::Warning).raise(|| {
            Text::new(
                format!("buffer {name} was deleted, so binding its name makes a new, empty buffer"),
                "forget a buffer when you delete it, and get new names from glGenBuffers",
            )
            .related(by, "deleted here")
            .note("a core context refuses this bind")
        });
    }

    fn error(&mut self, cx: &Cx<'_>, _: Family, error: &GlError) -> bool {
        match error.cause {
            Cause::UnknownName { kind, absence: Absence::Deleted { .. }, .. } if is_ours(kind) => {
                gl_error::report(cx, &RULE, error)
            }
            Cause::NoBuffer { target, .. } => report_unbound(cx, error, target),
            _ => false,
        }
    }

    #[inline]
    fn access(&mut self, cx: &Cx<'_>, access: &Access) {
        let AccessKind::GpuRead(Role::Vertices | Role::Indices) = access.kind else { return };
        let Some((name, deleted_by)) =
            cx.machine.buffer(access.buffer).and_then(|it| Some((it.name, it.deleted_by?)))
        else {
            return;
        };
        if let Some(Ok(successor)) = cx.current().map(|current| current.shared.buffers.find(name.0))
        {
            self.stale_draws.entry(successor).or_insert((cx.at, deleted_by));
        }
    }

    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        if let Effect::BufferDeleted(buffer) = *effect
            && let Some(draw) = self.stale_draws.remove(&buffer)
        {
            report_stale_draw(cx, buffer, draw);
        }
    }

    fn end(&mut self, cx: &Cx<'_>) {
        let mut draws: Vec<_> = self.stale_draws.drain().collect();
        draws.sort_by_key(|(buffer, _)| *buffer);
        draws.into_iter().for_each(|(buffer, draw)| report_stale_draw(cx, buffer, draw));
    }
}

pub(super) fn is_ours(kind: ObjectKind) -> bool {
    matches!(
        kind,
        ObjectKind::Buffer
            | ObjectKind::VertexArray
            | ObjectKind::Sync
            | ObjectKind::TransformFeedback
    )
}

/// The name that a call binds, if it stands for no buffer and the bind will quietly make one.
#[inline]
pub(super) fn creating_bind<'a>(
    cx: &Cx<'a>,
    call: &Call<'_>,
) -> Option<(Current<'a>, u32, Absence)> {
    let name: u32 = match call.command {
        Command::glBindBuffer | Command::glBindBufferARB | Command::glBindVertexBuffer => {
            call.arg(1)
        }
        Command::glBindBufferBase | Command::glBindBufferRange => call.arg(2),
        _ => return None,
    };
    let current = cx.current().filter(|current| name != 0 && !current.is_core())?;
    let creates = call.command != Command::glBindVertexBuffer || current.is_compatibility();
    Some((current, name, current.shared.buffers.find(name).err().filter(|_| creates)?))
}

fn report_unbound(cx: &Cx<'_>, error: &GlError, target: BufferTarget) -> bool {
    let Some(binding) = cx.current().map(|current| current.binding(target)) else { return false };
    let Some(name) = binding.deleted else { return false };
    cx.alarm(&RULE).raise(|| {
        let help = "bind the buffer again, even if it has the name of the deleted one; if you \
                    cache bindings, clear the cache when you delete";
        Text::new(format!("{error}, since deleting {name} unbound it"), help)
            .related(binding.set_by, "deleted here")
    });
    true
}

/// The successor shows that the program meant to replace the buffer, if it was filled for nothing.
fn report_stale_draw(cx: &Cx<'_>, successor: BufferId, (draw, deleted_by): (At, CallIndex)) {
    let Some((buffer, storage)) = cx.buffer(successor) else { return };
    let is_attached = || {
        cx.machine.objects.vertex_arrays.iter().any(|(_, array)| {
            let sources = array.bindings.iter().map(|(_, source)| source.binding);
            sources.chain([array.elements]).any(|binding| binding.buffer == Some(successor))
        })
    };
    if storage.last_used.is_some() || storage.written.is_empty() || is_attached() {
        return;
    }
    cx.alarm(&RULE).severity(Severity::Warning).at(draw).buffer(successor).raise(|| {
        let message = format!(
            "draws from a deleted buffer, while the new {} is never used",
            cx.name(successor)
        );
        Text::new(
            message,
            "attach the new buffer to the vertex array: it holds the object, not the name",
        )
        .related(deleted_by, "deleted here, but the vertex array keeps it")
        .related(buffer.allocated_by, "the new buffer of the same name was filled here")
    });
}
