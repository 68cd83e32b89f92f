//! Binds a buffer or a vertex array that is bound already, again and again.
//!
//! # Cost
//! The call enters the driver and changes nothing. That is little, unless it happens for each draw.
//!
//! # Fix
//! Remember the last binding of each target and skip the repeat. Clear what you remember when you
//! delete the object. A vertex array keeps its element buffer, so that needs no bind of its own.
//!
//! # Not reported
//! Buffers of a share group with several contexts: binding again is how another context's writes
//! become visible. A multi-bind, which costs one call however many entries change.

use gltap_gl::Effect;
use gltap_gl::buffer::{BindingPoint, BufferTarget};
use gltap_registry::Command;

use crate::alarm::{Recurrence, Text};
use crate::rule::{Cx, Rule, page};

page!(redundant_bind, "redundant-bind", Waste, Note);

#[derive(Default)]
pub(super) struct RedundantBind;

impl Rule for RedundantBind {
    #[inline]
    fn bind(&mut self, cx: &Cx<'_>, effect: &Effect) {
        const HELP: &str = "remember what is bound, and skip the call when that does not change";
        match *effect {
            Effect::BindBuffer { point, previous, buffer, unchanged: true } => {
                let is_shared = buffer.is_some()
                    && cx.current().is_some_and(|current| current.shared.contexts > 1);
                if is_shared || is_multi_bind(cx.at.command) {
                    return;
                }
                cx.alarm(&RULE).when(Recurrence::Often).raise(|| {
                    let place = match point {
                        BindingPoint::General(target) => target.to_string(),
                        BindingPoint::Indexed(target, index) => {
                            format!("index {index} of {}", target.general())
                        }
                        BindingPoint::Elements(_) => BufferTarget::ElementArray.to_string(),
                        BindingPoint::Vertices(_, index) => {
                            format!("vertex buffer binding {index}")
                        }
                    };
                    let message = match buffer {
                        Some(buffer) => format!("{} is already bound to {place}", cx.name(buffer)),
                        None => format!("{place} is already empty"),
                    };
                    Text::new(message, HELP).related(previous.set_by, "set here")
                });
            }
            Effect::BindVertexArray { previous, previous_set_by, now } if previous == now => {
                cx.alarm(&RULE).when(Recurrence::Often).raise(|| {
                    let name =
                        cx.machine.objects.vertex_arrays.get(now).map_or(0, |array| array.name);
                    Text::new(format!("vertex array {name} is already bound"), HELP)
                        .related(previous_set_by, "bound here")
                });
            }
            _ => {}
        }
    }
}

fn is_multi_bind(command: Command) -> bool {
    use Command as C;
    matches!(
        command,
        C::glBindBuffersBase
            | C::glBindBuffersRange
            | C::glBindVertexBuffers
            | C::glVertexArrayVertexBuffers
    )
}
