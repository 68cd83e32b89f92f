//! What the index remembers of a call, and how each of those is kept as numbers.

use std::ops::Range;

use gltap_analysis::{AccessKind, Role};
use gltap_gl::buffer::MapAccess;
use gltap_registry::Command;
use gltap_trace::{CallIndex, ContextId};

use crate::text::{Text, Tone};

const CPU_KINDS: [AccessKind; 8] = [
    AccessKind::Allocate,
    AccessKind::Upload,
    AccessKind::Invalidate,
    AccessKind::Map,
    AccessKind::MapWrite,
    AccessKind::Flush,
    AccessKind::Unmap,
    AccessKind::ReadBack,
];

pub(crate) fn command(number: u64) -> Command {
    Command::all()[number as usize]
}

/// `write, flush explicit`.
fn flag_words(access: MapAccess) -> String {
    let words = access.iter_names().map(|(name, _)| name.to_lowercase().replace('_', " "));
    words.collect::<Vec<_>>().join(", ")
}

/// A call touched bytes of a buffer.
#[derive(Clone, Debug, PartialEq)]
pub struct Touch {
    pub call: CallIndex,
    pub kind: AccessKind,
    pub command: Command,
    pub context: ContextId,
    /// The flags of a map.
    pub access: MapAccess,
    pub bytes: Range<u64>,
}

impl Touch {
    pub(crate) fn pack(&self) -> [u64; 6] {
        let kind = match self.kind {
            AccessKind::GpuRead(role) => CPU_KINDS.len() + 2 * role as usize,
            AccessKind::GpuWrite(role) => CPU_KINDS.len() + 2 * role as usize + 1,
            kind => CPU_KINDS.iter().position(|&other| other == kind).unwrap_or(0),
        };
        let kind = kind as u64 | u64::from(self.access.bits()) << 8;
        let Range { start, end } = self.bytes;
        [self.call.0, kind, self.command as u64, self.context.0.into(), start, end - start]
    }

    pub(crate) fn unpack([call, kind, number, context, start, len]: [u64; 6]) -> Self {
        let code = usize::from(kind as u8);
        Self {
            call: CallIndex(call),
            kind: match code.checked_sub(CPU_KINDS.len()) {
                None => CPU_KINDS[code],
                Some(gpu) if gpu % 2 == 0 => AccessKind::GpuRead(Role::ALL[gpu / 2]),
                Some(gpu) => AccessKind::GpuWrite(Role::ALL[gpu / 2]),
            },
            command: command(number),
            context: ContextId(context as u32),
            access: MapAccess::from_bits_retain((kind >> 8) as u32),
            bytes: start..start + len,
        }
    }

    /// Whether the buffer gets other memory, while pending work keeps the old.
    pub(crate) fn orphans(&self, size_bytes: u64) -> bool {
        self.kind == AccessKind::Allocate
            || (self.kind == AccessKind::Invalidate && self.bytes == (0..size_bytes))
            || self.access.contains(MapAccess::INVALIDATE_BUFFER)
    }

    /// Such as `GPU reads vertices`.
    pub fn describe(&self) -> Text {
        match self.kind {
            AccessKind::Allocate => Text::new(Tone::Strong, "new storage"),
            AccessKind::Upload => Text::new(Tone::Changed, "CPU uploads"),
            AccessKind::MapWrite => Text::new(Tone::Changed, "CPU wrote through the map"),
            AccessKind::ReadBack => Text::plain("CPU reads back"),
            AccessKind::Map => Text::plain("map ").and(Tone::Faint, flag_words(self.access)),
            AccessKind::GpuRead(role) => Text::new(Tone::Code, format_args!("GPU reads {role}")),
            AccessKind::GpuWrite(role) => Text::new(Tone::Group, format_args!("GPU writes {role}")),
            kind => Text::plain(kind.name()),
        }
    }
}

/// What a call has to do with the GPU's progress.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyncKind {
    Fence,
    /// A wait or a poll found the fence that this call made signalled.
    Signalled(CallIndex),
    TimedOut(CallIndex),
    Finish,
}

impl SyncKind {
    pub(crate) fn pack(self, call: CallIndex) -> [u64; 3] {
        match self {
            Self::Fence => [call.0, 0, 0],
            Self::Signalled(fence) => [call.0, 1, fence.0],
            Self::TimedOut(fence) => [call.0, 2, fence.0],
            Self::Finish => [call.0, 3, 0],
        }
    }

    pub(crate) fn unpack([call, kind, fence]: [u64; 3]) -> (CallIndex, Self) {
        let fence = CallIndex(fence);
        let kinds = [Self::Fence, Self::Signalled(fence), Self::TimedOut(fence), Self::Finish];
        (CallIndex(call), kinds[kind as usize])
    }
}
