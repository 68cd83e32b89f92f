//! Reading the arguments of each draw command (GL 4.6, section 10.4).

use gltap_registry::gl;
use gltap_trace::{Call, PartKind};
use smallvec::SmallVec;

use super::validate::{indirect_buffer, validate_mode};
use super::{ClientMemory, Draw, DrawCommand, IndexType, Indices, Indirect, Parameters};
use crate::buffer::BufferTarget;
use crate::check;
use crate::commands::{Commands, register};
use crate::departure::Departure;
use crate::error::{Cause, ErrorCode, GlError};
use crate::features::Feature;
use crate::gl::{Current, Gl};
use crate::raster::Enabled;

/// The address that we give to indices which a trace stores as an argument, without theirs.
const ARGUMENT_ADDRESS: u64 = 1 << 62;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Draw {
        glDrawArrays => |gl, call| arrays(gl, call, 1),
        glDrawArraysInstanced | glDrawArraysInstancedBaseInstance => |gl, call| arrays(gl, call, call.arg(3)),
        glDrawElements => |gl, call| elements(gl, call, 1, [1, 0, 0]),
        glDrawElementsBaseVertex => |gl, call| elements(gl, call, 1, [1, call.arg(4), 0]),
        glDrawElementsInstanced | glDrawElementsInstancedBaseVertex
            | glDrawElementsInstancedBaseVertexBaseInstance =>
            |gl, call| elements(gl, call, 1, [call.arg(4), call.arg(5), call.arg(6)]),
        glDrawElementsInstancedBaseInstance => |gl, call| elements(gl, call, 1, [call.arg(4), 0, call.arg(5)]),
        glDrawRangeElements | glDrawRangeElementsBaseVertex => |gl, call| elements(gl, call, 3, [1, call.arg(6), 0]),
        glMultiDrawArrays => multi_arrays,
        glMultiDrawElements | glMultiDrawElementsBaseVertex => multi_elements,
        glMultiModeDrawArraysIBM | glMultiModeDrawElementsIBM => multi_mode,
        glDrawArraysIndirect | glMultiDrawArraysIndirect | glMultiDrawArraysIndirectCount => |gl, call| indirect(gl, call, 1),
        glDrawElementsIndirect | glMultiDrawElementsIndirect | glMultiDrawElementsIndirectCount => |gl, call| indirect(gl, call, 2),
        glDrawTransformFeedback => |gl, call| feedback(gl, call, 0, 1),
        glDrawTransformFeedbackInstanced => |gl, call| feedback(gl, call, 0, call.arg(2)),
        glDrawTransformFeedbackStream => |gl, call| feedback(gl, call, call.arg(2), 1),
        glDrawTransformFeedbackStreamInstanced => |gl, call| feedback(gl, call, call.arg(2), call.arg(3)),
    });
}

impl ClientMemory {
    #[inline]
    pub(crate) fn of(call: &Call<'_>) -> Self {
        let piece = |part: gltap_trace::Part<'_>| match part.kind {
            PartKind::ClientMemory { address } => Some((address, part.data.share())),
            _ => None,
        };
        if call.has_parts() {
            Self(call.parts().filter_map(piece).collect())
        } else {
            Self::default()
        }
    }
}

#[inline]
fn new_draw(
    gl: &Gl<'_>,
    call: &Call<'_>,
    indices: Option<Indices>,
    parameters: Parameters,
) -> Result<Draw, GlError> {
    Ok(Draw::new(validate_mode(gl.context, call.arg(0))?, call, indices, parameters))
}

impl Draw {
    #[inline]
    fn new(mode: u32, call: &Call<'_>, indices: Option<Indices>, parameters: Parameters) -> Self {
        Self {
            mode,
            indices,
            parameters,
            client: ClientMemory::of(call),
            capture: None,
            own_arrays: None,
        }
    }
}

fn arrays(gl: &mut Gl<'_>, call: &Call<'_>, instances: i32) -> Result<(), GlError> {
    let (first, count) =
        (check::not_negative("first", call.arg::<i32>(1))?, check::size("count", call.arg(2))?);
    let instances = check::size("instancecount", instances)?;
    let command =
        DrawCommand { instances, base_instance: call.arg(4), ..DrawCommand::new(first, count) };
    gl.draw(new_draw(gl, call, None, Parameters::Direct([command].into()))?)
}

#[inline]
fn indices(current: Current<'_>, ty: u32) -> Result<Indices, GlError> {
    let ty = match ty {
        gl::UNSIGNED_BYTE => IndexType::U8,
        gl::UNSIGNED_SHORT => IndexType::U16,
        gl::UNSIGNED_INT if current.has(Feature::IndexU32) => IndexType::U32,
        _ => return Err(GlError::bad_enum("type", ty)),
    };
    let raster = &current.raster;
    let restart = if raster.has(Enabled::PRIMITIVE_RESTART_FIXED_INDEX) {
        Some(ty.max())
    } else {
        Some(raster.restart_index)
            .filter(|&index| raster.has(Enabled::PRIMITIVE_RESTART) && index <= ty.max())
    };
    Ok(Indices { ty, buffer: current.vertex_array().elements.buffer, restart, promised: None })
}

/// A core context has no client arrays, but drivers draw client indices all the same.
fn require_index_source(gl: &mut Gl<'_>, indices: Indices) -> Result<(), GlError> {
    if indices.buffer.is_some() || !gl.context.is_core() {
        return Ok(());
    }
    gl.current().bound_vertex_array()?;
    match gl.current().require_bound(BufferTarget::ElementArray) {
        Err(error) => gl.overlooked(Departure::ClientArrayInCore, error),
        Ok(_) => Ok(()),
    }
}

/// The count, the type and the pointer are the arguments from `place` on.
fn elements(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    place: usize,
    [instances, base_vertex, base_instance]: [i32; 3],
) -> Result<(), GlError> {
    let promised = (place > 1).then(|| (call.arg::<u32>(1), call.arg::<u32>(2)));
    check::value(
        promised.is_none_or(|(start, end)| start <= end),
        "end is less than start",
        "pass the least and the greatest index",
    )?;
    let (count, instances) =
        (check::size("count", call.arg(place))?, check::size("instancecount", instances)?);
    let indices = Indices { promised, ..indices(gl.current(), call.arg(place + 1))? };
    let stored = indices.buffer.is_none().then(|| call.data(place + 2)).flatten();
    let first = if stored.is_some() { ARGUMENT_ADDRESS } else { call.arg(place + 2) };
    let command =
        DrawCommand { first, count, instances, base_vertex, base_instance: base_instance as u32 };
    let mut draw = new_draw(gl, call, Some(indices), Parameters::Direct([command].into()))?;
    draw.client.0.extend(stored.map(|data| (ARGUMENT_ADDRESS, data.share())));
    require_index_source(gl, indices)?;
    gl.draw(draw)
}

/// The commands of a multi-draw, from its counts and from a function that gives each the rest.
fn multi(
    call: &Call<'_>,
    counts_at: usize,
    draws: i32,
    command: impl Fn(usize, u32) -> Result<DrawCommand, GlError>,
) -> Result<Parameters, GlError> {
    let draws = check::size("drawcount", draws)?;
    let counts = (0..draws).zip(call.array::<i32>(counts_at).unwrap_or_default());
    let commands = counts.map(|(entry, count)| {
        check::size("count", count)
            .and_then(|count| command(entry as usize, count))
            .map_err(|error| error.at_entry(entry))
    });
    commands.collect::<Result<_, _>>().map(Parameters::Direct)
}

fn multi_arrays(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let firsts = call.array::<i32>(1).unwrap_or_default();
    let parameters = multi(call, 2, call.arg(3), |entry, count| {
        Ok(DrawCommand::new(
            check::not_negative("first", firsts.get(entry).copied().unwrap_or(0))?,
            count,
        ))
    })?;
    gl.draw(new_draw(gl, call, None, parameters)?)
}

fn multi_elements(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (pointers, bases) =
        (call.array::<u64>(3).unwrap_or_default(), call.array::<i32>(5).unwrap_or_default());
    let parameters = multi(call, 1, call.arg(4), |entry, count| {
        let base_vertex = bases.get(entry).copied().unwrap_or(0);
        Ok(DrawCommand {
            base_vertex,
            ..DrawCommand::new(pointers.get(entry).copied().unwrap_or(0), count)
        })
    })?;
    let indices = indices(gl.current(), call.arg(2))?;
    let draw = new_draw(gl, call, Some(indices), parameters)?;
    require_index_source(gl, indices)?;
    gl.draw(draw)
}

/// A draw for each entry, with a mode of its own.
fn multi_mode(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let last = call.raw_args.len() - 1;
    let indices = (last == 5).then(|| indices(gl.current(), call.arg(2))).transpose()?;
    let (firsts, counts) =
        if indices.is_some() { (call.numbers(3), 1) } else { (call.numbers(1), 2) };
    let (modes, stride) =
        (call.data(0).map(|data| data.bytes()).unwrap_or_default(), call.arg::<u32>(last) as usize);
    let runs =
        firsts.unwrap_or_default().into_iter().zip(call.array::<i32>(counts).unwrap_or_default());
    for (entry, (first, count)) in
        runs.take(check::size("primcount", call.arg(last - 1))? as usize).enumerate()
    {
        let Some(mode) = modes.get(entry * stride..).and_then(|rest| rest.first_chunk()) else {
            return gl.unsupported();
        };
        let command = DrawCommand::new(first as u64, count.max(0) as u32);
        let draw = Draw::new(
            validate_mode(gl.context, u32::from_le_bytes(*mode))?,
            call,
            indices,
            Parameters::Direct([command].into()),
        );
        gl.draw(draw)?;
    }
    Ok(())
}

/// The pointer is the argument at `place`. A multi-draw's count and stride are the last two, and
/// between them and the pointer may stand the offset of a count.
fn indirect(gl: &mut Gl<'_>, call: &Call<'_>, place: usize) -> Result<(), GlError> {
    let (current, params) = (gl.current(), call.raw_args.len());
    let (count, stride) =
        if params > place + 1 { (call.arg(params - 2), call.arg(params - 1)) } else { (1, 0) };
    let count = check::size("drawcount", count)?;
    let stride_bytes = match check::size("stride", stride)? {
        0 => 12 + 4 * place as u32,
        stride => check::aligned("stride", stride.into(), 4).map(|()| stride)?,
    };
    let indices = (place == 2).then(|| indices(current, call.arg(1))).transpose()?;
    if indices.is_some() {
        current.require_bound(BufferTarget::ElementArray)?;
    }
    validate_mode(&current, call.arg(0))?;
    let (offset_bytes, has_count) = (call.arg::<u64>(place), params == place + 4);
    if current.binding(BufferTarget::DrawIndirect).buffer.is_none()
        && current.is_compatibility()
        && !has_count
    {
        let bytes = call.data(place).map(|data| data.bytes()).unwrap_or_default();
        let commands = bytes.chunks(stride_bytes as usize).take(count as usize);
        let commands: SmallVec<_> =
            commands.map(|bytes| DrawCommand::decode(bytes, indices)).collect();
        return gl.draw(new_draw(gl, call, indices, Parameters::Direct(commands))?);
    }
    require_only_buffers(current)?;
    let size_bytes = count
        .checked_sub(1)
        .map_or(0, |last| u64::from(last) * u64::from(stride_bytes) + 12 + 4 * place as u64);
    let buffer = indirect_buffer(current, BufferTarget::DrawIndirect, offset_bytes, size_bytes)?;
    let count_offset = call.arg(place + 1);
    let count_buffer = has_count
        .then(|| indirect_buffer(current, BufferTarget::Parameter, count_offset, 4))
        .transpose()?;
    let indirect = Indirect {
        buffer,
        offset_bytes,
        count,
        stride_bytes,
        count_at: count_buffer.map(|buffer| (buffer, count_offset)),
    };
    gl.draw(new_draw(gl, call, indices, Parameters::Indirect(indirect))?)
}

/// ES 3.2, section 10.5: an indirect draw reads nothing from the program's memory.
fn require_only_buffers(current: Current<'_>) -> Result<(), GlError> {
    current.bound_vertex_array_object()?;
    let array = current.vertex_array();
    let mut bindings =
        crate::vertex::slot::each(array.enabled).map(|slot| array.source(slot).1.binding);
    match bindings.find(|binding| binding.buffer.is_none()).filter(|_| current.is_es()) {
        Some(binding) => {
            let cause = Cause::NoBuffer { target: BufferTarget::Array, unbound_by: binding.set_by };
            Err(GlError::new(ErrorCode::InvalidOperation, cause))
        }
        None => Ok(()),
    }
}

fn feedback(gl: &mut Gl<'_>, call: &Call<'_>, stream: u32, instances: i32) -> Result<(), GlError> {
    validate_mode(gl.context, call.arg(0))?;
    let object =
        gl.named_feedback(call.arg(1)).map_err(|error| error.with_code(ErrorCode::InvalidValue))?;
    check::below("stream", stream, gl.context.limits.vertex_streams)?;
    let instances = check::size("instancecount", instances)?;
    check::operation(
        gl.objects.feedbacks[object].was_ended,
        "the feedback object has captured nothing yet",
        "begin and end it first",
    )?;
    gl.draw(new_draw(gl, call, None, Parameters::Feedback { object, stream, instances })?)
}
