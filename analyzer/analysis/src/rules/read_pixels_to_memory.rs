//! Reads pixels straight into the program's memory, frame after frame.
//!
//! # Cost
//! The call cannot return before the GPU has drawn them, so every driver waits for all that was
//! drawn so far, even for one pixel.
//!
//! # Fix
//! Read into a buffer bound to `GL_PIXEL_PACK_BUFFER` and place a fence. Map that buffer two or
//! three frames later, when the fence has signalled.
//!
//! # Severity
//! A note where it happens in fewer than three frames, as for a screenshot.
//!
//! # Not reported
//! A read when all work is known to be finished, and one at the very end of the program.

use gltap_gl::Effect;

use crate::alarm::{Recurrence, Text};
use crate::gather::pixel_transfer;
use crate::model::reads_pixels_to_memory;
use crate::rule::{Cx, Rule, page};
use crate::units;

page!(read_pixels_to_memory, "read-pixels-to-memory", Stall, Warning);

#[derive(Default)]
pub(super) struct ReadPixelsToMemory;

impl Rule for ReadPixelsToMemory {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        if !reads_pixels_to_memory(effect) {
            return;
        }
        let Some(work) = cx.model.pending_work(cx.context, cx.at.frame) else { return };
        cx.alarm(&RULE).when(Recurrence::Habit).raise(|| {
            let size = units::bytes(
                pixel_transfer(effect).map_or(0, |(transfer, _)| transfer.layout.end_bytes),
            );
            let help = format!(
                "read into 3 GL_PIXEL_PACK_BUFFER buffers of {size} in turn, with a fence after \
                 each read, and map one only when its fence has signalled"
            );
            Text::new("reading pixels into memory waits until the GPU has drawn them", help)
                .related(
                    work.call,
                    format!("the last work that it waits for, {}", cx.ago(work.frame)),
                )
                .note("every driver waits")
        });
    }
}
