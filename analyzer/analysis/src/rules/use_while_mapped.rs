//! Draws from, copies, updates or reads a buffer that is mapped, and not persistently.
//!
//! # Cost
//! The call is an error. Mesa lets a draw pass, and it reads whatever the buffer held; other
//! drivers drop it.
//!
//! # Fix
//! Unmap the buffer first. To keep it mapped, allocate it with `glBufferStorage`, and pass
//! `GL_MAP_PERSISTENT_BIT` both there and to the map.
//!
//! # Severity
//! A note for `glBufferData`, which is no error: it unmaps the buffer, and the pointer dangles.

use gltap_gl::{Cause, Effect, Family, GlError, MapEnd};

use super::gl_error;
use crate::alarm::Text;
use crate::finding::Severity;
use crate::rule::{Cx, Rule, page};

page!(use_while_mapped, "use-while-mapped", Mapping, Error);

#[derive(Default)]
pub(super) struct UseWhileMapped;

impl Rule for UseWhileMapped {
    fn error(&mut self, cx: &Cx<'_>, _: Family, error: &GlError) -> bool {
        matches!(error.cause, Cause::UsedWhileMapped { .. }) && gl_error::report(cx, &RULE, error)
    }

    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Effect::Unmap { buffer, ref mapping, end: MapEnd::Implicit } = *effect else { return };
        if cx.machine.buffer(buffer).is_none_or(|it| it.deleted_by.is_some()) {
            return;
        }
        cx.alarm(&RULE).severity(Severity::Note).buffer(buffer).raise(|| {
            let message = format!(
                "new storage unmaps {}, so the pointer is no longer valid",
                cx.name(buffer)
            );
            Text::new(message, "unmap the buffer first, and map it again afterwards")
                .related(mapping.mapped_by, "mapped here")
        });
    }
}
