//! Draws with a shader input that has no buffer behind it.
//!
//! # Cost
//! An enabled array without a buffer reads from address 0: the draw fails, crashes or gets zeros. A
//! disabled one gives every vertex the same value.
//!
//! # Fix
//! Attach a buffer with `glVertexAttribPointer` or `glBindVertexBuffer`, and enable the array. If
//! one value for all vertices is meant, disable the array and set the value with `glVertexAttrib*`.
//!
//! # Severity
//! An error for an enabled array. A warning for an array that has a buffer and was never enabled,
//! and where the shader gets no array at all. Otherwise a note, since the default of (0, 0, 0, 1)
//! may be meant.
//!
//! # Not reported
//! Arrays that the program does not read, and inputs whose value was set.

use gltap_gl::Family;
use gltap_gl::vertex::slot;
use gltap_trace::Call;

use super::index_out_of_range::LEAST_ADDRESS;
use crate::alarm::Text;
use crate::finding::Severity;
use crate::rule::{ArrayRead, Cx, DrawView, Rule, page};

page!(attribute_without_buffer, "attribute-without-buffer", Binding, Error);

const GENERIC_SLOTS: u64 = (1 << slot::GENERIC_COUNT) - 1;

#[derive(Default)]
pub(super) struct AttributeWithoutBuffer {
    /// A bit for each attribute whose value was ever set, in any context.
    given_values: u64,
}

impl Rule for AttributeWithoutBuffer {
    #[inline]
    fn before(&mut self, cx: &Cx<'_>, call: &Call<'_>) {
        if cx.at.opens_snapshot() {
            self.given_values = u64::MAX;
        } else if gltap_gl::family(call.command) == Some(Family::CurrentAttribute) {
            self.given_values |= 1u64.checked_shl(call.arg(0)).unwrap_or(0);
        }
    }

    #[inline]
    fn draw(&mut self, cx: &Cx<'_>, view: &DrawView<'_>) {
        let is_pointer = |array: &ArrayRead| {
            array.source.is_client_array && array.source.offset_bytes >= LEAST_ADDRESS
        };
        if view.draw.has_own_arrays() {
            return;
        }
        for array in view
            .arrays
            .iter()
            .filter(|array| array.source.binding.buffer.is_none() && !is_pointer(array))
        {
            cx.alarm(&RULE).raise(|| enabled(view, array));
        }
        let vertex_array = view.draw.vertex_array(view.current);
        let position_stands_in = u64::from(vertex_array.is_enabled(slot::POSITION));
        let constant = view.usage.inputs
            & GENERIC_SLOTS
            & !(vertex_array.enabled | self.given_values | position_stands_in);
        for slot in slot::each(constant) {
            let (attribute, source) = vertex_array.source(slot);
            let has_data = source.binding.buffer.is_some() && attribute.format_set_by.is_some();
            let forgotten = has_data && attribute.enabled_by.is_none();
            let severity = if forgotten || view.arrays.is_empty() {
                Severity::Warning
            } else {
                Severity::Note
            };
            cx.alarm(&RULE).severity(severity).raise(|| {
                let message = format!(
                    "the shader reads {}, but its array is not enabled and it has no value",
                    view.attribute(slot)
                );
                let first = if has_data { "call" } else { "attach a buffer and call" };
                let help = format!(
                    "{first} glEnableVertexAttribArray({slot}), or give all vertices one value \
                     with glVertexAttrib4f"
                );
                Text::new(message, help)
                    .related(
                        attribute.format_set_by.filter(|_| forgotten),
                        "the array was set here",
                    )
                    .related(attribute.enabled_by, "disabled here")
                    .note("every vertex gets (0, 0, 0, 1)")
            });
        }
    }
}

fn enabled(view: &DrawView<'_>, array: &ArrayRead) -> Text {
    let binding = array.source.binding;
    let message = format!("{} is enabled and read, but has no buffer", view.attribute(array.slot));
    let index = view.draw.vertex_array(view.current).binding_of(array.slot);
    let (help, did) = match binding.deleted {
        Some(name) => (
            format!(
                "attach a buffer again: deleting {name} detached it, even if a new buffer has the \
                 same name"
            ),
            format!("{name} was deleted here"),
        ),
        None => (
            format!(
                "bind a buffer to GL_ARRAY_BUFFER before glVertexAttribPointer, or to binding \
                 {index} with glBindVertexBuffer; or disable the array"
            ),
            "set with no buffer here".into(),
        ),
    };
    Text::new(message, help)
        .related(binding.set_by, did)
        .related(array.attribute.enabled_by, "enabled here")
}
