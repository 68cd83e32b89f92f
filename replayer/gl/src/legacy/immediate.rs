//! The vertices between `glBegin` and `glEnd`, gathered into the client arrays of one draw
//! (compatibility profile, sections 10.7 and 10.8).

use gltap_registry::gl;
use gltap_trace::{Call, CallIndex};

use super::require;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::draw::{ClientMemory, Draw, DrawCommand, OwnArrays, validate_mode};
use crate::error::GlError;
use crate::fixed::{Fixed, MaterialRuns, VaryingMaterials};
use crate::gl::{Current, Gl};
use crate::raster::Enabled;
use crate::vertex::{AttributeValue, slot};

/// More values than this in one primitive are not drawn. Lists that call lists can ask for any number.
const MOST_VALUES: usize = 1 << 22;

/// What has been given since `glBegin`.
#[derive(Clone)]
pub(super) struct Primitive {
    mode: u32,
    begun_by: CallIndex,
    vertices: usize,
    /// The slots that were set, each with a value for every vertex. The position is the first.
    columns: Vec<(u32, Vec<AttributeValue>)>,
    /// The first vertex after each restart.
    restarts: Vec<usize>,
    materials: MaterialRuns,
}

impl Primitive {
    fn new(mode: u32, begun_by: CallIndex) -> Self {
        Self {
            mode,
            begun_by,
            vertices: 0,
            columns: vec![(slot::POSITION, Vec::new())],
            restarts: Vec::new(),
            materials: MaterialRuns::default(),
        }
    }

    pub fn material_changes(&mut self, fixed: &Fixed) {
        self.materials.end_run(self.vertices, fixed);
    }

    /// The error for a command that cannot come before `glEnd`.
    pub fn refusal(&self) -> GlError {
        GlError::invalid_operation(
            "the call comes between glBegin and glEnd",
            "move it out of there",
        )
        .after(self.begun_by, "begun here")
    }

    fn into_draw(self, fixed: &Fixed) -> (Draw, VaryingMaterials) {
        let mut arrays = OwnArrays::new(self.begun_by);
        let varying = self.materials.into_arrays(self.vertices, fixed, &mut arrays);
        for (slot, values) in &self.columns {
            let format = values.last().copied().unwrap_or_default().format();
            let mut bytes = Vec::with_capacity(values.len() * format.element_bytes() as usize);
            values.iter().for_each(|value| value.append_as(format.kind, &mut bytes));
            arrays.add(*slot, format, bytes.into());
        }
        let starts = [0].into_iter().chain(self.restarts.iter().copied());
        let ends = self.restarts.iter().copied().chain([self.vertices]);
        let command = |(start, end)| DrawCommand::new(start as u64, (end - start) as u32);
        (arrays.into_draw(self.mode, starts.zip(ends).map(command).collect()), varying)
    }
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Immediate {
        glBegin => |gl, call| begin(gl, call.arg(0)),
        glEnd => |gl, _| end(gl),
        glPrimitiveRestartNV => |gl, _| restart(gl),
        glArrayElement => array_element,
        glRects | glRecti | glRectf | glRectd => |gl, call| rectangle(gl, [0, 1, 2, 3].map(|place| call.number(place))),
        glRectsv | glRectiv | glRectfv | glRectdv => |gl, call| {
            let [[x1, y1], [x2, y2]] = [0, 1].map(|place| crate::parameter::numbers(call, place, [0.0; 2]));
            rectangle(gl, [x1, y1, x2, y2])
        },
    });
}

/// Sets a current value. In an open primitive, the position or attribute 0 adds a vertex.
#[inline]
pub(crate) fn set_attribute(gl: &mut Gl<'_>, slot: u32, value: AttributeValue) {
    let current = &mut gl.context.vertex.current;
    if let Some(primitive) = &mut gl.context.legacy.primitive {
        if primitive.vertices * primitive.columns.len() + primitive.materials.values()
            >= MOST_VALUES
        {
            gl.outcome.unsupported = true;
            return;
        }
        if matches!(slot, 0 | slot::POSITION) {
            primitive.columns[0].1.push(value);
            primitive.columns[1..]
                .iter_mut()
                .for_each(|(slot, values)| values.push(current.get(*slot)));
            primitive.vertices += 1;
            return;
        }
        if primitive.columns.iter().all(|(known, _)| *known != slot) {
            primitive.columns.push((slot, vec![current.get(slot); primitive.vertices]));
        }
    }
    if std::mem::replace(current.at(slot), value) != value {
        gl.context.dirty |= Dirty::CURRENT_ATTRIBUTES;
    }
}

pub(super) fn begin(gl: &mut Gl<'_>, mode: u32) -> Result<(), GlError> {
    require(gl.context)?;
    if let Some(open) = &gl.context.legacy.primitive {
        return Err(open.refusal());
    }
    let primitive = Primitive::new(validate_mode(gl.context, mode)?, gl.call);
    // An empty draw raises the errors of the state, and does nothing.
    gl.draw(primitive.clone().into_draw(&gl.context.fixed).0)?;
    gl.context.legacy.primitive = Some(Box::new(primitive));
    Ok(())
}

fn not_begun() -> GlError {
    GlError::invalid_operation("no primitive is open", "call glBegin first")
}

pub(super) fn end(gl: &mut Gl<'_>) -> Result<(), GlError> {
    let primitive = gl.context.legacy.primitive.take().ok_or_else(not_begun)?;
    let draw;
    (draw, gl.context.fixed.varying_materials) = primitive.into_draw(&gl.context.fixed);
    let result = gl.draw(draw);
    gl.context.fixed.varying_materials = VaryingMaterials::default();
    result
}

fn restart(gl: &mut Gl<'_>) -> Result<(), GlError> {
    let primitive = gl.context.legacy.primitive.as_mut().ok_or_else(not_begun)?;
    if primitive.restarts.last() != Some(&primitive.vertices) {
        primitive.restarts.push(primitive.vertices);
    }
    Ok(())
}

fn rectangle(gl: &mut Gl<'_>, corners: [f64; 4]) -> Result<(), GlError> {
    let [x1, y1, x2, y2] = corners.map(|value| value as f32);
    begin(gl, gl::POLYGON)?;
    for [x, y] in [[x1, y1], [x2, y1], [x2, y2], [x1, y2]] {
        set_attribute(gl, slot::POSITION, AttributeValue::Float([x, y, 0.0, 1.0]));
    }
    end(gl)
}

/// What each enabled array holds for an element, with the position last. None for unknown bytes.
pub(super) fn element_values(
    current: Current<'_>,
    call: &Call<'_>,
) -> Option<Vec<(u32, AttributeValue)>> {
    let (array, client, element) =
        (current.vertex_array(), ClientMemory::of(call), i64::from(call.arg::<i32>(0)));
    let others = slot::each(array.enabled & !(1 | 1 << slot::POSITION));
    let value = |slot| {
        let (attribute, source) = array.source(slot);
        let data = client.read(
            current,
            source.binding.buffer,
            attribute.bytes_of(&source, element..element + 1),
        )?;
        Some((slot, attribute.format.decode(&data.bytes())))
    };
    others.chain(array.array_for(0)).map(value).collect()
}

fn array_element(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    if gl.context.raster.has(Enabled::PRIMITIVE_RESTART)
        && call.arg::<u32>(0) == gl.context.raster.restart_index
    {
        return restart(gl);
    }
    check::size("i", call.arg(0))?;
    let Some(values) = element_values(gl.current(), call) else { return gl.unsupported() };
    values.into_iter().for_each(|(slot, value)| set_attribute(gl, slot, value));
    Ok(())
}
