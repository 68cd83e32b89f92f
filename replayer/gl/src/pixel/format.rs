//! The formats and types of pixels in memory, and what they go with (GL 4.6, section 8.4.4).

use gltap_registry::gl::*;
use gltap_registry::{EnumName, pixels};

use crate::check;
use crate::context::Context;
use crate::error::GlError;
use crate::texture::{Format, Kind};

/// A `format` and a `type` that go together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PixelFormat {
    pub format: u32,
    pub ty: u32,
}

fn has_format(context: &Context, format: u32) -> bool {
    match format {
        RED | RG | RGB | RGBA | BGRA | DEPTH_COMPONENT | STENCIL_INDEX | DEPTH_STENCIL => true,
        RED_INTEGER | RG_INTEGER | RGB_INTEGER | RGBA_INTEGER => true,
        // Drivers take these in a core context as well.
        ALPHA | LUMINANCE | LUMINANCE_ALPHA => true,
        SRGB | SRGB_ALPHA => context.is_es(),
        GREEN | BLUE | BGR | ABGR_EXT | GREEN_INTEGER | BLUE_INTEGER | ALPHA_INTEGER => {
            !context.is_es()
        }
        BGR_INTEGER | BGRA_INTEGER => !context.is_es(),
        LUMINANCE_INTEGER_EXT | LUMINANCE_ALPHA_INTEGER_EXT | COLOR_INDEX => {
            context.is_compatibility()
        }
        _ => false,
    }
}

/// The formats that a packed type goes with (table 8.5).
fn formats_of_packed(ty: u32) -> Option<&'static [u32]> {
    Some(match ty {
        UNSIGNED_BYTE_3_3_2
        | UNSIGNED_BYTE_2_3_3_REV
        | UNSIGNED_SHORT_5_6_5
        | UNSIGNED_SHORT_5_6_5_REV => &[RGB, RGB_INTEGER],
        UNSIGNED_SHORT_4_4_4_4
        | UNSIGNED_SHORT_4_4_4_4_REV
        | UNSIGNED_INT_8_8_8_8
        | UNSIGNED_INT_8_8_8_8_REV => &[RGBA, BGRA, RGBA_INTEGER, BGRA_INTEGER, ABGR_EXT],
        UNSIGNED_SHORT_5_5_5_1
        | UNSIGNED_SHORT_1_5_5_5_REV
        | UNSIGNED_INT_10_10_10_2
        | UNSIGNED_INT_2_10_10_10_REV => &[RGBA, BGRA, RGBA_INTEGER, BGRA_INTEGER],
        UNSIGNED_INT_10F_11F_11F_REV | UNSIGNED_INT_5_9_9_9_REV => &[RGB],
        UNSIGNED_INT_24_8 | FLOAT_32_UNSIGNED_INT_24_8_REV => &[DEPTH_STENCIL],
        _ => return None,
    })
}

impl PixelFormat {
    pub fn new(context: &Context, format: u32, ty: u32) -> Result<Self, GlError> {
        let this = Self { format, ty };
        let is_float =
            matches!(ty, FLOAT | HALF_FLOAT) || (ty == HALF_FLOAT_OES && context.is_es());
        let packed = formats_of_packed(ty);
        let is_known = packed.is_some() || is_float || (BYTE..=UNSIGNED_INT).contains(&ty);
        if !is_known || (format == DEPTH_STENCIL && packed != Some(&[DEPTH_STENCIL])) {
            return Err(GlError::bad_enum("type", ty));
        }
        // `EXT_texture_type_2_10_10_10_REV` and `NV_read_depth` add these.
        let is_added = context.is_es()
            && matches!(
                (format, ty),
                (RGB, UNSIGNED_INT_2_10_10_10_REV) | (DEPTH_COMPONENT, UNSIGNED_INT_24_8)
            );
        if packed.is_some_and(|formats| !formats.contains(&format)) && !is_added {
            return Err(this.mismatch(EnumName(format)));
        }
        if !has_format(context, format) {
            return Err(GlError::bad_enum("format", format));
        }
        if is_float && Self::is_integer_format(format) {
            return Err(GlError::bad_enum("type", ty));
        }
        Ok(this)
    }

    fn mismatch(self, with: impl std::fmt::Display) -> GlError {
        let what = format!(
            "pixels of {} and {} do not go with {with}",
            EnumName(self.format),
            EnumName(self.ty)
        );
        GlError::invalid_operation(
            what,
            "pass a format and a type that hold the same kind of components",
        )
    }

    pub fn is_integer_format(format: u32) -> bool {
        matches!(format, RED_INTEGER..=LUMINANCE_ALPHA_INTEGER_EXT | RG_INTEGER)
    }

    pub fn has_depth(self) -> bool {
        matches!(self.format, DEPTH_COMPONENT | DEPTH_STENCIL)
    }

    pub fn has_stencil(self) -> bool {
        matches!(self.format, STENCIL_INDEX | DEPTH_STENCIL)
    }

    pub fn is_color(self) -> bool {
        !self.has_depth() && !self.has_stencil()
    }

    pub fn require_color(self) -> Result<Self, GlError> {
        check::operation(self.is_color(), "format is no colour format", "pass one such as GL_RGBA")
            .map(|()| self)
    }

    /// The size of the type, which an offset into a pixel buffer must be a multiple of.
    pub fn type_bytes(self) -> u32 {
        pixels::packed_bytes(self.ty).or(pixels::component_bytes(self.ty)).unwrap_or(1)
    }

    /// Checks that such pixels have the components of an image, which is all that a clear needs.
    pub fn require_kind_of(self, internal: Format) -> Result<(), GlError> {
        let same_kind = self.is_color() == internal.is_color()
            && self.has_depth() == internal.has_depth()
            && Self::is_integer_format(self.format) == internal.is_integer();
        if same_kind { Ok(()) } else { Err(self.mismatch(internal)) }
    }

    /// Checks that such pixels can be stored in an image (section 8.5).
    pub fn require_storable_in(
        self,
        context: &Context,
        internal: Format,
        requested: u32,
    ) -> Result<(), GlError> {
        self.require_kind_of(internal)?;
        // The extensions for S3TC and RGTC have the driver compress any pixels.
        let in_es = || match internal.block {
            Some(_) => matches!(self.format, RGB | RGBA) || self.format == internal.base,
            None if requested == internal.sized => self.is_listed_for(internal),
            None => requested == self.format,
        };
        if !context.is_es() || in_es() { Ok(()) } else { Err(self.mismatch(internal)) }
    }

    /// Checks that an image can be read as such pixels (sections 8.11.4 and 18.2).
    pub fn require_readable_from(self, internal: Format) -> Result<(), GlError> {
        let has_all = self.is_color() == internal.is_color()
            && self.format != COLOR_INDEX
            && (!self.has_depth() || internal.has_depth())
            && (!self.has_stencil() || internal.has_stencil())
            && Self::is_integer_format(self.format) == internal.is_integer();
        if has_all { Ok(()) } else { Err(self.mismatch(internal)) }
    }

    /// Whether ES 3.2 has this pair for a sized format in its table 8.2.
    fn is_listed_for(self, internal: Format) -> bool {
        let base = match self.format {
            RED_INTEGER => RED,
            RG_INTEGER => RG,
            RGB_INTEGER | SRGB => RGB,
            RGBA_INTEGER | SRGB_ALPHA | BGRA => RGBA,
            other => other,
        };
        let types: &[u32] =
            match (internal.sized, internal.kind, internal.bits[0].max(internal.bits[3])) {
                (RGB565, ..) => &[UNSIGNED_BYTE, UNSIGNED_SHORT_5_6_5],
                (RGBA4, ..) => &[UNSIGNED_BYTE, UNSIGNED_SHORT_4_4_4_4],
                (RGB5_A1, ..) => {
                    &[UNSIGNED_BYTE, UNSIGNED_SHORT_5_5_5_1, UNSIGNED_INT_2_10_10_10_REV]
                }
                (RGB10 | RGB10_A2 | RGB10_A2UI, ..) => &[UNSIGNED_INT_2_10_10_10_REV],
                (R11F_G11F_B10F, ..) => {
                    &[UNSIGNED_INT_10F_11F_11F_REV, HALF_FLOAT, HALF_FLOAT_OES, FLOAT]
                }
                (RGB9_E5, ..) => &[UNSIGNED_INT_5_9_9_9_REV, HALF_FLOAT, HALF_FLOAT_OES, FLOAT],
                (DEPTH_COMPONENT16, ..) => &[UNSIGNED_SHORT, UNSIGNED_INT],
                (DEPTH_COMPONENT24 | DEPTH_COMPONENT32, ..) => &[UNSIGNED_INT],
                (DEPTH24_STENCIL8, ..) => &[UNSIGNED_INT_24_8],
                (DEPTH32F_STENCIL8, ..) => &[FLOAT_32_UNSIGNED_INT_24_8_REV],
                (_, Kind::Float, 16) => &[HALF_FLOAT, HALF_FLOAT_OES, FLOAT],
                (_, Kind::Float, _) => &[FLOAT],
                (_, Kind::Unorm | Kind::Uint, ..=8) => &[UNSIGNED_BYTE],
                (_, Kind::Unorm | Kind::Uint, 16) => &[UNSIGNED_SHORT],
                (_, Kind::Unorm | Kind::Uint, _) => &[UNSIGNED_INT],
                (_, _, 8) => &[BYTE],
                (_, _, 16) => &[SHORT],
                _ => &[INT],
            };
        base == internal.base && types.contains(&self.ty)
    }
}
