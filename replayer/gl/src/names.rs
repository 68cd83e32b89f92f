//! A name space: which numbers stand for objects, which are only reserved, and which were deleted.

use std::collections::VecDeque;
use std::fmt;

use gltap_registry::facts::ContextId;
use gltap_trace::{Call, CallIndex};
use rustc_hash::FxHashMap;

use crate::error::{Cause, ErrorCode, GlError};
use crate::table::{Id, Table};

/// Some drivers never reuse a name, so only this many deletions are remembered.
const REMEMBERED_DELETIONS: usize = 16_384;

/// The kinds of object that have names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ObjectKind {
    Buffer,
    VertexArray,
    Texture,
    Sampler,
    Renderbuffer,
    Framebuffer,
    Query,
    TransformFeedback,
    Sync,
}

impl ObjectKind {
    /// The command that reserves names of this kind.
    pub fn generator(self) -> &'static str {
        match self {
            Self::Buffer => "glGenBuffers",
            Self::VertexArray => "glGenVertexArrays",
            Self::Texture => "glGenTextures",
            Self::Sampler => "glGenSamplers",
            Self::Renderbuffer => "glGenRenderbuffers",
            Self::Framebuffer => "glGenFramebuffers",
            Self::Query => "glGenQueries",
            Self::TransformFeedback => "glGenTransformFeedbacks",
            Self::Sync => "glFenceSync",
        }
    }

    /// Whether the contexts of a share group see the same objects (GL 4.6, chapter 5).
    pub fn is_shared(self) -> bool {
        !matches!(
            self,
            Self::VertexArray | Self::Framebuffer | Self::Query | Self::TransformFeedback
        )
    }
}

impl fmt::Display for ObjectKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Buffer => "buffer",
            Self::VertexArray => "vertex array",
            Self::Texture => "texture",
            Self::Sampler => "sampler",
            Self::Renderbuffer => "renderbuffer",
            Self::Framebuffer => "framebuffer",
            Self::Query => "query",
            Self::TransformFeedback => "transform feedback object",
            Self::Sync => "fence",
        })
    }
}

/// Why a name stands for no object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absence {
    NeverGenerated,
    /// Generated, but never bound, so that no object exists yet.
    Reserved {
        by: CallIndex,
    },
    Deleted {
        by: CallIndex,
    },
    /// It is a name of another context, which does not share it with this one.
    Foreign {
        context: ContextId,
    },
}

#[derive(Clone)]
enum Entry<T> {
    Object(Id<T>),
    Absent(Absence),
}

/// The names of one kind of object in a context or a share group.
#[derive(Clone)]
pub struct Names<T> {
    kind: ObjectKind,
    entries: FxHashMap<u64, Entry<T>>,
    deletions: VecDeque<(u64, CallIndex)>,
}

impl<T> Names<T> {
    pub(crate) fn new(kind: ObjectKind) -> Self {
        Self { kind, entries: FxHashMap::default(), deletions: VecDeque::new() }
    }

    #[inline]
    pub fn find(&self, name: impl Into<u64>) -> Result<Id<T>, Absence> {
        match self.entries.get(&name.into()) {
            Some(Entry::Object(id)) => Ok(*id),
            Some(Entry::Absent(absence)) => Err(*absence),
            None => Err(Absence::NeverGenerated),
        }
    }

    /// The objects that have a name, in the order of their creation.
    pub fn objects(&self) -> Vec<Id<T>> {
        let object =
            |entry: &Entry<T>| if let Entry::Object(id) = entry { Some(*id) } else { None };
        let mut objects: Vec<_> = self.entries.values().filter_map(object).collect();
        objects.sort_unstable();
        objects
    }

    /// Whether the name is reserved or stands for an object.
    pub(crate) fn in_use(&self, name: u64) -> bool {
        matches!(self.find(name), Ok(_) | Err(Absence::Reserved { .. }))
    }

    /// The object with this name, or the error `code`.
    #[inline]
    pub(crate) fn require(&self, name: impl Into<u64>, code: ErrorCode) -> Result<Id<T>, GlError> {
        let name = name.into();
        self.find(name).map_err(|absence| self.error(name, absence, code))
    }

    /// None for 0, or else the object with this name.
    #[inline]
    pub(crate) fn zero_or_existing(&self, name: u32) -> Result<Option<Id<T>>, GlError> {
        (name != 0).then(|| self.require(name, ErrorCode::InvalidOperation)).transpose()
    }

    /// The object with this name, which comes into being if the name is reserved or `any_name` holds.
    #[inline]
    pub(crate) fn find_or_create(
        &mut self,
        name: u32,
        any_name: bool,
        table: &mut Table<T>,
        new: impl FnOnce() -> T,
    ) -> Result<Id<T>, GlError>
    where
        T: Clone,
    {
        Ok(self.for_bind(name, any_name)?.unwrap_or_else(|| {
            let id = table.insert(new());
            self.assign(name, id);
            id
        }))
    }

    /// The object that a bind refers to, or none where the bind is to create it.
    #[inline]
    pub(crate) fn for_bind(&self, name: u32, any_name: bool) -> Result<Option<Id<T>>, GlError> {
        match self.find(name) {
            Ok(id) => Ok(Some(id)),
            Err(Absence::Reserved { .. }) => Ok(None),
            Err(_) if any_name => Ok(None),
            Err(absence) => Err(self.error(name.into(), absence, ErrorCode::InvalidOperation)),
        }
    }

    fn error(&self, name: u64, absence: Absence, code: ErrorCode) -> GlError {
        GlError::new(code, Cause::UnknownName { kind: self.kind, name, absence })
    }

    pub(crate) fn reserve(&mut self, names: &[u32], by: CallIndex) {
        for &name in names {
            if name != 0 && self.find(name).is_err() {
                self.entries.insert(name.into(), Entry::Absent(Absence::Reserved { by }));
            }
        }
    }

    pub(crate) fn assign(&mut self, name: impl Into<u64>, id: Id<T>) {
        self.entries.insert(name.into(), Entry::Object(id));
    }

    /// Frees the name, and gives the object that it stood for.
    pub(crate) fn delete(&mut self, name: impl Into<u64>, by: CallIndex) -> Option<Id<T>> {
        let name = name.into();
        if name == 0 || !self.in_use(name) {
            return None;
        }
        let object = self.find(name).ok();
        self.entries.insert(name, Entry::Absent(Absence::Deleted { by }));
        self.deletions.push_back((name, by));
        if self.deletions.len() > REMEMBERED_DELETIONS
            && let Some((oldest, by)) = self.deletions.pop_front()
            && self.find(oldest) == Err(Absence::Deleted { by })
        {
            self.entries.remove(&oldest);
        }
        object
    }
}

/// The names that a `glGen*`, `glCreate*` or `glDelete*` call lists after its count, without zeros.
pub(crate) fn listed(call: &Call<'_>, count_at: usize) -> Result<Vec<u32>, GlError> {
    let count = crate::check::not_negative("n", call.arg::<i32>(count_at))?;
    let mut names = call.array::<u32>(count_at + 1).unwrap_or_default();
    names.truncate(count as usize);
    names.retain(|&name| name != 0);
    Ok(names)
}
