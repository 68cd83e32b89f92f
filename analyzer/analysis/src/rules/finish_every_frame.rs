//! Calls `glFinish` in every frame.
//!
//! # Cost
//! The CPU idles until the GPU is done, and the GPU then idles until the next frame arrives. A
//! frame takes the sum of their times instead of the longer.
//!
//! # Fix
//! To limit latency, place a fence after each frame and wait for that of two frames ago. To protect
//! a buffer, fence the draws that read it. To measure, use timer queries.
//!
//! # Not reported
//! A finish now and then, as after loading or before exit.

use gltap_gl::Effect;

use crate::alarm::{Recurrence, Text};
use crate::rule::{Cx, Rule, page};

page!(finish_every_frame, "finish-every-frame", Stall, Warning);

#[derive(Default)]
pub(super) struct FinishEveryFrame;

impl Rule for FinishEveryFrame {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Effect::Finish = effect else { return };
        cx.alarm(&RULE).when(Recurrence::EveryFrame).raise(|| {
            let message = format!(
                "{} in frame after frame makes the CPU and the GPU take turns",
                cx.at.command
            );
            let help = "remove it; to limit latency, place a fence after each frame and wait for \
                        that of 2 frames ago";
            Text::new(message, help).note("every driver waits")
        });
    }
}
