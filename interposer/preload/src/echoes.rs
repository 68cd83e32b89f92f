//! Remembers where in a ring the latest pieces of data lie, since programs send much of it again.
//!
//! Comparing a piece with its earlier copy is quicker than copying it, and the recorder then finds
//! it in its cache.

use std::cell::Cell;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

const SLOTS: usize = 512;
const SAMPLE_BYTES: usize = 16;

/// Positions in the ring by a sample of what was written there. Each is a guess, to be checked.
pub struct Echoes(Box<[Cell<Echo>]>);

#[derive(Clone, Copy, Default)]
pub struct Echo {
    pub sample: u64,
    pub position: u64,
}

impl Echoes {
    pub fn new() -> Self {
        Self(vec![Cell::default(); SLOTS].into())
    }

    /// The sample of a piece, and the place that holds the last one with such a sample.
    pub fn find(&self, piece: &[u8]) -> (u64, &Cell<Echo>) {
        let [first, middle, last] = [0, piece.len() / 2, piece.len().saturating_sub(SAMPLE_BYTES)]
            .map(|start| piece[start..].first_chunk::<SAMPLE_BYTES>());
        let sample = FxBuildHasher.hash_one((piece.len(), first, middle, last));
        (sample, &self.0[sample as usize % SLOTS])
    }
}
