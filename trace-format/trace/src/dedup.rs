//! Decides what a heap needs of a part: nothing of a block that it holds, and only the
//! differences of one that is nearly like an earlier one.

use rustc_hash::FxHashMap;
use twox_hash::XxHash3_128;

use crate::chunk::RUN_BYTES;
use crate::filter::Fresh;
use crate::heap::{CACHE_BYTES, Extent};
use crate::similar::{BLOCK_BYTES, Originals};
use crate::sorting::Sort;

/// Each generation of the table holds this many blocks, which bounds its memory.
const GENERATION_BLOCKS: usize = 450_000;

/// Where a block lies, and what it is to be combined with.
type Place = (u64, Option<std::num::NonZeroU64>);

/// The writer's view of the heaps.
#[derive(Default)]
pub(crate) struct Deduplicator {
    /// The end of each heap, which is in no chunk yet.
    pub fresh: [Fresh; 4],
    lengths: [u64; 4],
    young: FxHashMap<[u64; 2], Place>,
    old: FxHashMap<[u64; 2], Place>,
    originals: Originals,
    reader: ReaderCache,
    has_differences: bool,
}

impl Deduplicator {
    /// Adds to `extents` the places that hold `bytes`, after adding to the heap what it lacks.
    /// `source` is alike for data that is likely to be.
    pub fn store(&mut self, bytes: &[u8], sort: Sort, source: u64, extents: &mut Vec<Extent>) {
        self.reader.earn(bytes.len());
        let start = self.fresh[sort as usize].bytes.len();
        for block in bytes.chunks(BLOCK_BYTES) {
            let (offset, base) = self.place(block, sort);
            let extent = Extent { offset, len: block.len(), base: base.map(|base| base.get() - 1) };
            match extents.last_mut() {
                Some(last) if last.skip(last.len) == Extent { len: 0, ..extent } => {
                    last.len += block.len()
                }
                _ => extents.push(extent),
            }
        }
        if !std::mem::take(&mut self.has_differences) {
            self.fresh[sort as usize].end_piece(start, source);
        }
    }

    /// The bytes in all heaps.
    pub fn len(&self) -> u64 {
        self.lengths.iter().sum()
    }

    fn place(&mut self, block: &[u8], sort: Sort) -> Place {
        let hash = XxHash3_128::oneshot(block);
        let key = [hash as u64, (hash >> 64) as u64 ^ sort as u64];
        let young = self.young.get(&key).copied();
        let known = young.or_else(|| self.old.get(&key).copied()).filter(|(offset, base)| {
            self.reader.admits(*offset)
                && base.is_none_or(|base| self.reader.admits(base.get() - 1))
        });
        let place = known.unwrap_or_else(|| self.append(block, sort));
        if young != Some(place) {
            if self.young.len() == GENERATION_BLOCKS {
                std::mem::swap(&mut self.young, &mut self.old);
                self.young.clear();
            }
            self.young.insert(key, place);
        }
        place
    }

    fn append(&mut self, block: &[u8], sort: Sort) -> Place {
        let (len, fresh) = (&mut self.lengths[sort as usize], &mut self.fresh[sort as usize].bytes);
        let offset = sort.start() + *len;
        *len += block.len() as u64;
        self.reader.load(offset);
        let whole = block.first_chunk();
        if let Some((base, original)) = whole.and_then(|block| self.originals.find(block))
            && Sort::at(base) == sort
            && self.reader.admits(base)
        {
            fresh.extend(block.iter().zip(original).map(|(ours, theirs)| ours ^ theirs));
            self.has_differences = true;
            return (offset, (base + 1).try_into().ok());
        }
        whole.inspect(|block| self.originals.add(offset, block));
        fresh.extend_from_slice(block);
        (offset, None)
    }
}

/// Follows what a reader will have in its cache. To get an old block, it decompresses that block's
/// whole run; where that would happen too often, the block is better stored again.
struct ReaderCache {
    /// Regions of the heap as large as a run, the latest last.
    regions: Vec<u64>,
    /// The bytes that a reader may be made to decompress again.
    credit_bytes: usize,
}

impl Default for ReaderCache {
    fn default() -> Self {
        Self { regions: Vec::new(), credit_bytes: Self::MOST_CREDIT_BYTES }
    }
}

impl ReaderCache {
    /// Regions and runs are not aligned, so a region can need two.
    const REGIONS: usize = CACHE_BYTES / RUN_BYTES / 2;
    const MOST_CREDIT_BYTES: usize = 32 * RUN_BYTES;

    fn earn(&mut self, stored_bytes: usize) {
        self.credit_bytes = (self.credit_bytes + 2 * stored_bytes).min(Self::MOST_CREDIT_BYTES);
    }

    fn admits(&mut self, offset: u64) -> bool {
        if !self.regions.contains(&(offset / RUN_BYTES as u64)) {
            let Some(left) = self.credit_bytes.checked_sub(RUN_BYTES) else { return false };
            self.credit_bytes = left;
        }
        self.load(offset);
        true
    }

    fn load(&mut self, offset: u64) {
        let region = offset / RUN_BYTES as u64;
        if self.regions.last() != Some(&region) {
            self.regions.retain(|&held| held != region);
            self.regions.drain(..self.regions.len().saturating_sub(Self::REGIONS - 1));
            self.regions.push(region);
        }
    }
}
