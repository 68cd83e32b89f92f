//! Which calls have a row in the list: those that pass the filter, outside the folded groups.

use std::ops::Range;
use std::sync::Arc;

/// A set of calls, a bit each, that can say which is its n-th.
#[derive(Default)]
pub(crate) struct CallSet {
    words: Vec<u64>,
    /// How many bits are set before each word.
    before: Vec<u64>,
    len: u64,
}

impl CallSet {
    /// Calls come in rising order.
    pub fn push(&mut self, call: u64) {
        let word = (call / 64) as usize;
        self.words.resize(word + 1, 0);
        self.before.resize(word + 1, self.len);
        self.words[word] |= 1 << (call % 64);
        self.len += 1;
    }

    pub fn contains(&self, call: u64) -> bool {
        self.count_below(call + 1) > self.count_below(call)
    }

    fn count_below(&self, call: u64) -> u64 {
        let word = (call / 64) as usize;
        let Some(bits) = self.words.get(word) else { return self.len };
        self.before[word] + u64::from((bits & ((1 << (call % 64)) - 1)).count_ones())
    }

    fn nth(&self, place: u64) -> u64 {
        let word = self.before.partition_point(|&before| before <= place) - 1;
        let bits = (self.before[word]..place).fold(self.words[word], |bits, _| bits & (bits - 1));
        word as u64 * 64 + u64::from(bits.trailing_zeros())
    }
}

/// Maps rows to calls and back.
pub(crate) struct Visible {
    calls: u64,
    pub filter: Option<Arc<CallSet>>,
    /// The calls that each folded group hides, in order and apart.
    folds: Vec<Range<u64>>,
}

impl Visible {
    pub fn new(calls: u64) -> Self {
        Self { calls, filter: None, folds: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.row_of(self.calls)
    }

    fn passing_below(&self, call: u64) -> u64 {
        self.filter.as_ref().map_or(call, |set| set.count_below(call))
    }

    pub fn passes(&self, call: u64) -> bool {
        self.filter.as_ref().is_none_or(|set| set.contains(call))
    }

    /// The row of a call, or of the first after it that has one.
    pub fn row_of(&self, call: u64) -> usize {
        let below = |end: u64| self.passing_below(end.min(call));
        let hidden: u64 = self.folds.iter().map(|fold| below(fold.end) - below(fold.start)).sum();
        (below(call) - hidden) as usize
    }

    /// `row` is less than [`Self::len`].
    pub fn call_at(&self, row: usize) -> u64 {
        let place = self.folds.iter().fold(row as u64, |place, fold| {
            let [start, end] = [fold.start, fold.end].map(|call| self.passing_below(call));
            if start <= place { place + end - start } else { place }
        });
        self.filter.as_ref().map_or(place, |set| set.nth(place))
    }

    /// How many calls are folded under this push.
    pub fn folded_under(&self, push: u64) -> Option<u64> {
        self.folds.iter().find(|fold| fold.start == push + 1).map(|fold| fold.end - fold.start)
    }

    pub fn fold(&mut self, push: u64, pop: u64) {
        self.folds.retain(|fold| fold.end <= push || fold.start > pop);
        self.folds.insert(self.folds.partition_point(|fold| fold.start < push), push + 1..pop + 1);
    }

    /// Opens the group that hides this call.
    pub fn unfold(&mut self, call: u64) {
        self.folds.retain(|fold| !fold.contains(&call));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_the_calls_that_pass_and_are_not_folded() {
        let passes = |call: &u64| call.is_multiple_of(3) && !(130..400).contains(call);
        let mut set = CallSet::default();
        (0..500).filter(passes).for_each(|call| set.push(call));
        let mut visible = Visible { filter: Some(Arc::new(set)), ..Visible::new(600) };
        for (push, pop) in [(450, 460), (12, 20), (9, 70)] {
            visible.fold(push, pop);
        }
        let is_open = |call: &u64| !(10..=70).contains(call) && !(451..=460).contains(call);
        let expected: Vec<_> = (0..500).filter(passes).filter(is_open).collect();
        assert_eq!(
            (0..visible.len()).map(|row| visible.call_at(row)).collect::<Vec<_>>(),
            expected
        );
        assert!(expected.iter().enumerate().all(|(row, &call)| visible.row_of(call) == row));
        visible.unfold(30);
        assert_eq!(visible.call_at(4), 12);
    }
}
