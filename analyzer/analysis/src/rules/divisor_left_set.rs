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
//! A plain draw of one instance: of an input with the name that it had in the instanced draw, from
//! a buffer that instanced draws read too; or from one too short to hold an element for each
//! vertex.

use std::hash::BuildHasher;

use gltap_gl::buffer::{Buffer, BufferId};
use gltap_gl::vertex::VertexArray;
use gltap_trace::CallIndex;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::alarm::Text;
use crate::model::SideTable;
use crate::rule::{ArrayRead, Cx, DrawView, Rule, page};

page!(divisor_left_set, "divisor-left-set", Binding, Warning);

#[derive(Default)]
pub(super) struct DivisorLeftSet {
    /// For each slot: the last instanced draw that read it, and a hash of the input's name then.
    instanced: SideTable<VertexArray, FxHashMap<u32, (CallIndex, u64)>>,
    holds_instances: SideTable<Buffer, bool>,
}

impl Rule for DivisorLeftSet {
    #[inline]
    fn draw(&mut self, cx: &Cx<'_>, view: &DrawView<'_>) {
        for array in view.arrays.iter().filter(|array| array.source.divisor != 0) {
            let Some(buffer) = array.source.binding.buffer else { continue };
            let (command, input) =
                (cx.at.command.name(), FxBuildHasher.hash_one(view.input_name(array.slot)));
            if command.contains("Instanced") || command.contains("Indirect") {
                self.instanced
                    .at(view.current.vertex.bound)
                    .insert(array.slot, (cx.at.call, input));
                *self.holds_instances.at(buffer) = true;
            } else if self.is_left_over(cx, view, array, buffer, input) {
                cx.alarm(&RULE).buffer(buffer).raise(|| {
                    let (attribute, divisor) = (view.attribute(array.slot), array.source.divisor);
                    let message = format!(
                        "{attribute} has divisor {divisor} in a draw without instances, so every \
                         vertex reads its first element"
                    );
                    let help = format!(
                        "call glVertexAttribDivisor({}, 0) before this draw, or give the instanced \
                         mesh its own vertex array",
                        array.slot
                    );
                    Text::new(message, help)
                        .related(array.source.divisor_set_by, "the divisor was set here")
                        .related(
                            array.source.binding.set_by,
                            "the array was set here, which keeps the divisor",
                        )
                });
            }
        }
    }
}

impl DivisorLeftSet {
    fn is_left_over(
        &self,
        cx: &Cx<'_>,
        view: &DrawView<'_>,
        array: &ArrayRead,
        buffer: BufferId,
        input: u64,
    ) -> bool {
        let room = |array: &ArrayRead| array.room(cx, array.source.stride_bytes);
        let vertices =
            view.fetches.iter().filter_map(|fetch| Some(fetch.vertices.as_ref()?.end)).max();
        if !vertices.is_some_and(|end| end > 1 && room(array) >= end as u64) {
            return false;
        }
        let holds_instances = self.holds_instances.get(buffer).is_some_and(|holds| *holds);
        let instanced =
            self.instanced.get(view.current.vertex.bound).and_then(|slots| slots.get(&array.slot));
        match instanced.filter(|(draw, _)| array.source.divisor_set_by < Some(*draw)) {
            Some(&(_, input_then)) => input_then != input || !holds_instances,
            None => {
                let mut per_vertex = view.arrays.iter().filter(|other| other.source.divisor == 0);
                !holds_instances && per_vertex.all(|other| room(other) == room(array))
            }
        }
    }
}
