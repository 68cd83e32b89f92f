//! Where the members of a type lie in a buffer (OpenGL 4.6, section 7.6.2.2).

use gltap_glsl_source::{BasicType, Numeric, original_name};

use super::split_root;
use crate::types::Type;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Packing {
    Std140,
    Std430,
    /// Without padding, as `GL_EXT_scalar_block_layout` has it.
    Scalar,
}

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub packing: Packing,
    pub row_major: bool,
}

/// A size and an alignment in bytes. Sizes saturate, so that the caller can refuse them.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub size: u32,
    pub alignment: u32,
}

/// Where a scalar, vector or matrix lies, in the terms that a driver reports.
#[derive(Debug, PartialEq)]
pub(crate) struct Place {
    pub offset_bytes: u32,
    /// The stride and length of the array that it is an element of, or 0 and 1.
    pub array_stride_bytes: u32,
    pub array_length: u32,
    pub matrix_stride_bytes: u32,
    pub numeric: Numeric,
}

pub(crate) fn align(offset: u32, alignment: u32) -> u32 {
    offset.checked_next_multiple_of(alignment).unwrap_or(u32::MAX)
}

impl Packing {
    pub fn name(self) -> &'static str {
        match self {
            Self::Std140 => "std140",
            Self::Std430 => "std430",
            Self::Scalar => "scalar",
        }
    }
}

impl Layout {
    pub fn extent(self, ty: &Type) -> Extent {
        match ty {
            Type::Basic(BasicType::Numeric(numeric)) if numeric.columns == 1 => {
                self.vector(*numeric, numeric.rows)
            }
            Type::Basic(BasicType::Numeric(matrix)) => {
                let count = if self.row_major { matrix.rows } else { matrix.columns };
                self.array(self.matrix_vector(*matrix), count.into())
            }
            Type::Basic(_) => Extent { size: 4, alignment: 4 },
            Type::Array(element, length) => self.array(self.extent(element), *length),
            Type::Struct(structure) => {
                let mut whole = Extent { size: 0, alignment: self.least_aggregate_alignment() };
                for member in structure.members.iter().map(|member| self.extent(&member.ty)) {
                    whole.size = align(whole.size, member.alignment).saturating_add(member.size);
                    whole.alignment = whole.alignment.max(member.alignment);
                }
                if self.packing != Packing::Scalar {
                    whole.size = align(whole.size, whole.alignment);
                }
                whole
            }
        }
    }

    /// Follows a path such as `[2].color[0]` into a type. An array at its end stands for its first
    /// element.
    pub fn locate(self, mut ty: &Type, mut path: &str) -> Option<Place> {
        let mut offset_bytes = 0u32;
        let (mut array_stride_bytes, mut array_length) = (0, 1);
        loop {
            match ty {
                Type::Array(element, length) => {
                    let (index, rest) = if path.is_empty() {
                        ("0", "")
                    } else {
                        path.strip_prefix('[')?.split_once(']')?
                    };
                    let index: u32 =
                        index.parse().ok().filter(|index| *index < *length || *length == 0)?;
                    (array_stride_bytes, array_length) =
                        (self.stride(self.extent(element)), length.saturating_sub(index));
                    offset_bytes =
                        offset_bytes.checked_add(index.checked_mul(array_stride_bytes)?)?;
                    (ty, path) = (element, rest);
                }
                Type::Struct(structure) => {
                    let (name, rest) = split_root(path.strip_prefix('.')?);
                    let mut end = 0u32;
                    let (member, offset) = structure.members.iter().find_map(|member| {
                        let extent = self.extent(&member.ty);
                        let offset = align(end, extent.alignment);
                        end = offset.saturating_add(extent.size);
                        (original_name(&member.name) == name).then_some((member, offset))
                    })?;
                    offset_bytes = offset_bytes.checked_add(offset)?;
                    (array_stride_bytes, array_length) = (0, 1);
                    (ty, path) = (&member.ty, rest);
                }
                Type::Basic(BasicType::Numeric(numeric)) if path.is_empty() => {
                    let matrix_stride_bytes = if numeric.columns > 1 {
                        self.stride(self.matrix_vector(*numeric))
                    } else {
                        0
                    };
                    return Some(Place {
                        offset_bytes,
                        array_stride_bytes,
                        array_length,
                        matrix_stride_bytes,
                        numeric: *numeric,
                    });
                }
                Type::Basic(_) => return None,
            }
        }
    }

    fn vector(self, numeric: Numeric, components: u8) -> Extent {
        let component_bytes = 4 * numeric.kind.words();
        let aligned =
            if self.packing == Packing::Scalar { 1 } else { components.next_power_of_two() };
        Extent {
            size: component_bytes * u32::from(components),
            alignment: component_bytes * u32::from(aligned),
        }
    }

    /// A column, or a row where the matrix is stored by rows.
    fn matrix_vector(self, matrix: Numeric) -> Extent {
        self.vector(matrix, if self.row_major { matrix.columns } else { matrix.rows })
    }

    fn least_aggregate_alignment(self) -> u32 {
        if self.packing == Packing::Std140 { 16 } else { 4 }
    }

    fn stride(self, element: Extent) -> u32 {
        align(element.size, element.alignment.max(self.least_aggregate_alignment()))
    }

    fn array(self, element: Extent, length: u32) -> Extent {
        let stride = self.stride(element);
        let last = if self.packing == Packing::Scalar { element.size } else { stride };
        let size = stride.saturating_mul(length.saturating_sub(1)).saturating_add(last);
        Extent { size, alignment: element.alignment.max(self.least_aggregate_alignment()) }
    }
}
