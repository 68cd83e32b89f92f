//! A compressed list of numeric records, which keeps millions of events in a few megabytes.

use std::ops::Range;

use crate::command::Direction;

/// Reading any record unpacks this many.
const BLOCK_RECORDS: usize = 512;

/// Records of `N` numbers, searched by the first, which is their key.
///
/// Each number is stored as its difference from the record before, in seven bits a byte, and full
/// blocks go through zstd. Frames repeat, so little is left.
#[derive(Clone)]
pub(crate) struct Log<const N: usize> {
    blocks: Vec<Block>,
    last: [u64; N],
    len: usize,
}

#[derive(Clone)]
struct Block {
    least_key: u64,
    greatest_key: u64,
    bytes: Vec<u8>,
    is_compressed: bool,
}

impl<const N: usize> Default for Log<N> {
    fn default() -> Self {
        Self { blocks: Vec::new(), last: [0; N], len: 0 }
    }
}

impl<const N: usize> Log<N> {
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn push(&mut self, record: [u64; N]) {
        if self.len.is_multiple_of(BLOCK_RECORDS) {
            self.begin_block(record[0]);
        }
        let Some(block) = self.blocks.last_mut() else { return };
        block.least_key = block.least_key.min(record[0]);
        block.greatest_key = block.greatest_key.max(record[0]);
        for (number, last) in record.iter().zip(self.last) {
            let difference = number.wrapping_sub(last) as i64;
            let mut rest = (difference << 1 ^ difference >> 63) as u64;
            while rest >= 0x80 {
                block.bytes.push(rest as u8 | 0x80);
                rest >>= 7;
            }
            block.bytes.push(rest as u8);
        }
        self.last = record;
        self.len += 1;
    }

    #[cold]
    fn begin_block(&mut self, key: u64) {
        let mut bytes = Vec::new();
        if let Some(full) = self.blocks.last_mut()
            && let Ok(compressed) = zstd::bulk::compress(&full.bytes, 1)
        {
            bytes = std::mem::replace(&mut full.bytes, compressed.as_slice().to_vec());
            bytes.clear();
            full.is_compressed = true;
        }
        // Most logs stay short, and a trace can have a log for each of a million buffers.
        self.blocks.reserve_exact(usize::from(self.blocks.is_empty()));
        self.blocks.push(Block { least_key: key, greatest_key: key, bytes, is_compressed: false });
        self.last = [0; N];
    }

    fn unpack(block: &Block) -> Vec<[u64; N]> {
        let most_bytes = BLOCK_RECORDS * N * 10;
        let unpacked =
            block.is_compressed.then(|| zstd::bulk::decompress(&block.bytes, most_bytes));
        let unpacked = unpacked.map(Result::unwrap_or_default);
        let mut bytes = unpacked.as_ref().unwrap_or(&block.bytes).iter();
        let (mut records, mut record) = (Vec::with_capacity(BLOCK_RECORDS), [0u64; N]);
        while bytes.len() > 0 {
            for number in &mut record {
                let mut coded = 0;
                for (byte, shift) in bytes.by_ref().zip((0..).step_by(7)) {
                    coded |= u64::from(byte & 0x7f) << shift;
                    if byte & 0x80 == 0 {
                        break;
                    }
                }
                *number = number.wrapping_add(coded >> 1 ^ (coded & 1).wrapping_neg());
            }
            records.push(record);
        }
        records
    }

    pub fn get(&self, place: usize) -> Option<[u64; N]> {
        Self::unpack(self.blocks.get(place / BLOCK_RECORDS)?).get(place % BLOCK_RECORDS).copied()
    }

    /// The records with these keys, in the order in which they were pushed.
    pub fn range(&self, keys: Range<u64>) -> impl DoubleEndedIterator<Item = [u64; N]> {
        let Range { start, end } = keys;
        let blocks = self.blocks.iter();
        let blocks =
            blocks.filter(move |block| block.greatest_key >= start && block.least_key < end);
        blocks.flat_map(Self::unpack).filter(move |record| (start..end).contains(&record[0]))
    }

    /// The record nearest to `key` on one side of it, where the keys are in order.
    pub fn beside(&self, key: u64, direction: Direction) -> Option<[u64; N]> {
        match direction {
            Direction::Forward => self.range(key.saturating_add(1)..u64::MAX).next(),
            Direction::Backward => self.range(0..key).next_back(),
        }
    }

    /// How many records have a key below `key`, where the keys are in order.
    pub fn count_below(&self, key: u64) -> usize {
        let at = self.blocks.partition_point(|block| block.greatest_key < key);
        self.blocks.get(at).map_or(self.len, |block| {
            at * BLOCK_RECORDS + Self::unpack(block).partition_point(|record| record[0] < key)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_plain_list() {
        let noise = |seed: u64| seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(seed as u32);
        let records: Vec<_> =
            (0..2000).map(|at| [at / 3 * 5, noise(at), u64::MAX * (at % 2)]).collect();
        let mut log = Log::default();
        records.iter().for_each(|&record| log.push(record));
        assert_eq!(log.range(0..u64::MAX).collect::<Vec<_>>(), records);
        for key in [0, 1, 849, 850, 851, 3330, 4000] {
            let below = records.partition_point(|record| record[0] < key);
            assert_eq!(log.count_below(key), below);
            assert_eq!(log.get(below), records.get(below).copied());
            assert_eq!(log.beside(key, Direction::Backward).as_ref(), records[..below].last());
            let after = records.iter().find(|record| record[0] > key);
            assert_eq!(log.beside(key, Direction::Forward).as_ref(), after);
        }
    }

    #[test]
    fn repeating_frames_take_less_than_a_byte_a_record() {
        let mut log = Log::default();
        (0..100_000).for_each(|at| log.push([at * 7, at % 5, at % 3 * 4096, 4096]));
        assert!(log.blocks.iter().map(|block| block.bytes.len()).sum::<usize>() < 100_000);
    }
}
