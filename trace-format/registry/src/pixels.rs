//! The size of pixels in client memory, and where the pixel-store state puts the rows of an image
//! (GL 4.6, section 8.4.4).

use crate::gl;

/// The number of components of a pixel format.
pub fn components(format: u32) -> Option<u32> {
    Some(match format {
        gl::RED | gl::GREEN | gl::BLUE | gl::ALPHA | gl::LUMINANCE | gl::INTENSITY => 1,
        gl::RED_INTEGER | gl::GREEN_INTEGER | gl::BLUE_INTEGER | gl::ALPHA_INTEGER => 1,
        gl::LUMINANCE_INTEGER_EXT | gl::COLOR_INDEX | gl::STENCIL_INDEX | gl::DEPTH_COMPONENT => 1,
        gl::RG | gl::RG_INTEGER | gl::LUMINANCE_ALPHA | gl::LUMINANCE_ALPHA_INTEGER_EXT => 2,
        gl::DEPTH_STENCIL | gl::YCBCR_MESA | gl::YCBCR_422_APPLE | gl::RGB_422_APPLE => 2,
        gl::DSDT_NV | gl::HILO_NV | gl::DUDV_ATI | gl::DU8DV8_ATI => 2,
        gl::RGB | gl::BGR | gl::RGB_INTEGER | gl::BGR_INTEGER | gl::SRGB => 3,
        gl::RGBA | gl::BGRA | gl::RGBA_INTEGER | gl::BGRA_INTEGER | gl::SRGB_ALPHA => 4,
        gl::ABGR_EXT => 4,
        _ => return None,
    })
}

/// The size of a type that holds one component, of a pixel, a vertex or an index.
pub fn component_bytes(ty: u32) -> Option<u32> {
    Some(match ty {
        gl::BYTE | gl::UNSIGNED_BYTE => 1,
        gl::SHORT | gl::UNSIGNED_SHORT | gl::HALF_FLOAT | gl::HALF_FLOAT_OES => 2,
        gl::INT | gl::UNSIGNED_INT | gl::FLOAT | gl::FIXED => 4,
        gl::DOUBLE | gl::INT64_ARB | gl::UNSIGNED_INT64_ARB => 8,
        _ => return None,
    })
}

/// The size of a type that holds all the components of a pixel or a vertex.
pub fn packed_bytes(ty: u32) -> Option<u32> {
    Some(match ty {
        gl::UNSIGNED_BYTE_3_3_2 | gl::UNSIGNED_BYTE_2_3_3_REV => 1,
        gl::UNSIGNED_SHORT_5_6_5 | gl::UNSIGNED_SHORT_5_6_5_REV => 2,
        gl::UNSIGNED_SHORT_4_4_4_4 | gl::UNSIGNED_SHORT_4_4_4_4_REV => 2,
        gl::UNSIGNED_SHORT_5_5_5_1 | gl::UNSIGNED_SHORT_1_5_5_5_REV => 2,
        gl::UNSIGNED_SHORT_8_8_MESA | gl::UNSIGNED_SHORT_8_8_REV_MESA => 2,
        gl::UNSIGNED_INT_8_8_8_8 | gl::UNSIGNED_INT_8_8_8_8_REV => 4,
        gl::UNSIGNED_INT_10_10_10_2 | gl::UNSIGNED_INT_2_10_10_10_REV => 4,
        gl::INT_2_10_10_10_REV | gl::UNSIGNED_INT_10F_11F_11F_REV => 4,
        gl::UNSIGNED_INT_24_8 | gl::UNSIGNED_INT_5_9_9_9_REV => 4,
        gl::FLOAT_32_UNSIGNED_INT_24_8_REV => 8,
        _ => return None,
    })
}

/// The size of a pixel. Whether the format and the type go together is not checked.
pub fn pixel_bytes(format: u32, ty: u32) -> Option<u32> {
    let components = components(format)?;
    packed_bytes(ty).or_else(|| Some(components * component_bytes(ty)?))
}

/// The `GL_PACK_*` or `GL_UNPACK_*` values that place an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PixelStore {
    pub alignment: u32,
    pub row_length: u32,
    pub image_height: u32,
    pub skip_pixels: u32,
    pub skip_rows: u32,
    pub skip_images: u32,
}

impl Default for PixelStore {
    fn default() -> Self {
        Self {
            alignment: 4,
            row_length: 0,
            image_height: 0,
            skip_pixels: 0,
            skip_rows: 0,
            skip_images: 0,
        }
    }
}

/// Where an image lies, counted from the pointer or offset that a call was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageLayout {
    /// The first byte of the first row.
    pub start_bytes: u64,
    /// The bytes of a row that belong to the image.
    pub row_bytes: u64,
    pub row_stride_bytes: u64,
    pub image_stride_bytes: u64,
    /// Just past the last byte of the last row, which is not padded. Zero for an empty image.
    pub end_bytes: u64,
}

impl PixelStore {
    /// Places an image of width, height and depth. `dimensions` is that of the command: only a
    /// three-dimensional one heeds `image_height` and `skip_images`. There is no layout for an
    /// unknown format or type, or beyond 64 bits.
    pub fn layout(
        &self,
        format: u32,
        ty: u32,
        size: [u32; 3],
        dimensions: u8,
    ) -> Option<ImageLayout> {
        let pixel_bits = if ty == gl::BITMAP { 1 } else { 8 * u64::from(pixel_bytes(format, ty)?) };
        let [width, height, depth] = size.map(u64::from);
        let or_else = |stored: u32, own: u64| if stored > 0 { stored.into() } else { own };
        let (rows, skip_images) = match dimensions {
            3 => (or_else(self.image_height, height), self.skip_images.into()),
            _ => (height, 0),
        };
        let row_stride_bytes = (or_else(self.row_length, width) * pixel_bits)
            .div_ceil(8)
            .checked_next_multiple_of(self.alignment.into())?;
        let image_stride_bytes = row_stride_bytes.checked_mul(rows)?;
        let row_at = |image: u64, row: u64| {
            image_stride_bytes.checked_mul(image)?.checked_add(row_stride_bytes.checked_mul(row)?)
        };
        let skip_bits = u64::from(self.skip_pixels) * pixel_bits;
        let start_bytes = row_at(skip_images, self.skip_rows.into())?.checked_add(skip_bits / 8)?;
        let row_bytes = (skip_bits % 8 + width * pixel_bits).div_ceil(8);
        let end_bytes = if size.contains(&0) {
            0
        } else {
            start_bytes.checked_add(row_at(depth - 1, height - 1)?)?.checked_add(row_bytes)?
        };
        Some(ImageLayout {
            start_bytes,
            row_bytes,
            row_stride_bytes,
            image_stride_bytes,
            end_bytes,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn end(store: PixelStore, format: u32, ty: u32, size: [u32; 3], dimensions: u8) -> Option<u64> {
        store.layout(format, ty, size, dimensions).map(|layout| layout.end_bytes)
    }

    #[test]
    fn rows_are_padded_but_for_the_last() {
        assert_eq!(end(PixelStore::default(), gl::RGB, gl::UNSIGNED_BYTE, [3, 2, 1], 2), Some(21));
    }

    #[test]
    fn skipped_images_count_in_three_dimensions_only() {
        let store = PixelStore { skip_images: 1, image_height: 4, ..PixelStore::default() };
        assert_eq!(end(store, gl::RGBA, gl::UNSIGNED_BYTE, [1, 2, 1], 2), Some(8));
        assert_eq!(end(store, gl::RGBA, gl::UNSIGNED_BYTE, [1, 2, 1], 3), Some(24));
    }

    #[test]
    fn a_bitmap_skips_bits() {
        let store = PixelStore { skip_pixels: 7, alignment: 1, ..PixelStore::default() };
        assert_eq!(end(store, gl::COLOR_INDEX, gl::BITMAP, [2, 1, 1], 2), Some(2));
    }

    #[test]
    fn an_image_beyond_64_bits_has_no_layout() {
        assert_eq!(end(PixelStore::default(), gl::RGBA, gl::FLOAT, [u32::MAX; 3], 3), None);
    }
}
