//! Tells the four compressions of apitrace files apart.

use std::io::{self, BufRead, Read};

use crate::snappy;

/// The decompressed stream. Brotli has no signature, so it is what remains.
pub fn decompress<'a>(mut file: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
    Ok(match file.fill_buf()? {
        [b'a', b't', ..] => Box::new(snappy::Decoder::new(file)?),
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(file)?),
        _ => Box::new(brotli_decompressor::Decompressor::new(file, 1 << 16)),
    })
}
