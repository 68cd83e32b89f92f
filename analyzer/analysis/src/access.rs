//! One touch of a buffer's bytes, by the program or by the GPU.

use std::ops::Range;

use gltap_gl::buffer::BufferId;

use crate::finding::words;
use crate::footprint::Footprint;

words! {
    /// What the GPU uses bytes as.
    Role {
        Vertices = "vertices",
        Indices = "indices",
        /// The commands of an indirect draw or dispatch, or their number.
        Commands = "commands",
        Uniforms = "uniforms",
        Storage = "storage",
        AtomicCounters = "atomic counters",
        /// A buffer texture, through a sampler.
        Texels = "texels",
        /// A buffer texture, through an image variable.
        Image = "image",
        Feedback = "feedback",
        /// A pack or unpack buffer.
        Pixels = "pixels",
        QueryResult = "query result",
        /// Either side of `glCopyBufferSubData`.
        Copy = "copy",
        Clear = "clear",
    }
}

impl Role {
    /// Whether writes in this role are a shader's own, which only a barrier orders.
    pub(crate) fn is_incoherent(self) -> bool {
        matches!(self, Self::Storage | Self::AtomicCounters | Self::Image)
    }
}

/// What happens to the bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AccessKind {
    /// New storage. If it comes with data, an `Upload` follows.
    Allocate,
    /// `glBufferSubData`, or the data of new storage.
    Upload,
    Invalidate,
    Map,
    /// Bytes that changed through a map, at some time before this call.
    MapWrite,
    Flush,
    Unmap,
    /// `glGetBufferSubData`.
    ReadBack,
    GpuRead(Role),
    GpuWrite(Role),
}

impl AccessKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Allocate => "allocate",
            Self::Upload => "upload",
            Self::Invalidate => "invalidate",
            Self::Map => "map",
            Self::MapWrite => "map write",
            Self::Flush => "flush",
            Self::Unmap => "unmap",
            Self::ReadBack => "read back",
            Self::GpuRead(_) => "gpu read",
            Self::GpuWrite(_) => "gpu write",
        }
    }

    /// None for what the CPU does.
    #[inline]
    pub fn role(self) -> Option<Role> {
        match self {
            Self::GpuRead(role) | Self::GpuWrite(role) => Some(role),
            _ => None,
        }
    }
}

/// Bytes of a buffer that a call touches.
#[derive(Clone, Debug)]
pub struct Access {
    pub buffer: BufferId,
    pub kind: AccessKind,
    /// From the first byte to the last, inside the buffer. A vertex fetch may skip some between.
    pub bytes: Range<u64>,
    pub(crate) footprint: Footprint,
    /// What this adds to the bytes that the program has sent.
    pub(crate) sent_bytes: u64,
    /// False where a shader's text leaves open whether this happens.
    pub(crate) certain: bool,
    /// The shader both reads and writes these bytes.
    pub(crate) modifies: bool,
}

impl Access {
    #[inline]
    pub(crate) fn new(buffer: BufferId, kind: AccessKind, bytes: Range<u64>) -> Self {
        Self {
            buffer,
            kind,
            bytes,
            footprint: Footprint::All,
            sent_bytes: 0,
            certain: true,
            modifies: false,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }
}
