//! Finds a recent block of the heap from which a new one differs in few bytes.

use twox_hash::XxHash3_64;

pub(crate) const BLOCK_BYTES: usize = 4096;
/// 48 MiB of blocks are remembered.
const SLOTS: usize = 12 << 10;
const SAMPLES: usize = 4;
const SAMPLE_BYTES: usize = 16;
const TABLE_ENTRIES: usize = 1 << 17;

/// The blocks that were last stored as they are.
#[derive(Default)]
pub(crate) struct Originals {
    /// Each block with its offset in the heap.
    slots: Vec<(u64, [u8; BLOCK_BYTES])>,
    added: usize,
    /// The slot of the last block that had a sample with this hash, which may have been used again,
    /// and more bits of the hash. Those save comparing with blocks that have long left the cache.
    by_sample: Vec<(u16, u16)>,
}

impl Originals {
    pub fn add(&mut self, offset: u64, block: &[u8; BLOCK_BYTES]) {
        let slot = self.added % SLOTS;
        match self.slots.get_mut(slot) {
            Some((old_offset, old)) => {
                *old_offset = offset;
                old.copy_from_slice(block)
            }
            None => {
                self.slots.reserve_exact(SLOTS - slot);
                self.slots.push((offset, *block))
            }
        }
        self.added += 1;
        self.by_sample.resize(TABLE_ENTRIES, (u16::MAX, 0));
        samples(block).for_each(|(entry, check)| self.by_sample[entry] = (slot as u16, check));
    }

    /// A block in which at most a sixteenth of the bytes differ, with its offset.
    pub fn find(&self, block: &[u8; BLOCK_BYTES]) -> Option<(u64, &[u8; BLOCK_BYTES])> {
        let mut tried = None;
        let candidates = samples(block).filter_map(|(entry, check)| {
            let (slot, _) = *self.by_sample.get(entry).filter(|(_, known)| *known == check)?;
            self.slots.get(usize::from(slot)).filter(|_| tried.replace(slot) != Some(slot))
        });
        let differing = |other: &[u8; BLOCK_BYTES]| {
            block.iter().zip(other).map(|(ours, theirs)| u16::from(ours != theirs)).sum::<u16>()
        };
        let (count, offset, original) = candidates
            .map(|(offset, other)| (differing(other), *offset, other))
            .min_by_key(|found| found.0)?;
        // A block that is nearly all one value compresses as well by itself.
        let changes =
            || block.iter().zip(&block[4..]).map(|(now, next)| u16::from(now != next)).sum::<u16>();
        (usize::from(count) <= BLOCK_BYTES / 16 && changes() > 4 * count)
            .then_some((offset, original))
    }
}

/// The places are uneven, so that they do not all fall on one attribute of interleaved vertices.
fn samples(block: &[u8; BLOCK_BYTES]) -> impl Iterator<Item = (usize, u16)> {
    (0..SAMPLES).map(|place| {
        let sample = &block[place * (BLOCK_BYTES / SAMPLES + 20) + 500..][..SAMPLE_BYTES];
        let hash = XxHash3_64::oneshot_with_seed(place as u64, sample);
        (hash as usize % TABLE_ENTRIES, (hash >> 48) as u16)
    })
}
