//! Writes through a map that was asked for reading only.
//!
//! # Cost
//! The result is undefined. The write reaches the buffer on one driver, is lost on another, and
//! crashes on a third.
//!
//! # Fix
//! Add `GL_MAP_WRITE_BIT`, or pass `GL_READ_WRITE` to `glMapBuffer`.

use gltap_gl::Effect;
use gltap_gl::buffer::MapAccess;

use crate::alarm::Text;
use crate::rule::{Cx, Rule, page};

page!(write_to_read_only_map, "write-to-read-only-map", Mapping, Error);

#[derive(Default)]
pub(super) struct WriteToReadOnlyMap;

impl Rule for WriteToReadOnlyMap {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Effect::MapWrite(write) = effect else { return };
        if write.access.contains(MapAccess::WRITE) {
            return;
        }
        let bytes = write.range.start.max(0) as u64..write.range.end.max(0) as u64;
        // Under a persistent map, the GPU's own writes change bytes too.
        let gpu_may_have = write.access.contains(MapAccess::PERSISTENT)
            && cx.model.buffers.get(write.buffer).is_some_and(|it| it.gpu_has_written);
        if gpu_may_have {
            return;
        }
        cx.alarm(&RULE).bytes(write.buffer, &bytes).raise(|| {
            let message = format!(
                "bytes {bytes:?} of {} were written through a read-only map",
                cx.name(write.buffer)
            );
            Text::new(
                message,
                "add GL_MAP_WRITE_BIT to the map, or pass GL_READ_WRITE to glMapBuffer",
            )
            .related(write.mapped_by, "mapped for reading only here")
        });
    }
}
