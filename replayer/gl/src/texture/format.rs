//! Internal formats: what a texel holds, and what may be done with it (GL 4.6, section 8.5.1).

use std::fmt;
use std::ops::Deref;

use gltap_registry::{EnumName, gl};

use super::formats;
use crate::context::Context;
use crate::error::GlError;
use crate::features::Feature;

/// How the colour or depth components of a format are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Unorm,
    Snorm,
    Float,
    Int,
    Uint,
}

/// The texels that a compressed format stores together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub width: u32,
    pub height: u32,
    pub size_bytes: u32,
}

/// The description of a sized or a compressed internal format.
#[derive(Debug)]
pub struct FormatInfo {
    /// Such as `GL_RGBA8`.
    pub sized: u32,
    /// Such as `GL_RGBA`, `GL_LUMINANCE` or `GL_DEPTH_STENCIL`.
    pub base: u32,
    pub kind: Kind,
    /// Red, green, blue and alpha. Luminance and intensity count as red.
    pub bits: [u8; 4],
    pub depth_bits: u8,
    pub stencil_bits: u8,
    pub srgb: bool,
    pub block: Option<Block>,
}

/// A sized or a compressed internal format.
#[derive(Clone, Copy)]
pub struct Format(&'static FormatInfo);

impl Deref for Format {
    type Target = FormatInfo;

    #[inline]
    fn deref(&self) -> &FormatInfo {
        self.0
    }
}

impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        self.sized == other.sized
    }
}

impl Eq for Format {}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&EnumName(self.sized), f)
    }
}

impl Format {
    /// The format with this sized or compressed name.
    pub fn from_gl(sized: u32) -> Option<Self> {
        formats::find(sized).map(Self)
    }

    /// Whether this is a compressed format of an extension that we lack.
    pub(crate) fn is_foreign(requested: u32) -> bool {
        matches!(
            requested,
            gl::COMPRESSED_RGB_FXT1_3DFX | gl::COMPRESSED_RGBA_FXT1_3DFX
                | gl::PALETTE4_RGB8_OES..=gl::PALETTE8_RGB5_A1_OES
                | gl::COMPRESSED_RGB_PVRTC_4BPPV1_IMG..=gl::COMPRESSED_RGBA_PVRTC_2BPPV1_IMG
                | gl::ATC_RGB_AMD | gl::ATC_RGBA_EXPLICIT_ALPHA_AMD | gl::ATC_RGBA_INTERPOLATED_ALPHA_AMD
                | gl::COMPRESSED_RGBA_ASTC_3x3x3_OES..=gl::COMPRESSED_RGBA_ASTC_6x6x6_OES
                | gl::COMPRESSED_SRGB8_ALPHA8_ASTC_3x3x3_OES..=gl::COMPRESSED_SRGB8_ALPHA8_ASTC_6x6x6_OES
        )
    }

    /// A format that our own code names.
    pub(crate) fn known(sized: u32) -> Self {
        Self::from_gl(sized).expect("the table has every format that the code names")
    }

    /// A sized or compressed format that this context has.
    pub(crate) fn sized(context: &Context, sized: u32) -> Option<Self> {
        Self::from_gl(sized).filter(|format| !(format.is_legacy() && context.is_core()))
    }

    /// Any `internalformat`. One without a size takes it from the `ty` of its pixels, or from 0.
    pub(crate) fn resolve(context: &Context, requested: u32, ty: u32) -> Option<Self> {
        let is_count = (1..=4).contains(&requested);
        if is_count && !context.is_compatibility() {
            return None;
        }
        Self::sized(
            context,
            formats::with_size(requested, ty, context.is_es()).unwrap_or(requested),
        )
    }

    /// A format of buffer textures and of buffer clears (table 8.16).
    pub(crate) fn for_buffer(context: &Context, sized: u32) -> Result<Self, GlError> {
        let allows = |format: &Self| {
            let bits = format.bits[0].max(format.bits[3]);
            let is_plain = format.block.is_none() && !format.srgb && format.kind != Kind::Snorm;
            let is_even = matches!(bits, 8 | 16 | 32)
                && format.bits.iter().all(|&each| each == 0 || each == bits);
            let in_es = !format.is_legacy()
                && (bits != 16 || format.kind != Kind::Unorm || context.has(Feature::Norm16));
            let is_bgra = sized == gl::BGRA8_EXT;
            is_plain
                && is_even
                && !is_bgra
                && (format.base != gl::RGB || bits == 32)
                && (in_es || !context.is_es())
        };
        Self::sized(context, sized)
            .filter(allows)
            .ok_or_else(|| GlError::bad_enum("internalformat", sized))
    }

    pub fn is_integer(self) -> bool {
        matches!(self.kind, Kind::Int | Kind::Uint) && self.is_color()
    }

    pub fn has_depth(self) -> bool {
        self.depth_bits > 0
    }

    pub fn has_stencil(self) -> bool {
        self.stencil_bits > 0
    }

    pub fn is_color(self) -> bool {
        !self.has_depth() && !self.has_stencil()
    }

    /// Alpha, luminance or intensity.
    pub fn is_legacy(self) -> bool {
        matches!(self.base, gl::ALPHA | gl::LUMINANCE | gl::LUMINANCE_ALPHA | gl::INTENSITY)
    }

    /// The size of a texel, or of a block, with nothing between its components.
    pub fn texel_bytes(self) -> u32 {
        let bits = self.bits.iter().chain([&self.depth_bits, &self.stencil_bits]);
        self.block.map_or(bits.map(|&bits| u32::from(bits)).sum::<u32>().div_ceil(8), |block| {
            block.size_bytes
        })
    }

    /// The size of an image, if this is a compressed format.
    pub fn compressed_bytes(self, [width, height, depth]: [u32; 3]) -> Option<u64> {
        let block = self.block?;
        let blocks =
            u64::from(width.div_ceil(block.width)) * u64::from(height.div_ceil(block.height));
        Some(blocks.saturating_mul(depth.into()).saturating_mul(block.size_bytes.into()))
    }

    /// Whether a framebuffer with this as a colour attachment can be complete (section 9.4).
    pub(crate) fn is_color_renderable(self, context: &Context) -> bool {
        if !self.is_color() || self.block.is_some() || self.sized == gl::RGB9_E5 {
            return false;
        }
        if !context.is_es() {
            return !self.is_legacy() || context.is_compatibility();
        }
        let has_three = self.base == gl::RGB;
        match self.kind {
            _ if self.is_legacy() => false,
            Kind::Unorm => !has_three || (self.bits[0] <= 8 && !self.srgb),
            Kind::Snorm => !has_three && context.has(Feature::RenderSnorm),
            Kind::Int | Kind::Uint => !has_three,
            Kind::Float if self.bits[0] == 16 => context.has(Feature::ColorBufferHalfFloat),
            Kind::Float => self.sized != gl::RGB32F && context.has(Feature::ColorBufferFloat),
        }
    }

    /// Whether it can be attached to a framebuffer anywhere.
    pub(crate) fn is_renderable(self, context: &Context) -> bool {
        !self.is_color() || self.is_color_renderable(context)
    }

    /// Whether an image unit can have this format (table 8.26).
    pub(crate) fn is_image_format(self) -> bool {
        let is_plain = matches!(self.base, gl::RED | gl::RG | gl::RGBA)
            && matches!(self.bits[0], 8 | 10 | 16 | 32);
        (is_plain && !self.srgb && self.block.is_none() && self.sized != gl::BGRA8_EXT)
            || self.sized == gl::R11F_G11F_B10F
    }

    /// Whether a view may show the texels of one as the other (table 8.22).
    pub(crate) fn is_view_compatible(self, other: Self) -> bool {
        let has_class = |format: Self| {
            let is_packed = matches!(
                format.sized,
                gl::R11F_G11F_B10F | gl::RGB9_E5 | gl::RGB10_A2 | gl::RGB10_A2UI
            );
            format.is_color()
                && !format.is_legacy()
                && (is_packed || matches!(format.bits[0], 8 | 16 | 32))
        };
        match (self.block, other.block) {
            _ if self == other => true,
            (None, None) => {
                has_class(self) && has_class(other) && self.texel_bytes() == other.texel_bytes()
            }
            (Some(_), Some(_)) => formats::codec(self.sized) == formats::codec(other.sized),
            _ => false,
        }
    }
}
