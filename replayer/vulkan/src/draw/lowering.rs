//! The indices that stand in for the primitives and restarts that Vulkan lacks.

use ash::vk;
use gltap_gl::Current;
use gltap_gl::draw::{Draw, IndexType, Indices};
use gltap_gl::raster::Enabled;
use gltap_gl::vertex::slot;
use gltap_registry::gl;

use crate::device::{Features, on};
use crate::enums::{topology, topology_class};

fn is_emulated(mode: u32) -> bool {
    matches!(mode, gl::LINE_LOOP | gl::QUADS | gl::QUAD_STRIP | gl::POLYGON)
}

/// Whether the device can read the indices, or count the vertices, as GL has them.
pub(super) fn is_native(features: &Features, draw: &Draw) -> bool {
    let restarts = match topology(draw.mode) {
        vk::PrimitiveTopology::PATCH_LIST => {
            on(features.list_restart.primitive_topology_patch_list_restart)
        }
        strip if strip != topology_class(strip) => true,
        _ => on(features.list_restart.primitive_topology_list_restart),
    };
    let fits = |indices: Indices| {
        (indices.ty != IndexType::U8 || on(features.byte_indices.index_type_uint8))
            && indices.restart.is_none_or(|restart| restarts && restart == indices.ty.max())
    };
    !is_emulated(draw.mode) && draw.indices.is_none_or(fits)
}

/// Appends the indices that draw a run of vertices without restarts, or with the greatest index as one.
pub(super) fn rewrite(
    mode: u32,
    vertices: &[u32],
    patch_vertices: u32,
    last_provokes: bool,
    out: &mut Vec<u32>,
) {
    // Each triangle keeps the provoking vertex of its quad or polygon, which comes last here.
    let mut triangle =
        |[a, b, c]: [u32; 3]| out.extend(if last_provokes { [a, b, c] } else { [c, a, b] });
    let group = match mode {
        gl::QUADS => {
            return vertices
                .as_chunks()
                .0
                .iter()
                .flat_map(|&[a, b, c, d]| [[a, b, d], [b, c, d]])
                .for_each(triangle);
        }
        gl::QUAD_STRIP => {
            return vertices
                .windows(4)
                .step_by(2)
                .flat_map(|v| [[v[2], v[0], v[3]], [v[0], v[1], v[3]]])
                .for_each(triangle);
        }
        gl::POLYGON => {
            return vertices
                .windows(2)
                .skip(1)
                .for_each(|edge| triangle([edge[0], edge[1], vertices[0]]));
        }
        gl::POINTS => 1,
        gl::LINES => 2,
        gl::TRIANGLES => 3,
        gl::LINES_ADJACENCY => 4,
        gl::TRIANGLES_ADJACENCY => 6,
        gl::PATCHES => patch_vertices.max(1) as usize,
        _ => {
            out.extend(vertices);
            out.extend(vertices.first().filter(|_| mode == gl::LINE_LOOP && vertices.len() > 1));
            return out.push(u32::MAX);
        }
    };
    out.extend(&vertices[..vertices.len() - vertices.len() % group]);
}

/// Whether polygons in line mode are drawn as lines, since the device would draw edges that are
/// none. Lines have no facing and no offset, so a draw that needs those keeps its triangles.
pub(super) fn is_outlined(current: Current<'_>, draw: &Draw) -> bool {
    let has_flags = || {
        draw.vertex_array(current).array_for(slot::EDGE_FLAG).is_some()
            || !draw.edge_flag(current, 0)
    };
    current.raster.polygon_mode == [gl::LINE; 2]
        && !current.raster.has(Enabled::CULL_FACE)
        && !current.raster.has(Enabled::POLYGON_OFFSET_LINE)
        && draw.capture.is_none()
        && current.usage(gltap_gl::Work::Draw).is_some_and(|usage| usage.geometry_input.is_none())
        && (matches!(draw.mode, gl::QUADS | gl::QUAD_STRIP | gl::POLYGON)
            || draw.mode == gl::TRIANGLES && has_flags())
}

/// Appends the ends of each edge of the polygons that a run of vertices makes.
pub(super) fn outline(
    mode: u32,
    vertices: &[u32],
    is_edge: impl Fn(u32) -> bool,
    out: &mut Vec<u32>,
) {
    let mut polygon = |corners: &[u32]| {
        let edges = corners.iter().zip(corners.iter().cycle().skip(1));
        let drawn = edges.filter(|(from, _)| mode == gl::QUAD_STRIP || is_edge(**from));
        out.extend(drawn.flat_map(|(from, to)| [from, to]));
    };
    match mode {
        gl::TRIANGLES => vertices.chunks_exact(3).for_each(polygon),
        gl::QUADS => vertices.chunks_exact(4).for_each(polygon),
        gl::QUAD_STRIP => {
            vertices.windows(4).step_by(2).for_each(|v| polygon(&[v[0], v[1], v[3], v[2]]))
        }
        _ if vertices.len() >= 3 => polygon(vertices),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewritten(mode: u32, count: u32, last_provokes: bool) -> Vec<u32> {
        let mut out = Vec::new();
        rewrite(mode, &Vec::from_iter(0..count), 3, last_provokes, &mut out);
        out
    }

    #[test]
    fn a_loop_returns_to_its_first_vertex() {
        assert_eq!(rewritten(gl::LINE_LOOP, 3, true), [0, 1, 2, 0, u32::MAX]);
        assert_eq!(rewritten(gl::LINE_LOOP, 1, true), [0, u32::MAX]);
    }

    #[test]
    fn triangles_keep_the_provoking_vertex_and_the_winding() {
        assert_eq!(rewritten(gl::QUADS, 7, true), [0, 1, 3, 1, 2, 3]);
        assert_eq!(rewritten(gl::QUADS, 4, false), [3, 0, 1, 3, 1, 2]);
        assert_eq!(rewritten(gl::QUAD_STRIP, 5, true), [2, 0, 3, 0, 1, 3]);
        assert_eq!(rewritten(gl::POLYGON, 4, true), [1, 2, 0, 2, 3, 0]);
    }

    #[test]
    fn a_restart_drops_the_unfinished_primitive_of_a_list() {
        assert_eq!(rewritten(gl::TRIANGLES, 5, true), [0, 1, 2]);
    }

    #[test]
    fn an_outline_has_no_diagonals_and_heeds_edge_flags() {
        let outlined = |mode, count: u32| {
            let mut out = Vec::new();
            outline(mode, &Vec::from_iter(0..count), |vertex| vertex != 1, &mut out);
            out
        };
        assert_eq!(outlined(gl::QUADS, 5), [0, 1, 2, 3, 3, 0]);
        assert_eq!(outlined(gl::QUAD_STRIP, 4), [0, 1, 1, 3, 3, 2, 2, 0]);
        assert!(outlined(gl::POLYGON, 2).is_empty());
    }
}
