//! What each family of drivers does when the program touches a buffer that the GPU is using.
//!
//! The table follows the source of Mesa 25.0 and of ANGLE. It was not measured on hardware.

use std::collections::BTreeMap;

use gltap_gl::buffer::Buffer;
use gltap_registry::gl;

use crate::finding::words;

words! {
    /// A family of drivers whose source can be read.
    Driver {
        /// Mesa on AMD.
        Radeonsi = "radeonsi",
        /// Mesa on Intel.
        Iris = "iris",
        /// Mesa on Vulkan.
        Zink = "zink",
        /// Mesa on Adreno.
        Freedreno = "freedreno",
        /// Mesa on Mali.
        Panfrost = "panfrost",
        /// Mesa on the Raspberry Pi.
        V3d = "v3d",
        Angle = "angle",
    }
}

words! {
    /// What an operation on a busy buffer costs. The greater is the worse.
    Behavior {
        Free = "free",
        /// The driver queues a GPU copy of the new bytes.
        Stages = "stages",
        /// The driver copies the whole buffer on the CPU.
        Shadows = "shadows",
        /// The same, but it waits once the work was flushed.
        ShadowsOrWaits = "shadows or waits",
        Waits = "waits",
    }
}

impl Behavior {
    pub fn may_wait(self) -> bool {
        self >= Self::ShadowsOrWaits
    }
}

/// What the program does to part of a busy buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    /// Any synchronized write that lies outside all that was written so far.
    Append,
    SubData,
    SubDataWhileMapped,
    InvalidatingMap {
        length_bytes: u64,
    },
    WriteMap,
    Read,
}

impl Driver {
    /// `gpu_writes` says that pending work writes the buffer, and does not only read it.
    pub(crate) fn behavior(
        self,
        operation: Operation,
        gpu_writes: bool,
        buffer: &Buffer,
    ) -> Behavior {
        use Behavior::{Free, Shadows, ShadowsOrWaits, Stages, Waits};
        use Driver::{Angle, Iris, Panfrost, V3d};
        match (operation, self) {
            (_, V3d) => Waits,
            (Operation::Append, Angle) => Stages,
            (Operation::Append, _) => Free,
            (Operation::SubDataWhileMapped, _) => Waits,
            (Operation::WriteMap | Operation::Read, _) | (_, Panfrost) if gpu_writes => Waits,
            (Operation::Read, Iris) => Waits,
            (Operation::Read, _) => Free,
            (_, Panfrost) => ShadowsOrWaits,
            (Operation::WriteMap, Angle) => Shadows,
            (Operation::WriteMap, _) if self.keeps_cpu_copy(buffer) => Stages,
            (Operation::WriteMap, _) => Waits,
            (Operation::InvalidatingMap { length_bytes }, Angle)
                if length_bytes >= buffer.size_bytes / 2 =>
            {
                Shadows
            }
            (Operation::SubData | Operation::InvalidatingMap { .. }, _) => Stages,
        }
    }

    /// Mesa's threaded context maps a copy of a small buffer, and uploads it on the unmap.
    fn keeps_cpu_copy(self, buffer: &Buffer) -> bool {
        let streams = matches!(buffer.usage, gl::STREAM_DRAW | gl::STREAM_READ | gl::STREAM_COPY);
        match self {
            Self::Radeonsi => buffer.size_bytes <= 2500,
            Self::Freedreno => buffer.size_bytes < 4096,
            Self::Zink => buffer.size_bytes < 4096 && !streams,
            _ => false,
        }
    }
}

/// `iris and v3d wait; radeonsi queues a copy`, the worst first.
pub(crate) fn summary(drivers: &BTreeMap<Driver, Behavior>) -> String {
    let clauses = Behavior::ALL.iter().rev().filter_map(|behavior| {
        let names: Vec<_> = drivers
            .iter()
            .filter(|(_, does)| *does == behavior)
            .map(|(driver, _)| driver.name())
            .collect();
        let (last, others) = names.split_last()?;
        let (one, many) = match behavior {
            Behavior::Free => ("does not wait", "do not wait"),
            Behavior::Stages => ("queues a copy", "queue a copy"),
            Behavior::Shadows => ("copies the whole buffer", "copy the whole buffer"),
            Behavior::ShadowsOrWaits => (
                "copies the whole buffer, or waits after a flush",
                "copy the whole buffer, or wait after a flush",
            ),
            Behavior::Waits => ("waits", "wait"),
        };
        Some(match others {
            [] => format!("{last} {one}"),
            _ => format!("{} and {last} {many}", others.join(", ")),
        })
    });
    clauses.collect::<Vec<_>>().join("; ")
}
