//! The known places where Mesa departs from the specification.
//!
//! On a trace from Mesa, the state follows what Mesa did, so that the rest of the trace still makes
//! sense. The error that the specification demands is reported all the same, and the answer that
//! the departure touches is not compared.

macro_rules! departures {
    ($($name:ident: $specification:literal, $mesa:literal;)*) => {
        /// One difference between Mesa and the specification.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Departure { $(#[doc = $specification] $name),* }

        impl Departure {
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// What the specification demands.
            pub fn specification(self) -> &'static str {
                match self { $(Self::$name => $specification),* }
            }

            /// What Mesa does instead.
            pub fn mesa(self) -> &'static str {
                match self { $(Self::$name => $mesa),* }
            }
        }
    };
}

departures! {
    NegativeMultiBindCount:
        "A negative count in a multi-bind is `GL_INVALID_VALUE`.",
        "No such check: no error, or `GL_INVALID_OPERATION`.";
    NoVertexArray:
        "Using vertex array state with no vertex array bound is `GL_INVALID_OPERATION` in a core context.",
        "Element buffer binds, enables, divisors and queries use a hidden vertex array.";
    DrawWhileMapped:
        "A draw from a mapped buffer is an error, or undefined.",
        "Draws without an error.";
    FeedbackBufferName:
        "`glTransformFeedbackBuffer*` with a name that is no buffer is `GL_INVALID_VALUE`.",
        "`GL_INVALID_OPERATION`.";
    ClearBetweenIntegerAndFloat:
        "`glClearBuffer*Data` converts between integer and other formats.",
        "`GL_INVALID_OPERATION`.";
    UnknownBarrierBits:
        "`glMemoryBarrier` with an unknown bit is `GL_INVALID_VALUE`.",
        "Ignores the bit.";
    MapEmptyBuffer:
        "`glMapBuffer` of an empty buffer is `GL_INVALID_OPERATION`.",
        "`GL_OUT_OF_MEMORY`.";
    ClientArrayInCore:
        "A core context has no client arrays: a draw with indices in client memory is `GL_INVALID_OPERATION`.",
        "Draws them.";
    ImmutableLevelsClamped:
        "The base and the greatest level of an immutable texture are answered as they were set.",
        "Clamps them to the levels of the storage when they are set.";
    NegativeRangeOffset:
        "`glBindBufferRange` with a negative offset is `GL_INVALID_VALUE`.",
        "Binds the range if the offset is aligned, but for transform feedback.";
    DeletionClearsGeneralBinding:
        "Deleting a buffer empties the binding points that hold it, and no others.",
        "If an indexed point held it, the general point of that target is emptied too.";
    FeedbackNeverBound:
        "A transform feedback name that was generated but never bound stands for no object.",
        "The direct-state-access commands accept it.";
    RefusedPointerIsSet:
        "A `gl*Pointer` call that raises an error changes nothing.",
        "After a bad stride, or with no buffer or vertex array bound, it sets the array all the same.";
    EsPointerStride:
        "In ES 3.1, a pointer's stride above `GL_MAX_VERTEX_ATTRIB_STRIDE` is `GL_INVALID_VALUE`.",
        "Accepts it.";
    EsFormatTypes:
        "In ES, `glVertexAttribFormat` takes `GL_FIXED`, and no command takes `GL_BGRA` as a size.",
        "Refuses the first and accepts the second. The state follows the specification.";
    DepthStencilRenderbuffer:
        "Any renderbuffer can be attached as `GL_DEPTH_STENCIL_ATTACHMENT`.",
        "`GL_INVALID_OPERATION`, unless it has depth and stencil or no storage.";
    DeletedNameStillBound:
        "The name of a deleted buffer cannot be bound again.",
        "Vertex buffer binds and multi-binds keep the old buffer, if the point still holds it.";
    VertexArrayNeverBound:
        "A vertex array name that was generated but never bound stands for no object.",
        "It does right after `glIsVertexArray` of that name. The state follows the specification.";
    FeedbackRangeWithoutBuffer:
        "The start and the size of an empty binding point are 0.",
        "A transform feedback point keeps those that came with buffer 0.";
    CopyOfIncompleteTexture:
        "`glCopyImageSubData` of a texture that is not complete is `GL_INVALID_OPERATION`.",
        "Copies some such textures.";
    SharedDefaultTextures:
        "Each context has its own default textures.",
        "A share group has one set. The state follows the specification.";
}
