//! A value for each byte of a buffer, kept as ranges.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::footprint::common;

/// Ranges that do not overlap, each with a value.
#[derive(Clone, Debug)]
pub(crate) struct RangeMap<T> {
    /// By their ends, so that a search for an offset lands on the range that holds it.
    by_end: BTreeMap<u64, (u64, T)>,
}

impl<T> Default for RangeMap<T> {
    fn default() -> Self {
        Self { by_end: BTreeMap::new() }
    }
}

impl<T: Clone> RangeMap<T> {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.by_end.is_empty()
    }

    #[inline]
    pub fn clear(&mut self) {
        if !self.is_empty() {
            self.by_end.clear();
        }
    }

    /// The parts of `range` that have a value, in order.
    #[inline]
    pub fn within(&self, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, &T)> {
        let from = self.by_end.range(range.start.saturating_add(1)..);
        let cut = from.map(move |(&end, (start, value))| (common(&(*start..end), &range), value));
        cut.take_while(|(bytes, _)| !bytes.is_empty())
    }

    #[inline]
    pub fn insert(&mut self, range: Range<u64>, value: T) {
        match self.by_end.get_mut(&range.end) {
            Some((start, old)) if *start == range.start => *old = value,
            _ if range.is_empty() => {}
            _ => {
                self.remove(range.clone());
                self.by_end.insert(range.end, (range.start, value));
            }
        }
    }

    pub fn remove(&mut self, range: Range<u64>) {
        let mut before = None;
        while !range.is_empty()
            && let Some((&end, (start, value))) = self.by_end.range_mut(range.start + 1..).next()
            && *start < range.end
        {
            if *start < range.start {
                before = Some((*start, value.clone()));
            }
            if end > range.end {
                *start = range.end;
                break;
            }
            self.by_end.remove(&end);
        }
        if let Some(before) = before {
            self.by_end.insert(range.start, before);
        }
    }
}
