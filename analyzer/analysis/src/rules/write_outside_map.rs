//! Writes before the start or past the end of a mapped range.
//!
//! # Cost
//! The pointer is valid for the mapped bytes only. Where it leads into the buffer itself, the write
//! seems to work; where the driver hands out a copy, the write is lost or corrupts other memory.
//!
//! # Fix
//! Map all that you write. The pointer stands for the start of the range, so do not add the offset
//! to it again.
//!
//! # Not reported
//! A write further from the range than the margins that the recorder watches.

use gltap_gl::Effect;

use crate::alarm::Text;
use crate::rule::{Cx, Rule, page};

page!(write_outside_map, "write-outside-map", Mapping, Error);

#[derive(Default)]
pub(super) struct WriteOutsideMap;

impl Rule for WriteOutsideMap {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Effect::MapWrite(write) = effect else { return };
        let (start, end) = (write.mapped.start as i64, write.mapped.end as i64);
        let (before, past) =
            (start.saturating_sub(write.range.start), write.range.end.saturating_sub(end));
        if before <= 0 && past <= 0 {
            return;
        }
        let bytes = write.range.start.max(0) as u64..write.range.end.max(0) as u64;
        cx.alarm(&RULE).bytes(write.buffer, &bytes).raise(|| {
            let (name, mapped) = (cx.name(write.buffer), &write.mapped);
            let (message, help) = match past > 0 {
                true => (
                    format!(
                        "a write reaches {past} bytes past the end of mapped bytes {mapped:?} of \
                         {name}"
                    ),
                    format!(
                        "map at least {} bytes, or write less; the pointer already includes the \
                         offset",
                        past.saturating_add(end - start)
                    ),
                ),
                false => (
                    format!(
                        "a write starts {before} bytes before mapped bytes {mapped:?} of {name}"
                    ),
                    "map from a lower offset; the pointer stands for the start of the range".into(),
                ),
            };
            Text::new(message, help)
                .related(write.mapped_by, "mapped here")
                .note("the write came before this call, which is where the trace shows it")
        });
    }
}
