//! How the components of one pixel are stored, in the program's memory or on the device.

use gltap_registry::gl;
use half::f16;

/// A pixel in any format: red, green, blue and alpha, or depth and stencil. An `f64` holds every
/// 32-bit integer and float exactly.
pub type Texel = [f64; 4];

/// The type of one component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Component {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    F16,
    F32,
    F64,
    /// 16.16 fixed point.
    Fixed,
}

impl Component {
    pub fn from_gl(ty: u32) -> Option<Self> {
        Some(match ty {
            gl::UNSIGNED_BYTE => Self::U8,
            gl::BYTE => Self::I8,
            gl::UNSIGNED_SHORT => Self::U16,
            gl::SHORT => Self::I16,
            gl::UNSIGNED_INT => Self::U32,
            gl::INT => Self::I32,
            gl::HALF_FLOAT | gl::HALF_FLOAT_OES => Self::F16,
            gl::FLOAT => Self::F32,
            gl::DOUBLE => Self::F64,
            gl::FIXED => Self::Fixed,
            _ => return None,
        })
    }

    pub const fn size_bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 | Self::Fixed => 4,
            Self::F64 => 8,
        }
    }

    pub fn is_signed_integer(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32)
    }

    /// The highest value of an integer type.
    pub fn max(self) -> Option<f64> {
        let bits = 8 * self.size_bytes() as u32 - u32::from(self.is_signed_integer());
        let is_integer = !matches!(self, Self::F16 | Self::F32 | Self::F64 | Self::Fixed);
        is_integer.then(|| ((1u64 << bits) - 1) as f64)
    }

    /// Reads the first component of `bytes`. Equations 2.1 and 2.2 of GL 4.6 normalize.
    pub fn read(self, bytes: &[u8], normalized: bool) -> f64 {
        let raw = word(&bytes[..self.size_bytes()]);
        let value = match self {
            Self::U8 | Self::U16 | Self::U32 => raw as f64,
            Self::I8 => f64::from(raw as i8),
            Self::I16 => f64::from(raw as i16),
            Self::I32 => f64::from(raw as i32),
            Self::F16 => f16::from_bits(raw as u16).to_f64(),
            Self::F32 => f32::from_bits(raw as u32).into(),
            Self::F64 => f64::from_bits(raw),
            Self::Fixed => f64::from(raw as i32) / 65536.0,
        };
        self.max().filter(|_| normalized).map_or(value, |max| (value / max).max(-1.0))
    }

    /// Writes the nearest value that the type can hold.
    pub fn write(self, value: f64, normalized: bool, bytes: &mut [u8]) {
        let scale = self.max().filter(|_| normalized);
        let value = scale.map_or(value, |max| (value.clamp(-1.0, 1.0) * max).round_ties_even());
        let raw = match self {
            Self::U8 => u64::from(value as u8),
            Self::U16 => u64::from(value as u16),
            Self::U32 => u64::from(value as u32),
            Self::I8 => value as i8 as u64,
            Self::I16 => value as i16 as u64,
            Self::I32 => value as i32 as u64,
            Self::F16 => f16::from_f64(value).to_bits().into(),
            Self::F32 => (value as f32).to_bits().into(),
            Self::F64 => value.to_bits(),
            Self::Fixed => (value * 65536.0) as i32 as u64,
        };
        bytes[..self.size_bytes()].copy_from_slice(&raw.to_le_bytes()[..self.size_bytes()]);
    }
}

/// How a pixel's components lie in its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    /// One after the other.
    Array(Component),
    /// Unsigned fields of one word, each as its lowest bit and its width.
    Packed { size_bytes: u8, fields: [(u8, u8); 4] },
    /// `GL_UNSIGNED_INT_10F_11F_11F_REV`.
    SmallFloats,
    /// `GL_UNSIGNED_INT_5_9_9_9_REV`.
    SharedExponent,
    /// `GL_FLOAT_32_UNSIGNED_INT_24_8_REV`.
    FloatAndStencil,
}

impl Encoding {
    /// Tables 8.2 and 8.5 of GL 4.6.
    pub fn from_gl(ty: u32) -> Option<Self> {
        Some(match ty {
            gl::UNSIGNED_BYTE_3_3_2 => Self::from_high_bits([3, 3, 2, 0]),
            gl::UNSIGNED_BYTE_2_3_3_REV => Self::from_low_bits([3, 3, 2, 0]),
            gl::UNSIGNED_SHORT_5_6_5 => Self::from_high_bits([5, 6, 5, 0]),
            gl::UNSIGNED_SHORT_5_6_5_REV => Self::from_low_bits([5, 6, 5, 0]),
            gl::UNSIGNED_SHORT_4_4_4_4 => Self::from_high_bits([4; 4]),
            gl::UNSIGNED_SHORT_4_4_4_4_REV => Self::from_low_bits([4; 4]),
            gl::UNSIGNED_SHORT_5_5_5_1 => Self::from_high_bits([5, 5, 5, 1]),
            gl::UNSIGNED_SHORT_1_5_5_5_REV => Self::from_low_bits([5, 5, 5, 1]),
            gl::UNSIGNED_INT_8_8_8_8 => Self::from_high_bits([8; 4]),
            gl::UNSIGNED_INT_8_8_8_8_REV => Self::from_low_bits([8; 4]),
            gl::UNSIGNED_INT_10_10_10_2 => Self::from_high_bits([10, 10, 10, 2]),
            gl::UNSIGNED_INT_2_10_10_10_REV => Self::from_low_bits([10, 10, 10, 2]),
            gl::UNSIGNED_INT_24_8 => Self::from_high_bits([24, 8, 0, 0]),
            gl::UNSIGNED_INT_10F_11F_11F_REV => Self::SmallFloats,
            gl::UNSIGNED_INT_5_9_9_9_REV => Self::SharedExponent,
            gl::FLOAT_32_UNSIGNED_INT_24_8_REV => Self::FloatAndStencil,
            _ => Self::Array(Component::from_gl(ty)?),
        })
    }

    /// Fields with the first in the lowest bits.
    pub fn from_low_bits(widths: [u8; 4]) -> Self {
        let mut next = 0;
        let fields = widths.map(|width| {
            next += width;
            (next - width, width)
        });
        Self::Packed { size_bytes: next / 8, fields }
    }

    /// Fields with the first in the highest bits.
    pub fn from_high_bits(widths: [u8; 4]) -> Self {
        let total: u8 = widths.iter().sum();
        let mut next = total;
        let fields = widths.map(|width| {
            next -= width;
            (next, width)
        });
        Self::Packed { size_bytes: total / 8, fields }
    }

    /// The size of the words whose bytes `GL_PACK_SWAP_BYTES` swaps.
    pub fn word_bytes(self) -> usize {
        match self {
            Self::Array(component) => component.size_bytes(),
            Self::Packed { size_bytes, .. } => size_bytes.into(),
            Self::SmallFloats | Self::SharedExponent | Self::FloatAndStencil => 4,
        }
    }

    /// The components of a pixel, in their stored order.
    pub fn read(self, bytes: &[u8], normalized: [bool; 4]) -> Texel {
        let mut values = [0.0; 4];
        match self {
            Self::Array(component) => {
                for (at, bytes) in bytes.chunks_exact(component.size_bytes()).enumerate() {
                    values[at] = component.read(bytes, normalized[at]);
                }
            }
            Self::Packed { fields, .. } => {
                for (at, (shift, width)) in fields.into_iter().enumerate() {
                    let max = (1u64 << width) - 1;
                    let scale = if normalized[at] { max.max(1) } else { 1 };
                    values[at] = ((word(bytes) >> shift) & max) as f64 / scale as f64;
                }
            }
            Self::SmallFloats => {
                for (at, (shift, width)) in SMALL_FLOATS.into_iter().enumerate() {
                    let bits = (word(bytes) >> shift) as u16 & ((1 << width) - 1);
                    values[at] = f16::from_bits(bits << (15 - width)).to_f64();
                }
            }
            Self::SharedExponent => {
                let scale = 2f64.powi((word(bytes) >> 27) as i32 - 24);
                values = [0, 9, 18, 32].map(|shift| ((word(bytes) >> shift) & 511) as f64 * scale);
            }
            Self::FloatAndStencil => {
                values[0] = Component::F32.read(bytes, false);
                values[1] = bytes[4].into();
            }
        }
        values
    }

    /// The inverse of [`Self::read`].
    pub fn write(self, values: Texel, normalized: [bool; 4], bytes: &mut [u8]) {
        let mut packed = 0;
        match self {
            Self::Array(component) => {
                for (at, bytes) in bytes.chunks_exact_mut(component.size_bytes()).enumerate() {
                    component.write(values[at], normalized[at], bytes);
                }
                return;
            }
            Self::Packed { fields, .. } => {
                for (at, (shift, width)) in fields.into_iter().enumerate() {
                    let max = (1u64 << width) - 1;
                    let scale = if normalized[at] { max as f64 } else { 1.0 };
                    packed |= ((values[at] * scale).round_ties_even() as u64).min(max) << shift;
                }
            }
            Self::SmallFloats => {
                for (value, (shift, width)) in values.into_iter().zip(SMALL_FLOATS) {
                    packed |= u64::from(small_float(value, width)) << shift;
                }
            }
            Self::SharedExponent => packed = shared_exponent(values),
            Self::FloatAndStencil => {
                packed = u64::from((values[0] as f32).to_bits()) | u64::from(values[1] as u8) << 32;
            }
        }
        bytes.copy_from_slice(&packed.to_le_bytes()[..bytes.len()]);
    }
}

/// The lowest bit and the width of each. They are half floats without sign and low bits.
const SMALL_FLOATS: [(u32, u32); 3] = [(0, 11), (11, 11), (22, 10)];

/// Section 2.3.4.3 of GL 4.6: negative values become zero, and large ones the largest finite value.
fn small_float(value: f64, width: u32) -> u16 {
    let (dropped, infinity) = (15 - width, 31 << (width - 5));
    match value {
        _ if value.is_nan() => infinity | 1,
        f64::INFINITY => infinity,
        ..=0.0 => 0,
        _ => ((f16::from_f64(value).to_bits() + (1 << (dropped - 1))) >> dropped).min(infinity - 1),
    }
}

/// Section 8.5.2 of GL 4.6.
fn shared_exponent(values: Texel) -> u64 {
    let clamped = [0, 1, 2].map(|at| values[at].clamp(0.0, 65408.0).max(0.0));
    let largest = clamped.into_iter().fold(0.0, f64::max);
    let mantissa = |value: f64, exponent: i32| (value / 2f64.powi(exponent - 24) + 0.5) as u64;
    let mut exponent = largest.log2().floor().max(-16.0) as i32 + 16;
    exponent += i32::from(mantissa(largest, exponent) == 512);
    let [red, green, blue] = clamped.map(|value| mantissa(value, exponent));
    red | green << 9 | blue << 18 | (exponent as u64) << 27
}

/// Up to eight little-endian bytes.
fn word(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
