//! The container: a file header, then checksummed chunks that form zstd streams called runs.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};
use zstd::stream::raw::{CParameter, Encoder, InBuffer, Operation, OutBuffer};

use crate::error::{DamageKind, OpenError};

/// The version of the format that this build writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

const MAGIC: &[u8; 8] = b"\x89GLTAP\r\n";
pub(crate) const FILE_HEADER_BYTES: u64 = 12;
pub(crate) const HEADER_BYTES: usize = 32;
/// A run ends once it holds this much. It is what a seek has to decompress.
pub(crate) const RUN_BYTES: usize = 1 << WINDOW_LOG;
const WINDOW_LOG: u32 = 23;
/// No run holds more, so that a small file cannot demand much memory.
pub(crate) const MAX_RUN_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Meta,
    Data,
    Calls,
}

impl Kind {
    const ALL: [Self; 3] = [Self::Meta, Self::Data, Self::Calls];

    fn tag(self) -> u8 {
        match self {
            Self::Meta => b'M',
            Self::Data => b'D',
            Self::Calls => b'C',
        }
    }
}

/// What a chunk says about itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    /// None for a kind that a later release added, which is skipped.
    pub kind: Option<Kind>,
    pub starts_run: bool,
    pub stored_bytes: u32,
    pub raw_bytes: u32,
    pub counts: Counts,
    checksum: u64,
}

/// What a chunk adds to the trace.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    /// Calls in a chunk of calls; bytes of the heap in a chunk of data.
    pub items: u32,
    pub frames: u32,
}

impl Header {
    /// The check of a header depends on its place, so a lost or moved chunk is noticed.
    pub fn parse(bytes: &[u8; HEADER_BYTES], offset: u64) -> Result<Self, DamageKind> {
        let words: &[[u8; 4]] = bytes.as_chunks().0;
        let word = |at: usize| u32::from_le_bytes(words[at]);
        if word(7) != xxh3_64_with_seed(&bytes[..28], offset) as u32 {
            return Err(DamageKind::Checksum);
        }
        Ok(Self {
            kind: Kind::ALL.into_iter().find(|kind| kind.tag() == bytes[0]),
            starts_run: bytes[1] & 1 != 0,
            stored_bytes: word(1),
            raw_bytes: word(2),
            counts: Counts { items: word(3), frames: word(4) },
            checksum: u64::from(word(5)) | u64::from(word(6)) << 32,
        })
    }

    pub fn matches(&self, body: &[u8]) -> bool {
        xxh3_64(body) == self.checksum
    }
}

/// The file being written, which knows its own length.
pub(crate) struct Sink<W> {
    pub output: W,
    pub len: u64,
}

impl<W: Write> Sink<W> {
    pub fn new(mut output: W) -> io::Result<Self> {
        output.write_all(&[MAGIC.as_slice(), &FORMAT_VERSION.to_le_bytes()].concat())?;
        Ok(Self { output, len: FILE_HEADER_BYTES })
    }
}

/// Compresses the chunks of one kind. Each can refer to those before it in its run, so flushing
/// often costs next to nothing in size.
pub(crate) struct RunWriter {
    kind: Kind,
    encoder: Encoder<'static>,
    run_bytes: usize,
    chunk: Vec<u8>,
}

impl RunWriter {
    pub fn new(kind: Kind, level: i32) -> io::Result<Self> {
        let mut encoder = Encoder::new(level)?;
        if kind != Kind::Meta {
            encoder.set_parameter(CParameter::WindowLog(WINDOW_LOG))?;
        }
        Ok(Self { kind, encoder, run_bytes: 0, chunk: Vec::new() })
    }

    /// Writes `sections`, one after the other, as one chunk.
    pub fn write<W: Write>(
        &mut self,
        sink: &mut Sink<W>,
        sections: &[&[u8]],
        counts: Counts,
    ) -> io::Result<()> {
        let raw_bytes: usize = sections.iter().map(|section| section.len()).sum();
        if self.run_bytes >= RUN_BYTES || self.kind == Kind::Meta {
            self.encoder.reinit()?;
            self.run_bytes = 0;
        }
        let starts_run = self.run_bytes == 0;
        self.run_bytes += raw_bytes;
        if self.run_bytes > MAX_RUN_BYTES {
            return Err(io::Error::other("one call is too large for the trace format"));
        }

        self.chunk.clear();
        self.chunk.resize(HEADER_BYTES, 0);
        for section in sections {
            self.compress(section)?;
        }
        let (header, body) = self.chunk.split_at_mut(HEADER_BYTES);
        header[..2].copy_from_slice(&[self.kind.tag(), starts_run.into()]);
        let words = [body.len() as u32, raw_bytes as u32, counts.items, counts.frames];
        header[4..20].copy_from_slice(words.map(u32::to_le_bytes).as_flattened());
        header[20..28].copy_from_slice(&xxh3_64(body).to_le_bytes());
        let check = xxh3_64_with_seed(&header[..28], sink.len) as u32;
        header[28..].copy_from_slice(&check.to_le_bytes());
        sink.output.write_all(&self.chunk)?;
        sink.len += self.chunk.len() as u64;
        Ok(())
    }

    /// Ends a zstd block after `section`, so that unlike bytes get entropy tables of their own.
    fn compress(&mut self, section: &[u8]) -> io::Result<()> {
        let mut input = InBuffer::around(section);
        loop {
            self.chunk.reserve(section.len() - input.pos() + (256 << 10));
            let end = self.chunk.len();
            let mut output = OutBuffer::around_pos(&mut self.chunk, end);
            if input.pos() < section.len() {
                self.encoder.run(&mut input, &mut output)?;
            } else if self.encoder.flush(&mut output)? == 0 {
                return Ok(());
            }
        }
    }
}

/// The bytes of a trace.
pub(crate) enum Source {
    File(File),
    Memory(Vec<u8>),
}

impl Source {
    pub fn len(&self) -> io::Result<u64> {
        match self {
            Self::File(file) => Ok(file.metadata()?.len()),
            Self::Memory(bytes) => Ok(bytes.len() as u64),
        }
    }

    pub fn read_at(&self, offset: u64, into: &mut [u8]) -> io::Result<()> {
        match self {
            Self::File(file) => file.read_exact_at(into, offset),
            Self::Memory(bytes) => {
                bytes.get(offset as usize..).unwrap_or_default().read_exact(into)
            }
        }
    }

    /// Checks the file header, and gives the version of the format.
    pub fn version(&self) -> Result<u32, OpenError> {
        let mut header = [0; FILE_HEADER_BYTES as usize];
        match self.len()? {
            0 => return Err(OpenError::Empty),
            len if len < FILE_HEADER_BYTES => return Err(OpenError::Foreign),
            _ => self.read_at(0, &mut header)?,
        }
        let [magic @ .., a, b, c, d] = header;
        match u32::from_le_bytes([a, b, c, d]) {
            _ if magic[..6] != MAGIC[..6] => Err(OpenError::Foreign),
            _ if magic != *MAGIC => Err(OpenError::ConvertedAsText),
            0 => Err(OpenError::Foreign),
            found @ 1..=FORMAT_VERSION => Ok(found),
            found => Err(OpenError::NewerFormat { found, supported: FORMAT_VERSION }),
        }
    }
}

/// The chunks that together are one zstd stream.
#[derive(Default)]
pub(crate) struct Run {
    /// The offset of each chunk in the file, and the size of its body.
    pub chunks: Vec<(u64, u32)>,
    pub raw_bytes: usize,
}

impl Run {
    pub fn offset(&self) -> u64 {
        self.chunks.first().map_or(0, |chunk| chunk.0)
    }

    /// Replaces `raw` with the decompressed contents of the run.
    pub fn read(&self, source: &Source, raw: &mut Vec<u8>) -> Result<(), DamageKind> {
        let mut stored = Vec::new();
        for &(offset, stored_bytes) in &self.chunks {
            let start = stored.len();
            stored.resize(start + stored_bytes as usize, 0);
            source
                .read_at(offset + HEADER_BYTES as u64, &mut stored[start..])
                .map_err(|error| DamageKind::Unreadable(error.kind()))?;
        }
        decompress(&stored, self.raw_bytes, raw)
    }
}

/// Replaces `raw` with the first `raw_bytes` of a zstd frame, which need not have an end.
pub(crate) fn decompress(
    stored: &[u8],
    raw_bytes: usize,
    raw: &mut Vec<u8>,
) -> Result<(), DamageKind> {
    raw.clear();
    raw.reserve(raw_bytes.min(2 * RUN_BYTES));
    let read = zstd::Decoder::with_buffer(stored).and_then(|mut decoder| {
        decoder.window_log_max(WINDOW_LOG)?;
        decoder.take(raw_bytes as u64).read_to_end(raw)
    });
    match read {
        Ok(len) if len == raw_bytes => Ok(()),
        _ => Err(DamageKind::Malformed("it does not decompress")),
    }
}
