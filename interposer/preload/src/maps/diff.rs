//! Finds the runs in which two copies of some bytes differ.

use std::ops::Range;

const WORD: usize = 8;
/// `memcmp` passes over equal blocks far faster than a loop of ours.
const BLOCKS: [usize; 2] = [4096, 256];

/// The first run of changes in `range`. It ends where more than `gap` bytes in a row are
/// unchanged, not counting those within one word. Its first and last bytes differ.
pub fn next_run(new: &[u8], old: &[u8], range: Range<usize>, gap: usize) -> Option<Range<usize>> {
    let (new, old) = (&new[..range.end], &old[..range.end]);
    let mut at = range.start;
    for block in BLOCKS {
        while let (Some(new), Some(old)) = (new.get(at..at + block), old.get(at..at + block))
            && new == old
        {
            at += block;
        }
    }
    let mut run: Option<Range<usize>> = None;
    while at < range.end {
        let next = (at + 1).next_multiple_of(WORD).min(range.end);
        let changed = match (new[at..next].as_array(), old[at..next].as_array()) {
            (Some(new), Some(old)) => u64::from_le_bytes(*new) ^ u64::from_le_bytes(*old),
            _ => crate::memory::widen(&new[at..next]) ^ crate::memory::widen(&old[at..next]),
        };
        let first = at + changed.trailing_zeros() as usize / 8;
        match &mut run {
            Some(run) if first - run.end > gap => break,
            _ if changed == 0 => {}
            run => {
                let end = at + WORD - changed.leading_zeros() as usize / 8;
                run.get_or_insert(first..end).end = end;
            }
        }
        at = next;
    }
    run
}
