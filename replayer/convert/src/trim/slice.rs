//! Finds the items to keep: walking backwards, those that write what a kept one reads.

use std::io;

use gltap_gl::RangeSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{Cell, Cells};
use super::log::{Log, Op};

/// A set of items, a bit each.
#[derive(Default)]
pub struct Kept(Vec<u64>);

impl Kept {
    pub fn has(&self, item: u64) -> bool {
        self.0.get(item as usize / 64).is_some_and(|word| word >> (item % 64) & 1 != 0)
    }

    fn add(&mut self, item: u64) {
        let word = item as usize / 64;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (item % 64);
    }
}

/// An item that closes what a kept one opened has needs of its own, so the walk is repeated. Those
/// needs are bindings and names, so it ends after a few rounds.
pub fn slice(log: &Log, cells: &Cells) -> io::Result<Kept> {
    let mut kept = Kept::default();
    loop {
        let stamps = vec![Stamps::default(); cells.count()];
        let mut needs = Needs { cells, stamps, clock: 0, bytes: FxHashMap::default() };
        log.each(true, |item, ops| {
            let keep = kept.has(item) || ops.iter().any(|op| needs.wants(op));
            needs.pass(ops, keep);
            if keep {
                kept.add(item);
            }
        })?;
        if !keep_closings(log, &mut kept)? {
            return Ok(kept);
        }
    }
}

/// Says whether any was added.
fn keep_closings(log: &Log, kept: &mut Kept) -> io::Result<bool> {
    let (mut open, mut added) = (FxHashSet::default(), false);
    log.each(false, |item, ops| {
        for op in ops {
            match op {
                Op::Open(cell) if kept.has(item) => drop(open.insert(*cell)),
                Op::Close(cell) if open.remove(cell) && !kept.has(item) => {
                    kept.add(item);
                    added = true;
                }
                _ => {}
            }
        }
    })?;
    Ok(added)
}

/// When, on the way back, a cell was last read and last overwritten.
#[derive(Clone, Copy, Default)]
struct Stamps {
    read: u64,
    set: u64,
}

/// What the kept items after this point still need from those before it.
struct Needs<'a> {
    cells: &'a Cells,
    stamps: Vec<Stamps>,
    clock: u64,
    bytes: FxHashMap<Cell, RangeSet>,
}

impl Needs<'_> {
    fn wants(&self, op: &Op) -> bool {
        match op {
            Op::Keep => true,
            Op::Touch(cell) | Op::Set(cell) => {
                let lineage = self.cells.lineage(*cell).map(|cell| self.stamps[cell]);
                let (read, set) = lineage
                    .fold((0, 0), |(read, set), cell| (cell.read.max(read), cell.set.max(set)));
                read > set
            }
            Op::TouchBytes(cell, range) | Op::SetBytes(cell, range) => {
                self.bytes.get(cell).is_some_and(|needed| needed.overlaps(range))
            }
            _ => false,
        }
    }

    /// An item reads before it writes, so on the way back its writes come first.
    fn pass(&mut self, ops: &[Op], is_kept: bool) {
        self.clock += 2;
        for op in ops {
            match op {
                Op::Forget(cell) => self.stamps[cell.0 as usize].set = self.clock,
                _ if !is_kept => {}
                Op::Set(cell) => self.stamps[cell.0 as usize].set = self.clock,
                Op::SetBytes(cell, range) => {
                    self.bytes.entry(*cell).or_default().remove(range.clone())
                }
                Op::Read(cell) => self.stamps[cell.0 as usize].read = self.clock + 1,
                _ => {}
            }
        }
        for op in ops.iter().filter(|_| is_kept) {
            if let Op::ReadBytes(cell, range) = op {
                self.bytes.entry(*cell).or_default().insert(range.clone());
            }
        }
    }
}
