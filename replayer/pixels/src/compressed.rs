//! Decodes the blocks of compressed formats, for devices that lack them and for read-backs.

use crate::{Channel, Component, Encoding, PixelFormat};

/// A way to compress texels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Codec {
    Bc1,
    Bc2,
    Bc3,
    Bc4 { signed: bool },
    Bc5 { signed: bool },
    Bc6 { signed: bool },
    Bc7,
    Etc2,
    Etc2PunchThrough,
    Etc2Alpha,
    Eac { channels: u8, signed: bool },
    Astc { width: u8, height: u8 },
}

/// The size of the blocks of a compressed format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blocks {
    pub width: u32,
    pub height: u32,
    pub size_bytes: usize,
}

impl Blocks {
    /// The bytes of a row of blocks, and the number of such rows.
    pub fn cover(&self, width: u32, height: u32) -> (usize, usize) {
        (
            width.div_ceil(self.width) as usize * self.size_bytes,
            height.div_ceil(self.height) as usize,
        )
    }
}

/// Decoded texels of the largest block, at four bytes each; a 4×4 block may take eight.
type Decoded = [u8; 12 * 12 * 4];

impl Codec {
    pub fn blocks(self) -> Blocks {
        let (width, height, size_bytes) = match self {
            Self::Astc { width, height } => (width.into(), height.into(), 16),
            Self::Eac { channels, .. } => (4, 4, 8 * usize::from(channels)),
            Self::Bc1 | Self::Bc4 { .. } | Self::Etc2 | Self::Etc2PunchThrough => (4, 4, 8),
            _ => (4, 4, 16),
        };
        Blocks { width, height, size_bytes }
    }

    /// The format of what [`Self::decode`] returns.
    pub fn decoded_format(self) -> PixelFormat {
        use Channel::{Alpha, Blue, Green, Red};
        let byte = |signed| if signed { Component::I8 } else { Component::U8 };
        let (channels, component): (&[Channel], _) = match self {
            Self::Bc4 { signed } => (&[Red], byte(signed)),
            Self::Bc5 { signed } => (&[Red, Green], byte(signed)),
            Self::Bc6 { .. } => (&[Red, Green, Blue], Component::F16),
            Self::Etc2 | Self::Etc2PunchThrough | Self::Etc2Alpha => {
                (&[Blue, Green, Red, Alpha], Component::U8)
            }
            Self::Eac { channels, signed } => (
                &[Red, Green][..channels.into()],
                if signed { Component::I16 } else { Component::U16 },
            ),
            _ => return PixelFormat::RGBA8,
        };
        PixelFormat { channels, encoding: Encoding::Array(component), integer: false }
    }

    /// Decodes tightly packed blocks to tightly packed texels.
    pub fn decode(self, source: &[u8], [width, height, depth]: [u32; 3]) -> Vec<u8> {
        let (blocks, texel_bytes) = (self.blocks(), self.decoded_format().size_bytes());
        let (row_bytes, block_row_bytes) =
            (width as usize * texel_bytes, blocks.width as usize * texel_bytes);
        let mut result = vec![0; row_bytes * height as usize * depth as usize];
        let mut source = source.chunks_exact(blocks.size_bytes);
        let mut decoded = [0; size_of::<Decoded>()];
        let slices = result.chunks_mut((row_bytes * height as usize).max(1));
        for strip in slices.flat_map(|slice| slice.chunks_mut(row_bytes * blocks.height as usize)) {
            for (start, block) in (0..row_bytes).step_by(block_row_bytes).zip(&mut source) {
                self.decode_block(block, &mut decoded);
                let kept = block_row_bytes.min(row_bytes - start);
                for (row, texels) in
                    strip.chunks_mut(row_bytes).zip(decoded.chunks(block_row_bytes))
                {
                    row[start..start + kept].copy_from_slice(&texels[..kept]);
                }
            }
        }
        result
    }

    fn decode_block(self, block: &[u8], out: &mut Decoded) {
        let mut etc = |decode: fn(&[u8], &mut [u32])| {
            let mut texels = [0; 16];
            decode(block, &mut texels);
            out[..64].copy_from_slice(bytemuck::cast_slice(&texels));
        };
        match self {
            Self::Etc2 => etc(texture2ddecoder::decode_etc2_rgb_block),
            Self::Etc2Alpha => etc(texture2ddecoder::decode_etc2_rgba8_block),
            Self::Etc2PunchThrough => {
                etc(texture2ddecoder::decode_etc2_rgba1_block);
                // GL's transparent texels are black; the decoder leaves them their colour.
                out[..64].chunks_exact_mut(4).filter(|it| it[3] == 0).for_each(|it| it.fill(0));
            }
            Self::Bc1 => bcdec_rs::bc1(block, out, 16),
            Self::Bc2 => bcdec_rs::bc2(block, out, 16),
            Self::Bc3 => bcdec_rs::bc3(block, out, 16),
            Self::Bc4 { signed } => bcdec_rs::bc4(block, out, 4, signed),
            Self::Bc5 { signed } => bcdec_rs::bc5(block, out, 8, signed),
            Self::Bc6 { signed } => {
                let mut halves = [0; 48];
                bcdec_rs::bc6h_half(block, &mut halves, 12, signed);
                out[..96].copy_from_slice(bytemuck::cast_slice(&halves));
            }
            Self::Bc7 => bcdec_rs::bc7(block, out, 16),
            Self::Eac { channels, signed } => {
                for (channel, block) in block.as_chunks().0.iter().enumerate() {
                    for (texel, value) in decode_eac(*block, signed).into_iter().enumerate() {
                        let at = 2 * (texel * usize::from(channels) + channel);
                        out[at..at + 2].copy_from_slice(&value.to_le_bytes());
                    }
                }
            }
            Self::Astc { width, height } => {
                let footprint = astc_decode::Footprint::new(width.into(), height.into());
                let texels = out.as_chunks_mut().0;
                let write = |x, y, texel| texels[(y * u32::from(width) + x) as usize] = texel;
                astc_decode::astc_decode_block(&block.as_chunks().0[0], footprint, write);
            }
        }
    }
}

/// The negative half of each row of EAC's modifier table. The other half is `-value - 1`.
const EAC_MODIFIERS: [[i32; 4]; 16] = [
    [-3, -6, -9, -15],
    [-3, -7, -10, -13],
    [-2, -5, -8, -13],
    [-2, -4, -6, -13],
    [-3, -6, -8, -12],
    [-3, -7, -9, -11],
    [-4, -7, -8, -11],
    [-3, -5, -8, -11],
    [-2, -6, -8, -10],
    [-2, -5, -8, -10],
    [-2, -4, -8, -10],
    [-2, -5, -7, -10],
    [-3, -4, -7, -10],
    [-1, -2, -3, -10],
    [-4, -6, -8, -9],
    [-3, -5, -7, -9],
];

/// One channel of a block, row by row, in 16 bits. Crates keep only 8 of its 11.
fn decode_eac(block: [u8; 8], signed: bool) -> [u16; 16] {
    let base = if signed {
        i32::from((block[0] as i8).max(-127)) * 8
    } else {
        i32::from(block[0]) * 8 + 4
    };
    let multiplier = (i32::from(block[1] >> 4) * 8).max(1);
    let modifiers = EAC_MODIFIERS[usize::from(block[1] & 15)];
    std::array::from_fn(|texel| {
        // The indices run down the columns, from the highest bits.
        let index = u64::from_be_bytes(block) >> (45 - 3 * (texel % 4 * 4 + texel / 4));
        let modifier = modifiers[index as usize & 3];
        let value = base + multiplier * if index & 4 == 0 { modifier } else { -modifier - 1 };
        if signed {
            let magnitude = value.abs().min(1023);
            (value.signum() * (magnitude << 5 | magnitude >> 5)) as u16
        } else {
            let value = value.clamp(0, 2047);
            (value << 5 | value >> 6) as u16
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_at_the_edge_are_cut_to_the_image() {
        let (red, blue) = ([0, 0xf8, 0, 0, 0, 0, 0, 0], [0x1f, 0, 0, 0, 0, 0, 0, 0]);
        let texels = Codec::Bc1.decode(&[red, blue].concat(), [5, 2, 1]);
        let row = [[255, 0, 0, 255].repeat(4), vec![0, 0, 255, 255]].concat();
        assert_eq!(texels, row.repeat(2));
    }

    #[test]
    fn any_bytes_decode() {
        let noise = (0..20_000u32).map(|seed| xxhash_rust::xxh3::xxh3_128(&seed.to_le_bytes()));
        let noise: Vec<u8> = noise.flat_map(u128::to_le_bytes).collect();
        let by_sign = |signed| {
            [
                Codec::Bc4 { signed },
                Codec::Bc5 { signed },
                Codec::Bc6 { signed },
                Codec::Eac { channels: 2, signed },
            ]
        };
        let astc = [(4, 4), (8, 5), (12, 12)].map(|(width, height)| Codec::Astc { width, height });
        let others = [
            Codec::Bc1,
            Codec::Bc3,
            Codec::Bc7,
            Codec::Etc2,
            Codec::Etc2PunchThrough,
            Codec::Etc2Alpha,
        ];
        for codec in [&by_sign(false)[..], &by_sign(true), &astc, &others].concat() {
            let size = [codec.blocks().width * 200, codec.blocks().height * 100, 1];
            let texels = codec.decode(&noise, size);
            assert_eq!(
                texels.len(),
                (size[0] * size[1]) as usize * codec.decoded_format().size_bytes()
            );
        }
    }
}
