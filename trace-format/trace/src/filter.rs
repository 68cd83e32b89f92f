//! Rearranges vertices and pixels so that they compress better, and puts them back.
//!
//! Neighbouring elements are alike, but only byte by byte: the exponents of floats, the channels of
//! pixels. zstd sees that once like bytes stand together, or once only their differences are left.

use rustc_hash::FxHashMap;
use zstd::bulk::Compressor;

use crate::chunk::Effort;
use crate::error::DamageKind;
use crate::lanes;
use crate::varint::{put, take_as};

/// A chunk of data is written once it holds this much. A recorder that compresses one does not
/// empty the program's ring meanwhile.
pub(crate) const DATA_CHUNK_BYTES: usize = 512 << 10;

const DIFFERENCES: u8 = 1;
const LANES: u8 = 2;
const MAX_STRIDE: usize = 128;
/// Less than this is left as it is, and this much is what a choice is tried on.
const SAMPLE_BYTES: usize = 16 << 10;
/// Choosing costs about as much as compressing 64 KiB, so it is done once for this much.
const BYTES_PER_CHOICE: usize = 512 << 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Filter {
    /// The size of an element in bytes; not zero, unless there are no steps.
    stride: u8,
    steps: u8,
}

impl Filter {
    /// Adds the filtered `bytes` to `into`.
    fn apply(self, bytes: &[u8], scratch: &mut Vec<u8>, into: &mut Vec<u8>) {
        let stride = usize::from(self.stride);
        match self.steps {
            0 => into.extend_from_slice(bytes),
            DIFFERENCES => lanes::subtract(bytes, stride, into),
            LANES => lanes::split(bytes, stride, into),
            _ => {
                scratch.clear();
                lanes::subtract(bytes, stride, scratch);
                lanes::split(scratch, stride, into);
            }
        }
    }

    fn undo(self, bytes: &mut [u8], scratch: &mut Vec<u8>) {
        if self.steps & LANES != 0 {
            scratch.clear();
            scratch.extend_from_slice(bytes);
            lanes::join(scratch, self.stride.into(), bytes);
        }
        if self.steps & DIFFERENCES != 0 {
            lanes::accumulate(bytes, self.stride.into());
        }
    }
}

/// The end of a heap, which is in no chunk yet.
#[derive(Clone, Default)]
pub(crate) struct Fresh {
    pub bytes: Vec<u8>,
    /// The pieces that a filter may help, each with a number that is alike for like data.
    pieces: Vec<(std::ops::Range<usize>, u64)>,
}

impl Fresh {
    pub fn with_room() -> Self {
        let mut bytes: Vec<u8> = Vec::with_capacity(DATA_CHUNK_BYTES / 8 * 9);
        // One call for all the pages costs a fraction of a fault for each.
        let start = bytes.as_mut_ptr().map_addr(|at| at.next_multiple_of(64 << 10));
        // SAFETY: the range lies within the capacity, and this advice changes no contents.
        unsafe { libc::madvise(start.cast(), DATA_CHUNK_BYTES, libc::MADV_POPULATE_WRITE) };
        Self { bytes, pieces: Vec::new() }
    }

    /// Offers the bytes from `start` on to a filter.
    pub fn end_piece(&mut self, start: usize, source: u64) {
        if self.bytes.len() - start >= SAMPLE_BYTES {
            self.pieces.push((start..self.bytes.len(), source));
        }
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() >= DATA_CHUNK_BYTES
    }

    pub fn held_bytes(&self) -> usize {
        self.bytes.capacity()
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.pieces.clear();
    }
}

/// Puts together the contents of data chunks: segments, each with a filter of its own.
#[derive(Default)]
pub(crate) struct Filters {
    table: Vec<u8>,
    filtered: Vec<u8>,
    scratch: Vec<u8>,
    trial: Compressor<'static>,
    /// The latest choice for the data of each source.
    choices: FxHashMap<u64, Filter>,
    /// The bytes that have yet to pass until another choice is affordable.
    debt_bytes: usize,
}

impl Filters {
    /// The table of segments and their bytes.
    pub fn apply<'a>(&'a mut self, fresh: &'a Fresh, effort: Effort) -> [&'a [u8]; 2] {
        self.table.clear();
        self.filtered.clear();
        for (piece, source) in fresh.pieces.iter().filter(|_| effort == Effort::Full) {
            let bytes = &fresh.bytes[piece.clone()];
            let filter = self.choose(bytes, *source);
            if filter.steps != 0 {
                self.add(&fresh.bytes[self.filtered.len()..piece.start], Filter::default());
                self.add(bytes, filter);
            }
        }
        let is_plain = self.filtered.is_empty();
        if is_plain {
            self.add_entry(fresh.bytes.len(), Filter::default());
        } else {
            self.add(&fresh.bytes[self.filtered.len()..], Filter::default());
        }
        self.table.push(0);
        [&self.table, if is_plain { &fresh.bytes } else { &self.filtered }]
    }

    /// Whether hurried compression saves an eighth, to judge by a sample.
    pub fn has_repeats(&mut self, fresh: &Fresh) -> bool {
        let Some(sample) = sample(&fresh.bytes) else { return true };
        stored_bytes(&mut self.trial, sample, Effort::Hurried.zstd_level()) < sample.len() / 8 * 7
    }

    fn add(&mut self, bytes: &[u8], filter: Filter) {
        filter.apply(bytes, &mut self.scratch, &mut self.filtered);
        self.add_entry(bytes.len(), filter);
    }

    fn add_entry(&mut self, len: usize, filter: Filter) {
        if len > 0 {
            put(&mut self.table, len as u64);
            self.table.extend([filter.steps, filter.stride]);
        }
    }

    fn choose(&mut self, bytes: &[u8], source: u64) -> Filter {
        self.debt_bytes = self.debt_bytes.saturating_sub(bytes.len());
        let is_urgent = !self.choices.contains_key(&source) || bytes.len() >= BYTES_PER_CHOICE / 2;
        if self.debt_bytes <= if is_urgent { 8 * BYTES_PER_CHOICE } else { 0 } {
            self.debt_bytes += BYTES_PER_CHOICE;
            let best = sample(bytes).map(|sample| self.best(sample)).unwrap_or_default();
            self.choices.insert(source, best);
        }
        self.choices.get(&source).copied().unwrap_or_default()
    }

    fn best(&mut self, sample: &[u8]) -> Filter {
        let (now, earlier) =
            (&sample[MAX_STRIDE..][..2048], |stride: usize| &sample[MAX_STRIDE - stride..]);
        let unlikeness = |&stride: &usize| {
            let distances =
                now.iter().zip(earlier(stride)).map(|(now, before)| now.abs_diff(*before).min(8));
            distances.map(u16::from).sum::<u16>() + 2 * stride as u16
        };
        let stride = (1..=MAX_STRIDE).min_by_key(unlikeness).unwrap_or(1) as u8;
        let mut filtered = Vec::new();
        let cost = |filter: &Filter| {
            filtered.clear();
            filter.apply(sample, &mut self.scratch, &mut filtered);
            // Unfiltered bytes also match others outside the sample, and are quicker to read.
            stored_bytes(&mut self.trial, &filtered, 1) * if filter.steps == 0 { 9 } else { 10 }
        };
        (0..4).map(|steps| Filter { stride, steps }).min_by_key(cost).unwrap_or_default()
    }
}

fn sample(bytes: &[u8]) -> Option<&[u8]> {
    Some(&bytes[bytes.len().checked_sub(SAMPLE_BYTES)? / 2..][..SAMPLE_BYTES])
}

fn stored_bytes(trial: &mut Compressor<'_>, sample: &[u8], level: i32) -> usize {
    let stored = trial.set_compression_level(level).and_then(|()| trial.compress(sample));
    stored.map_or(sample.len(), |stored| stored.len())
}

/// Turns the decompressed chunks of a run into the bytes of its heap, in place.
pub(crate) fn unfilter(run: &mut Vec<u8>) -> Result<(), DamageKind> {
    const BAD_TABLE: DamageKind = DamageKind::Malformed("its table of segments is wrong");
    let (mut table, mut scratch, mut read, mut written) = (Vec::new(), Vec::new(), 0, 0);
    while read < run.len() {
        let (mut rest, mut total) = (&run[read..], 0usize);
        while let len @ 1.. = take_as::<usize>(&mut rest)? {
            let &[steps @ ..4, stride] = rest.split_off(..2).ok_or(BAD_TABLE)? else {
                return Err(BAD_TABLE);
            };
            total = total.saturating_add(len);
            if total > rest.len() || steps != 0 && (stride == 0 || len < stride.into()) {
                return Err(BAD_TABLE);
            }
            table.push((len as u32, Filter { stride, steps }));
        }
        read = run.len() - rest.len();
        if total > rest.len() {
            return Err(BAD_TABLE);
        }
        run.copy_within(read..read + total, written);
        read += total;
        for (len, filter) in table.drain(..) {
            filter.undo(&mut run[written..][..len as usize], &mut scratch);
            written += len as usize;
        }
    }
    run.truncate(written);
    Ok(())
}
