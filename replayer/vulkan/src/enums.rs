//! Vulkan's enumerants for GL's.

use ash::vk;
use gltap_registry::gl;

/// Both list the functions in the same order.
pub(crate) fn compare_op(func: u32) -> vk::CompareOp {
    vk::CompareOp::from_raw((func.wrapping_sub(gl::NEVER) & 7) as i32)
}

/// Likewise.
pub(crate) fn logic_op(op: u32) -> vk::LogicOp {
    vk::LogicOp::from_raw((op.wrapping_sub(gl::CLEAR) & 15) as i32)
}

pub(crate) fn stencil_op(op: u32) -> vk::StencilOp {
    match op {
        gl::ZERO => vk::StencilOp::ZERO,
        gl::REPLACE => vk::StencilOp::REPLACE,
        gl::INCR => vk::StencilOp::INCREMENT_AND_CLAMP,
        gl::DECR => vk::StencilOp::DECREMENT_AND_CLAMP,
        gl::INVERT => vk::StencilOp::INVERT,
        gl::INCR_WRAP => vk::StencilOp::INCREMENT_AND_WRAP,
        gl::DECR_WRAP => vk::StencilOp::DECREMENT_AND_WRAP,
        _ => vk::StencilOp::KEEP,
    }
}

/// None for the advanced equations.
pub(crate) fn blend_op(equation: u32) -> Option<vk::BlendOp> {
    Some(match equation {
        gl::FUNC_ADD => vk::BlendOp::ADD,
        gl::FUNC_SUBTRACT => vk::BlendOp::SUBTRACT,
        gl::FUNC_REVERSE_SUBTRACT => vk::BlendOp::REVERSE_SUBTRACT,
        gl::MIN => vk::BlendOp::MIN,
        gl::MAX => vk::BlendOp::MAX,
        _ => return None,
    })
}

pub(crate) fn blend_factor(factor: u32) -> vk::BlendFactor {
    use vk::BlendFactor as Factor;
    match factor {
        gl::ONE => Factor::ONE,
        gl::SRC_COLOR => Factor::SRC_COLOR,
        gl::ONE_MINUS_SRC_COLOR => Factor::ONE_MINUS_SRC_COLOR,
        gl::DST_COLOR => Factor::DST_COLOR,
        gl::ONE_MINUS_DST_COLOR => Factor::ONE_MINUS_DST_COLOR,
        gl::SRC_ALPHA => Factor::SRC_ALPHA,
        gl::ONE_MINUS_SRC_ALPHA => Factor::ONE_MINUS_SRC_ALPHA,
        gl::DST_ALPHA => Factor::DST_ALPHA,
        gl::ONE_MINUS_DST_ALPHA => Factor::ONE_MINUS_DST_ALPHA,
        gl::CONSTANT_COLOR => Factor::CONSTANT_COLOR,
        gl::ONE_MINUS_CONSTANT_COLOR => Factor::ONE_MINUS_CONSTANT_COLOR,
        gl::CONSTANT_ALPHA => Factor::CONSTANT_ALPHA,
        gl::ONE_MINUS_CONSTANT_ALPHA => Factor::ONE_MINUS_CONSTANT_ALPHA,
        gl::SRC_ALPHA_SATURATE => Factor::SRC_ALPHA_SATURATE,
        gl::SRC1_COLOR => Factor::SRC1_COLOR,
        gl::ONE_MINUS_SRC1_COLOR => Factor::ONE_MINUS_SRC1_COLOR,
        gl::SRC1_ALPHA => Factor::SRC1_ALPHA,
        gl::ONE_MINUS_SRC1_ALPHA => Factor::ONE_MINUS_SRC1_ALPHA,
        _ => Factor::ZERO,
    }
}

pub(crate) fn color_mask(mask: [bool; 4]) -> vk::ColorComponentFlags {
    vk::ColorComponentFlags::from_raw(
        mask.into_iter().rfold(0, |bits, is_on| bits << 1 | u32::from(is_on)),
    )
}

/// Loops, quads and polygons are drawn with indices that make strips and triangles of them.
pub(crate) fn topology(mode: u32) -> vk::PrimitiveTopology {
    use vk::PrimitiveTopology as Topology;
    match mode {
        gl::POINTS => Topology::POINT_LIST,
        gl::LINES => Topology::LINE_LIST,
        gl::LINE_STRIP | gl::LINE_LOOP => Topology::LINE_STRIP,
        gl::TRIANGLE_STRIP => Topology::TRIANGLE_STRIP,
        gl::TRIANGLE_FAN => Topology::TRIANGLE_FAN,
        gl::LINES_ADJACENCY => Topology::LINE_LIST_WITH_ADJACENCY,
        gl::LINE_STRIP_ADJACENCY => Topology::LINE_STRIP_WITH_ADJACENCY,
        gl::TRIANGLES_ADJACENCY => Topology::TRIANGLE_LIST_WITH_ADJACENCY,
        gl::TRIANGLE_STRIP_ADJACENCY => Topology::TRIANGLE_STRIP_WITH_ADJACENCY,
        gl::PATCHES => Topology::PATCH_LIST,
        _ => Topology::TRIANGLE_LIST,
    }
}

/// The list of the same class, which a pipeline is made for.
pub(crate) fn topology_class(topology: vk::PrimitiveTopology) -> vk::PrimitiveTopology {
    use vk::PrimitiveTopology as Topology;
    match topology {
        Topology::LINE_STRIP => Topology::LINE_LIST,
        Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => Topology::TRIANGLE_LIST,
        Topology::LINE_STRIP_WITH_ADJACENCY => Topology::LINE_LIST_WITH_ADJACENCY,
        Topology::TRIANGLE_STRIP_WITH_ADJACENCY => Topology::TRIANGLE_LIST_WITH_ADJACENCY,
        list => list,
    }
}

/// The vertices of each primitive of a plain list.
pub(crate) fn list_vertices(topology: vk::PrimitiveTopology) -> Option<u32> {
    match topology {
        vk::PrimitiveTopology::POINT_LIST => Some(1),
        vk::PrimitiveTopology::LINE_LIST => Some(2),
        vk::PrimitiveTopology::TRIANGLE_LIST => Some(3),
        _ => None,
    }
}
