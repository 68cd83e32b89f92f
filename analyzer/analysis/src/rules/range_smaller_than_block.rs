//! Backs a uniform or storage block with fewer bytes than the block has.
//!
//! # Cost
//! The results are undefined. Some GPUs read the neighbouring bytes and some zeros, and WebGL and
//! ANGLE refuse the draw.
//!
//! # Fix
//! Ask for `GL_UNIFORM_BLOCK_DATA_SIZE`, and allocate and bind at least that. Under `std140`, a
//! `vec3` and each element of an array take 16 bytes, so a C struct is often shorter than its
//! block. A range also ends where its buffer does.
//!
//! # Severity
//! A note where only the padding at the end of a uniform block is missing. A warning where the
//! range of a storage block's array without a size ends past the buffer.
//!
//! # Not reported
//! A storage block's array without a size that is merely short.

use gltap_gl::buffer::{BufferId, IndexedTarget, RangeBinding};
use gltap_gl::{BlockUse, Current, Usage, Work, program};
use gltap_glsl_source::BasicType;
use gltap_registry::facts::Variable;
use gltap_registry::gl;

use super::block_without_buffer::{blocks_in_use, title};
use crate::alarm::Text;
use crate::finding::Severity;
use crate::rule::{Cx, Rule, page};

page!(range_smaller_than_block, "range-smaller-than-block", Binding, Error);

#[derive(Default)]
pub(super) struct RangeSmallerThanBlock;

impl Rule for RangeSmallerThanBlock {
    #[inline]
    fn program(&mut self, cx: &Cx<'_>, current: Current<'_>, work: Work, usage: &Usage) {
        for (target, block) in blocks_in_use(usage) {
            let bound = current.indexed_bindings(target).get(block.binding);
            let Some((id, buffer)) =
                bound.binding.buffer.and_then(|id| Some((id, cx.machine.buffer(id)?)))
            else {
                continue;
            };
            let bytes = bound.usable_range(buffer.size_bytes);
            let (length, needed) = (bytes.end - bytes.start, u64::from(block.size_bytes));
            let cuts_member = length < needed
                && (length == 0
                    || members_end(current, work, target, block).is_none_or(|end| length < end));
            if !cuts_member && (length >= needed || target != IndexedTarget::Uniform) {
                if block.open_ended {
                    check_overhang(cx, id, bound, buffer.size_bytes);
                }
                continue;
            }
            let severity = if cuts_member { Severity::Error } else { Severity::Note };
            cx.alarm(&RULE).severity(severity).variant(block.binding).bytes(id, &bytes).raise(
                || {
                    let message = format!(
                        "{} has {needed} bytes, but only {length} of {} are bound to it",
                        title(target, block),
                        cx.name(id)
                    );
                    let least_size = bound.offset_bytes.saturating_add(needed);
                    let is_buffer_short = buffer.size_bytes < least_size;
                    let help = match is_buffer_short {
                        true => format!(
                            "give the buffer at least {least_size} bytes; check the padding of the \
                             struct against the block's layout"
                        ),
                        false => format!("pass a size of at least {needed} to glBindBufferRange"),
                    };
                    Text::new(message, help)
                        .related(bound.binding.set_by, "bound here")
                        .related(
                            is_buffer_short.then_some(buffer.allocated_by),
                            format!("the buffer got its {} bytes here", buffer.size_bytes),
                        )
                        .note_if(
                            !cuts_member,
                            "only padding is missing, but WebGL and ANGLE refuse the draw",
                        )
                },
            );
        }
    }
}

/// An array without a size reaches to the end of its range, so all of that should exist.
fn check_overhang(cx: &Cx<'_>, buffer: BufferId, bound: RangeBinding, size_bytes: u64) {
    let bytes = bound.range(size_bytes);
    if bytes.end <= size_bytes {
        return;
    }
    cx.alarm(&RULE).severity(Severity::Warning).bytes(buffer, &bytes).raise(|| {
        let message = format!(
            "bytes {bytes:?} of {} are bound to a storage block, but it holds {size_bytes}",
            cx.name(buffer)
        );
        Text::new(
            message,
            "bind the range again after the buffer changes its size, or use glBindBufferBase",
        )
        .related(bound.binding.set_by, "bound here")
        .related(
            cx.machine.buffer(buffer).map(|it| it.allocated_by),
            format!("the buffer got its {size_bytes} bytes here"),
        )
    });
}

/// Where the last member of a block ends, at the least. None where the trace does not say.
fn members_end(
    current: Current<'_>,
    work: Work,
    target: IndexedTarget,
    block: &BlockUse,
) -> Option<u64> {
    program::running(current, work).iter().find_map(|one| {
        let interface = one.executable.interface();
        let (blocks, members) = match target {
            IndexedTarget::Uniform => (&interface.uniform_blocks, &interface.uniforms),
            IndexedTarget::ShaderStorage => {
                (&interface.storage_blocks, &interface.buffer_variables)
            }
            _ => return None,
        };
        // Of an array of blocks, only the first has members.
        let root = block.name.split('[').next();
        let index = blocks.iter().position(|it| it.name.split('[').next() == root)? as u32;
        let own = members.iter().filter(|it| it.gl_type != gl::UNSIGNED_INT_ATOMIC_COUNTER);
        let ends = own.filter_map(|member| end_of(member, index));
        // The members of an array of structs without a size look like any others.
        if block.open_ended { ends.min() } else { ends.max() }
    })
}

fn end_of(member: &Variable, block: u32) -> Option<u64> {
    let layout = member.layout.filter(|layout| layout.block == block)?;
    let element_bytes = 4 * u64::from(BasicType::from_gl_type(member.gl_type)?.words());
    let last = member
        .array_size
        .checked_sub(1)
        .map(|last| u64::from(last) * u64::from(layout.array_stride_bytes));
    Some(u64::from(layout.offset_bytes) + last.map_or(0, |last| last + element_bytes))
}
