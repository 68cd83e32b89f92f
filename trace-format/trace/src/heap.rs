//! The heap: the data chunks of a trace, read as one long row of bytes through a bounded cache.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use lru::LruCache;

use crate::chunk::{Run, Source};
use crate::error::DamageKind;

/// The most decompressed data that is kept.
const CACHE_BYTES: usize = 128 << 20;

/// A range of the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    pub offset: u64,
    pub len: usize,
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
                (from < to)
                    .then(|| Self { offset: extent.offset + (from - start) as u64, len: to - from })
            },
        )
    }

    fn skip(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes as u64, len: self.len - bytes }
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
}

impl Heap {
    pub fn new(source: Source, runs: Vec<DataRun>) -> Self {
        let cache = Mutex::new(Cache { runs: LruCache::unbounded(), bytes: 0 });
        Self(Arc::new(Shared { source, runs, cache, failure: OnceLock::new() }))
    }

    pub fn source(&self) -> &Source {
        &self.0.source
    }

    pub fn len(&self) -> u64 {
        self.0.runs.last().map_or(0, |run| run.range.end)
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
        let mut window = Window::new(self);
        for mut extent in Extent::cut(extents, skip..skip + into.len()) {
            while extent.len > 0 {
                let bytes = window.front(extent);
                let (filled, rest) = into.split_at_mut(bytes.len());
                filled.copy_from_slice(bytes);
                (extent, into) = (extent.skip(bytes.len()), rest);
            }
        }
    }

    /// Whether two lists of extents, of the same total length, hold the same bytes.
    pub fn equal(
        &self,
        mut lefts: impl Iterator<Item = Extent>,
        mut rights: impl Iterator<Item = Extent>,
    ) -> bool {
        let (mut left_window, mut right_window) = (Window::new(self), Window::new(self));
        let (mut next_left, mut next_right) = (lefts.next(), rights.next());
        while let (Some(left), Some(right)) = (next_left, next_right) {
            let mut len = left.len.min(right.len);
            if left.offset != right.offset {
                let (ours, theirs) = (left_window.front(left), right_window.front(right));
                len = ours.len().min(theirs.len());
                if ours[..len] != theirs[..len] {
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
        let mut bytes = Vec::new();
        if let Err(kind) = run.read(&self.0.source, &mut bytes) {
            self.0.failure.get_or_init(|| (run.offset(), kind));
        }
        bytes.resize((range.end - range.start) as usize, 0);
        let bytes = Arc::new(bytes);

        let mut cache = lock();
        while cache.bytes + bytes.len() > CACHE_BYTES
            && let Some((_, evicted)) = cache.runs.pop_lru()
        {
            cache.bytes -= evicted.len();
        }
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

    /// As much of the start of `extent` as one run holds. The cursor has checked that it exists.
    fn front(&mut self, extent: Extent) -> &[u8] {
        if !self.range.contains(&extent.offset) {
            let runs = &self.heap.0.runs;
            let place = runs.partition_point(|run| run.range.end <= extent.offset);
            self.range = runs[place].range.clone();
            self.bytes = Some(self.heap.run_bytes(place));
        }
        let run = self.bytes.as_deref().map_or(&[][..], Vec::as_slice);
        let rest = &run[(extent.offset - self.range.start) as usize..];
        &rest[..rest.len().min(extent.len)]
    }
}
