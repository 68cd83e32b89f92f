//! The bytes of a part, which are decompressed only when somebody looks at them.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::heap::{Extent, Heap};

/// Where the cursor keeps the bytes of a part.
pub(crate) enum Stored {
    /// A range of [`Payloads::raw`].
    Inline(Range<usize>),
    /// A range of [`Payloads::extents`].
    Heap { extents: Range<usize>, len: usize },
}

impl Stored {
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Inline(range) => range.len(),
            Self::Heap { len, .. } => *len,
        }
    }
}

/// What the parts of the current call point into.
#[derive(Default)]
pub(crate) struct Payloads {
    /// The decompressed run of calls.
    pub raw: Vec<u8>,
    pub extents: Vec<Extent>,
}

impl Payloads {
    #[inline]
    pub fn data<'a>(&'a self, stored: &Stored, heap: &'a Heap) -> Data<'a> {
        Data(match stored {
            Stored::Inline(range) => Borrowed::Bytes(&self.raw[range.clone()]),
            Stored::Heap { extents, len } => {
                Borrowed::Heap { heap, extents: &self.extents[extents.clone()], len: *len }
            }
        })
    }
}

/// Bytes stored with a call.
#[derive(Clone, Copy)]
pub struct Data<'a>(Borrowed<'a>);

#[derive(Clone, Copy)]
enum Borrowed<'a> {
    Bytes(&'a [u8]),
    Heap { heap: &'a Heap, extents: &'a [Extent], len: usize },
}

impl<'a> From<&'a [u8]> for Data<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self(Borrowed::Bytes(bytes))
    }
}

impl<'a> Data<'a> {
    #[inline]
    pub fn len(&self) -> usize {
        match self.0 {
            Borrowed::Bytes(bytes) => bytes.len(),
            Borrowed::Heap { len, .. } => len,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes. Small parts are borrowed; large ones are decompressed and copied.
    #[inline]
    pub fn bytes(&self) -> Cow<'a, [u8]> {
        self.range(0..self.len())
    }

    /// Some of the bytes. The range is cut to the length.
    #[inline]
    pub fn range(&self, range: Range<usize>) -> Cow<'a, [u8]> {
        let range = clamp(range, self.len());
        match self.0 {
            Borrowed::Bytes(bytes) => Cow::Borrowed(&bytes[range]),
            Borrowed::Heap { heap, extents, .. } => {
                let mut bytes = vec![0; range.len()];
                heap.read(extents, range.start, &mut bytes);
                Cow::Owned(bytes)
            }
        }
    }

    /// Copies as many of the leading bytes as `into` holds.
    pub fn copy_to(&self, into: &mut [u8]) {
        self.copy_from_offset(0, into);
    }

    fn copy_from_offset(&self, offset: usize, into: &mut [u8]) {
        let len = into.len().min(self.len() - offset);
        match self.0 {
            Borrowed::Bytes(bytes) => into[..len].copy_from_slice(&bytes[offset..][..len]),
            Borrowed::Heap { heap, extents, .. } => heap.read(extents, offset, &mut into[..len]),
        }
    }

    /// The bytes as an array of this type, with each element widened like an argument.
    pub fn widened(&self, scalar: gltap_registry::Scalar) -> Vec<u64> {
        crate::call::elements(scalar, &self.bytes()).collect()
    }

    /// The bytes as text. What is not UTF-8 is replaced.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes()).into_owned()
    }

    /// A handle that outlives the call. It decompresses nothing.
    pub fn share(&self) -> SharedData {
        let whole = match self.0 {
            Borrowed::Bytes(bytes) => Owned::Bytes(bytes.into()),
            Borrowed::Heap { heap, extents, len } => {
                Owned::Heap { heap: heap.clone(), extents: extents.into(), len }
            }
        };
        SharedData { whole, range: 0..self.len() }
    }
}

/// Bytes of a trace, or any others, behind a handle that is cheap to clone and to slice.
#[derive(Clone)]
pub struct SharedData {
    whole: Owned,
    range: Range<usize>,
}

#[derive(Clone)]
enum Owned {
    Bytes(Arc<[u8]>),
    Heap { heap: Heap, extents: Arc<[Extent]>, len: usize },
}

impl From<Vec<u8>> for SharedData {
    fn from(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len(), whole: Owned::Bytes(bytes.into()) }
    }
}

impl SharedData {
    #[inline]
    pub fn len(&self) -> usize {
        self.range.len()
    }

    pub fn is_empty(&self) -> bool {
        self.range.is_empty()
    }

    /// Some of the bytes, with nothing copied. The range is cut to the length.
    #[inline]
    pub fn slice(&self, range: Range<usize>) -> Self {
        let mut part = self.clone();
        part.narrow(range);
        part
    }

    /// Leaves only those bytes.
    #[inline]
    pub fn narrow(&mut self, range: Range<usize>) {
        let (range, start) = (clamp(range, self.len()), self.range.start);
        self.range = start + range.start..start + range.end;
    }

    pub fn bytes(&self) -> Cow<'_, [u8]> {
        self.whole().range(self.range.clone())
    }

    /// Copies as many of the leading bytes as `into` holds.
    pub fn copy_to(&self, into: &mut [u8]) {
        let len = into.len().min(self.len());
        self.whole().copy_from_offset(self.range.start, &mut into[..len]);
    }

    /// Where in the trace's heap the bytes lie, as offsets and lengths; none for bytes held in
    /// memory. Equal places mean equal bytes, so they serve as a key without decompressing.
    pub fn places(&self) -> Option<impl Iterator<Item = (u64, usize)> + '_> {
        let Owned::Heap { extents, .. } = &self.whole else { return None };
        Some(Extent::cut(extents, self.range.clone()).map(|extent| (extent.offset, extent.len)))
    }

    fn whole(&self) -> Data<'_> {
        Data(match &self.whole {
            Owned::Bytes(bytes) => Borrowed::Bytes(bytes),
            Owned::Heap { heap, extents, len } => Borrowed::Heap { heap, extents, len: *len },
        })
    }
}

/// Compares contents, and decompresses only where the two do not lie in the same place.
impl PartialEq for SharedData {
    fn eq(&self, other: &Self) -> bool {
        if self.len() != other.len() {
            return false;
        }
        match (&self.whole, &other.whole) {
            (
                Owned::Heap { heap, extents, .. },
                Owned::Heap { heap: other_heap, extents: others, .. },
            ) if heap.is(other_heap) => heap.equal(
                Extent::cut(extents, self.range.clone()),
                Extent::cut(others, other.range.clone()),
            ),
            _ => self.bytes() == other.bytes(),
        }
    }
}

impl Eq for SharedData {}

impl fmt::Debug for SharedData {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{} bytes>", self.len())
    }
}

impl fmt::Debug for Data<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{} bytes>", self.len())
    }
}

#[inline]
fn clamp(range: Range<usize>, len: usize) -> Range<usize> {
    let end = range.end.min(len);
    range.start.min(end)..end
}
