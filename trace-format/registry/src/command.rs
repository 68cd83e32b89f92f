//! The description of a command: its name, parameters and result.

use std::fmt;

use crate::enums::Group;
use crate::table::{ALL, Command, SIGNATURES};

/// The most parameters that a command has.
pub const MAX_PARAMS: usize = 24;

/// The interface that a command or an enumerant belongs to. GL and GLES share their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Api {
    Gl,
    Glx,
    Egl,
}

/// A C type that is passed by value, or that an array holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    /// No result, or the untyped bytes behind a `void *`.
    Void,
    /// A character of a string.
    Char,
    /// `GLboolean`: one byte.
    Bool8,
    /// `EGLBoolean` and Xlib's `Bool`: four bytes.
    Bool32,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
    Enum,
    Bitfield,
    /// A signed number as wide as a pointer, such as `GLintptr`.
    Isize,
    /// An address or opaque handle as wide as a pointer, such as `GLsync` or an XID.
    Handle,
}

impl Scalar {
    /// The bytes that an array element takes in a trace, where pointer-sized ones take eight.
    pub const fn stored_bytes(self) -> usize {
        match self {
            Self::Void | Self::Char | Self::Bool8 | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::Bool32 | Self::I32 | Self::U32 | Self::F32 | Self::Enum | Self::Bitfield => 4,
            Self::I64 | Self::U64 | Self::F64 | Self::Isize | Self::Handle => 8,
        }
    }

    /// Whether a value is sign-extended to 64 bits.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64 | Self::Isize)
    }
}

/// How a parameter or a result is passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Value(Scalar),
    /// A pointer to what the command reads.
    In(Scalar),
    /// A pointer to what the command writes.
    Out(Scalar),
    /// An array of strings that the command reads.
    Strings,
}

impl Type {
    /// The type of the value, or of the elements behind the pointer.
    pub const fn scalar(self) -> Scalar {
        match self {
            Self::Value(scalar) | Self::In(scalar) | Self::Out(scalar) => scalar,
            Self::Strings => Scalar::Char,
        }
    }
}

/// A parameter of a command, or its result.
#[derive(Debug)]
pub struct Param {
    pub name: &'static str,
    pub ty: Type,
    /// The enumerants that the value, or each element, is one of.
    pub group: Option<Group>,
    /// The number of elements behind a pointer, as the Khronos registry writes it: `count*4`,
    /// `COMPSIZE(pname)`, or nothing.
    pub len: &'static str,
}

/// What the registry says about a command.
#[derive(Debug)]
pub struct Signature {
    pub name: &'static str,
    pub api: Api,
    pub params: &'static [Param],
    pub result: Param,
    /// The command that this one is another name for, or the command itself.
    pub canonical: Command,
}

impl Command {
    /// The number of commands.
    pub const COUNT: usize = ALL.len();

    /// Every command, sorted by name. `command as usize` is its place here, in this build only.
    pub fn all() -> &'static [Command] {
        &ALL
    }

    /// Finds a command by its C name.
    pub fn from_name(name: &str) -> Option<Command> {
        SIGNATURES.binary_search_by(|signature| signature.name.cmp(name)).ok().map(|at| ALL[at])
    }

    #[inline]
    pub fn signature(self) -> &'static Signature {
        &SIGNATURES[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.signature().name
    }

    /// The core command for one of an extension: `glBindBuffer` for `glBindBufferARB`.
    #[inline]
    pub fn canonical(self) -> Command {
        self.signature().canonical
    }

    /// The place of the parameter with this name.
    pub fn param_index(self, name: &str) -> Option<usize> {
        self.signature().params.iter().position(|param| param.name == name)
    }

    /// Whether this call is the last of its frame.
    #[inline]
    pub fn ends_frame(self) -> bool {
        matches!(
            self,
            Self::glXSwapBuffers
                | Self::glXSwapBuffersMscOML
                | Self::eglSwapBuffers
                | Self::eglSwapBuffersWithDamageEXT
                | Self::eglSwapBuffersWithDamageKHR
                | Self::eglSwapBuffersRegionNOK
                | Self::eglSwapBuffersRegion2NOK
                | Self::eglPostSubBufferNV
                | Self::glFrameTerminatorGREMEDY
        )
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
