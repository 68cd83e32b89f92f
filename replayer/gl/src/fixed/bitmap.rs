//! Reads images of one bit a pixel (GL 4.6 compatibility profile, section 8.4.4.1).

use gltap_registry::gl;
use gltap_trace::Call;

use crate::error::GlError;
use crate::gl::Current;
use crate::pixel::{Encoding, Memory, Request};

/// The pixels behind a call's last argument, the bottom row first. There are none for a null
/// pointer, and where the bytes are not known.
pub(super) fn unpack(
    current: Current<'_>,
    call: &Call<'_>,
    size: [u32; 2],
) -> Result<Option<Vec<bool>>, GlError> {
    let encoding = Encoding::Pixels { format: gl::COLOR_INDEX, ty: gl::BITMAP };
    let request = Request { packs: false, encoding, size: [size[0], size[1], 1], dimensions: 2 };
    let Some(transfer) = request.locate(current, call)? else { return Ok(None) };
    let mut bytes = Vec::new();
    match transfer.memory {
        Memory::Client(Some(data)) => bytes.extend_from_slice(&data.bytes()),
        Memory::Buffer { buffer, offset_bytes, .. } => {
            let range = offset_bytes..offset_bytes + transfer.layout.end_bytes;
            if !current.objects.buffers[buffer].contents.read(range, &mut bytes) {
                return Ok(None);
            }
        }
        Memory::Client(None) => return Ok(None),
    }
    let (layout, store) = (transfer.layout, &current.unpack);
    let pixel = |row: u64, column: u64| {
        let bit = u64::from(store.placement.skip_pixels % 8) + column;
        let byte =
            bytes.get((layout.start_bytes + row * layout.row_stride_bytes + bit / 8) as usize)?;
        Some(byte >> if store.lsb_first != 0 { bit % 8 } else { 7 - bit % 8 } & 1 != 0)
    };
    let [width, height] = size.map(u64::from);
    Ok((0..height).flat_map(|row| (0..width).map(move |column| pixel(row, column))).collect())
}
