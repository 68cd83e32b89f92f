//! Draws without instancing from an array that still has the divisor of an instanced draw.
//!
//! # Cost
//! The divisor is state of the vertex array, and a pointer call does not reset it. Every vertex of
//! the next mesh then reads the first element.
//!
//! # Fix
//! Set the divisor back to 0 after the instanced draw, or give each layout its own vertex array.
//!
//! # Not reported
//! A plain draw of one instance: from the array as the instanced draw left it, from a buffer that
//! instanced draws read too, or from one that is too short to hold an element for each vertex.

use gltap_gl::buffer::{Buffer, BufferId};
use gltap_gl::vertex::VertexArray;
use gltap_trace::CallIndex;

use crate::alarm::Text;
use crate::model::SideTable;
use crate::rule::{ArrayRead, Cx, DrawView, Rule, page};

page!(divisor_left_set, "divisor-left-set", Binding, Warning);

#[derive(Default)]
pub(super) struct DivisorLeftSet {
    /// The last instanced draw of each vertex array.
    instanced: SideTable<VertexArray, Option<CallIndex>>,
    /// The program with which an instanced draw last took instances from each buffer.
    holds_instances: SideTable<Buffer, Option<u64>>,
}

impl Rule for DivisorLeftSet {
    #[inline]
    fn draw(&mut self, cx: &Cx<'_>, view: &DrawView<'_>) {
        let program = view.executable.map_or(0, |executable| executable.serial);
        for array in view.arrays.iter().filter(|array| array.source.divisor != 0) {
            let Some(buffer) = array.source.binding.buffer else { continue };
            let name = cx.at.command.name();
            if name.contains("Instanced") || name.contains("Indirect") {
                *self.instanced.at(view.current.vertex.bound) = Some(cx.at.call);
                *self.holds_instances.at(buffer) = Some(program);
            } else if self.is_left_over(cx, view, array, buffer, program) {
                cx.alarm(&RULE).buffer(buffer).raise(|| {
                    let (attribute, divisor) = (view.attribute(array.slot), array.source.divisor);
                    let message = format!("{attribute} has divisor {divisor} in a draw without instances, so every vertex reads its first element");
                    let help = format!("call glVertexAttribDivisor({}, 0) before this draw, or give the instanced mesh its own vertex array", array.slot);
                    Text::new(message, help)
                        .related(array.source.divisor_set_by, "the divisor was set here")
                        .related(array.source.binding.set_by, "the array was set here, which keeps the divisor")
                });
            }
        }
    }
}

impl DivisorLeftSet {
    fn is_left_over(&self, cx: &Cx<'_>, view: &DrawView<'_>, array: &ArrayRead, buffer: BufferId, program: u64) -> bool {
        let vertices = view.fetches.iter().filter_map(|fetch| fetch.vertices.as_ref()).map(|vertices| vertices.end).max();
        let holds_each_vertex = vertices.is_some_and(|end| end > 1 && array.room(cx, array.source.stride_bytes) >= end as u64);
        let last_instanced = self.instanced.get(view.current.vertex.bound).copied().flatten();
        let reused = last_instanced.is_some_and(|draw| array.source.divisor_set_by < Some(draw) && array.source.binding.set_by > Some(draw));
        let holds_instances = self.holds_instances.get(buffer).copied().flatten();
        let nothing_varies = view.arrays.iter().all(|array| array.source.divisor != 0);
        holds_each_vertex && holds_instances != Some(program) && (reused || (nothing_varies && holds_instances.is_none()))
    }
}
