//! The spans of a buffer in order, kept so that a write beside the last one needs no search.

use std::ops::Range;

use super::Span;

/// A chunk that grows past this is halved, which bounds what an insertion moves.
const MOST_CHUNK_SPANS: usize = 24;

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
        for (chunk, at) in [(chunk, at), (chunk + 1, 0)] {
            let near = self.chunks.get(chunk).and_then(|spans| spans.get(at..)).unwrap_or_default();
            if let Some(steps) = near.iter().take(6).position(|span| span.range.contains(&offset)) {
                return Some((chunk, at + steps));
            }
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
        let Some((last_chunk, last_at)) = self.find(end - 1) else { return };
        let (first, last) =
            (&self.chunks[chunk][at].range, &self.chunks[last_chunk][last_at].range);
        let (keeps_head, keeps_tail) = (first.start < start, last.end > end);
        let (from, to) = (at + usize::from(keeps_head), last_at + usize::from(!keeps_tail));
        if (chunk, at) == (last_chunk, last_at) && keeps_head && keeps_tail {
            let spans = &mut self.chunks[chunk];
            let tail = spans[at].clip(&(end..u64::MAX));
            spans[at].narrow(0..start);
            spans.insert(from, new);
            spans.insert(from + 1, tail);
            return self.halve_if_long(chunk);
        }
        if keeps_head {
            self.chunks[chunk][at].narrow(0..start);
        }
        if keeps_tail {
            self.chunks[last_chunk][last_at].narrow(end..u64::MAX);
        }
        let mut covered = from..to;
        if last_chunk > chunk {
            covered.end = self.chunks[chunk].len();
            self.chunks[last_chunk].drain(..to);
            let is_emptied = self.chunks[last_chunk].is_empty();
            self.chunks.drain(chunk + 1..last_chunk + usize::from(is_emptied));
        }
        let spans = &mut self.chunks[chunk];
        if covered.is_empty() {
            spans.insert(from, new);
            self.halve_if_long(chunk);
        } else {
            spans[from] = new;
            spans.drain(from + 1..covered.end);
        }
    }

    #[inline]
    fn halve_if_long(&mut self, chunk: usize) {
        let spans = &mut self.chunks[chunk];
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
