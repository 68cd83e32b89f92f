//! The commands that move pixels between memory, buffers, textures and framebuffers (GL 4.6,
//! sections 8.4 to 8.7, 8.11.4 and 18.2).

mod convert;
mod copy;
mod format;
mod modes;
mod read;
mod region;
mod store;
mod transfer;
mod upload;

use std::ops::Range;
use std::sync::Arc;

pub use gltap_registry::pixels::ImageLayout;
use gltap_trace::{CallIndex, SharedData};

pub(crate) use convert::{convert_texel, small_float};
pub(crate) use format::PixelFormat;
pub use modes::TransferModes;
pub use store::PixelStore;
pub(crate) use store::get;
pub(crate) use transfer::Request;

use crate::buffer::BufferId;
use crate::commands::Commands;
use crate::framebuffer::FramebufferId;
use crate::texture::{Format, TextureId};

/// A box of texels that is not empty, and lies inside its image.
///
/// It counts as [`crate::texture::Image::size`] does, and the faces of a cube map lie along Z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    pub texture: TextureId,
    pub level: u32,
    pub offset: [u32; 3],
    pub size: [u32; 3],
}

/// The side of a transfer that is not an image of GL's.
#[derive(Clone, Debug)]
pub struct PixelTransfer {
    pub encoding: Encoding,
    /// With the pixel store state worked in. A row of compressed data is a row of blocks.
    pub layout: ImageLayout,
    pub swap_bytes: bool,
    pub memory: Memory,
    /// Where they may change the pixels.
    pub modes: Option<Arc<TransferModes>>,
}

/// How the pixels of a transfer are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Pixels { format: u32, ty: u32 },
    Compressed(Format),
}

/// Where the pixels of a transfer lie.
#[derive(Clone, Debug)]
pub enum Memory {
    /// From the pointer on, and at least as long as the layout: for a read-back, what the driver
    /// answered. None where the trace lacks it.
    Client(Option<SharedData>),
    /// The whole layout lies inside the buffer.
    Buffer { buffer: BufferId, offset_bytes: u64, bound_by: Option<CallIndex> },
}

impl PixelTransfer {
    /// The pixel buffer, from the first byte that is transferred to the last.
    pub fn buffer_range(&self) -> Option<(BufferId, Range<u64>)> {
        let Memory::Buffer { buffer, offset_bytes, .. } = self.memory else { return None };
        Some((buffer, offset_bytes + self.layout.start_bytes..offset_bytes + self.layout.end_bytes))
    }
}

/// `glReadPixels` of a rectangle that is not empty. It may lie outside the framebuffer.
#[derive(Clone, Debug)]
pub struct ReadPixels {
    pub framebuffer: FramebufferId,
    pub origin: [i32; 2],
    pub size: [u32; 2],
    /// Colours are clamped to 0..1, even where they are read as floats.
    pub clamps: bool,
    pub transfer: PixelTransfer,
}

/// A copy from a framebuffer. The texture's format says whether colour or depth is read.
#[derive(Clone, Copy, Debug)]
pub struct CopyToTexture {
    pub framebuffer: FramebufferId,
    pub origin: [i32; 2],
    pub region: Region,
}

/// `glCopyImageSubData`. The sizes differ where only one side is compressed.
#[derive(Clone, Copy, Debug)]
pub struct CopyImage {
    pub source: Region,
    pub destination: Region,
}

pub(crate) fn register(commands: &mut Commands) {
    store::register(commands);
    upload::register(commands);
    read::register(commands);
    copy::register(commands);
}
