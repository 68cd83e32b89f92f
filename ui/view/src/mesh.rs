//! The vertices of a draw as they go into the vertex shader, joined by the edges of its primitives.

use std::ops::Range;

use gltap_gl::Current;
use gltap_gl::buffer::BufferId;
use gltap_gl::draw::{Draw, DrawCommand};
use gltap_gl::vertex::slot;
use gltap_registry::gl;
use gltap_trace::printable;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::job::{Control, Stop};
use crate::moment::Moment;
use crate::text::grouped;
use crate::vertices::{Array, decode};

/// More than this would be a solid shape, and slow to turn.
const MOST_VERTICES: usize = 120_000;

/// One instance of a draw.
#[derive(Debug, Default, PartialEq)]
pub struct Mesh {
    pub points: Vec<[f32; 3]>,
    /// Pairs of places in `points`.
    pub edges: Vec<[u32; 2]>,
    /// The attributes that could be the position, each with a name that is safe to print.
    pub attributes: Vec<(u32, String)>,
    pub position: u32,
    /// What is drawn, and what is left out.
    pub caption: String,
}

pub(crate) fn build(moment: &Moment, chosen: Option<u32>, control: &Control) -> Result<Mesh, Stop> {
    let fail = |reason: &str| Stop::Failed(reason.into());
    let (draw, current) = moment
        .draw
        .as_ref()
        .zip(moment.current())
        .ok_or(fail("Select a draw to see its vertices."))?;
    let mut arrays = Array::all(draw, current);
    arrays.retain(|array| array.divisor == 0);
    let likeness = |array: &&Array| {
        let name = array.name.to_lowercase();
        let is_named = array.slot == slot::POSITION || name.contains("pos");
        (
            Some(array.slot) == chosen,
            is_named,
            name.contains("vertex"),
            std::cmp::Reverse(array.slot),
        )
    };
    let position = arrays
        .iter()
        .max_by_key(likeness)
        .ok_or(fail("This draw reads no vertex array: its shader makes the vertices."))?;
    let commands = draw
        .commands(current)
        .ok_or(fail("The GPU wrote this draw's commands, so they are not in the trace."))?;

    let mut mesh = Mesh { position: position.slot, ..Mesh::default() };
    let (mut places, mut edges, mut left) =
        (FxHashMap::default(), FxHashSet::default(), MOST_VERTICES);
    for command in &commands {
        let command = DrawCommand { count: command.count.min(left as u32), ..*command };
        left -= command.count as usize;
        let vertices = vertices(draw, current, &command).ok_or(fail(
            "The indices of this draw are not in the trace, or lie outside their buffer.",
        ))?;
        for run in vertices.split(Option::is_none) {
            let mut corners = Vec::with_capacity(run.len());
            for &vertex in run.iter().flatten() {
                control.report(places.len() as u64, MOST_VERTICES as u64)?;
                corners.push(*places.entry(vertex).or_insert_with(|| {
                    mesh.points.push(point(draw, current, position, vertex)?);
                    Some(mesh.points.len() as u32 - 1)
                }));
            }
            let ends = joins(draw.mode, corners.len())
                .into_iter()
                .filter_map(|[a, b]| corners[a].zip(corners[b]));
            mesh.edges
                .extend(ends.map(|(a, b)| [a.min(b), a.max(b)]).filter(|&edge| edges.insert(edge)));
        }
    }
    let total: u64 = commands.iter().map(|command| u64::from(command.count)).sum();
    mesh.caption = format!("{} vertices", grouped(total));
    if total > MOST_VERTICES as u64 {
        mesh.caption +=
            &format!(", of which the first {} are shown", grouped(MOST_VERTICES as u64));
    }
    if let unknown @ 1.. = places.len() - mesh.points.len() {
        mesh.caption += &format!("; {unknown} are out of range, undefined or written by the GPU");
    }
    mesh.attributes =
        arrays.iter().map(|array| (array.slot, printable(&array.name).into())).collect();
    Ok(mesh)
}

fn read(
    draw: &Draw,
    current: Current<'_>,
    buffer: Option<BufferId>,
    range: Range<u64>,
) -> Option<Vec<u8>> {
    let Some(buffer) = buffer else { return Some(draw.client.get(range)?.bytes().into_owned()) };
    let mut bytes = Vec::new();
    current.objects.buffers.get(buffer)?.contents.read(range, &mut bytes).then_some(bytes)
}

/// The vertices of a command, with none where the primitive restarts.
fn vertices(draw: &Draw, current: Current<'_>, command: &DrawCommand) -> Option<Vec<Option<i64>>> {
    let Some(indices) = draw.indices.filter(|_| command.count > 0) else {
        return Some(
            (0..command.count)
                .map(|at| Some((command.first as i64).saturating_add(at.into())))
                .collect(),
        );
    };
    let bytes = read(draw, current, indices.buffer, indices.bytes_of(command))?;
    let vertex = |index| {
        (Some(index) != indices.restart).then(|| i64::from(index) + i64::from(command.base_vertex))
    };
    Some(indices.ty.decode(&bytes).map(vertex).collect())
}

fn point(draw: &Draw, current: Current<'_>, array: &Array, vertex: i64) -> Option<[f32; 3]> {
    let bytes = read(draw, current, array.buffer, array.bytes_of(vertex.try_into().ok()?))?;
    let components = decode(array.format, &bytes);
    let point = std::array::from_fn(|axis| components.get(axis).map_or(0.0, |&value| value as f32));
    point.iter().all(|value| value.is_finite()).then_some(point)
}

/// The edges among `count` vertices (GL 4.6, section 10.1). Points and patches have none.
fn joins(mode: u32, count: usize) -> Vec<[usize; 2]> {
    // Each primitive begins `step` vertices after the last and spans `size`, of which some are corners.
    let (step, size, corners): (usize, usize, &[usize]) = match mode {
        gl::LINES => (2, 2, &[0, 1]),
        gl::LINE_STRIP | gl::LINE_LOOP | gl::POLYGON | gl::TRIANGLE_FAN => (1, 2, &[0, 1]),
        gl::LINES_ADJACENCY => (4, 4, &[1, 2]),
        gl::LINE_STRIP_ADJACENCY => (1, 4, &[1, 2]),
        gl::TRIANGLES => (3, 3, &[0, 1, 2, 0]),
        gl::TRIANGLE_STRIP => (1, 3, &[0, 1, 2, 0]),
        gl::TRIANGLES_ADJACENCY => (6, 6, &[0, 2, 4, 0]),
        gl::TRIANGLE_STRIP_ADJACENCY => (2, 6, &[0, 2, 4, 0]),
        gl::QUADS => (4, 4, &[0, 1, 2, 3, 0]),
        gl::QUAD_STRIP => (2, 4, &[0, 1, 3, 2, 0]),
        _ => return Vec::new(),
    };
    let firsts = (0..(count + 1).saturating_sub(size)).step_by(step);
    let sides = firsts
        .flat_map(|first| corners.windows(2).map(move |side| [first + side[0], first + side[1]]));
    let to_first = match mode {
        gl::TRIANGLE_FAN => 2..count,
        gl::LINE_LOOP | gl::POLYGON => count.saturating_sub(1).max(2)..count,
        _ => 0..0,
    };
    sides.chain(to_first.map(|vertex| [0, vertex])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joins_whole_primitives_only() {
        assert_eq!(joins(gl::TRIANGLES, 5), [[0, 1], [1, 2], [2, 0]]);
        assert_eq!(joins(gl::TRIANGLE_FAN, 4), [[0, 1], [1, 2], [2, 3], [0, 2], [0, 3]]);
        assert_eq!(joins(gl::LINE_LOOP, 3), [[0, 1], [1, 2], [0, 2]]);
        assert_eq!(joins(gl::QUAD_STRIP, 5), [[0, 1], [1, 3], [3, 2], [2, 0]]);
        assert!(joins(gl::POINTS, 9).is_empty() && joins(gl::LINE_LOOP, 0).is_empty());
    }
}
