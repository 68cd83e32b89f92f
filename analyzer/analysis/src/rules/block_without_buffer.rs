//! Runs a shader whose uniform block, storage block or atomic counters have no buffer.
//!
//! # Cost
//! What the shader reads is undefined, and what it writes is lost. The GPU may fault. Most drivers
//! raise no error.
//!
//! # Fix
//! `glBindBuffer` sets only the general binding, which no shader reads. Use `glBindBufferBase` or
//! `glBindBufferRange` with the block's binding point. That is 0 unless `layout(binding = N)` or
//! `glUniformBlockBinding` says otherwise; the block's index is something else.
//!
//! # Not reported
//! A block that no running stage refers to.

use gltap_gl::buffer::IndexedTarget;
use gltap_gl::{BlockUse, Current, Usage, Work};

use crate::alarm::Text;
use crate::rule::{Cx, Rule, page};

page!(block_without_buffer, "block-without-buffer", Binding, Error);

#[derive(Default)]
pub(super) struct BlockWithoutBuffer;

impl Rule for BlockWithoutBuffer {
    #[inline]
    fn program(&mut self, cx: &Cx<'_>, current: Current<'_>, _: Work, usage: &Usage) {
        for (target, block) in blocks_in_use(usage) {
            let binding = current.indexed_bindings(target).get(block.binding).binding;
            if binding.buffer.is_some() {
                continue;
            }
            cx.alarm(&RULE).variant(block.binding).raise(|| {
                let (index, general) = (block.binding, current.binding(target.general()));
                let message =
                    format!("{} uses binding {index}, which has no buffer", title(target, block));
                let help = format!(
                    "call glBindBufferBase({}, {index}, buffer), or point the block at the binding \
                     that holds its buffer",
                    target.general()
                );
                let elsewhere = current
                    .indexed_bindings(target)
                    .iter()
                    .any(|(_, it)| it.binding.buffer == general.buffer);
                let did = if elsewhere {
                    "this binds a buffer to another index"
                } else {
                    "this sets only the general binding, which no shader reads"
                };
                Text::new(message, help)
                    .related(
                        binding.set_by,
                        if binding.deleted.is_some() {
                            "its buffer was deleted here"
                        } else {
                            "unbound here"
                        },
                    )
                    .related(general.buffer.and(general.set_by), did)
            });
        }
    }
}

/// The blocks that a program surely reads or writes.
#[inline]
pub(super) fn blocks_in_use(usage: &Usage) -> impl Iterator<Item = (IndexedTarget, &BlockUse)> {
    let uniform = usage.uniform_blocks.iter().map(|block| (IndexedTarget::Uniform, block));
    let storage = usage.storage_blocks.iter().map(|block| (IndexedTarget::ShaderStorage, block));
    let counters = usage.atomic_counters.iter().map(|block| (IndexedTarget::AtomicCounter, block));
    uniform
        .chain(storage)
        .chain(counters)
        .filter(|(_, block)| block.certain && (block.reads || block.writes))
}

/// `uniform block Material`
pub(super) fn title(target: IndexedTarget, block: &BlockUse) -> String {
    let kind = match target {
        IndexedTarget::Uniform => "uniform block",
        IndexedTarget::AtomicCounter => "atomic counter",
        _ => "storage block",
    };
    format!("{kind} {}", block.name)
}
