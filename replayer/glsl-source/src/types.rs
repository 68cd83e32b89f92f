//! GLSL's basic types, by their names in the language and their enumerants in the API.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use gltap_registry::gl;
use serde::{Deserialize, Serialize};

use crate::type_names::TYPE_NAMES;

/// What one component is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ScalarKind {
    Float,
    Int,
    Uint,
    Bool,
    Double,
    Int64,
    Uint64,
}

/// Each kind with the name of its scalar and the prefix of its vectors.
const KINDS: [(ScalarKind, &str, &str); 7] = [
    (ScalarKind::Float, "float", ""),
    (ScalarKind::Int, "int", "i"),
    (ScalarKind::Uint, "uint", "u"),
    (ScalarKind::Bool, "bool", "b"),
    (ScalarKind::Double, "double", "d"),
    (ScalarKind::Int64, "int64_t", "i64"),
    (ScalarKind::Uint64, "uint64_t", "u64"),
];

impl ScalarKind {
    /// The 32-bit words that a component takes.
    pub fn words(self) -> u32 {
        if matches!(self, Self::Double | Self::Int64 | Self::Uint64) { 2 } else { 1 }
    }
}

/// A scalar, a vector (one column) or a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Numeric {
    pub kind: ScalarKind,
    pub columns: u8,
    pub rows: u8,
}

impl Numeric {
    pub const fn vector(kind: ScalarKind, rows: u8) -> Self {
        Self { kind, columns: 1, rows }
    }

    pub fn components(self) -> u32 {
        u32::from(self.columns) * u32::from(self.rows)
    }

    /// The 32-bit words that it takes without padding.
    pub fn words(self) -> u32 {
        self.components() * self.kind.words()
    }

    /// Its name in GLSL.
    pub fn name(self) -> String {
        let (_, scalar, prefix) = KINDS[self.kind as usize];
        match (self.columns, self.rows) {
            (1, 1) => scalar.to_owned(),
            (1, rows) => format!("{prefix}vec{rows}"),
            (columns, rows) => format!("{prefix}mat{columns}x{rows}"),
        }
    }

    /// Reads `vec3` or `mat2x4`.
    fn with_shape(kind: ScalarKind, shape: &str) -> Option<Self> {
        let size = |digit: &u8| (b'2'..=b'4').contains(digit).then(|| digit - b'0');
        let (columns, rows) = match shape.as_bytes() {
            [b'v', b'e', b'c', rows] => (1, size(rows)?),
            _ if !matches!(kind, ScalarKind::Float | ScalarKind::Double) => return None,
            [b'm', b'a', b't', side] => (size(side)?, size(side)?),
            [b'm', b'a', b't', columns, b'x', rows] => (size(columns)?, size(rows)?),
            _ => return None,
        };
        Some(Self { kind, columns, rows })
    }
}

/// The shape of the texture behind a sampler or an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Dimension {
    D1,
    D2,
    D3,
    Cube,
    Rectangle,
    Buffer,
    /// `samplerExternalOES`.
    External,
}

/// A sampler or image type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Opaque {
    /// What a texel's components are: float, int or uint.
    pub kind: ScalarKind,
    pub dimension: Dimension,
    pub arrayed: bool,
    pub multisampled: bool,
    pub shadow: bool,
}

impl Opaque {
    /// The texture target that it reads, such as `GL_TEXTURE_2D_ARRAY`.
    pub fn target(self) -> u32 {
        match (self.dimension, self.multisampled, self.arrayed) {
            (Dimension::D1, _, false) => gl::TEXTURE_1D,
            (Dimension::D1, _, true) => gl::TEXTURE_1D_ARRAY,
            (Dimension::D2, false, false) => gl::TEXTURE_2D,
            (Dimension::D2, false, true) => gl::TEXTURE_2D_ARRAY,
            (Dimension::D2, true, false) => gl::TEXTURE_2D_MULTISAMPLE,
            (Dimension::D2, true, true) => gl::TEXTURE_2D_MULTISAMPLE_ARRAY,
            (Dimension::D3, ..) => gl::TEXTURE_3D,
            (Dimension::Cube, _, false) => gl::TEXTURE_CUBE_MAP,
            (Dimension::Cube, _, true) => gl::TEXTURE_CUBE_MAP_ARRAY,
            (Dimension::Rectangle, ..) => gl::TEXTURE_RECTANGLE,
            (Dimension::Buffer, ..) => gl::TEXTURE_BUFFER,
            (Dimension::External, ..) => gl::TEXTURE_EXTERNAL_OES,
        }
    }

    /// Reads what follows `sampler` or `image` in a type's name.
    fn with_shape(kind: ScalarKind, shape: &str) -> Option<Self> {
        const DIMENSIONS: [(&str, Dimension); 7] = [
            ("1D", Dimension::D1),
            ("2DRect", Dimension::Rectangle),
            ("2D", Dimension::D2),
            ("3D", Dimension::D3),
            ("Cube", Dimension::Cube),
            ("Buffer", Dimension::Buffer),
            ("ExternalOES", Dimension::External),
        ];
        let (mut rest, dimension) = DIMENSIONS
            .iter()
            .find_map(|(name, dimension)| Some((shape.strip_prefix(name)?, *dimension)))?;
        let mut take = |word| rest.strip_prefix(word).map(|after| rest = after).is_some();
        let (multisampled, arrayed, shadow) = (take("MS"), take("Array"), take("Shadow"));
        rest.is_empty().then_some(Self { kind, dimension, arrayed, multisampled, shadow })
    }
}

/// A type that is neither a structure nor an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BasicType {
    Numeric(Numeric),
    Sampler(Opaque),
    Image(Opaque),
    AtomicCounter,
}

impl BasicType {
    /// The type with this name in GLSL.
    pub fn from_name(name: &str) -> Option<Self> {
        if name == "atomic_uint" {
            return Some(Self::AtomicCounter);
        }
        KINDS.iter().find_map(|&(kind, scalar, prefix)| {
            if name == scalar {
                return Some(Self::Numeric(Numeric::vector(kind, 1)));
            }
            let rest = name.strip_prefix(prefix)?;
            let is_texel = matches!(kind, ScalarKind::Float | ScalarKind::Int | ScalarKind::Uint);
            match (rest.strip_prefix("sampler"), rest.strip_prefix("image")) {
                (Some(shape), _) if is_texel => Opaque::with_shape(kind, shape).map(Self::Sampler),
                (_, Some(shape)) if is_texel => Opaque::with_shape(kind, shape).map(Self::Image),
                _ => Numeric::with_shape(kind, rest).map(Self::Numeric),
            }
        })
    }

    /// The type that the API calls, for example, `GL_FLOAT_VEC4`.
    pub fn from_gl_type(gl_type: u32) -> Option<Self> {
        static TYPES: LazyLock<BTreeMap<u32, Option<BasicType>>> = LazyLock::new(|| {
            let in_turn = TYPE_NAMES.iter().rev();
            in_turn.map(|&(gl_type, name)| (gl_type, BasicType::from_name(name))).collect()
        });
        *TYPES.get(&gl_type)?
    }

    /// Its enumerant, or 0 if the API has none.
    pub fn gl_type(self) -> u32 {
        let known = TYPE_NAMES.iter().find(|(_, name)| Self::from_name(name) == Some(self));
        known.map_or(0, |(gl_type, _)| *gl_type)
    }

    /// The words that one element takes among a program's uniform values. For a sampler or an
    /// image, that is its unit.
    pub fn words(self) -> u32 {
        match self {
            Self::Numeric(numeric) => numeric.words(),
            Self::Sampler(_) | Self::Image(_) => 1,
            Self::AtomicCounter => 0,
        }
    }
}
