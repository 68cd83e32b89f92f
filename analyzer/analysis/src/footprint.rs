//! Which of the bytes between the first and the last of an access are really used.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use gltap_gl::draw::Indices;
use gltap_trace::SharedData;
use smallvec::SmallVec;

/// The shape of an access.
#[derive(Clone, Debug)]
pub(crate) enum Footprint {
    All,
    /// A shader or the GPU picks from a range of this length, and we cannot tell what.
    Somewhere {
        length_bytes: u64,
    },
    Elements(Elements),
}

/// The elements of a vertex array that a draw fetches.
#[derive(Clone, Debug)]
pub(crate) struct Elements {
    /// Where element 0 begins.
    pub origin_bytes: u64,
    pub stride_bytes: u32,
    pub width_bytes: u32,
    /// None where every element between the first and the last is fetched.
    pub picked: Option<Arc<PickedVertices>>,
}

/// The indices of a draw. They stay compressed unless a question depends on them.
#[derive(Debug)]
pub(crate) struct PickedVertices {
    pieces: SmallVec<[SharedData; 1]>,
    indices: Indices,
    base_vertex: i32,
    sorted: OnceLock<Vec<u32>>,
}

impl PickedVertices {
    pub fn new(pieces: SmallVec<[SharedData; 1]>, indices: Indices, base_vertex: i32) -> Self {
        Self { pieces, indices, base_vertex, sorted: OnceLock::new() }
    }

    fn any_in(&self, vertices: Range<i64>) -> bool {
        let sorted = self.sorted.get_or_init(|| {
            let bytes: Vec<u8> =
                self.pieces.iter().flat_map(|piece| piece.bytes().into_owned()).collect();
            let mut values: Vec<_> = self
                .indices
                .ty
                .decode(&bytes)
                .filter(|&index| Some(index) != self.indices.restart)
                .collect();
            values.sort_unstable();
            values.dedup();
            values
        });
        let vertex = |index: u32| i64::from(index) + i64::from(self.base_vertex);
        let first = sorted.partition_point(|&index| vertex(index) < vertices.start);
        sorted.get(first).is_some_and(|&index| vertex(index) < vertices.end)
    }
}

impl Footprint {
    /// Whether any of `bytes`, which lie between the first byte and the last, may be used.
    pub fn touches(&self, bytes: &Range<u64>) -> bool {
        let Self::Elements(elements) = self else { return !bytes.is_empty() };
        if bytes.is_empty() || elements.stride_bytes == 0 {
            return !bytes.is_empty();
        }
        let (stride, width) = (i64::from(elements.stride_bytes), i64::from(elements.width_bytes));
        let from_origin = |byte: u64| byte.wrapping_sub(elements.origin_bytes) as i64;
        let first = (from_origin(bytes.start) - width).div_euclid(stride) + 1;
        let end = (from_origin(bytes.end) - 1).div_euclid(stride) + 1;
        first < end && elements.picked.as_ref().is_none_or(|picked| picked.any_in(first..end))
    }

    pub fn is_exact(&self) -> bool {
        !matches!(self, Self::Somewhere { .. })
    }
}

/// The bytes that two ranges have in common. The result is empty, or reversed, if there are none.
#[inline]
pub(crate) fn common(a: &Range<u64>, b: &Range<u64>) -> Range<u64> {
    a.start.max(b.start)..a.end.min(b.end)
}
