//! A GL error as a value that explains itself: its code, its cause, the fix and the earlier call.

use std::fmt;
use std::ops::Range;

use gltap_registry::{EnumName, gl};
use gltap_trace::CallIndex;

use crate::buffer::{BufferRef, BufferTarget};
use crate::departure::Departure;
use crate::names::{Absence, ObjectKind};

/// What `glGetError` returns for an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u32)]
pub enum ErrorCode {
    InvalidEnum = gl::INVALID_ENUM,
    InvalidValue = gl::INVALID_VALUE,
    InvalidOperation = gl::INVALID_OPERATION,
    StackOverflow = gl::STACK_OVERFLOW,
    StackUnderflow = gl::STACK_UNDERFLOW,
    OutOfMemory = gl::OUT_OF_MEMORY,
    InvalidFramebufferOperation = gl::INVALID_FRAMEBUFFER_OPERATION,
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        EnumName(*self as u32).fmt(f)
    }
}

/// What was wrong with a call. `param` is the specification's name of the argument at fault.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Cause {
    #[error("{param} cannot be {} here", EnumName(*value))]
    BadEnum { param: &'static str, value: u32 },
    #[error("{param} is {value}, and must not be negative")]
    Negative { param: &'static str, value: i64 },
    #[error("{param} is {value}, but {limit_name} is {limit}")]
    AboveLimit { param: &'static str, value: i64, limit_name: &'static str, limit: u32 },
    #[error("{param} is {value}, which is not a multiple of {alignment}")]
    Misaligned { param: &'static str, value: i64, alignment: u64 },
    #[error("{}", describe_absence(*kind, *name, *absence))]
    UnknownName { kind: ObjectKind, name: u64, absence: Absence },
    #[error("no buffer is bound to {target}")]
    NoBuffer { target: BufferTarget, unbound_by: Option<CallIndex> },
    #[error("no vertex array is bound")]
    NoVertexArray { unbound_by: Option<CallIndex> },
    #[error("bytes {}..{} lie outside {buffer}, which holds {size_bytes} bytes", range.start, range.end)]
    OutOfRange { buffer: BufferRef, range: Range<u64>, size_bytes: u64, sized_by: CallIndex },
    #[error(
        "{buffer} is bound to {target}, so the pointer is an offset into it, and bytes {}..{} lie \
         outside its {size_bytes} bytes", range.start, range.end
    )]
    PixelBufferRange {
        buffer: BufferRef,
        target: BufferTarget,
        range: Range<u64>,
        size_bytes: u64,
        bound_by: Option<CallIndex>,
    },
    #[error("{buffer} is used while it is mapped")]
    UsedWhileMapped { buffer: BufferRef, mapped_by: CallIndex },
    #[error("{buffer} is already mapped")]
    AlreadyMapped { buffer: BufferRef, mapped_by: CallIndex },
    #[error("{buffer} is not mapped")]
    NotMapped { buffer: BufferRef, unmapped_by: Option<CallIndex> },
    #[error("{buffer} was mapped without GL_MAP_FLUSH_EXPLICIT_BIT")]
    NotFlushExplicit { buffer: BufferRef, mapped_by: CallIndex },
    #[error(
        "bytes {}..{} lie outside the {length_bytes} mapped bytes of {buffer}", range.start, range.end
    )]
    OutsideMapping { buffer: BufferRef, range: Range<u64>, length_bytes: u64, mapped_by: CallIndex },
    #[error("{buffer} has immutable storage")]
    Immutable { buffer: BufferRef, allocated_by: CallIndex },
    #[error("the storage of {buffer} lacks {flag}")]
    MissingStorageFlag { buffer: BufferRef, flag: &'static str, allocated_by: CallIndex },
    /// Any other rule of the specification.
    #[error("{what}")]
    Rule { what: String, fix: &'static str, earlier: Option<(CallIndex, &'static str)> },
}

fn describe_absence(kind: ObjectKind, name: u64, absence: Absence) -> String {
    let object = if kind == ObjectKind::Sync {
        format!("{kind} {name:#x}")
    } else {
        format!("{kind} {name}")
    };
    match absence {
        Absence::NeverGenerated if name == 0 => format!("0 is not the name of a {kind}"),
        Absence::NeverGenerated => format!("{object} does not exist"),
        Absence::Reserved { .. } => format!("{object} was generated but never bound"),
        Absence::Deleted { .. } => format!("{object} was deleted"),
        Absence::Foreign { context } => format!("{object} belongs to context {}", context.0),
    }
}

impl Cause {
    /// What to write instead.
    pub fn fix(&self) -> String {
        match self {
            Self::BadEnum { param, .. } => {
                format!("pass a {param} that this command accepts in this version of GL")
            }
            Self::Negative { param, .. } => format!("check the arithmetic that gives {param}"),
            Self::AboveLimit { limit_name, .. } => format!("query {limit_name} and stay within it"),
            Self::Misaligned { param, alignment, .. } => {
                format!("round {param} up to a multiple of {alignment}")
            }
            Self::UnknownName { kind, absence, .. } => match absence {
                Absence::NeverGenerated => format!("use what {} returned", kind.generator()),
                Absence::Reserved { .. } => format!(
                    "bind it once first, or make it with {}",
                    kind.generator().replace("glGen", "glCreate")
                ),
                Absence::Deleted { .. } => format!("forget a {kind} when you delete it"),
                Absence::Foreign { .. } if kind.is_shared() => {
                    "create both contexts in one share group".into()
                }
                Absence::Foreign { .. } => {
                    format!("a {kind} is never shared: make one in each context")
                }
            },
            Self::NoBuffer { target, .. } => {
                format!("bind the buffer to {target} before this call")
            }
            Self::NoVertexArray { .. } => {
                "make one with glGenVertexArrays and bind it before this call".into()
            }
            Self::OutOfRange { range, .. } => format!(
                "check that offset and size are in bytes, or allocate at least {} bytes",
                range.end
            ),
            Self::PixelBufferRange { target, .. } => format!(
                "bind 0 to {target} before you pass a pointer, or make the buffer large enough"
            ),
            Self::UsedWhileMapped { .. } => {
                "unmap it first, or use glBufferStorage and GL_MAP_PERSISTENT_BIT".into()
            }
            Self::AlreadyMapped { .. } => {
                "keep the first pointer, or unmap the buffer first".into()
            }
            Self::NotMapped { .. } => "check that the map succeeded, and unmap only once".into(),
            Self::NotFlushExplicit { .. } => {
                "add GL_MAP_FLUSH_EXPLICIT_BIT to the map, or drop the flush".into()
            }
            Self::OutsideMapping { .. } => {
                "count the offset from the start of the mapped range, not of the buffer".into()
            }
            Self::Immutable { .. } => {
                "make a new buffer, or discard the contents with glInvalidateBufferData".into()
            }
            Self::MissingStorageFlag { flag, .. } => {
                format!("allocate it with glBufferStorage and {flag}")
            }
            Self::Rule { fix, .. } => (*fix).into(),
        }
    }

    /// The earlier call that is involved, and what it did.
    pub fn earlier(&self) -> Option<(CallIndex, &'static str)> {
        Some(match *self {
            Self::UnknownName { absence: Absence::Reserved { by }, .. } => (by, "generated here"),
            Self::UnknownName { absence: Absence::Deleted { by }, .. } => (by, "deleted here"),
            Self::NoBuffer { unbound_by, .. } | Self::NoVertexArray { unbound_by } => {
                (unbound_by?, "unbound here")
            }
            Self::OutOfRange { sized_by, .. } => (sized_by, "its size was set here"),
            Self::PixelBufferRange { bound_by, .. } => (bound_by?, "bound here"),
            Self::UsedWhileMapped { mapped_by, .. }
            | Self::AlreadyMapped { mapped_by, .. }
            | Self::NotFlushExplicit { mapped_by, .. }
            | Self::OutsideMapping { mapped_by, .. } => (mapped_by, "mapped here"),
            Self::NotMapped { unmapped_by, .. } => (unmapped_by?, "unmapped here"),
            Self::Immutable { allocated_by, .. }
            | Self::MissingStorageFlag { allocated_by, .. } => (allocated_by, "allocated here"),
            Self::Rule { earlier, .. } => earlier?,
            _ => return None,
        })
    }
}

/// An error that the specification demands of a call. It is boxed, since most calls have none.
#[derive(Clone, Debug, PartialEq)]
pub struct GlError(Box<ErrorDetails>);

/// The fields of a [`GlError`].
#[derive(Clone, Debug, PartialEq)]
pub struct ErrorDetails {
    pub code: ErrorCode,
    pub cause: Cause,
    /// The place in the arrays of a multi-bind or multi-draw.
    pub entry: Option<u32>,
    /// Set where the recorded driver is known to treat this error otherwise.
    pub departure: Option<Departure>,
}

impl std::ops::Deref for GlError {
    type Target = ErrorDetails;

    fn deref(&self) -> &ErrorDetails {
        &self.0
    }
}

impl std::ops::DerefMut for GlError {
    fn deref_mut(&mut self) -> &mut ErrorDetails {
        &mut self.0
    }
}

impl GlError {
    #[cold]
    pub(crate) fn new(code: ErrorCode, cause: Cause) -> Self {
        Self(Box::new(ErrorDetails { code, cause, entry: None, departure: None }))
    }

    #[cold]
    pub(crate) fn rule(code: ErrorCode, what: impl Into<String>, fix: &'static str) -> Self {
        Self::new(code, Cause::Rule { what: what.into(), fix, earlier: None })
    }

    pub(crate) fn invalid_operation(what: impl Into<String>, fix: &'static str) -> Self {
        Self::rule(ErrorCode::InvalidOperation, what, fix)
    }

    pub(crate) fn invalid_value(what: impl Into<String>, fix: &'static str) -> Self {
        Self::rule(ErrorCode::InvalidValue, what, fix)
    }

    pub(crate) fn underflow(what: &'static str) -> Self {
        Self::rule(ErrorCode::StackUnderflow, what, "pop only what you pushed")
    }

    pub(crate) fn bad_enum(param: &'static str, value: u32) -> Self {
        Self::new(ErrorCode::InvalidEnum, Cause::BadEnum { param, value })
    }

    pub(crate) fn with_code(mut self, code: ErrorCode) -> Self {
        self.code = code;
        self
    }

    pub(crate) fn at_entry(mut self, entry: u32) -> Self {
        self.entry = Some(entry);
        self
    }

    /// Names the earlier call of a [`Cause::Rule`].
    pub(crate) fn after(mut self, call: impl Into<Option<CallIndex>>, did: &'static str) -> Self {
        if let Cause::Rule { earlier, .. } = &mut self.cause {
            *earlier = call.into().map(|call| (call, did));
        }
        self
    }
}

/// `GL_INVALID_VALUE: entry 2: offset is -4, and must not be negative`
impl fmt::Display for GlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.code)?;
        if let Some(entry) = self.entry {
            write!(f, "entry {entry}: ")?;
        }
        self.cause.fmt(f)
    }
}

impl std::error::Error for GlError {}
