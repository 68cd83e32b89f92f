//! Uses a buffer again and again in a way that its usage hint rules out.
//!
//! # Cost
//! The hint picks the kind of memory. `READ` gets cached memory of the CPU, which the GPU reads
//! slowly; `COPY` and `STATIC` get video memory, which the CPU reaches slowly. How much that costs
//! differs between drivers, so measure.
//!
//! # Fix
//! Pick `DRAW` if the program writes the buffer, `READ` if the program reads what the GPU wrote,
//! and `COPY` if only the GPU touches it. Pick `STATIC` if it is written once, `STREAM` if it is
//! written for nearly every use, and `DYNAMIC` for anything between.
//!
//! # Not reported
//! The two cases that are warnings: `static-buffer-updated` and `draw-buffer-read-back`.

use gltap_gl::Effect;
use gltap_gl::buffer::{Buffer, BufferId};
use gltap_registry::{EnumName, gl};

use super::rounds::{self, Rounds};
use crate::access::{Access, AccessKind, Role};
use crate::alarm::Text;
use crate::model::SideTable;
use crate::rule::{Cx, Rule, page};

page!(unfitting_usage_hint, "unfitting-usage-hint", Stall, Note);

#[derive(Default)]
pub(super) struct UnfittingUsageHint {
    misuses: SideTable<Buffer, Rounds>,
}

impl Rule for UnfittingUsageHint {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        // Storage without data is how such a buffer is orphaned.
        let uploads =
            !matches!(effect, Effect::Allocate { data: None, .. } | Effect::Invalidate { .. });
        if let Some(id) = rounds::updated(cx, effect).filter(|_| uploads) {
            let unfit = [gl::STREAM_READ, gl::DYNAMIC_READ, gl::STREAM_COPY, gl::DYNAMIC_COPY];
            // A buffer that the GPU writes may need a reset.
            if cx.model.buffers.get(id).is_some_and(|storage| !storage.gpu_has_written) {
                self.check(cx, id, &unfit, "the program writes it", "GL_STREAM_DRAW");
            }
        } else if let Some(id) = rounds::read_back(effect) {
            let unfit = [gl::STATIC_COPY, gl::DYNAMIC_COPY, gl::STREAM_COPY];
            self.check(cx, id, &unfit, "the program reads it back", "GL_STREAM_READ");
        }
    }

    #[inline]
    fn access(&mut self, cx: &Cx<'_>, access: &Access) {
        // Copies also fill static buffers piece by piece.
        if matches!(access.kind, AccessKind::GpuWrite(role) if role != Role::Copy) && access.certain
        {
            let unfit = [gl::STATIC_DRAW, gl::STATIC_READ, gl::STATIC_COPY];
            self.check(
                cx,
                access.buffer,
                &unfit,
                "the GPU writes it",
                "GL_DYNAMIC_COPY, or GL_STREAM_READ if you read it back,",
            );
        }
    }
}

impl UnfittingUsageHint {
    fn check(&mut self, cx: &Cx<'_>, id: BufferId, unfit: &[u32], use_made: &str, fitting: &str) {
        let Some((buffer, storage)) = cx.buffer(id) else { return };
        if !unfit.contains(&buffer.usage) || !self.misuses.at(id).add(cx, storage) {
            return;
        }
        cx.alarm(&RULE).buffer(id).raise(|| {
            let message = format!(
                "{} is {}, but {use_made} again and again",
                cx.name(id),
                EnumName(buffer.usage)
            );
            Text::new(message, format!("pass {fitting} to glBufferData")).related(
                Some(buffer.allocated_by).filter(|by| *by != cx.at.call),
                "the hint was given here",
            )
        });
    }
}
