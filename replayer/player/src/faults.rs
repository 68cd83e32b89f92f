//! Notes the faults of the recorded program after which a replay may draw something else, or nothing.

use gltap_gl::Effect;
use gltap_gl::draw::{Access, IndexCache, Role};
use gltap_gl::vertex::slot;
use gltap_registry::facts::Fact;

use crate::player::Step;
use crate::report::Remarks;

#[derive(Default)]
pub(crate) struct Faults {
    pub remarks: Remarks,
    indices: IndexCache,
}

impl Faults {
    #[inline]
    pub fn check(&mut self, step: &Step<'_>) {
        let call = step.call;
        if let Some(error) = step.outcome.errors.first() {
            self.remarks.add_kind(call, format!("{:?}", error.code), || error.to_string());
        }
        for fact in call.facts {
            if let Fact::Program(interface) = fact
                && !interface.linked
            {
                let message = || {
                    format!("program {} failed to link in the recorded driver", interface.program)
                };
                self.remarks.add_kind(call, "link".into(), message);
            }
        }
        for effect in &step.outcome.effects {
            if let Effect::Draw(draw) = effect
                && let Some(current) = call.context.and_then(|id| step.machine.context(id))
            {
                let fetches = draw.fetches(current, &mut self.indices);
                draw.accesses(current, fetches.as_deref(), &mut |access| {
                    self.check_fetch(step, &access)
                });
            }
        }
    }

    fn check_fetch(&mut self, step: &Step<'_>, access: &Access) {
        let Some(buffer) = step.machine.buffer(access.buffer) else { return };
        if !access.exact || access.range.end <= buffer.size_bytes {
            return;
        }
        let what = match access.role {
            Role::Vertices { slot } => slot::name(slot),
            Role::Indices => "the indices".into(),
            _ => return,
        };
        self.remarks.add_kind(step.call, "fetch".into(), || {
            let (name, end, size) = (buffer.reference(access.buffer), access.range.end, buffer.size_bytes);
            format!("fetches {what} up to byte {end} of {name}, which has {size}; what it reads there is undefined")
        });
    }
}
