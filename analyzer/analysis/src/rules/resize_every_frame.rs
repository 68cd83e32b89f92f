//! Gives a buffer storage of another size in every frame.
//!
//! # Cost
//! A driver recycles orphaned storage of the same size. Another size needs a new allocation, and
//! all that refers to the buffer must be validated again.
//!
//! # Fix
//! Keep a capacity that only grows, by doubling. Orphan with that size, and upload what is used
//! with `glBufferSubData`.
//!
//! # Not reported
//! Growth by half or more in a buffer that never shrinks.

use gltap_gl::Effect;
use gltap_gl::buffer::Buffer;
use gltap_trace::CallIndex;

use crate::alarm::{Recurrence, Text};
use crate::model::SideTable;
use crate::rule::{Cx, Rule, page};

page!(resize_every_frame, "resize-every-frame", Stall, Warning);

#[derive(Default)]
pub(super) struct ResizeEveryFrame {
    sizes: SideTable<Buffer, Sizes>,
}

#[derive(Default)]
struct Sizes {
    last: Option<(u64, CallIndex)>,
    has_shrunk: bool,
}

impl Rule for ResizeEveryFrame {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        // Some programs orphan with a size of 0.
        let Effect::Allocate { buffer, size_bytes: size @ 1.., .. } = *effect else { return };
        let sizes = self.sizes.at(buffer);
        let Some((before, sized_by)) = sizes.last.replace((size, cx.at.call)) else { return };
        sizes.has_shrunk |= size < before;
        if size == before || (!sizes.has_shrunk && size >= before + before / 2) {
            return;
        }
        cx.alarm(&RULE).when(Recurrence::EveryFrame).buffer(buffer).raise(|| {
            let message = format!(
                "{} changes its size in every frame, here from {before} to {size} bytes",
                cx.name(buffer)
            );
            let capacity = size.max(before).next_power_of_two();
            let help = format!(
                "keep a capacity that only grows, such as {capacity}: orphan with \
                 glBufferData(target, capacity, NULL, usage), then upload with glBufferSubData"
            );
            Text::new(message, help)
                .related(sized_by, format!("it had {before} bytes from here on"))
        });
    }
}
