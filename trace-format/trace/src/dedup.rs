//! Decides which bytes of a part are new to the heap, so that repeated data is stored once.

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use crate::heap::Extent;

const BLOCK_BYTES: usize = 4096;
/// Each generation of the table holds this many blocks, which bounds its memory.
const GENERATION_BLOCKS: usize = 400_000;

/// The writer's view of the heap.
#[derive(Default)]
pub(crate) struct Deduplicator {
    /// The end of the heap, which has not been written to the file yet.
    pub pending: Vec<u8>,
    len: u64,
    young: FxHashMap<[u64; 2], u64>,
    old: FxHashMap<[u64; 2], u64>,
}

impl Deduplicator {
    /// Adds to `extents` the places that hold `bytes`, after adding to the heap what it lacks.
    pub fn store(&mut self, bytes: &[u8], extents: &mut Vec<Extent>) {
        for block in bytes.chunks(BLOCK_BYTES) {
            let offset = self.place(block);
            match extents.last_mut() {
                Some(last) if last.end() == offset => last.len += block.len(),
                _ => extents.push(Extent { offset, len: block.len() }),
            }
        }
    }

    fn place(&mut self, block: &[u8]) -> u64 {
        let hash = xxh3_128(block);
        let key = [hash as u64, (hash >> 64) as u64];
        if let Some(&offset) = self.young.get(&key) {
            return offset;
        }
        let offset = self.old.get(&key).copied().unwrap_or_else(|| {
            self.pending.extend_from_slice(block);
            self.len += block.len() as u64;
            self.len - block.len() as u64
        });
        if self.young.len() == GENERATION_BLOCKS {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young.insert(key, offset);
        offset
    }
}
