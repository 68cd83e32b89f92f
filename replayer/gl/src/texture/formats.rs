//! The table of internal formats (GL 4.6, tables 8.12 to 8.14, and those of extensions).

use std::sync::LazyLock;

use gltap_registry::gl::*;
use rustc_hash::FxHashMap;

use super::Kind::{self, Float, Int, Snorm, Uint, Unorm};
use super::{Block, FormatInfo};

/// The kind and the bits of each column of [`REGULAR`].
const COLUMNS: [(Kind, u8); 12] = [
    (Unorm, 8),
    (Unorm, 16),
    (Snorm, 8),
    (Snorm, 16),
    (Float, 16),
    (Float, 32),
    (Int, 8),
    (Int, 16),
    (Int, 32),
    (Uint, 8),
    (Uint, 16),
    (Uint, 32),
];

/// For each base format, the formats whose components are all alike.
#[rustfmt::skip]
const REGULAR: [(u32, [u32; 12]); 8] = [
    (RED, [R8, R16, R8_SNORM, R16_SNORM, R16F, R32F, R8I, R16I, R32I, R8UI, R16UI, R32UI]),
    (RG, [RG8, RG16, RG8_SNORM, RG16_SNORM, RG16F, RG32F, RG8I, RG16I, RG32I, RG8UI, RG16UI, RG32UI]),
    (RGB, [RGB8, RGB16, RGB8_SNORM, RGB16_SNORM, RGB16F, RGB32F, RGB8I, RGB16I, RGB32I, RGB8UI,
        RGB16UI, RGB32UI]),
    (RGBA, [RGBA8, RGBA16, RGBA8_SNORM, RGBA16_SNORM, RGBA16F, RGBA32F, RGBA8I, RGBA16I, RGBA32I,
        RGBA8UI, RGBA16UI, RGBA32UI]),
    (ALPHA, [ALPHA8, ALPHA16, ALPHA8_SNORM, ALPHA16_SNORM, ALPHA16F_ARB, ALPHA32F_ARB, ALPHA8I_EXT,
        ALPHA16I_EXT, ALPHA32I_EXT, ALPHA8UI_EXT, ALPHA16UI_EXT, ALPHA32UI_EXT]),
    (LUMINANCE, [LUMINANCE8, LUMINANCE16, LUMINANCE8_SNORM, LUMINANCE16_SNORM, LUMINANCE16F_ARB,
        LUMINANCE32F_ARB, LUMINANCE8I_EXT, LUMINANCE16I_EXT, LUMINANCE32I_EXT, LUMINANCE8UI_EXT,
        LUMINANCE16UI_EXT, LUMINANCE32UI_EXT]),
    (LUMINANCE_ALPHA, [LUMINANCE8_ALPHA8, LUMINANCE16_ALPHA16, LUMINANCE8_ALPHA8_SNORM,
        LUMINANCE16_ALPHA16_SNORM, LUMINANCE_ALPHA16F_ARB, LUMINANCE_ALPHA32F_ARB,
        LUMINANCE_ALPHA8I_EXT, LUMINANCE_ALPHA16I_EXT, LUMINANCE_ALPHA32I_EXT,
        LUMINANCE_ALPHA8UI_EXT, LUMINANCE_ALPHA16UI_EXT, LUMINANCE_ALPHA32UI_EXT]),
    (INTENSITY, [INTENSITY8, INTENSITY16, INTENSITY8_SNORM, INTENSITY16_SNORM, INTENSITY16F_ARB,
        INTENSITY32F_ARB, INTENSITY8I_EXT, INTENSITY16I_EXT, INTENSITY32I_EXT, INTENSITY8UI_EXT,
        INTENSITY16UI_EXT, INTENSITY32UI_EXT]),
];

const IRREGULAR: [(u32, u32, Kind, [u8; 4]); 25] = [
    (R3_G3_B2, RGB, Unorm, [3, 3, 2, 0]),
    (RGB4, RGB, Unorm, [4, 4, 4, 0]),
    (RGB5, RGB, Unorm, [5, 5, 5, 0]),
    (RGB565, RGB, Unorm, [5, 6, 5, 0]),
    (RGB10, RGB, Unorm, [10, 10, 10, 0]),
    (RGB12, RGB, Unorm, [12, 12, 12, 0]),
    (RGBA2, RGBA, Unorm, [2; 4]),
    (RGBA4, RGBA, Unorm, [4; 4]),
    (RGB5_A1, RGBA, Unorm, [5, 5, 5, 1]),
    (RGB10_A2, RGBA, Unorm, [10, 10, 10, 2]),
    (RGB10_A2UI, RGBA, Uint, [10, 10, 10, 2]),
    (RGBA12, RGBA, Unorm, [12; 4]),
    (BGRA8_EXT, RGBA, Unorm, [8; 4]),
    (R11F_G11F_B10F, RGB, Float, [11, 11, 10, 0]),
    (RGB9_E5, RGB, Float, [9, 9, 9, 0]),
    (ALPHA4, ALPHA, Unorm, [0, 0, 0, 4]),
    (ALPHA12, ALPHA, Unorm, [0, 0, 0, 12]),
    (LUMINANCE4, LUMINANCE, Unorm, [4, 0, 0, 0]),
    (LUMINANCE12, LUMINANCE, Unorm, [12, 0, 0, 0]),
    (LUMINANCE4_ALPHA4, LUMINANCE_ALPHA, Unorm, [4, 0, 0, 4]),
    (LUMINANCE6_ALPHA2, LUMINANCE_ALPHA, Unorm, [6, 0, 0, 2]),
    (LUMINANCE12_ALPHA4, LUMINANCE_ALPHA, Unorm, [12, 0, 0, 4]),
    (LUMINANCE12_ALPHA12, LUMINANCE_ALPHA, Unorm, [12, 0, 0, 12]),
    (INTENSITY4, INTENSITY, Unorm, [4, 0, 0, 0]),
    (INTENSITY12, INTENSITY, Unorm, [12, 0, 0, 0]),
];

const WITH_SRGB: [(u32, u32); 6] = [
    (SR8_EXT, RED),
    (SRG8_EXT, RG),
    (SRGB8, RGB),
    (SRGB8_ALPHA8, RGBA),
    (SLUMINANCE8, LUMINANCE),
    (SLUMINANCE8_ALPHA8, LUMINANCE_ALPHA),
];

const DEPTH_AND_STENCIL: [(u32, Kind, u8, u8); 12] = [
    (DEPTH_COMPONENT16, Unorm, 16, 0),
    (DEPTH_COMPONENT24, Unorm, 24, 0),
    (DEPTH_COMPONENT32, Unorm, 32, 0),
    (DEPTH_COMPONENT32F, Float, 32, 0),
    (DEPTH_COMPONENT32F_NV, Float, 32, 0),
    (DEPTH24_STENCIL8, Unorm, 24, 8),
    (DEPTH32F_STENCIL8, Float, 32, 8),
    (DEPTH32F_STENCIL8_NV, Float, 32, 8),
    (STENCIL_INDEX1, Uint, 0, 1),
    (STENCIL_INDEX4, Uint, 0, 4),
    (STENCIL_INDEX8, Uint, 0, 8),
    (STENCIL_INDEX16, Uint, 0, 16),
];

/// What tells the second format of a codec from the first.
#[derive(Clone, Copy, PartialEq)]
enum Twin {
    Srgb,
    Signed,
    SignedFloat,
}

/// The two formats of each codec with blocks of 4×4, their base, and the bytes of a block.
#[rustfmt::skip]
const CODECS: [(u32, u32, Twin, u32, u32); 16] = [
    (COMPRESSED_RGB_S3TC_DXT1_EXT, COMPRESSED_SRGB_S3TC_DXT1_EXT, Twin::Srgb, RGB, 8),
    (COMPRESSED_RGBA_S3TC_DXT1_EXT, COMPRESSED_SRGB_ALPHA_S3TC_DXT1_EXT, Twin::Srgb, RGBA, 8),
    (COMPRESSED_RGBA_S3TC_DXT3_EXT, COMPRESSED_SRGB_ALPHA_S3TC_DXT3_EXT, Twin::Srgb, RGBA, 16),
    (COMPRESSED_RGBA_S3TC_DXT5_EXT, COMPRESSED_SRGB_ALPHA_S3TC_DXT5_EXT, Twin::Srgb, RGBA, 16),
    (COMPRESSED_RED_RGTC1, COMPRESSED_SIGNED_RED_RGTC1, Twin::Signed, RED, 8),
    (COMPRESSED_RG_RGTC2, COMPRESSED_SIGNED_RG_RGTC2, Twin::Signed, RG, 16),
    (COMPRESSED_LUMINANCE_LATC1_EXT, COMPRESSED_SIGNED_LUMINANCE_LATC1_EXT, Twin::Signed, LUMINANCE, 8),
    (COMPRESSED_LUMINANCE_ALPHA_LATC2_EXT, COMPRESSED_SIGNED_LUMINANCE_ALPHA_LATC2_EXT, Twin::Signed,
        LUMINANCE_ALPHA, 16),
    (COMPRESSED_RGBA_BPTC_UNORM, COMPRESSED_SRGB_ALPHA_BPTC_UNORM, Twin::Srgb, RGBA, 16),
    (COMPRESSED_RGB_BPTC_UNSIGNED_FLOAT, COMPRESSED_RGB_BPTC_SIGNED_FLOAT, Twin::SignedFloat, RGB, 16),
    (COMPRESSED_RGB8_ETC2, COMPRESSED_SRGB8_ETC2, Twin::Srgb, RGB, 8),
    (COMPRESSED_RGB8_PUNCHTHROUGH_ALPHA1_ETC2, COMPRESSED_SRGB8_PUNCHTHROUGH_ALPHA1_ETC2, Twin::Srgb,
        RGBA, 8),
    (COMPRESSED_RGBA8_ETC2_EAC, COMPRESSED_SRGB8_ALPHA8_ETC2_EAC, Twin::Srgb, RGBA, 16),
    (COMPRESSED_R11_EAC, COMPRESSED_SIGNED_R11_EAC, Twin::Signed, RED, 8),
    (COMPRESSED_RG11_EAC, COMPRESSED_SIGNED_RG11_EAC, Twin::Signed, RG, 16),
    // ETC1 has no twin. The first of a pair is entered last, and so stands.
    (ETC1_RGB8_OES, ETC1_RGB8_OES, Twin::Srgb, RGB, 8),
];

/// The blocks of ASTC, in the order of its enumerants.
#[rustfmt::skip]
const ASTC_BLOCKS: [(u32, u32); 14] = [
    (4, 4), (5, 4), (5, 5), (6, 5), (6, 6), (8, 5), (8, 6), (8, 8), (10, 5), (10, 6), (10, 8),
    (10, 10), (12, 10), (12, 12),
];

fn color(sized: u32, base: u32, kind: Kind, bits: u8) -> FormatInfo {
    let present = match base {
        ALPHA => [0, 0, 0, 1],
        LUMINANCE_ALPHA => [1, 0, 0, 1],
        RG => [1, 1, 0, 0],
        RGB => [1, 1, 1, 0],
        RGBA => [1; 4],
        _ => [1, 0, 0, 0],
    };
    let bits = present.map(|present| present * bits);
    FormatInfo { sized, base, kind, bits, depth_bits: 0, stencil_bits: 0, srgb: false, block: None }
}

static FORMATS: LazyLock<FxHashMap<u32, FormatInfo>> = LazyLock::new(|| {
    let mut all = Vec::new();
    for (base, row) in REGULAR {
        all.extend(
            row.into_iter()
                .zip(COLUMNS)
                .map(|(sized, (kind, bits))| color(sized, base, kind, bits)),
        );
    }
    all.extend(
        IRREGULAR
            .map(|(sized, base, kind, bits)| FormatInfo { bits, ..color(sized, base, kind, 0) }),
    );
    all.extend(
        WITH_SRGB.map(|(sized, base)| FormatInfo { srgb: true, ..color(sized, base, Unorm, 8) }),
    );
    all.extend(DEPTH_AND_STENCIL.map(|(sized, kind, depth_bits, stencil_bits)| {
        let base = match (depth_bits, stencil_bits) {
            (_, 0) => DEPTH_COMPONENT,
            (0, _) => STENCIL_INDEX,
            _ => DEPTH_STENCIL,
        };
        FormatInfo { depth_bits, stencil_bits, ..color(sized, base, kind, 0) }
    }));
    let square = CODECS.map(|(first, second, twin, base, size_bytes)| {
        (first, second, twin, base, Block { width: 4, height: 4, size_bytes })
    });
    let astc = (0..).zip(ASTC_BLOCKS).map(|(at, (width, height))| {
        let (first, second) =
            (COMPRESSED_RGBA_ASTC_4x4 + at, COMPRESSED_SRGB8_ALPHA8_ASTC_4x4 + at);
        (first, second, Twin::Srgb, RGBA, Block { width, height, size_bytes: 16 })
    });
    for (first, second, twin, base, block) in square.into_iter().chain(astc) {
        let (kinds, bits) = match twin {
            Twin::Srgb => ([Unorm; 2], 8),
            Twin::Signed => ([Unorm, Snorm], 8),
            Twin::SignedFloat => ([Float; 2], 16),
        };
        let block = Some(block);
        all.push(FormatInfo {
            block,
            srgb: twin == Twin::Srgb,
            ..color(second, base, kinds[1], bits)
        });
        all.push(FormatInfo { block, ..color(first, base, kinds[0], bits) });
    }
    all.into_iter().map(|info| (info.sized, info)).collect()
});

pub(super) fn find(sized: u32) -> Option<&'static FormatInfo> {
    FORMATS.get(&sized)
}

/// The same number for the compressed formats whose blocks are encoded alike.
pub(super) fn codec(sized: u32) -> u32 {
    let astc = sized.wrapping_sub(COMPRESSED_SRGB8_ALPHA8_ASTC_4x4);
    if (astc as usize) < ASTC_BLOCKS.len() {
        return COMPRESSED_RGBA_ASTC_4x4 + astc;
    }
    CODECS.iter().find(|codec| codec.1 == sized).map_or(sized, |codec| codec.0)
}

/// The size that we give to an `internalformat` without one. In ES the type of the pixels decides
/// it (ES 3.2, table 8.3); elsewhere the driver does, and a generic compression may be none.
pub(super) fn with_size(requested: u32, ty: u32, is_es: bool) -> Option<u32> {
    let (base, kind) = match requested {
        1 | COMPRESSED_LUMINANCE => (LUMINANCE, Unorm),
        2 | COMPRESSED_LUMINANCE_ALPHA => (LUMINANCE_ALPHA, Unorm),
        3 | COMPRESSED_RGB | RGB_S3TC | RGB4_S3TC => (RGB, Unorm),
        4 | COMPRESSED_RGBA | RGBA_S3TC | RGBA4_S3TC => (RGBA, Unorm),
        COMPRESSED_ALPHA => (ALPHA, Unorm),
        COMPRESSED_INTENSITY => (INTENSITY, Unorm),
        COMPRESSED_RED => (RED, Unorm),
        COMPRESSED_RG => (RG, Unorm),
        RED_SNORM => (RED, Snorm),
        RG_SNORM => (RG, Snorm),
        RGB_SNORM => (RGB, Snorm),
        RGBA_SNORM => (RGBA, Snorm),
        ALPHA_SNORM => (ALPHA, Snorm),
        LUMINANCE_SNORM => (LUMINANCE, Snorm),
        LUMINANCE_ALPHA_SNORM => (LUMINANCE_ALPHA, Snorm),
        INTENSITY_SNORM => (INTENSITY, Snorm),
        BGRA if is_es => (RGBA, Unorm),
        SRGB | COMPRESSED_SRGB => return Some(SRGB8),
        SRGB_ALPHA | COMPRESSED_SRGB_ALPHA => return Some(SRGB8_ALPHA8),
        SLUMINANCE | COMPRESSED_SLUMINANCE => return Some(SLUMINANCE8),
        SLUMINANCE_ALPHA | COMPRESSED_SLUMINANCE_ALPHA => return Some(SLUMINANCE8_ALPHA8),
        DEPTH_COMPONENT if ty == UNSIGNED_SHORT => return Some(DEPTH_COMPONENT16),
        DEPTH_COMPONENT => return Some(DEPTH_COMPONENT24),
        DEPTH_STENCIL => return Some(DEPTH24_STENCIL8),
        STENCIL_INDEX => return Some(STENCIL_INDEX8),
        base => (base, Unorm),
    };
    let column = match (base, ty) {
        (RGB, UNSIGNED_SHORT_5_6_5) => return Some(RGB565),
        (RGBA, UNSIGNED_SHORT_4_4_4_4) if is_es => return Some(RGBA4),
        (RGBA, UNSIGNED_SHORT_5_5_5_1) if is_es => return Some(RGB5_A1),
        (RGBA, UNSIGNED_INT_2_10_10_10_REV) => return Some(RGB10_A2),
        (RGB, UNSIGNED_INT_2_10_10_10_REV) if is_es => return Some(RGB10),
        (_, HALF_FLOAT | HALF_FLOAT_OES) if is_es => (Float, 16),
        (_, FLOAT) if is_es => (Float, 32),
        _ => (kind, 8),
    };
    let row = REGULAR.iter().find(|row| row.0 == base)?.1;
    Some(row[COLUMNS.iter().position(|&each| each == column)?])
}
