//! Which frames of a run are recorded.

use std::fs::File;
use std::io;
use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use gltap_channel::{Control, Coverage};
use gltap_trace::{FrameIndex, Trace};

/// Writes some frames of a trace, with what they need, to a file. That takes a GL state machine,
/// which the recorder does not know.
pub type Trim = fn(&Trace, RangeInclusive<FrameIndex>, &File) -> io::Result<()>;

#[derive(Clone, Copy, Debug)]
pub enum Schedule {
    Everything,
    /// From one frame on. Without a count, to the end.
    Frames {
        first: u64,
        count: Option<u64>,
    },
    /// From each trigger on. Without a count, to the next trigger.
    OnDemand {
        count: Option<u64>,
    },
    /// The latest frames, which are saved at a trigger, a crash or a frame that takes too long.
    Last {
        count: u64,
        hitch: Option<Duration>,
        trim: Trim,
    },
    /// From the next frame of a running process on.
    Attached {
        count: Option<u64>,
    },
}

impl Schedule {
    pub(crate) fn coverage(self) -> Coverage {
        match self {
            Self::Everything => Coverage::Whole,
            Self::Last { .. } => Coverage::Rolling,
            Self::Frames { .. } | Self::OnDemand { .. } => Coverage::Parts,
            Self::Attached { .. } => Coverage::Attached,
        }
    }

    pub(crate) fn has_triggers(self) -> bool {
        matches!(self, Self::OnDemand { .. } | Self::Last { .. })
    }

    /// Whether every GL process gets a trace, so that only the end tells which is the main one.
    pub(crate) fn starts_with_process(self) -> bool {
        matches!(self, Self::Everything | Self::Frames { first: 0, .. })
    }

    /// Gives a process its first orders.
    pub(crate) fn prime(self, control: &Control) {
        let (start_frame, count) = match self {
            Self::Everything | Self::Last { .. } => (0, None),
            Self::Frames { first, count } => (first, count),
            Self::OnDemand { count } => (Control::NEVER, count),
            // The frame that is under way has begun unseen.
            Self::Attached { count } => (1, count),
        };
        control.start_frame.store(start_frame, SeqCst);
        control.frame_count.store(count.unwrap_or(Control::NEVER), SeqCst);
    }
}
