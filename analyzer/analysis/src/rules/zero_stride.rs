//! Draws from a vertex buffer binding whose stride is 0.
//!
//! # Cost
//! In `glVertexAttribPointer`, a stride of 0 means packed. In `glBindVertexBuffer` and its
//! relatives it means 0: every vertex reads the same element, and mostly nothing is drawn.
//!
//! # Fix
//! Pass the size of one vertex as the stride.
//!
//! # Severity
//! A note where the buffer holds only one element, and for an array that is read for each instance.
//!
//! # Not reported
//! A stride of 0 in a pointer call, and a draw of one vertex.

use crate::alarm::Text;
use crate::finding::Severity;
use crate::rule::{Cx, DrawView, Rule, page};

page!(zero_stride, "zero-stride", Binding, Warning);

#[derive(Default)]
pub(super) struct ZeroStride;

impl Rule for ZeroStride {
    #[inline]
    fn draw(&mut self, cx: &Cx<'_>, view: &DrawView<'_>) {
        for array in view.arrays.iter().filter(|array| array.source.stride_bytes == 0) {
            let Some(buffer) = array.source.binding.buffer else { continue };
            let per_vertex = array.source.divisor == 0;
            let has_several = match per_vertex {
                true => view.fetches.is_empty() || view.most_vertices() > 1,
                false => {
                    view.fetches.iter().any(|fetch| fetch.command.instances > array.source.divisor)
                }
            };
            let room = array.room(cx, array.attribute.format.element_bytes());
            if !has_several || (!per_vertex && room < 2) {
                continue;
            }
            let severity = if per_vertex && room > 1 { Severity::Warning } else { Severity::Note };
            cx.alarm(&RULE).severity(severity).buffer(buffer).raise(|| {
                let each = if per_vertex { "vertex" } else { "instance" };
                let message = format!(
                    "{} has stride 0, so every {each} reads the same element of {}",
                    view.attribute(array.slot),
                    cx.name(buffer)
                );
                let siblings = view
                    .arrays
                    .iter()
                    .filter(|other| other.source == array.source)
                    .map(|other| other.attribute);
                let packed = siblings
                    .map(|it| it.relative_offset_bytes + it.format.element_bytes())
                    .max()
                    .unwrap_or(0);
                let help = format!(
                    "pass the size of one {each} as the stride, {packed} if they are packed; 0 \
                     means packed only in glVertexAttribPointer"
                );
                Text::new(message, help)
                    .related(array.source.binding.set_by, "bound with stride 0 here")
            });
        }
    }
}
