//! Rearranges vertices and pixels so that they compress better, and puts them back.
//!
//! Neighbouring elements are alike, but only byte by byte: the exponents of floats, the channels of
//! pixels. zstd sees that once like bytes stand together, or once only their differences are left.

use rustc_hash::FxHashMap;

use crate::error::DamageKind;
use crate::varint::{put, take_as};

const DIFFERENCES: u8 = 1;
const LANES: u8 = 2;
const MAX_STRIDE: usize = 128;
/// Less than this is left as it is, and this much is what a choice is tried on.
const SAMPLE_BYTES: usize = 16 << 10;
/// Choosing costs about as much as compressing 64 KiB, so it is done once for this much.
const BYTES_PER_CHOICE: usize = 512 << 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Filter {
    /// The size of an element in bytes; not zero, unless there are no steps.
    stride: u8,
    steps: u8,
}

impl Filter {
    /// Adds the filtered `bytes` to `into`.
    fn apply(self, bytes: &[u8], into: &mut Vec<u8>) {
        let stride = usize::from(self.stride).min(bytes.len());
        let mask = if self.steps & DIFFERENCES != 0 { u8::MAX } else { 0 };
        match self.steps {
            0 => into.extend_from_slice(bytes),
            DIFFERENCES => {
                into.extend_from_slice(&bytes[..stride]);
                into.extend(
                    bytes[stride..]
                        .iter()
                        .zip(bytes)
                        .map(|(now, before)| now.wrapping_sub(*before)),
                );
            }
            _ => (0..stride).for_each(|lane| {
                let mut before = 0;
                let elements = bytes[lane..].iter().step_by(stride);
                into.extend(
                    elements
                        .map(|&now| now.wrapping_sub(std::mem::replace(&mut before, now) & mask)),
                );
            }),
        }
    }

    /// Fills `into`, which is as long as `filtered`, with the bytes as they were.
    fn undo(self, mut filtered: &[u8], into: &mut [u8]) {
        let stride = usize::from(self.stride).min(into.len());
        let mask = if self.steps & DIFFERENCES != 0 { u8::MAX } else { 0 };
        if self.steps & LANES == 0 {
            into.copy_from_slice(filtered);
            for at in (stride..into.len()).filter(|_| mask != 0) {
                into[at] = into[at].wrapping_add(into[at - stride]);
            }
            return;
        }
        for lane in 0..stride {
            let (own, rest) = filtered.split_at((into.len() - lane).div_ceil(stride));
            let mut before = 0;
            for (element, byte) in into[lane..].chunks_mut(stride).zip(own) {
                before = byte.wrapping_add(before & mask);
                element[0] = before;
            }
            filtered = rest;
        }
    }
}

/// Puts together the contents of a data chunk: segments, each with a filter of its own.
#[derive(Default)]
pub(crate) struct Segments {
    pub table: Vec<u8>,
    pub filtered: Vec<u8>,
    /// The length of the unfiltered bytes at the end, which have no entry yet.
    plain_bytes: usize,
    /// The latest choice for the data of each source.
    choices: FxHashMap<u64, Filter>,
    /// The bytes that have yet to pass until another choice is affordable.
    debt_bytes: usize,
}

impl Segments {
    /// `source` is alike for data that is likely to be, and none where no filter can help.
    pub fn add(&mut self, bytes: &[u8], source: Option<u64>) {
        let source = source.filter(|_| bytes.len() >= SAMPLE_BYTES);
        let filter = source.map_or(Filter::default(), |source| self.choose(bytes, source));
        filter.apply(bytes, &mut self.filtered);
        if filter.steps == 0 {
            self.plain_bytes += bytes.len();
        } else {
            self.close();
            self.add_entry(bytes.len(), filter);
        }
    }

    /// Ends the table, after which it and the filtered bytes are the chunk.
    pub fn finish(&mut self) {
        self.close();
        self.table.push(0);
    }

    fn close(&mut self) {
        let plain_bytes = std::mem::take(&mut self.plain_bytes);
        if plain_bytes > 0 {
            self.add_entry(plain_bytes, Filter::default());
        }
    }

    fn add_entry(&mut self, len: usize, filter: Filter) {
        put(&mut self.table, len as u64);
        self.table.extend([filter.steps, filter.stride]);
    }

    fn choose(&mut self, bytes: &[u8], source: u64) -> Filter {
        self.debt_bytes = self.debt_bytes.saturating_sub(bytes.len());
        let is_urgent = !self.choices.contains_key(&source) || bytes.len() >= BYTES_PER_CHOICE / 2;
        if self.debt_bytes <= if is_urgent { 8 * BYTES_PER_CHOICE } else { 0 } {
            self.debt_bytes += BYTES_PER_CHOICE;
            self.choices.insert(
                source,
                best_filter(&bytes[(bytes.len() - SAMPLE_BYTES) / 2..][..SAMPLE_BYTES]),
            );
        }
        self.choices.get(&source).copied().unwrap_or_default()
    }
}

fn best_filter(sample: &[u8]) -> Filter {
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
        filter.apply(sample, &mut filtered);
        let stored_bytes =
            zstd::bulk::compress(&filtered, 1).map_or(sample.len(), |stored| stored.len());
        // Unfiltered bytes also match others outside the sample, and are quicker to read.
        stored_bytes * if filter.steps == 0 { 9 } else { 10 }
    };
    (0..4).map(|steps| Filter { stride, steps }).min_by_key(cost).unwrap_or_default()
}

/// Fills `heap` from the decompressed chunks of a run.
pub(crate) fn unfilter(mut raw: &[u8], mut heap: &mut [u8]) -> Result<(), DamageKind> {
    const BAD_TABLE: DamageKind = DamageKind::Malformed("its table of segments is wrong");
    let mut table = Vec::new();
    while !raw.is_empty() {
        while let len @ 1.. = take_as::<usize>(&mut raw)? {
            let &[steps @ ..4, stride] = raw.split_off(..2).ok_or(BAD_TABLE)? else {
                return Err(BAD_TABLE);
            };
            table.push((
                heap.split_off_mut(..len).filter(|_| steps == 0 || stride > 0).ok_or(BAD_TABLE)?,
                Filter { stride, steps },
            ));
        }
        for (segment, filter) in table.drain(..) {
            filter.undo(raw.split_off(..segment.len()).ok_or(BAD_TABLE)?, segment);
        }
    }
    if heap.is_empty() { Ok(()) } else { Err(BAD_TABLE) }
}
