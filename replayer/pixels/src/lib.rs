//! Converts pixels between the formats of GL's transfers and those of the device.

mod compressed;
mod encoding;
mod rows;

use gltap_registry::gl;

pub use compressed::{Blocks, Codec};
pub use encoding::{Component, Encoding, Texel};
pub use rows::Pixels;
pub use rows::{Layout, Rows};

/// What a stored component means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channel {
    Red,
    Green,
    Blue,
    Alpha,
    Luminance,
    Depth,
    Stencil,
}

impl Channel {
    /// Its place in a [`Texel`].
    fn place(self) -> usize {
        match self {
            Self::Red | Self::Luminance | Self::Depth => 0,
            Self::Green | Self::Stencil => 1,
            Self::Blue => 2,
            Self::Alpha => 3,
        }
    }
}

/// Where each component of a result comes from: 0 to 3 for one of the source, or a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Swizzle(pub [u8; 4]);

impl Swizzle {
    pub const ZERO: u8 = 4;
    pub const ONE: u8 = 5;
    pub const IDENTITY: Self = Self([0, 1, 2, 3]);

    /// What a shader sees of a texture with this base format (table 15.1 of GL 4.6).
    pub fn sampling(base_format: u32) -> Self {
        match base_format {
            gl::LUMINANCE => Self([0, 0, 0, Self::ONE]),
            gl::LUMINANCE_ALPHA => Self([0, 0, 0, 3]),
            gl::INTENSITY => Self([0; 4]),
            _ => Self::reading(base_format),
        }
    }

    /// What reading back such a texture gives (table 8.25 of the compatibility profile).
    pub fn reading(base_format: u32) -> Self {
        let (zero, one) = (Self::ZERO, Self::ONE);
        Self(match base_format {
            gl::ALPHA => [zero, zero, zero, 3],
            gl::RED | gl::LUMINANCE | gl::INTENSITY => [0, zero, zero, one],
            gl::LUMINANCE_ALPHA => [0, zero, zero, 3],
            gl::RG => [0, 1, zero, one],
            gl::RGB => [0, 1, 2, one],
            _ => [0, 1, 2, 3],
        })
    }

    /// This one, and then `outer`.
    pub fn then(self, outer: Self) -> Self {
        Self(outer.0.map(|from| self.0.get(usize::from(from)).copied().unwrap_or(from)))
    }

    pub fn apply<T: Copy>(self, values: [T; 4], zero: T, one: T) -> [T; 4] {
        let constant = |from| if from == Self::ONE { one } else { zero };
        self.0.map(|from| values.get(usize::from(from)).copied().unwrap_or(constant(from)))
    }
}

/// The format of uncompressed pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PixelFormat {
    pub channels: &'static [Channel],
    pub encoding: Encoding,
    /// Integers keep their values instead of being normalized.
    pub integer: bool,
}

impl PixelFormat {
    pub const RGBA8: Self = Self {
        channels: &[Channel::Red, Channel::Green, Channel::Blue, Channel::Alpha],
        encoding: Encoding::Array(Component::U8),
        integer: false,
    };

    /// The `format` and `type` of a pixel transfer (table 8.3 of GL 4.6).
    pub fn from_gl(format: u32, ty: u32) -> Option<Self> {
        use Channel::{Alpha, Blue, Depth, Green, Luminance, Red, Stencil};
        let (channels, integer): (&[Channel], bool) = match format {
            gl::RED | gl::RED_INTEGER => (&[Red], format != gl::RED),
            gl::GREEN | gl::GREEN_INTEGER => (&[Green], format != gl::GREEN),
            gl::BLUE | gl::BLUE_INTEGER => (&[Blue], format != gl::BLUE),
            gl::ALPHA | gl::ALPHA_INTEGER => (&[Alpha], format != gl::ALPHA),
            gl::RG | gl::RG_INTEGER => (&[Red, Green], format != gl::RG),
            gl::RGB | gl::SRGB | gl::RGB_INTEGER => {
                (&[Red, Green, Blue], format == gl::RGB_INTEGER)
            }
            gl::BGR | gl::BGR_INTEGER => (&[Blue, Green, Red], format != gl::BGR),
            gl::RGBA | gl::SRGB_ALPHA | gl::RGBA_INTEGER => {
                (&[Red, Green, Blue, Alpha], format == gl::RGBA_INTEGER)
            }
            gl::BGRA | gl::BGRA_INTEGER => (&[Blue, Green, Red, Alpha], format != gl::BGRA),
            gl::ABGR_EXT => (&[Alpha, Blue, Green, Red], false),
            gl::LUMINANCE | gl::LUMINANCE_INTEGER_EXT => (&[Luminance], format != gl::LUMINANCE),
            gl::LUMINANCE_ALPHA | gl::LUMINANCE_ALPHA_INTEGER_EXT => {
                (&[Luminance, Alpha], format != gl::LUMINANCE_ALPHA)
            }
            gl::DEPTH_COMPONENT => (&[Depth], false),
            gl::STENCIL_INDEX => (&[Stencil], false),
            gl::DEPTH_STENCIL => (&[Depth, Stencil], false),
            _ => return None,
        };
        Some(Self { channels, encoding: Encoding::from_gl(ty)?, integer })
    }

    pub fn size_bytes(&self) -> usize {
        match self.encoding {
            Encoding::Array(component) => component.size_bytes() * self.channels.len(),
            Encoding::FloatAndStencil => 8,
            packed => packed.word_bytes(),
        }
    }

    pub fn has(&self, channel: Channel) -> bool {
        self.channels.contains(&channel)
    }

    fn normalized(&self) -> [bool; 4] {
        std::array::from_fn(|at| !self.integer && self.channels.get(at) != Some(&Channel::Stencil))
    }

    /// Which stored component gives each component of a [`Texel`].
    fn expansion(&self) -> Swizzle {
        let mut from = [Swizzle::ZERO, Swizzle::ZERO, Swizzle::ZERO, Swizzle::ONE];
        for (at, channel) in (0..).zip(self.channels) {
            match channel {
                Channel::Luminance => from[..3].fill(at),
                _ => from[channel.place()] = at,
            }
        }
        Swizzle(from)
    }

    /// Which component of a [`Texel`] each stored component takes.
    fn selection(&self) -> Swizzle {
        let place =
            |at| self.channels.get(at).map_or(Swizzle::ZERO, |it: &Channel| it.place() as u8);
        Swizzle(std::array::from_fn(place))
    }

    pub fn read(&self, bytes: &[u8]) -> Texel {
        let stored = self.encoding.read(&bytes[..self.size_bytes()], self.normalized());
        self.expansion().apply(stored, 0.0, 1.0)
    }

    pub fn write(&self, texel: Texel, bytes: &mut [u8]) {
        let stored = self.selection().apply(texel, 0.0, 1.0);
        self.encoding.write(stored, self.normalized(), &mut bytes[..self.size_bytes()]);
    }
}

/// Turns rows of one format into rows of another.
pub struct Conversion {
    from: PixelFormat,
    to: PixelFormat,
    /// From the stored components of the source to those of the result.
    swizzle: Swizzle,
}

impl Conversion {
    pub fn new(from: PixelFormat, swizzle: Swizzle, to: PixelFormat) -> Self {
        let bytes_in_order = |mut format: PixelFormat| {
            if format.encoding == Encoding::from_low_bits([8; 4]) && format.channels.len() == 4 {
                format.encoding = Encoding::Array(Component::U8);
            }
            format
        };
        let swizzle = from.expansion().then(swizzle).then(to.selection());
        Self { from: bytes_in_order(from), to: bytes_in_order(to), swizzle }
    }

    fn keeps_values(&self) -> bool {
        self.from.encoding == self.to.encoding && self.from.integer == self.to.integer
    }

    /// Whether the bytes stay as they are.
    pub fn is_copy(&self) -> bool {
        let count = self.to.channels.len();
        self.keeps_values()
            && self.from.channels.len() == count
            && self.swizzle.0[..count] == [0, 1, 2, 3][..count]
    }

    pub fn run(&self, source: &[u8], result: &mut [u8]) {
        let (from, to) = (&self.from, &self.to);
        if self.is_copy() {
            let size = source.len().min(result.len());
            return result[..size].copy_from_slice(&source[..size]);
        }
        let pixels =
            source.chunks_exact(from.size_bytes()).zip(result.chunks_exact_mut(to.size_bytes()));
        if self.keeps_values() && from.encoding == Encoding::Array(Component::U8) {
            let one = if to.integer { 1 } else { u8::MAX };
            match (from.channels.len(), to.channels.len()) {
                (3, 4) => shuffle::<3, 4>(source, self.swizzle, one, result),
                (4, 3) => shuffle::<4, 3>(source, self.swizzle, one, result),
                (4, 4) => shuffle::<4, 4>(source, self.swizzle, one, result),
                _ => pixels
                    .for_each(|(source, result)| shuffle_pixel(source, self.swizzle, one, result)),
            }
        } else {
            let (normalized_from, normalized_to) = (from.normalized(), to.normalized());
            for (source, result) in pixels {
                let values =
                    self.swizzle.apply(from.encoding.read(source, normalized_from), 0.0, 1.0);
                to.encoding.write(values, normalized_to, result);
            }
        }
    }
}

/// The usual sizes of pixels get loops of their own.
fn shuffle<const FROM: usize, const TO: usize>(
    source: &[u8],
    swizzle: Swizzle,
    one: u8,
    result: &mut [u8],
) {
    for (source, result) in source.as_chunks::<FROM>().0.iter().zip(result.as_chunks_mut::<TO>().0)
    {
        shuffle_pixel(source, swizzle, one, result);
    }
}

#[inline(always)]
fn shuffle_pixel(source: &[u8], swizzle: Swizzle, one: u8, result: &mut [u8]) {
    let mut choices = [0, 0, 0, 0, 0, one, 0, 0];
    choices[..source.len()].copy_from_slice(source);
    let choices = u64::from_le_bytes(choices);
    for (byte, from) in result.iter_mut().zip(swizzle.0) {
        *byte = (choices >> (8 * from)) as u8;
    }
}

/// Reverses the bytes of each word.
pub fn swap_bytes(format: &PixelFormat, bytes: &mut [u8]) {
    bytes.chunks_exact_mut(format.encoding.word_bytes()).for_each(<[u8]>::reverse);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn convert(from: (u32, u32), to: (u32, u32), source: &[u8]) -> Vec<u8> {
        let [from, to] = [from, to].map(|(format, ty)| PixelFormat::from_gl(format, ty).unwrap());
        let mut result = vec![0; source.len() / from.size_bytes() * to.size_bytes()];
        Conversion::new(from, Swizzle::IDENTITY, to).run(source, &mut result);
        result
    }

    const RGBA8: (u32, u32) = (gl::RGBA, gl::UNSIGNED_BYTE);

    #[test]
    fn missing_components_get_their_defaults() {
        assert_eq!(convert((gl::BGR, gl::UNSIGNED_BYTE), RGBA8, &[1, 2, 3]), [3, 2, 1, 255]);
        assert_eq!(convert((gl::LUMINANCE_ALPHA, gl::UNSIGNED_BYTE), RGBA8, &[7, 9]), [7, 7, 7, 9]);
        let integers = [(gl::RG_INTEGER, gl::SHORT), (gl::RGBA_INTEGER, gl::BYTE)];
        assert_eq!(convert(integers[0], integers[1], &[0, 1, 0xfe, 0xff]), [127, 0xfe, 0, 1]);
    }

    #[test]
    fn packed_types_begin_at_the_end_that_their_name_says() {
        let red = 0xf800u16.to_le_bytes();
        assert_eq!(convert((gl::RGB, gl::UNSIGNED_SHORT_5_6_5), RGBA8, &red), [255, 0, 0, 255]);
        assert_eq!(convert((gl::RGB, gl::UNSIGNED_SHORT_5_6_5_REV), RGBA8, &red), [0, 0, 255, 255]);
        assert_eq!(
            convert((gl::RGBA, gl::UNSIGNED_INT_8_8_8_8), RGBA8, &[1, 2, 3, 4]),
            [4, 3, 2, 1]
        );
    }

    #[test]
    fn packed_floats_keep_what_they_can_hold() {
        let floats = (gl::RGB, gl::FLOAT);
        for (ty, largest) in
            [(gl::UNSIGNED_INT_10F_11F_11F_REV, 64512.0), (gl::UNSIGNED_INT_5_9_9_9_REV, 65408.0)]
        {
            for (source, kept) in
                [([0.25f32, 1.5, 8.0], [0.25, 1.5, 8.0]), ([-1.0, 0.0, 1e9], [0.0, 0.0, largest])]
            {
                let packed = convert(floats, (gl::RGB, ty), bytemuck::cast_slice(&source));
                assert_eq!(
                    convert((gl::RGB, ty), floats, &packed),
                    bytemuck::cast_slice::<f32, u8>(&kept)
                );
            }
        }
    }

    #[test]
    fn depth_is_normalized_and_stencil_is_not() {
        let both = (gl::DEPTH_STENCIL, gl::UNSIGNED_INT_24_8);
        let pixel = 0xffff_ff2au32.to_le_bytes();
        assert_eq!(convert(both, (gl::DEPTH_COMPONENT, gl::FLOAT), &pixel), 1f32.to_le_bytes());
        assert_eq!(convert(both, (gl::STENCIL_INDEX, gl::UNSIGNED_SHORT), &pixel), [0x2a, 0]);
    }
}
