//! The heaps: the data chunks of a trace, read as long rows of bytes through a bounded cache.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use lru::LruCache;

use crate::chunk::{Run, Source};
use crate::error::DamageKind;
use crate::filter::unfilter;
use crate::sorting::Sort;

/// The most decompressed data that is kept.
pub(crate) const CACHE_BYTES: usize = 192 << 20;
/// The cache starts this small, and grows by each run that has to be decompressed again. So a
/// reader that passes through the data once keeps little of it.
const FIRST_CACHE_BYTES: usize = 20 << 20;

/// A range of a heap. Its offsets are addresses; see [`Sort`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    pub offset: u64,
    pub len: usize,
    /// The start of as many other bytes, with which these are combined by exclusive or.
    pub base: Option<u64>,
}

impl Extent {
    pub fn end(self) -> u64 {
        self.offset + self.len as u64
    }

    /// The extents that hold `range` of the bytes of `extents`.
    pub fn cut(extents: &[Self], range: Range<usize>) -> impl Iterator<Item = Self> + '_ {
        let starts = extents.iter().scan(0, |next: &mut usize, extent| {
            Some((std::mem::replace(next, *next + extent.len), extent))
        });
        starts.take_while(move |(start, _)| *start < range.end).filter_map(
            move |(start, extent)| {
                let (from, to) = (range.start.max(start), range.end.min(start + extent.len));
                (from < to).then(|| Self { len: to - from, ..extent.skip(from - start) })
            },
        )
    }

    pub fn skip(self, bytes: usize) -> Self {
        let base = self.base.map(|base| base + bytes as u64);
        Self { offset: self.offset + bytes as u64, len: self.len - bytes, base }
    }
}

/// A run of data chunks, and the range of the heap that it holds.
pub(crate) struct DataRun {
    pub run: Run,
    pub range: Range<u64>,
}

#[derive(Clone)]
pub(crate) struct Heap(Arc<Shared>);

struct Shared {
    source: Source,
    runs: Vec<DataRun>,
    cache: Mutex<Cache>,
    failure: OnceLock<(u64, DamageKind)>,
}

struct Cache {
    runs: LruCache<usize, Arc<Vec<u8>>>,
    bytes: usize,
    room_bytes: usize,
    /// For each run, whether it has been in the cache.
    was_held: Vec<bool>,
}

impl Cache {
    /// Drops runs until this one fits, and gives memory that it can use.
    fn make_room(&mut self, place: usize, len: usize) -> Vec<u8> {
        if std::mem::replace(&mut self.was_held[place], true) {
            self.room_bytes = (self.room_bytes + len).min(CACHE_BYTES);
        }
        let mut freed = None;
        while self.bytes + len > self.room_bytes
            && let Some((_, evicted)) = self.runs.pop_lru()
        {
            self.bytes -= evicted.len();
            freed = Arc::into_inner(evicted).filter(|bytes| bytes.capacity() < 2 * len).or(freed);
        }
        freed.unwrap_or_default()
    }
}

impl Heap {
    pub fn new(source: Source, runs: Vec<DataRun>) -> Self {
        let cache = Mutex::new(Cache {
            runs: LruCache::unbounded(),
            bytes: 0,
            room_bytes: FIRST_CACHE_BYTES,
            was_held: vec![false; runs.len()],
        });
        Self(Arc::new(Shared { source, runs, cache, failure: OnceLock::new() }))
    }

    pub fn source(&self) -> &Source {
        &self.0.source
    }

    /// The address past the last byte of each heap.
    pub fn ends(&self) -> [u64; 4] {
        let runs = &self.0.runs;
        Sort::ALL.map(|sort| {
            let count =
                runs.partition_point(|run| Sort::at(run.range.start).start() <= sort.start());
            runs[..count].last().map_or(0, |run| run.range.end).max(sort.start())
        })
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The file offset and fault of a run that passed its checksums and yet did not decompress.
    /// Its bytes were read as zeros, and cursors go no further.
    #[inline]
    pub fn failure(&self) -> Option<&(u64, DamageKind)> {
        self.0.failure.get()
    }

    /// Fills `into` with the bytes of `extents` from `skip` on.
    pub fn read(&self, extents: &[Extent], skip: usize, mut into: &mut [u8]) {
        let (mut window, mut base_window) = (Window::new(self), Window::new(self));
        for extent in Extent::cut(extents, skip..skip + into.len()) {
            let (own, rest) = into.split_at_mut(extent.len);
            window.combine(extent.offset, own, <[u8]>::copy_from_slice);
            if let Some(base) = extent.base {
                base_window.combine(base, own, |own, base| {
                    own.iter_mut().zip(base).for_each(|(own, base)| *own ^= base);
                });
            }
            into = rest;
        }
    }

    /// Whether two lists of extents, of the same total length, hold the same bytes.
    pub fn equal(
        &self,
        mut lefts: impl Iterator<Item = Extent>,
        mut rights: impl Iterator<Item = Extent>,
    ) -> bool {
        let mut pieces = [[0; 1024]; 2];
        let (mut next_left, mut next_right) = (lefts.next(), rights.next());
        while let (Some(left), Some(right)) = (next_left, next_right) {
            let mut len = left.len.min(right.len);
            if (left.offset, left.base) != (right.offset, right.base) {
                len = len.min(pieces[0].len());
                self.read(&[left], 0, &mut pieces[0][..len]);
                self.read(&[right], 0, &mut pieces[1][..len]);
                if pieces[0][..len] != pieces[1][..len] {
                    return false;
                }
            }
            next_left = if len < left.len { Some(left.skip(len)) } else { lefts.next() };
            next_right = if len < right.len { Some(right.skip(len)) } else { rights.next() };
        }
        true
    }

    fn run_bytes(&self, place: usize) -> Arc<Vec<u8>> {
        let lock = || self.0.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(bytes) = lock().runs.get(&place) {
            return bytes.clone();
        }
        let DataRun { run, range } = &self.0.runs[place];
        let len = (range.end - range.start) as usize;
        let mut bytes = lock().make_room(place, len);
        let read = run.read(&self.0.source, &mut bytes).and_then(|()| unfilter(&mut bytes));
        let wrong_size = (bytes.len() != len).then_some(DamageKind::Malformed("its size is wrong"));
        if let Some(kind) = read.err().or(wrong_size) {
            self.0.failure.get_or_init(|| (run.offset(), kind));
            bytes = vec![0; len];
        }
        let (bytes, mut cache) = (Arc::new(bytes), lock());
        if cache.runs.put(place, bytes.clone()).is_none() {
            cache.bytes += bytes.len();
        }
        bytes
    }
}

/// Holds on to the run that was read last, since neighbouring extents mostly lie in the same one.
struct Window<'a> {
    heap: &'a Heap,
    range: Range<u64>,
    bytes: Option<Arc<Vec<u8>>>,
}

impl<'a> Window<'a> {
    fn new(heap: &'a Heap) -> Self {
        Self { heap, range: 0..0, bytes: None }
    }

    /// Hands `visit` each piece of `into` with the heap's bytes for it, from `offset` on. The cursor
    /// has checked that they exist.
    fn combine(&mut self, mut offset: u64, mut into: &mut [u8], visit: impl Fn(&mut [u8], &[u8])) {
        while !into.is_empty() {
            if !self.range.contains(&offset) {
                let runs = &self.heap.0.runs;
                let place = runs.partition_point(|run| run.range.end <= offset);
                self.range = runs[place].range.clone();
                self.bytes = Some(self.heap.run_bytes(place));
            }
            let run = self.bytes.as_deref().map_or(&[][..], Vec::as_slice);
            let bytes = &run[(offset - self.range.start) as usize..];
            let (piece, rest) = into.split_at_mut(bytes.len().min(into.len()));
            visit(piece, &bytes[..piece.len()]);
            (offset, into) = (offset + piece.len() as u64, rest);
        }
    }
}
