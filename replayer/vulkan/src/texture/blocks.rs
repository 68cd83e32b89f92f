//! The bits of texels as GL has them: blocks for compressed formats, whether or not the device has
//! those.

use ash::vk::ImageAspectFlags as Aspect;
use gltap_gl::Objects;
use gltap_gl::texture::{TextureId, TextureTarget};
use gltap_registry::gl;

use super::{Texels, Textures};
use crate::error::{Error, Result};
use crate::format::codec_of;
use crate::gpu::{Gpu, Place};
use gltap_pixels::{Blocks, Channel, Layout, Pixels};

/// Where the rows of blocks of a place lie in those of its whole level.
fn rows_in_level(
    blocks: Blocks,
    place: &Place,
) -> (usize, impl Iterator<Item = std::ops::Range<usize>> + use<>) {
    let [width, height, depth] = place.image.shape.level_size(place.level);
    let ((stride, rows), (row_bytes, count)) =
        (blocks.cover(width, height), blocks.cover(place.size[0], place.size[1]));
    let (x_bytes, y) = blocks.cover(place.origin[0], place.origin[1]);
    let start = x_bytes + stride * (y + rows * place.origin[2] as usize);
    let layout = Layout {
        row_bytes,
        counts: [count, place.size[2] as usize],
        strides_bytes: [stride, stride * rows],
    };
    (
        stride * rows * depth as usize,
        layout.offsets().map(move |at| start + at..start + at + row_bytes),
    )
}

impl Textures {
    /// The copy that is kept of blocks which the device holds decoded.
    fn kept_blocks(
        &mut self,
        objects: &Objects,
        (id, level): (TextureId, u32),
        place: &Place,
    ) -> &mut Vec<u8> {
        let (id, level) = objects.textures[id]
            .view
            .map_or((id, level), |view| (view.storage, level + view.first_level));
        // A face that was defined anew is told from the others by its number.
        let is_face = objects.textures[id].target == TextureTarget::CubeMap;
        self.entry(id).blocks.entry((level, if is_face { place.origin[2] } else { 0 })).or_default()
    }

    /// Stores tightly packed blocks in texels of a level.
    pub fn write_blocks(
        &mut self,
        gpu: &mut Gpu,
        objects: &Objects,
        level: (TextureId, u32),
        texels: &Texels,
        bytes: &[u8],
    ) -> Result<()> {
        let unknown = || Error::Unsupported(format!("compressed data for {}", texels.format));
        let (codec, _) = codec_of(texels.format).ok_or_else(unknown)?;
        let [width, height, depth] = texels.place.size;
        let (row_bytes, rows) = codec.blocks().cover(width, height);
        let bytes = bytes.get(..row_bytes * rows * depth as usize).ok_or_else(unknown)?;
        if texels.stored.codec().is_some() {
            return gpu
                .write_image(&texels.place, Aspect::COLOR, |staged| staged.copy_from_slice(bytes));
        }
        for (layer, bytes) in (0..depth).zip(bytes.chunks((row_bytes * rows).max(1))) {
            let place = texels.place.layer(layer);
            let (level_bytes, ranges) = rows_in_level(codec.blocks(), &place);
            let kept = self.kept_blocks(objects, level, &place);
            kept.resize(level_bytes, 0);
            for (range, row) in ranges.zip(bytes.chunks(row_bytes)) {
                kept.get_mut(range).ok_or_else(unknown)?.copy_from_slice(row);
            }
        }
        let mut format = codec.decoded_format();
        if texels.format.base == gl::LUMINANCE_ALPHA {
            format.channels = &[Channel::Luminance, Channel::Alpha];
        }
        let size = texels.place.size;
        texels.write(gpu, &Pixels { format, size, bytes: codec.decode(bytes, size) }.rows())
    }

    /// The tightly packed blocks of some texels. There are none where the driver did the compressing.
    pub fn read_blocks(
        &mut self,
        gpu: &mut Gpu,
        objects: &Objects,
        level: (TextureId, u32),
        texels: &Texels,
    ) -> Result<Option<Vec<u8>>> {
        if texels.stored.codec().is_some() {
            return gpu.read_image(&texels.place, Aspect::COLOR).map(Some);
        }
        let Some((codec, _)) = codec_of(texels.format) else { return Ok(None) };
        let mut bytes = Vec::new();
        for place in (0..texels.place.size[2]).map(|layer| texels.place.layer(layer)) {
            let kept = self.kept_blocks(objects, level, &place);
            for range in rows_in_level(codec.blocks(), &place).1 {
                let Some(row) = kept.get(range) else { return Ok(None) };
                bytes.extend_from_slice(row);
            }
        }
        Ok(Some(bytes))
    }
}
