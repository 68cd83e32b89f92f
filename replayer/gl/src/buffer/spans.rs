//! The spans of a buffer in order, kept so that a write beside the last one needs no search.

use std::ops::Range;

use super::Span;

/// A chunk that grows past this is halved, which bounds what an insertion moves.
const MOST_CHUNK_SPANS: usize = 64;

/// Spans from offset 0 on, without gaps.
#[derive(Clone, Default)]
pub(super) struct Spans {
    /// None is empty.
    chunks: Vec<Vec<Span>>,
    /// The chunk of the last write, and the place in it. It may be out of date.
    last: (usize, usize),
}

impl Spans {
    /// The chunk and the place of the span that holds a byte.
    #[inline]
    fn find(&self, offset: u64) -> Option<(usize, usize)> {
        let (chunk, at) = self.last;
        let near = self.chunks.get(chunk).and_then(|spans| spans.get(at..)).unwrap_or_default();
        if let Some(steps) = near.iter().take(3).position(|span| span.range.contains(&offset)) {
            return Some((chunk, at + steps));
        }
        let ends_before = |span: &Span| span.range.end <= offset;
        let chunk = self.chunks.partition_point(|spans| spans.last().is_some_and(ends_before));
        Some((chunk, self.chunks.get(chunk)?.partition_point(ends_before)))
    }

    /// The span that holds a byte, and all after it.
    #[inline]
    pub fn from(&self, offset: u64) -> impl Iterator<Item = &Span> {
        let (first, later) = match self.find(offset) {
            Some((chunk, at)) => (&self.chunks[chunk][at..], &self.chunks[chunk + 1..]),
            None => Default::default(),
        };
        first.iter().chain(later.iter().flatten())
    }

    /// Leaves only this span, if any.
    pub fn reset(&mut self, span: Option<Span>) {
        self.chunks.resize_with(span.iter().len(), Vec::new);
        if let Some(spans) = self.chunks.first_mut() {
            spans.clear();
            spans.extend(span);
        }
    }

    /// Puts a span that is not empty in the place of what it covers. It must lie within the others.
    pub fn replace(&mut self, new: Span) {
        let Range { start, end } = new.range;
        let Some((chunk, at)) = self.find(start) else { return };
        self.last = (chunk, at);
        let first = &mut self.chunks[chunk][at];
        if first.range == new.range {
            *first = new;
            return;
        }
        let before = (first.range.start < start).then(|| first.clip(&(0..start)));
        let Some((last_chunk, mut last_at)) = self.find(end - 1) else { return };
        if last_chunk > chunk {
            let tail = self.chunks.drain(chunk + 1..=last_chunk).next_back().unwrap_or_default();
            self.chunks[chunk].truncate(at);
            self.chunks[chunk].extend(tail.into_iter().skip(last_at));
            last_at = at;
        }
        let spans = &mut self.chunks[chunk];
        let old = std::mem::replace(&mut spans[last_at], new);
        if old.range.end > end {
            spans.insert(last_at + 1, old.clip(&(end..old.range.end)));
        }
        spans.splice(at..last_at, before);
        if spans.len() > MOST_CHUNK_SPANS {
            let half = spans.split_off(spans.len() / 2);
            self.chunks.insert(chunk + 1, half);
        }
    }
}

#[cfg(test)]
mod tests {
    use gltap_trace::CallIndex;

    use super::super::{Content, Contents};

    #[test]
    fn each_byte_belongs_to_its_last_write() {
        const SIZE: u64 = 3000;
        let (mut contents, mut writers, mut state) =
            (Contents::default(), [0; SIZE as usize], 1u64);
        let mut below = |limit: u64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 33) % limit
        };
        contents.reset(SIZE, Content::Unseen, CallIndex(0));
        for call in 1..4000 {
            let start = below(SIZE);
            let end = SIZE.min(start + 1 + below(if call % 300 == 0 { SIZE } else { 8 }));
            contents.write(start..end, Content::Unseen, CallIndex(call));
            writers[start as usize..end as usize].fill(call);

            let start = below(SIZE);
            let spans = contents.spans(start..SIZE.min(start + 400));
            let found: Vec<_> = spans.flat_map(|span| span.range.map(move |_| span.by.0)).collect();
            assert_eq!(found, writers[start as usize..SIZE.min(start + 400) as usize]);
        }
    }
}
