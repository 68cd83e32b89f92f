//! What a call did, for those who follow the state machine: the analyzer and the back end.

use std::ops::Range;

use gltap_registry::facts::{ContextId, Surface};
use gltap_trace::{CallIndex, SharedData};
use smallvec::SmallVec;

use crate::answer::Answer;
use crate::buffer::{Binding, BindingPoint, BufferId, MapAccess, Mapping, Pattern};
use crate::draw::{Dispatch, Draw};
use crate::error::GlError;
use crate::feedback::FeedbackId;
use crate::fixed::Accumulation;
use crate::framebuffer::{Blit, Clear};
use crate::pixel::{CopyImage, CopyToTexture, PixelTransfer, ReadPixels, Region};
use crate::query::{QueryId, QueryRead};
use crate::sync::{SyncId, WaitResult};
use crate::texture::TextureId;
use crate::vertex::VertexArrayId;

/// All that [`crate::Machine::step`] has to say about a call. One is reused for every call.
#[derive(Clone, Default)]
pub struct Outcome {
    /// A multi-bind has one for each failing entry, and still has effects for the others. So has a
    /// call whose error the recorded driver overlooks; see [`crate::Departure`].
    pub errors: Vec<GlError>,
    /// In order: first what the program wrote through its maps, then what the call did.
    pub effects: Vec<Effect>,
    pub answers: Vec<Answer>,
    /// The call is not implemented, or not with these arguments. Its effects are unknown.
    pub unsupported: bool,
}

impl Outcome {
    /// The call has nothing to say.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.effects.is_empty()
            && self.errors.is_empty()
            && self.answers.is_empty()
            && !self.unsupported
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.errors.clear();
        self.effects.clear();
        self.answers.clear();
        self.unsupported = false;
    }
}

/// One change or one piece of work, in the context that was current when the call began.
/// Ranges are in bytes from the start of the buffer.
#[derive(Clone)]
pub enum Effect {
    ContextCreated(ContextId),
    ContextDestroyed(ContextId),
    /// The context's default framebuffers have changed; see [`crate::Context::draw_surface`].
    SurfacesChanged(ContextId),
    /// The end of a frame, with the surface as it was during that frame.
    Swap {
        surface: Option<Surface>,
    },

    BufferCreated(BufferId),
    /// Its name is gone. It lives on while a vertex array, a texture or another context holds it.
    BufferDeleted(BufferId),
    /// Nothing refers to it any more, and it can no longer be looked up.
    BufferFreed(BufferId),
    /// New storage. `replaced` holds the old bytes, if one earlier write gave them all.
    Allocate {
        buffer: BufferId,
        size_bytes: u64,
        previous_size_bytes: Option<u64>,
        data: Option<SharedData>,
        replaced: Option<SharedData>,
    },
    /// `glBufferSubData`. There is no `data` where the pointer was null.
    Upload {
        buffer: BufferId,
        range: Range<u64>,
        data: Option<SharedData>,
        replaced: Option<SharedData>,
    },
    /// The buffer is filled with a repeated pattern.
    Fill {
        buffer: BufferId,
        range: Range<u64>,
        pattern: Pattern,
    },
    Copy {
        source: BufferId,
        source_offset_bytes: u64,
        destination: BufferId,
        range: Range<u64>,
    },
    /// `glInvalidateBuffer*Data`.
    Invalidate {
        buffer: BufferId,
        range: Range<u64>,
    },
    /// `glGetBufferSubData`. The driver's bytes are in an [`Answer::Bytes`].
    ReadBack {
        buffer: BufferId,
        range: Range<u64>,
    },
    /// The driver's bytes, where the trace has them, are in an [`Answer::Bytes`].
    Map {
        buffer: BufferId,
        range: Range<u64>,
        access: MapAccess,
    },
    MapWrite(MapWrite),
    /// Bytes that a map was seen to hold, with no claim that the program wrote them. A back end
    /// stores them, since a write of the value that is already there cannot be seen.
    MapHolds {
        buffer: BufferId,
        offset_bytes: u64,
        data: SharedData,
    },
    FlushMapped {
        buffer: BufferId,
        range: Range<u64>,
    },
    Unmap {
        buffer: BufferId,
        mapping: Box<Mapping>,
        end: MapEnd,
    },

    /// `unchanged` says that the call left buffer, range and stride as they were.
    BindBuffer {
        point: BindingPoint,
        previous: Binding,
        buffer: Option<BufferId>,
        unchanged: bool,
    },
    BindVertexArray {
        previous: VertexArrayId,
        previous_set_by: Option<CallIndex>,
        now: VertexArrayId,
    },

    Flush,
    Finish,
    MemoryBarrier {
        bits: u32,
    },
    /// `glTextureBarrier` or `glBlendBarrier`.
    FramebufferBarrier,
    /// A GL or an EGL fence.
    Fence(SyncId),
    /// A wait on the CPU. A poll, also through `glGetSynciv`, has no timeout.
    ClientWait {
        sync: SyncId,
        flushes: bool,
        timeout_ns: u64,
        result: WaitResult,
    },
    ServerWait(SyncId),
    /// The fence can no longer be looked up.
    FenceDeleted(SyncId),

    Draw(Draw),
    Dispatch(Dispatch),
    Clear(Box<Clear>),
    Blit(Box<Blit>),
    Accumulate(Accumulation),

    /// Images of a texture or renderbuffer have new sizes or formats, and undefined contents.
    DefineImages {
        texture: TextureId,
        levels: Range<u32>,
        face: Option<u32>,
    },
    TextureFreed(TextureId),
    TextureUpload {
        region: Region,
        transfer: Box<PixelTransfer>,
    },
    TextureDownload {
        region: Region,
        transfer: Box<PixelTransfer>,
    },
    ReadPixels(Box<ReadPixels>),
    CopyToTexture(Box<CopyToTexture>),
    CopyImage(Box<CopyImage>),
    /// `pixel` is one pixel of `format` and `ty`, or empty for zeros.
    ClearTexture {
        region: Region,
        format: u32,
        ty: u32,
        pixel: SmallVec<[u8; 16]>,
    },
    /// Each of `levels` is made from the one before it.
    GenerateMipmap {
        texture: TextureId,
        levels: Range<u32>,
    },

    BeginFeedback(FeedbackId),
    PauseFeedback(FeedbackId),
    ResumeFeedback(FeedbackId),
    EndFeedback(FeedbackId),
    FeedbackFreed(FeedbackId),

    BeginQuery {
        query: QueryId,
        target: u32,
        index: u32,
    },
    EndQuery {
        query: QueryId,
        target: u32,
        index: u32,
    },
    Timestamp(QueryId),
    ReadQuery(QueryRead),
    QueryFreed(QueryId),
    BeginConditional {
        query: QueryId,
        inverted: bool,
    },
    EndConditional,

    /// The group is the last of [`crate::Context::debug_groups`].
    PushDebugGroup,
    PopDebugGroup,
}

/// Bytes that the program changed through a map. The first and the last differ from what was there.
#[derive(Clone)]
pub struct MapWrite {
    pub buffer: BufferId,
    /// From the start of the buffer. An overrun lies outside `mapped`, and may be negative.
    pub range: Range<i64>,
    pub mapped: Range<u64>,
    pub access: MapAccess,
    pub mapped_by: CallIndex,
    /// The part that reaches the buffer, with its offset: none through a read-only map.
    pub stored: Option<(u64, SharedData)>,
}

/// How a mapping ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapEnd {
    Unmapped,
    /// The unmap returned `GL_FALSE`: the whole buffer is undefined.
    Corrupted,
    /// By new storage or by deletion.
    Implicit,
}
