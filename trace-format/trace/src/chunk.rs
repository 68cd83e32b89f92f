//! The container: a file header, then checksummed chunks that form zstd streams called runs.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;

use twox_hash::XxHash3_64;
use zstd::stream::raw::{CParameter, Encoder, InBuffer, Operation, OutBuffer};

use crate::error::{DamageKind, OpenError};
use crate::sorting::Sort;

/// The version of the format that this build writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

const MAGIC: &[u8; 8] = b"\x89GLTAP\r\n";
pub(crate) const FILE_HEADER_BYTES: u64 = 12;
pub(crate) const HEADER_BYTES: usize = 32;
/// A run ends once it holds this much. It is what a seek has to decompress.
pub(crate) const RUN_BYTES: usize = 1 << WINDOW_LOG;
const WINDOW_LOG: u32 = 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Meta,
    Data(Sort),
    Calls,
}

impl Kind {
    /// Bytes 0 and 2 of a header.
    fn tag(self) -> [u8; 2] {
        match self {
            Self::Meta => [b'M', 0],
            Self::Data(sort) => [b'D', sort as u8],
            Self::Calls => [b'C', 0],
        }
    }

    fn from_tag(tag: [u8; 2]) -> Option<Self> {
        let mut all = [Self::Meta, Self::Calls].into_iter().chain(Sort::ALL.map(Self::Data));
        all.find(|kind| kind.tag() == tag)
    }

    /// No run holds more, so that a small file cannot demand much memory.
    pub fn most_run_bytes(self) -> usize {
        if matches!(self, Self::Data(_)) { 2 * RUN_BYTES } else { 8 * RUN_BYTES }
    }
}

/// How hard a chunk is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    Full,
    /// Several times as fast: no filter, and no coding of single bytes.
    Hurried,
    /// A copy, for data in which that would find next to nothing.
    Copied,
}

impl Effort {
    pub fn zstd_level(self) -> i32 {
        match self {
            Self::Full => 3,
            Self::Hurried | Self::Copied => -1,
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
        if word(7) != XxHash3_64::oneshot_with_seed(offset, &bytes[..28]) as u32 {
            return Err(DamageKind::Checksum);
        }
        Ok(Self {
            kind: Kind::from_tag([bytes[0], bytes[2]]),
            starts_run: bytes[1] & 1 != 0,
            stored_bytes: word(1),
            raw_bytes: word(2),
            counts: Counts { items: word(3), frames: word(4) },
            checksum: u64::from(word(5)) | u64::from(word(6)) << 32,
        })
    }

    pub fn matches(&self, body: &[u8]) -> bool {
        XxHash3_64::oneshot(body) == self.checksum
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

    /// Completes the header of a chunk from [`RunWriter::compress`], and writes it.
    pub fn write_chunk(&mut self, chunk: &mut [u8]) -> io::Result<()> {
        let check = XxHash3_64::oneshot_with_seed(self.len, &chunk[..28]) as u32;
        chunk[28..HEADER_BYTES].copy_from_slice(&check.to_le_bytes());
        self.output.write_all(chunk)?;
        self.len += chunk.len() as u64;
        Ok(())
    }
}

/// Compresses the chunks of one kind. Each can refer to those before it in its run, so flushing
/// often costs next to nothing in size.
pub(crate) struct RunWriter {
    kind: Kind,
    encoder: Encoder<'static>,
    effort: Effort,
    run_bytes: usize,
    chunk: Vec<u8>,
}

impl RunWriter {
    pub fn new(kind: Kind) -> io::Result<Self> {
        let mut encoder = Encoder::new(Effort::Full.zstd_level())?;
        if kind != Kind::Meta {
            encoder.set_parameter(CParameter::WindowLog(WINDOW_LOG))?;
        }
        Ok(Self { kind, encoder, effort: Effort::Full, run_bytes: 0, chunk: Vec::new() })
    }

    /// Makes one chunk of `sections`, one after the other.
    pub fn compress(
        &mut self,
        sections: &[&[u8]],
        counts: Counts,
        effort: Effort,
    ) -> io::Result<&mut [u8]> {
        let raw_bytes: usize = sections.iter().map(|section| section.len()).sum();
        // zstd keeps one level for a whole frame.
        if self.run_bytes >= RUN_BYTES || self.kind == Kind::Meta || effort != self.effort {
            self.encoder.reinit()?;
            self.encoder.set_parameter(CParameter::CompressionLevel(effort.zstd_level()))?;
            (self.run_bytes, self.effort) = (0, effort);
        }
        let starts_run = self.run_bytes == 0;
        self.run_bytes += raw_bytes;
        if self.run_bytes > self.kind.most_run_bytes() {
            return Err(io::Error::other("one call is too large for the trace format"));
        }

        self.chunk.clear();
        self.chunk.resize(HEADER_BYTES, 0);
        if effort == Effort::Copied {
            self.copy(sections, starts_run);
        } else {
            sections.iter().try_for_each(|section| self.add(section))?;
        }
        let (header, body) = self.chunk.split_at_mut(HEADER_BYTES);
        let [letter, heap] = self.kind.tag();
        header[..3].copy_from_slice(&[letter, starts_run.into(), heap]);
        let words = [body.len() as u32, raw_bytes as u32, counts.items, counts.frames];
        header[4..20].copy_from_slice(words.map(u32::to_le_bytes).as_flattened());
        header[20..28].copy_from_slice(&XxHash3_64::oneshot(body).to_le_bytes());
        Ok(&mut self.chunk)
    }

    /// Writes raw blocks, which zstd itself does only after a search (RFC 8878, 3.1.1).
    fn copy(&mut self, sections: &[&[u8]], starts_run: bool) {
        if starts_run {
            self.chunk.extend([0x28, 0xb5, 0x2f, 0xfd, 0, (WINDOW_LOG as u8 - 10) << 3]);
        }
        for block in sections.iter().flat_map(|section| section.chunks(128 << 10)) {
            self.chunk.extend_from_slice(&(block.len() << 3).to_le_bytes()[..3]);
            self.chunk.extend_from_slice(block);
        }
    }

    /// Ends a zstd block after `section`, so that unlike bytes get entropy tables of their own.
    fn add(&mut self, section: &[u8]) -> io::Result<()> {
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
        let stored_bytes: usize = self.chunks.iter().map(|chunk| chunk.1 as usize).sum();
        let mut stored = Vec::with_capacity(stored_bytes + LAST_BLOCK.len());
        for &(offset, stored_bytes) in &self.chunks {
            let start = stored.len();
            stored.resize(start + stored_bytes as usize, 0);
            source
                .read_at(offset + HEADER_BYTES as u64, &mut stored[start..])
                .map_err(|error| DamageKind::Unreadable(error.kind()))?;
        }
        decompress(stored, self.raw_bytes, raw)
    }
}

/// An empty raw block that ends a frame (RFC 8878, 3.1.1.2).
const LAST_BLOCK: [u8; 3] = [1, 0, 0];

/// Replaces `raw` with the `raw_bytes` of a zstd frame that lacks its end. With the end added, zstd
/// needs no window beside the result.
pub(crate) fn decompress(
    mut stored: Vec<u8>,
    raw_bytes: usize,
    raw: &mut Vec<u8>,
) -> Result<(), DamageKind> {
    const BAD_FRAME: DamageKind = DamageKind::Malformed("it does not decompress");
    // A block takes at least four bytes and gives at most 128 KiB.
    if raw_bytes >> 15 > stored.len() {
        return Err(BAD_FRAME);
    }
    stored.extend(LAST_BLOCK);
    raw.clear();
    if raw.capacity() < raw_bytes {
        // Full runs differ a little in size, and each should fit where the last one was.
        *raw = Vec::with_capacity(raw_bytes + raw_bytes / 4);
    }
    match zstd::zstd_safe::decompress(raw, &stored) {
        Ok(len) if len == raw_bytes => Ok(()),
        _ => Err(BAD_FRAME),
    }
}
