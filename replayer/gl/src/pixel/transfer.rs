//! Finding the bytes of a pixel transfer, in the program's memory or in a pixel buffer (GL 4.6,
//! sections 8.4.4.1, 8.7 and 18.2.9).

use gltap_registry::gl;
use gltap_trace::Call;

use super::{Encoding, ImageLayout, Memory, PixelFormat, PixelStore, PixelTransfer};
use crate::answer::NotCompared;
use crate::buffer::{BufferTarget, Content};
use crate::check;
use crate::error::{Cause, ErrorCode, GlError};
use crate::gl::{Current, Gl};
use crate::parameter::Named;
use crate::texture::Block;

/// The rows of a padded read-back are noted one by one up to this many.
const MOST_ROWS_NOTED: u64 = 1024;

/// What a transfer moves. Its pointer is the command's last argument.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub packs: bool,
    pub encoding: Encoding,
    pub size: [u32; 3],
    pub dimensions: usize,
}

impl From<PixelFormat> for Encoding {
    fn from(PixelFormat { format, ty }: PixelFormat) -> Self {
        Self::Pixels { format, ty }
    }
}

/// The pixel store state applies to compressed data only as far as it describes the blocks.
fn block_layout(
    store: &PixelStore,
    block: Block,
    size: [u32; 3],
    dimensions: usize,
) -> Option<ImageLayout> {
    let heeds = |dimension: usize| {
        store.block[3] > 0 && store.block[dimension] > 0 && dimension < dimensions
    };
    let value = |dimension, value: u32, side: u32| {
        if heeds(dimension) { u64::from(value.div_ceil(side)) } else { 0 }
    };
    let or_else = |stored: u64, own: u64| if stored > 0 { stored } else { own };
    let (place, block_bytes) = (&store.placement, u64::from(block.size_bytes));
    let (columns, rows) =
        (u64::from(size[0].div_ceil(block.width)), u64::from(size[1].div_ceil(block.height)));
    let row_stride_bytes = or_else(value(0, place.row_length, block.width), columns) * block_bytes;
    let image_stride_bytes =
        row_stride_bytes.checked_mul(or_else(value(1, place.image_height, block.height), rows))?;
    let at = |column: u64, row: u64, image: u64| {
        image_stride_bytes
            .checked_mul(image)?
            .checked_add(row_stride_bytes.checked_mul(row)?)?
            .checked_add(column * block_bytes)
    };
    let start_bytes = at(
        value(0, place.skip_pixels, block.width),
        value(1, place.skip_rows, block.height),
        value(2, place.skip_images, 1),
    )?;
    let end_bytes = if size.contains(&0) {
        0
    } else {
        start_bytes.checked_add(at(columns, rows - 1, u64::from(size[2]) - 1)?)?
    };
    Some(ImageLayout {
        start_bytes,
        row_bytes: columns * block_bytes,
        row_stride_bytes,
        image_stride_bytes,
        end_bytes,
    })
}

impl Request {
    /// The transfer, or none where nothing is moved: the image is empty, or the pointer null.
    pub fn locate(
        self,
        current: Current<'_>,
        call: &Call<'_>,
    ) -> Result<Option<PixelTransfer>, GlError> {
        let (store, target) = if self.packs {
            (&current.pack, BufferTarget::PixelPack)
        } else {
            (&current.unpack, BufferTarget::PixelUnpack)
        };
        let (layout, alignment) = match self.encoding {
            Encoding::Pixels { format, ty } => (
                store.placement.layout(format, ty, self.size, self.dimensions as u8),
                PixelFormat { format, ty }.type_bytes(),
            ),
            Encoding::Compressed(format) => (
                format
                    .block
                    .and_then(|block| block_layout(store, block, self.size, self.dimensions)),
                1,
            ),
        };
        let layout = layout.ok_or_else(|| {
            GlError::invalid_operation(
                "the image is larger than any memory",
                "check its size and the pixel store state",
            )
        })?;
        let (binding, place) = (current.binding(target), Named(call).last());
        let memory = match binding.buffer {
            Some(id) => {
                let (buffer, offset_bytes) = (&current.objects.buffers[id], call.arg::<u64>(place));
                let range = offset_bytes.saturating_add(layout.start_bytes)
                    ..offset_bytes.saturating_add(layout.end_bytes);
                if layout.end_bytes > 0 && range.end > buffer.size_bytes {
                    let (buffer, size_bytes, bound_by) =
                        (buffer.reference(id), buffer.size_bytes, binding.set_by);
                    let cause =
                        Cause::PixelBufferRange { buffer, target, range, size_bytes, bound_by };
                    return Err(GlError::new(ErrorCode::InvalidOperation, cause));
                }
                check::aligned("the offset into the pixel buffer", offset_bytes, alignment.into())
                    .map_err(|error| error.with_code(ErrorCode::InvalidOperation))?;
                buffer.require_unmapped(id)?;
                Memory::Buffer { buffer: id, offset_bytes, bound_by: binding.set_by }
            }
            None => {
                let room = Named(call).get::<i32>("bufSize");
                check::operation(
                    room.is_none_or(|room| layout.end_bytes <= room.max(0) as u64),
                    "bufSize is less than the image needs",
                    "count the padding of each row and the skipped pixels too",
                )?;
                if call.is_null(place) {
                    return Ok(None);
                }
                Memory::Client(
                    call.data(place)
                        .filter(|data| data.len() as u64 >= layout.end_bytes)
                        .map(|data| data.share()),
                )
            }
        };
        let swap_bytes = store.swap_bytes != 0 && matches!(self.encoding, Encoding::Pixels { .. });
        let modes = &current.fixed.transfer_modes;
        let has_modes = matches!(self.encoding, Encoding::Pixels { format, ty }
            if format == gl::COLOR_INDEX
                // A wide index is masked, and not clamped.
                || format == gl::STENCIL_INDEX && ty != gl::UNSIGNED_BYTE && !self.packs
                || modes.are_active() && !PixelFormat::is_integer_format(format));
        Ok((layout.end_bytes > 0).then(|| PixelTransfer {
            encoding: self.encoding,
            layout,
            swap_bytes,
            memory,
            modes: has_modes.then(|| modes.clone()),
        }))
    }
}

impl Gl<'_> {
    /// Notes that the GPU writes the destination of a read-back of `images` images.
    pub(super) fn packed(&mut self, transfer: &PixelTransfer, images: u32) {
        let Some((id, range)) = transfer.buffer_range() else {
            let is_recorded = matches!(transfer.memory, Memory::Client(Some(_)));
            return self.not_compared(if is_recorded {
                NotCompared::NeedsGpu
            } else {
                NotCompared::Missing
            });
        };
        let (contents, layout) = (&mut self.objects.buffers[id].contents, transfer.layout);
        let (written, stride) =
            (Content::Gpu { was_undefined: false }, layout.row_stride_bytes.max(1));
        let rows = (range.end - range.start).div_ceil(stride);
        if layout.row_bytes == stride
            && (images == 1 || layout.image_stride_bytes * u64::from(images) == rows * stride)
        {
            contents.write(range, written, self.call);
        } else if images == 1 && rows <= MOST_ROWS_NOTED && layout.row_bytes < stride {
            for start in range.step_by(stride as usize) {
                contents.write(start..start + layout.row_bytes, written.clone(), self.call);
            }
        } else {
            contents.written_by_gpu(range, self.call);
        }
    }
}
