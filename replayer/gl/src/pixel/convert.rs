//! The conversion of one pixel to a texel of a buffer (GL 4.6, sections 2.3.4, 2.3.5 and 8.4.4).

use gltap_registry::gl::*;
use gltap_registry::pixels;
use half::f16;

use super::PixelFormat;
use crate::texture::{Format, Kind};

/// An unsigned float with five bits of exponent above its mantissa, at the low end of `word`.
pub(crate) fn small_float(word: u32, mantissa_bits: u32) -> f32 {
    f16::from_bits((word << (10 - mantissa_bits)) as u16 & 0x7FFF).to_f32()
}

/// The widths of a packed type's components, and whether the first lies in the lowest bits.
fn packing(ty: u32) -> Option<([u32; 4], bool)> {
    Some(match ty {
        UNSIGNED_BYTE_3_3_2 | UNSIGNED_BYTE_2_3_3_REV => {
            ([3, 3, 2, 0], ty == UNSIGNED_BYTE_2_3_3_REV)
        }
        UNSIGNED_SHORT_5_6_5 | UNSIGNED_SHORT_5_6_5_REV => {
            ([5, 6, 5, 0], ty == UNSIGNED_SHORT_5_6_5_REV)
        }
        UNSIGNED_SHORT_4_4_4_4 | UNSIGNED_SHORT_4_4_4_4_REV => {
            ([4; 4], ty == UNSIGNED_SHORT_4_4_4_4_REV)
        }
        UNSIGNED_SHORT_5_5_5_1 | UNSIGNED_SHORT_1_5_5_5_REV => {
            ([5, 5, 5, 1], ty == UNSIGNED_SHORT_1_5_5_5_REV)
        }
        UNSIGNED_INT_8_8_8_8 | UNSIGNED_INT_8_8_8_8_REV => ([8; 4], ty == UNSIGNED_INT_8_8_8_8_REV),
        UNSIGNED_INT_10_10_10_2 | UNSIGNED_INT_2_10_10_10_REV => {
            ([10, 10, 10, 2], ty == UNSIGNED_INT_2_10_10_10_REV)
        }
        _ => return None,
    })
}

fn greatest(bits: u32) -> f64 {
    ((1_u64 << bits) - 1) as f64
}

/// The component at this place in a pixel.
fn component(pixel: PixelFormat, bytes: &[u8], place: usize) -> f64 {
    let size = pixel.type_bytes() as usize;
    let at = if pixels::packed_bytes(pixel.ty).is_some() { 0 } else { place * size };
    let word = bytes.iter().skip(at).take(size).rfold(0, |word, &byte| word << 8 | u32::from(byte));
    let (value, bits) = match (pixel.ty, packing(pixel.ty)) {
        (_, Some((widths, is_reversed))) => {
            let below: u32 =
                if is_reversed { &widths[..place] } else { &widths[place + 1..] }.iter().sum();
            (f64::from(word >> below & ((1 << widths[place]) - 1)), widths[place])
        }
        (FLOAT, _) => return f32::from_bits(word).into(),
        (HALF_FLOAT | HALF_FLOAT_OES, _) => return f16::from_bits(word as u16).to_f64(),
        (UNSIGNED_INT_10F_11F_11F_REV, _) => {
            return small_float(word >> (11 * place), 6 - place as u32 / 2).into();
        }
        (UNSIGNED_INT_5_9_9_9_REV, _) => {
            return f64::from(word >> (9 * place) & 511) * 2_f64.powi((word >> 27) as i32 - 24);
        }
        (BYTE, _) => ((word as i8).into(), 7),
        (SHORT, _) => ((word as i16).into(), 15),
        (INT, _) => ((word as i32).into(), 31),
        _ => (word.into(), 8 * size as u32),
    };
    if PixelFormat::is_integer_format(pixel.format) {
        value
    } else {
        (value / greatest(bits)).max(-1.0)
    }
}

/// Red, green, blue and alpha.
fn decode(pixel: PixelFormat, bytes: &[u8]) -> [f64; 4] {
    // The components that each stored one sets, as bits.
    let order: &[u8] = match pixel.format {
        RED | RED_INTEGER => &[1],
        GREEN | GREEN_INTEGER => &[2],
        BLUE | BLUE_INTEGER => &[4],
        ALPHA | ALPHA_INTEGER => &[8],
        RG | RG_INTEGER => &[1, 2],
        RGB | RGB_INTEGER | SRGB => &[1, 2, 4],
        BGR | BGR_INTEGER => &[4, 2, 1],
        BGRA | BGRA_INTEGER => &[4, 2, 1, 8],
        ABGR_EXT => &[8, 4, 2, 1],
        LUMINANCE | LUMINANCE_INTEGER_EXT => &[7],
        LUMINANCE_ALPHA | LUMINANCE_ALPHA_INTEGER_EXT => &[7, 8],
        _ => &[1, 2, 4, 8],
    };
    std::array::from_fn(|channel| {
        let place = order.iter().position(|sets| sets >> channel & 1 != 0);
        place.map_or(f64::from(channel == 3), |place| component(pixel, bytes, place))
    })
}

/// The texel, and zeros after it. `internal` is a format of buffer textures.
pub(crate) fn convert_texel(pixel: PixelFormat, bytes: &[u8], internal: Format) -> [u8; 16] {
    let mut texel = Vec::new();
    for (value, bits) in decode(pixel, bytes)
        .into_iter()
        .zip(internal.bits.map(u32::from))
        .filter(|(_, bits)| *bits > 0)
    {
        let word = match internal.kind {
            Kind::Float if bits == 16 => f16::from_f64(value).to_bits().into(),
            Kind::Float => (value as f32).to_bits(),
            Kind::Unorm | Kind::Snorm => (value.clamp(0.0, 1.0) * greatest(bits)).round() as u32,
            Kind::Uint => value.min(greatest(bits)) as u32,
            Kind::Int => value.clamp(-greatest(bits - 1) - 1.0, greatest(bits - 1)) as i32 as u32,
        };
        texel.extend(&word.to_le_bytes()[..bits as usize / 8]);
    }
    std::array::from_fn(|at| texel.get(at).copied().unwrap_or(0))
}
