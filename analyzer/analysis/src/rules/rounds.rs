//! Counts how often something is done to a buffer, for the rules about usage hints.

use gltap_gl::Effect;
use gltap_gl::buffer::{BufferId, MapAccess};

use crate::model::{At, Storage};
use crate::rule::Cx;

/// Mesa, too, warns at the fourth update of a static buffer.
const AGAIN_AND_AGAIN: u32 = 4;

/// After this many frames without one, the count starts again.
const LONGEST_PAUSE_FRAMES: u64 = 30;

/// Repeats of an action. Those with neither a swap nor a use by the GPU between them are one round.
#[derive(Default)]
pub(super) struct Rounds {
    count: u32,
    last: At,
}

impl Rounds {
    /// Counts the current call, and says whether the action now happens again and again.
    pub fn add(&mut self, cx: &Cx<'_>, storage: &Storage) -> bool {
        if cx.at.frame.0 - self.last.frame.0 > LONGEST_PAUSE_FRAMES {
            self.count = 0;
        }
        let used_since = storage.last_used.is_some_and(|used| used.call >= self.last.call);
        if self.count == 0 || used_since || cx.at.frame > self.last.frame {
            self.count = self.count.saturating_add(1);
        }
        self.last = cx.at;
        self.count >= AGAIN_AND_AGAIN
    }
}

/// The buffer whose earlier contents an effect replaces from the CPU. Filling new bytes is no
/// update.
pub(super) fn updated(cx: &Cx<'_>, effect: &Effect) -> Option<BufferId> {
    let (buffer, range) = match *effect {
        Effect::Allocate { buffer, previous_size_bytes: Some(1..), size_bytes: 1.., .. } => {
            return Some(buffer);
        }
        Effect::Upload { buffer, ref range, .. } | Effect::Invalidate { buffer, ref range } => {
            (buffer, range)
        }
        Effect::Map { buffer, ref range, access } if access.contains(MapAccess::WRITE) => {
            (buffer, range)
        }
        _ => return None,
    };
    (!cx.model.buffers.get(buffer)?.is_unwritten(range)).then_some(buffer)
}

/// The buffer that an effect surely reads back. A map for reading and writing may only be written.
pub(super) fn read_back(effect: &Effect) -> Option<BufferId> {
    match *effect {
        Effect::ReadBack { buffer, .. } => Some(buffer),
        Effect::Map { buffer, access, .. } if !access.contains(MapAccess::WRITE) => Some(buffer),
        _ => None,
    }
}
