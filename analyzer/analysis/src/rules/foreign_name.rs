//! Uses a name that belongs to another context.
//!
//! # Cost
//! Contexts of a share group share buffers and fences, but never vertex arrays or transform
//! feedback objects. The call fails, and later draws use whatever was bound before.
//!
//! # Fix
//! Make a vertex array in each context that draws with it; they can refer to the same buffers. To
//! share buffers, pass the first context as `share_context` when you create the second.
//!
//! # Severity
//! A warning for a buffer's name outside a core context, where the bind makes a new, empty buffer.

use gltap_gl::{Absence, Cause, Family, GlError};
use gltap_trace::Call;

use super::deleted_name::{creating_bind, is_ours};
use super::gl_error;
use crate::alarm::Text;
use crate::finding::Severity;
use crate::rule::{Cx, Rule, page};

page!(foreign_name, "foreign-name", Binding, Error);

#[derive(Default)]
pub(super) struct ForeignName;

impl Rule for ForeignName {
    #[inline]
    fn before(&mut self, cx: &Cx<'_>, call: &Call<'_>) {
        let Some((current, name, Absence::NeverGenerated)) = creating_bind(cx, call) else {
            return;
        };
        let mut others = cx.machine.contexts().filter(|other| other.shared.id != current.shared.id);
        let Some((owner, id)) =
            others.find_map(|other| Some((other.id, other.shared.buffers.find(name).ok()?)))
        else {
            return;
        };
        cx.alarm(&RULE).severity(Severity::Warning).buffer(id).raise(|| {
            let message = format!(
                "{} belongs to context {}, so binding its name here makes a new, empty buffer",
                cx.name(id),
                owner.0
            );
            Text::new(message, "create both contexts in one share group").related(
                cx.machine.buffer(id).map(|buffer| buffer.created_by),
                "made in the other context here",
            )
        });
    }

    fn error(&mut self, cx: &Cx<'_>, _: Family, error: &GlError) -> bool {
        let Cause::UnknownName { kind, absence: Absence::Foreign { .. }, .. } = error.cause else {
            return false;
        };
        is_ours(kind) && gl_error::report(cx, &RULE, error)
    }
}
