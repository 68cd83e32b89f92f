//! The least and the greatest index of a draw, remembered until its bytes change.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Draw, DrawCommand, IndexType, Indices};
use crate::buffer::BufferId;
use crate::gl::Current;

/// The cache starts again when it has this many ranges, so that its memory is bounded.
const MOST_REMEMBERED: usize = 1 << 16;

/// The values of some indices, without the one that restarts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IndexRange {
    /// The least and the greatest.
    Between(u32, u32),
    Empty,
    /// The GPU wrote some of them, or they are undefined or outside their buffer.
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    buffer: BufferId,
    first: u64,
    count: u32,
    ty: IndexType,
    restart: Option<u32>,
}

#[derive(Clone, Copy)]
struct Known {
    /// The revision of the buffer's contents at which this last held.
    revision: u64,
    range: IndexRange,
}

/// Saves reading the same indices for each frame. One serves a whole trace.
#[derive(Clone, Default)]
pub struct IndexCache {
    known: FxHashMap<Key, Known>,
    scratch: Vec<u8>,
}

impl Indices {
    /// The offsets, or the client addresses, of a command's indices.
    #[inline]
    pub fn bytes_of(&self, command: &DrawCommand) -> Range<u64> {
        command.first..command.first.saturating_add(u64::from(command.count) * self.ty.size_bytes())
    }

    /// The range of the indices in `bytes`.
    pub fn scan(&self, bytes: &[u8]) -> IndexRange {
        // Each arm is a loop without branches on the index's own width, which is vectorized.
        macro_rules! scan {
            ($ty:ty) => {{
                let indices = bytes.as_chunks().0.iter().map(|&index| <$ty>::from_le_bytes(index));
                let (least, greatest) = match self.restart.map(|restart| restart as $ty) {
                    None => indices.fold((<$ty>::MAX, 0), |(low, high), index| {
                        (low.min(index), high.max(index))
                    }),
                    Some(restart) => indices.fold((<$ty>::MAX, 0), |(low, high), index| {
                        let (as_low, as_high) =
                            if index == restart { (<$ty>::MAX, 0) } else { (index, index) };
                        (low.min(as_low), high.max(as_high))
                    }),
                };
                (u32::from(least), u32::from(greatest))
            }};
        }
        let (least, greatest) = match self.ty {
            IndexType::U8 => scan!(u8),
            IndexType::U16 => scan!(u16),
            IndexType::U32 => scan!(u32),
        };
        if least <= greatest { IndexRange::Between(least, greatest) } else { IndexRange::Empty }
    }
}

impl IndexCache {
    /// The values of the indices of one command, before the base vertex is added.
    pub fn range(
        &mut self,
        current: Current<'_>,
        draw: &Draw,
        command: &DrawCommand,
    ) -> IndexRange {
        let Some(indices) = draw.indices else { return IndexRange::Empty };
        let bytes = indices.bytes_of(command);
        let Some(buffer) = indices.buffer else {
            return draw
                .client
                .get(bytes)
                .map_or(IndexRange::Unknown, |data| indices.scan(&data.bytes()));
        };
        let Some(object) = current.objects.buffers.get(buffer) else { return IndexRange::Unknown };
        let contents = &object.contents;
        let key = Key {
            buffer,
            first: command.first,
            count: command.count,
            ty: indices.ty,
            restart: indices.restart,
        };
        if let Some(known) = self.known.get_mut(&key)
            && (known.revision == contents.revision()
                || (bytes.end <= object.size_bytes
                    && contents.revision_of(bytes.clone()) <= known.revision))
        {
            known.revision = contents.revision();
            return known.range;
        }
        let is_known = contents.read_values(bytes, &mut self.scratch);
        let range = if is_known { indices.scan(&self.scratch) } else { IndexRange::Unknown };
        if self.known.len() >= MOST_REMEMBERED {
            self.known.clear();
        }
        self.known.insert(key, Known { revision: contents.revision(), range });
        range
    }
}
