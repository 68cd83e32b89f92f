//! Evaluators: polynomial maps that give the vertices of immediate mode (compatibility profile,
//! section 21.1).

use std::sync::Arc;

use gltap_registry::gl;
use gltap_trace::Call;

use super::immediate::{begin, end};
use super::{require, set_attribute};
use crate::answer::Value;
use crate::check;
use crate::commands::{Commands, register};
use crate::error::GlError;
use crate::gl::Gl;
use crate::parameter::numbers;
use crate::vertex::{AttributeValue, slot};

/// `GL_MAX_EVAL_ORDER` of Mesa, the greatest of any driver.
const MOST_ORDER: usize = 30;

/// A mesh of more points than this is not drawn.
const MOST_MESH_POINTS: i64 = 1 << 16;

/// The slot and the components of each map, in the order of their enumerants. Of two that set one
/// slot the later counts, and the position comes last.
const TARGETS: [(u32, usize); 9] = [
    (slot::COLOR, 4),
    (slot::COLOR_INDEX, 1),
    (slot::NORMAL, 3),
    (slot::TEX_COORD, 1),
    (slot::TEX_COORD, 2),
    (slot::TEX_COORD, 3),
    (slot::TEX_COORD, 4),
    (slot::POSITION, 3),
    (slot::POSITION, 4),
];

type Point = [f64; 4];

/// A Bézier curve or surface. A curve has order 1 along V.
struct Map {
    domain: [[f64; 2]; 2],
    orders: [usize; 2],
    /// By U, and within that by V.
    points: Vec<Point>,
}

/// The steps of a grid along U or V, and its two ends.
type Grid = (u32, [f64; 2]);

/// The maps of one dimension, and then those of two.
#[derive(Clone)]
pub(super) struct Evaluators {
    maps: [[Option<Arc<Map>>; TARGETS.len()]; 2],
    enabled: [[bool; TARGETS.len()]; 2],
    grids: [[Grid; 2]; 2],
}

impl Default for Evaluators {
    fn default() -> Self {
        Self {
            maps: Default::default(),
            enabled: Default::default(),
            grids: [[(1, [0.0, 1.0]); 2]; 2],
        }
    }
}

/// The places of a map's dimensions and of its target.
fn find(target: u32) -> Option<(usize, usize)> {
    match target {
        gl::MAP1_COLOR_4..=gl::MAP1_VERTEX_4 => Some((0, (target - gl::MAP1_COLOR_4) as usize)),
        gl::MAP2_COLOR_4..=gl::MAP2_VERTEX_4 => Some((1, (target - gl::MAP2_COLOR_4) as usize)),
        _ => None,
    }
}

impl Evaluators {
    /// The flag that `glEnable` sets for this name.
    pub fn capability(&mut self, name: u32) -> Option<&mut bool> {
        find(name).map(|(kind, target)| &mut self.enabled[kind][target])
    }

    pub fn is_enabled(&self, name: u32) -> Option<bool> {
        find(name).map(|(kind, target)| self.enabled[kind][target])
    }

    pub fn get(&self, pname: u32) -> Option<Value> {
        let [[line, _], surface] = self.grids;
        Some(match pname {
            gl::MAP1_GRID_DOMAIN => line.1.into(),
            gl::MAP1_GRID_SEGMENTS => line.0.into(),
            gl::MAP2_GRID_DOMAIN => surface.iter().flat_map(|grid| grid.1).collect(),
            gl::MAP2_GRID_SEGMENTS => surface.map(|grid| grid.0).into(),
            _ => return None,
        })
    }

    /// Takes back what `glPushAttrib` saved of the groups in `mask`.
    pub fn restore(&mut self, saved: &Self, mask: u32) {
        if mask & (gl::EVAL_BIT | gl::ENABLE_BIT) != 0 {
            self.enabled = saved.enabled;
        }
        if mask & gl::EVAL_BIT != 0 {
            self.grids = saved.grids;
        }
    }
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, FixedFunction {
        glMap1f | glMap1d => |gl, call| define(gl, call, 0),
        glMap2f | glMap2d => |gl, call| define(gl, call, 1),
        glMapGrid1f | glMapGrid1d => |gl, call| grid(gl, call, 0),
        glMapGrid2f | glMapGrid2d => |gl, call| grid(gl, call, 1),
        glEvalMesh1 => |gl, call| mesh(gl, 0, call.arg(0), [call.arg(1), call.arg(2)], [0, 0]),
        glEvalMesh2 => |gl, call| mesh(gl, 1, call.arg(0), [call.arg(1), call.arg(2)], [call.arg(3), call.arg(4)]),
        glGetMapfv | glGetMapdv | glGetMapiv | glGetnMapfv | glGetnMapdv | glGetnMapiv
            | glGetnMapfvARB | glGetnMapdvARB | glGetnMapivARB => get_map,
    });
    register!(commands, Immediate {
        glEvalCoord1f | glEvalCoord1d | glEvalCoord1fv | glEvalCoord1dv => |gl, call| evaluate(gl, 0, numbers(call, 0, [0.0; 2])),
        glEvalCoord2f | glEvalCoord2d | glEvalCoord2fv | glEvalCoord2dv => |gl, call| evaluate(gl, 1, numbers(call, 0, [0.0; 2])),
        glEvalPoint1 => |gl, call| grid_point(gl, 0, [call.arg(0), 0]),
        glEvalPoint2 => |gl, call| grid_point(gl, 1, [call.arg(0), call.arg(1)]),
    });
}

/// Each dimension has four arguments: the ends of its domain, its stride and its order.
fn define(gl: &mut Gl<'_>, call: &Call<'_>, kind: usize) -> Result<(), GlError> {
    require(gl.context)?;
    let found = find(call.arg(0)).filter(|found| found.0 == kind);
    let (_, target) = found.ok_or_else(|| GlError::bad_enum("target", call.arg(0)))?;
    let (components, mut strides) = (TARGETS[target].1, [0; 2]);
    let mut map = Map { domain: [[0.0, 1.0]; 2], orders: [1; 2], points: Vec::new() };
    for (axis, step) in strides.iter_mut().enumerate().take(kind + 1) {
        let [from, to, stride, order] = [1, 2, 3, 4].map(|at| call.number(4 * axis + at));
        let is_valid =
            from != to && stride >= components as f64 && (1.0..=MOST_ORDER as f64).contains(&order);
        check::value(
            is_valid,
            "the domain is empty, or the stride or the order is out of range",
            "count strides in numbers",
        )?;
        (map.domain[axis], *step, map.orders[axis]) = ([from, to], stride as usize, order as usize);
    }
    let values = call.numbers(call.raw_args.len() - 1).unwrap_or_default();
    for (u, v) in (0..map.orders[0]).flat_map(|u| (0..map.orders[1]).map(move |v| (u, v))) {
        let start = u * strides[0] + v * strides[1];
        let Some(given) = values.get(start..start + components) else { return gl.unsupported() };
        map.points
            .push(std::array::from_fn(|at| given.get(at).copied().unwrap_or(f64::from(at == 3))));
    }
    gl.context.legacy.evaluators.maps[kind][target] = Some(Arc::new(map));
    Ok(())
}

fn get_map(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (kind, target) =
        find(call.arg(0)).ok_or_else(|| GlError::bad_enum("target", call.arg(0)))?;
    let query = check::one_of("query", call.arg(1), &[gl::COEFF, gl::ORDER, gl::DOMAIN])?;
    let Some(map) = &gl.context.legacy.evaluators.maps[kind][target] else {
        return gl.left_to_driver();
    };
    let value: Value = match query {
        gl::ORDER => map.orders[..=kind].iter().copied().collect(),
        gl::DOMAIN => map.domain[..=kind].iter().flatten().copied().collect(),
        _ => map.points.iter().flat_map(|point| &point[..TARGETS[target].1]).copied().collect(),
    };
    gl.answer_last(call, value);
    Ok(())
}

fn grid(gl: &mut Gl<'_>, call: &Call<'_>, kind: usize) -> Result<(), GlError> {
    require(gl.context)?;
    let mut grids = gl.context.legacy.evaluators.grids[kind];
    for (axis, grid) in grids.iter_mut().enumerate().take(kind + 1) {
        let steps = check::positive("the number of steps", call.arg::<i32>(3 * axis))? as u32;
        *grid = (steps, [1, 2].map(|at| call.number(3 * axis + at)));
    }
    gl.context.legacy.evaluators.grids[kind] = grids;
    Ok(())
}

/// The point of a curve and its derivative, up to a positive factor, by de Casteljau's steps.
fn curve(points: &[Point], at: f64) -> (Point, Point) {
    let (mut points, mut slope) = (points.to_vec(), [0.0; 4]);
    for count in (1..points.len()).rev() {
        for index in 0..count {
            slope = std::array::from_fn(|axis| points[index + 1][axis] - points[index][axis]);
            points[index] = std::array::from_fn(|axis| points[index][axis] + at * slope[axis]);
        }
    }
    (points[0], slope)
}

impl Map {
    /// The point, and its derivatives along U and V.
    fn at(&self, coordinates: [f64; 2]) -> [Point; 3] {
        let [u, v] = [0, 1].map(|axis| {
            (coordinates[axis] - self.domain[axis][0])
                / (self.domain[axis][1] - self.domain[axis][0])
        });
        let (points, slopes): (Vec<_>, Vec<_>) =
            self.points.chunks(self.orders[1]).map(|row| curve(row, v)).unzip();
        let (point, along_u) = curve(&points, u);
        [point, along_u, curve(&slopes, u).0]
    }
}

/// The unit normal of a surface whose points may be homogeneous.
fn normal([point, along_u, along_v]: [Point; 3]) -> Point {
    let project = |slope: Point| {
        glam::Vec3::from([0, 1, 2].map(|at| (slope[at] * point[3] - slope[3] * point[at]) as f32))
    };
    project(along_u)
        .cross(project(along_v))
        .normalize_or_zero()
        .extend(1.0)
        .to_array()
        .map(f64::from)
}

/// Adds a vertex. The current values stay as they are.
fn evaluate(gl: &mut Gl<'_>, kind: usize, coordinates: [f64; 2]) -> Result<(), GlError> {
    require(gl.context)?;
    let Evaluators { maps, enabled, .. } = &*gl.context.legacy.evaluators;
    let mut values = Vec::new();
    for ((map, _), (slot, _)) in
        maps[kind].iter().zip(enabled[kind]).zip(TARGETS).filter(|((_, on), _)| *on)
    {
        let Some(found) = map.as_ref().map(|map| map.at(coordinates)) else { continue };
        let makes_normal = slot == slot::POSITION
            && kind == 1
            && crate::fixed::is_enabled(gl.current(), gl::AUTO_NORMAL) == Some(true);
        values
            .retain(|&(earlier, _)| earlier != slot && !(makes_normal && earlier == slot::NORMAL));
        values.extend(makes_normal.then(|| (slot::NORMAL, normal(found))));
        values.push((slot, found[0]));
    }
    let before: Vec<_> =
        values.iter().map(|&(slot, _)| (slot, gl.context.vertex.current.get(slot))).collect();
    for (slot, value) in values {
        set_attribute(gl, slot, AttributeValue::Float(value.map(|each| each as f32)));
    }
    before
        .into_iter()
        .filter(|(slot, _)| *slot != slot::POSITION)
        .for_each(|(slot, value)| set_attribute(gl, slot, value));
    Ok(())
}

fn grid_point(gl: &mut Gl<'_>, kind: usize, steps: [i32; 2]) -> Result<(), GlError> {
    let coordinate = |axis: usize| {
        let (count, [from, to]) = gl.context.legacy.evaluators.grids[kind][axis];
        from + (to - from) * f64::from(steps[axis]) / f64::from(count)
    };
    evaluate(gl, kind, [0, 1].map(coordinate))
}

fn mesh(
    gl: &mut Gl<'_>,
    kind: usize,
    mode: u32,
    [i1, i2]: [i32; 2],
    [j1, j2]: [i32; 2],
) -> Result<(), GlError> {
    check::one_of("mode", mode, &[gl::POINT, gl::LINE, gl::FILL][..kind + 2])?;
    let [columns, rows] =
        [(i1, i2), (j1, j2)].map(|(from, to)| (i64::from(to) - i64::from(from) + 1).max(0));
    if columns.max(rows).max(columns.saturating_mul(rows)) > MOST_MESH_POINTS {
        return gl.unsupported();
    }
    let mut primitive = |mode: u32, points: &mut dyn Iterator<Item = [i32; 2]>| {
        begin(gl, mode)?;
        for point in points {
            grid_point(gl, kind, point)?;
        }
        end(gl)
    };
    match mode {
        gl::POINT => {
            primitive(gl::POINTS, &mut (j1..=j2).flat_map(|j| (i1..=i2).map(move |i| [i, j])))
        }
        gl::FILL => (j1..j2).try_for_each(|j| {
            primitive(gl::QUAD_STRIP, &mut (i1..=i2).flat_map(|i| [[i, j], [i, j + 1]]))
        }),
        _ => {
            (j1..=j2)
                .try_for_each(|j| primitive(gl::LINE_STRIP, &mut (i1..=i2).map(|i| [i, j])))?;
            (i1..=i2)
                .filter(|_| kind == 1)
                .try_for_each(|i| primitive(gl::LINE_STRIP, &mut (j1..=j2).map(|j| [i, j])))
        }
    }
}
