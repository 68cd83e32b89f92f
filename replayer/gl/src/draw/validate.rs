//! What every draw checks, and what it does to the buffers that it writes (GL 4.6, sections 6.3.2,
//! 10.4, 11.3.1 and 13.3.2).

use gltap_registry::{EnumName, gl};
use smallvec::SmallVec;

use super::access::{capture_accesses, resource_accesses};
use super::{Access, Capture, Draw, Parameters};
use crate::buffer::{BufferId, BufferTarget};
use crate::check;
use crate::context::{Context, Dirty};
use crate::departure::Departure;
use crate::effect::Effect;
use crate::error::{ErrorCode, GlError};
use crate::features::Feature;
use crate::framebuffer::Side;
use crate::gl::{Current, Gl};
use crate::program;
use crate::usage::{Usage, Work};
use crate::vertex::slot;

#[inline]
pub(crate) fn validate_mode(context: &Context, mode: u32) -> Result<u32, GlError> {
    let feature = match mode {
        gl::POINTS..=gl::TRIANGLE_FAN => return Ok(mode),
        gl::QUADS..=gl::POLYGON => Feature::Compatibility,
        gl::LINES_ADJACENCY..=gl::TRIANGLE_STRIP_ADJACENCY => Feature::Geometry,
        gl::PATCHES => Feature::Tessellation,
        _ => Feature::Never,
    };
    if context.has(feature) { Ok(mode) } else { Err(GlError::bad_enum("mode", mode)) }
}

/// The buffer of `target`, which must hold `size_bytes` at this offset.
pub(super) fn indirect_buffer(
    current: Current<'_>,
    target: BufferTarget,
    offset_bytes: u64,
    size_bytes: u64,
) -> Result<BufferId, GlError> {
    check::aligned("the offset of the command", offset_bytes, 4)?;
    let id = current.require_bound(target)?;
    let buffer = &current.objects.buffers[id];
    buffer.require_unmapped(id)?;
    buffer
        .contains(id, offset_bytes..offset_bytes.saturating_add(size_bytes))
        .map_err(|error| error.with_code(ErrorCode::InvalidOperation))?;
    Ok(id)
}

/// What a mode is made of, as a geometry shader declares its input.
fn input_primitive(mode: u32) -> u32 {
    match mode {
        gl::LINE_LOOP | gl::LINE_STRIP => gl::LINES,
        gl::TRIANGLE_STRIP | gl::TRIANGLE_FAN => gl::TRIANGLES,
        gl::LINE_STRIP_ADJACENCY => gl::LINES_ADJACENCY,
        gl::TRIANGLE_STRIP_ADJACENCY => gl::TRIANGLES_ADJACENCY,
        _ => mode,
    }
}

/// The primitives that transform feedback gets from a mode, and the vertices that `count` make.
fn captured(mode: u32, count: u64) -> (u32, u64) {
    let after = |skipped: u64| count.saturating_sub(skipped);
    let (primitive, primitives) = match mode {
        gl::LINES => (gl::LINES, count / 2),
        gl::LINE_STRIP => (gl::LINES, after(1)),
        gl::LINE_LOOP => (gl::LINES, if count > 1 { count } else { 0 }),
        gl::LINES_ADJACENCY => (gl::LINES, count / 4),
        gl::LINE_STRIP_ADJACENCY => (gl::LINES, after(3)),
        gl::TRIANGLES => (gl::TRIANGLES, count / 3),
        gl::TRIANGLE_STRIP | gl::TRIANGLE_FAN | gl::POLYGON => (gl::TRIANGLES, after(2)),
        gl::QUADS => (gl::TRIANGLES, count / 4 * 2),
        gl::QUAD_STRIP => (gl::TRIANGLES, after(2) / 2 * 2),
        gl::TRIANGLES_ADJACENCY => (gl::TRIANGLES, count / 6),
        gl::TRIANGLE_STRIP_ADJACENCY => (gl::TRIANGLES, after(4) / 2),
        _ => (gl::POINTS, count),
    };
    (primitive, primitives * corners(primitive))
}

fn corners(primitive: u32) -> u64 {
    match primitive {
        gl::POINTS => 1,
        gl::LINES => 2,
        _ => 3,
    }
}

/// A mode's name. Their values are so small that other enumerants share them.
fn mode_name(mode: u32) -> String {
    let name = gltap_registry::Group::named("PrimitiveType").and_then(|group| group.name_of(mode));
    name.map_or_else(|| EnumName(mode).to_string(), str::to_owned)
}

#[inline]
fn validate_stages(usage: &Usage, mode: u32) -> Result<(), GlError> {
    check::operation(
        usage.tessellates == (mode == gl::PATCHES),
        "GL_PATCHES is drawn with a tessellation shader, and only with one",
        "match the mode to the program",
    )?;
    let Some(taken) = usage.geometry_input else { return Ok(()) };
    let given = usage.tessellator_output.unwrap_or(input_primitive(mode));
    if taken == given {
        return Ok(());
    }
    let what = format!(
        "the geometry shader takes {}, but is given {}",
        mode_name(taken),
        mode_name(given)
    );
    Err(GlError::invalid_operation(what, "match the mode to the shader's input layout"))
}

/// What a draw adds to the recording feedback object.
fn capture(current: Current<'_>, usage: &Usage, draw: &Draw) -> Result<Capture, GlError> {
    let object = current.feedback_object();
    let given = usage.output_primitive.unwrap_or(captured(draw.mode, 0).0);
    if given != object.mode {
        let what = format!(
            "transform feedback records {}, but is given {}",
            mode_name(object.mode),
            mode_name(given)
        );
        return Err(GlError::invalid_operation(what, "begin it with the primitives that you draw")
            .after(object.begun_by, "begun here"));
    }
    let room = (0..).zip(&usage.feedback_strides).filter(|(_, stride)| **stride > 0).map(
        |(index, &stride)| {
            let bound = object.buffers.get(index);
            let bytes = bound.usable_range(
                bound.binding.buffer.map_or(0, |id| current.objects.buffers[id].size_bytes),
            );
            (bytes.end - bytes.start) / u64::from(stride)
        },
    );
    let (least, most) = (*object.vertices.start(), *object.vertices.end());
    let is_plain = usage.output_primitive.is_none()
        && draw.indices.is_none_or(|indices| indices.restart.is_none());
    let Some(commands) =
        draw.commands(current).filter(|_| is_plain && current.queries.condition.is_none())
    else {
        // Each stream of a geometry shader fills its own buffers.
        return Ok(Capture { vertices: least..room.max().unwrap_or(0).max(least), exact: false });
    };
    let each = commands.iter().map(|command| {
        captured(draw.mode, command.count.into()).1.saturating_mul(command.instances.into())
    });
    let wanted = each.fold(most, u64::saturating_add);
    let room = room.min().unwrap_or(0) / corners(given) * corners(given);
    check::operation(
        current.has(Feature::Geometry)
            || !current.is_es()
            || (wanted <= room && draw.indices.is_none() && draw.mode == given),
        "before ES 3.2, feedback takes only separate primitives, without indices, that fit in its buffers",
        "draw with glDrawArrays, and make the buffers large enough",
    )?;
    Ok(Capture { vertices: least..wanted.min(room).max(least), exact: least == most })
}

/// The first buffer that the draw uses while it is mapped.
#[cold]
fn require_unmapped(current: Current<'_>, draw: &Draw) -> Result<(), GlError> {
    let array = draw.vertex_array(current);
    let vertices = slot::each(draw.arrays_read(current))
        .filter_map(|slot| array.source(slot).1.binding.buffer);
    let mut buffers: SmallVec<[BufferId; 16]> =
        vertices.chain(draw.indices.and_then(|indices| indices.buffer)).collect();
    if let Some(usage) = current.usage(Work::Draw) {
        let mut note = |access: Access| buffers.push(access.buffer);
        resource_accesses(current, usage, &mut note);
        draw.capture
            .iter()
            .for_each(|capture| capture_accesses(current, usage, capture, &mut note));
    }
    buffers.into_iter().try_for_each(|id| current.objects.buffers[id].require_unmapped(id))
}

impl Draw {
    fn is_empty(&self) -> bool {
        match &self.parameters {
            Parameters::Direct(commands) => commands.iter().all(|command| command.is_empty()),
            Parameters::Indirect(indirect) => indirect.count == 0,
            Parameters::Feedback { instances, .. } => *instances == 0,
        }
    }
}

impl Gl<'_> {
    /// Checks a draw against the state, and runs it.
    #[inline]
    pub(crate) fn draw(&mut self, mut draw: Draw) -> Result<(), GlError> {
        if self.context.legacy.wants_draw() {
            crate::legacy::keep_draw(self, draw);
            return Ok(());
        }
        self.require_complete(self.context.framebuffers.draw, Side::Draw)?;
        program::prepare(self, Work::Draw)?;
        let current = self.current();
        current.bound_vertex_array()?;
        let Some(usage) = current.usage(Work::Draw) else { return Ok(()) };
        validate_stages(usage, draw.mode)?;
        if current.feedback_object().is_recording() {
            draw.capture = Some(capture(current, usage, &draw)?);
        }
        if draw.is_empty() || !current.legacy.renders() {
            return Ok(());
        }
        let may_write = usage.may_write() || draw.capture.is_some();
        if self.objects.plain_maps > 0
            && let Err(error) = require_unmapped(current, &draw)
        {
            self.overlooked(Departure::DrawWhileMapped, error)?;
        }
        if may_write {
            self.note_writes(Work::Draw, draw.capture.as_ref());
        }
        // To a back end, each change to or from a draw's own arrays is one of the vertex array.
        if std::mem::replace(&mut self.context.vertex.drew_own_arrays, draw.has_own_arrays())
            || draw.has_own_arrays()
        {
            self.context.dirty |= Dirty::VERTEX_ARRAY;
        }
        self.emit(Effect::Draw(draw));
        Ok(())
    }

    /// Forgets the bytes that a program may write.
    pub(super) fn note_writes(&mut self, work: Work, capture: Option<&Capture>) {
        let current = self.current();
        let Some(usage) = current.usage(work) else { return };
        let mut written: SmallVec<[Access; 8]> = SmallVec::new();
        let mut note = |access: Access| written.extend(access.writes.then_some(access));
        resource_accesses(current, usage, &mut note);
        if let Some(capture) = capture {
            capture_accesses(current, usage, capture, &mut note);
            let (least, most) = (capture.vertices.start, capture.vertices.end);
            self.objects.feedbacks[self.context.feedback].vertices =
                if capture.exact { most } else { least }..=most;
        }
        for Access { buffer, range, .. } in written {
            self.objects.buffers[buffer].contents.written_by_gpu(range, self.call);
        }
    }
}

impl Usage {
    #[inline]
    fn may_write(&self) -> bool {
        !(self.storage_blocks.is_empty()
            && self.atomic_counters.is_empty()
            && self.images.is_empty())
    }
}
