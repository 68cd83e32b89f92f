//! The targets that buffers are bound to (GL 4.6, tables 6.1 and 6.5).

use std::fmt;

use gltap_registry::{EnumName, gl};

use crate::context::Context;
use crate::error::GlError;
use crate::features::Feature;
use crate::limits::{Limit, Limits};

macro_rules! targets {
    ($($variant:ident: $target:ident, $binding:ident, $feature:ident;)*) => {
        /// A general binding point.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum BufferTarget { $($variant),* }

        impl BufferTarget {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn gl_enum(self) -> u32 {
                match self { $(Self::$variant => gl::$target),* }
            }

            #[inline]
            pub(crate) fn parse(context: &Context, target: u32) -> Result<Self, GlError> {
                match target {
                    $(gl::$target if context.has(Feature::$feature) => Ok(Self::$variant),)*
                    _ => Err(GlError::bad_enum("target", target)),
                }
            }

            /// The target whose binding `glGet` returns for this name.
            pub(crate) fn queried_by(pname: u32) -> Option<Self> {
                match pname { $(gl::$binding => Some(Self::$variant),)* _ => None }
            }
        }
    };
}

targets! {
    Array: ARRAY_BUFFER, ARRAY_BUFFER_BINDING, Always;
    ElementArray: ELEMENT_ARRAY_BUFFER, ELEMENT_ARRAY_BUFFER_BINDING, Always;
    PixelPack: PIXEL_PACK_BUFFER, PIXEL_PACK_BUFFER_BINDING, PixelBuffer;
    PixelUnpack: PIXEL_UNPACK_BUFFER, PIXEL_UNPACK_BUFFER_BINDING, PixelBuffer;
    CopyRead: COPY_READ_BUFFER, COPY_READ_BUFFER_BINDING, CopyBuffer;
    CopyWrite: COPY_WRITE_BUFFER, COPY_WRITE_BUFFER_BINDING, CopyBuffer;
    Uniform: UNIFORM_BUFFER, UNIFORM_BUFFER_BINDING, UniformBuffer;
    TransformFeedback: TRANSFORM_FEEDBACK_BUFFER, TRANSFORM_FEEDBACK_BUFFER_BINDING, TransformFeedback;
    Texture: TEXTURE_BUFFER, TEXTURE_BUFFER_BINDING, TextureBuffer;
    DrawIndirect: DRAW_INDIRECT_BUFFER, DRAW_INDIRECT_BUFFER_BINDING, DrawIndirect;
    DispatchIndirect: DISPATCH_INDIRECT_BUFFER, DISPATCH_INDIRECT_BUFFER_BINDING, Compute;
    AtomicCounter: ATOMIC_COUNTER_BUFFER, ATOMIC_COUNTER_BUFFER_BINDING, AtomicCounters;
    ShaderStorage: SHADER_STORAGE_BUFFER, SHADER_STORAGE_BUFFER_BINDING, StorageBuffer;
    Query: QUERY_BUFFER, QUERY_BUFFER_BINDING, QueryBuffer;
    Parameter: PARAMETER_BUFFER, PARAMETER_BUFFER_BINDING, IndirectParameters;
    ExternalMemory: EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD, EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD, PinnedMemory;
}

impl fmt::Display for BufferTarget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            // These share their values with the names that query them.
            Self::CopyRead => f.pad("GL_COPY_READ_BUFFER"),
            Self::CopyWrite => f.pad("GL_COPY_WRITE_BUFFER"),
            Self::Texture => f.pad("GL_TEXTURE_BUFFER"),
            _ => EnumName(self.gl_enum()).fmt(f),
        }
    }
}

/// A target that also has an array of binding points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum IndexedTarget {
    Uniform,
    ShaderStorage,
    AtomicCounter,
    TransformFeedback,
}

impl IndexedTarget {
    pub const ALL: [Self; 4] =
        [Self::Uniform, Self::ShaderStorage, Self::AtomicCounter, Self::TransformFeedback];

    pub fn general(self) -> BufferTarget {
        match self {
            Self::Uniform => BufferTarget::Uniform,
            Self::ShaderStorage => BufferTarget::ShaderStorage,
            Self::AtomicCounter => BufferTarget::AtomicCounter,
            Self::TransformFeedback => BufferTarget::TransformFeedback,
        }
    }

    pub(crate) fn parse(context: &Context, target: u32) -> Result<Self, GlError> {
        let general = BufferTarget::parse(context, target)?;
        let found = Self::ALL.into_iter().find(|indexed| indexed.general() == general);
        found.ok_or_else(|| GlError::bad_enum("target", target))
    }

    /// The number of binding points.
    pub fn count(self, limits: &Limits) -> Limit {
        match self {
            Self::Uniform => limits.uniform_bindings,
            Self::ShaderStorage => limits.storage_bindings,
            Self::AtomicCounter => limits.atomic_bindings,
            Self::TransformFeedback => limits.feedback_bindings,
        }
    }

    /// What the offset of a bound range must be a multiple of.
    pub fn alignment_bytes(self, limits: &Limits) -> u32 {
        match self {
            Self::Uniform => limits.uniform_alignment.value,
            Self::ShaderStorage => limits.storage_alignment.value,
            Self::AtomicCounter | Self::TransformFeedback => 4,
        }
    }
}

impl fmt::Display for IndexedTarget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.general().fmt(f)
    }
}
