//! Transform feedback objects (GL 4.6, section 13.3).

use std::ops::RangeInclusive;
use std::sync::Arc;

use gltap_registry::gl;
use gltap_trace::{Call, CallIndex};

use crate::answer::Value;
use crate::buffer::{IndexedTarget, RangeBinding};
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::departure::Departure;
use crate::effect::Effect;
use crate::error::{ErrorCode, GlError};
use crate::features::Feature;
use crate::gl::{Current, Gl};
use crate::table::{Id, Slots};
use crate::usage::Work;
use crate::{names, program};

pub type FeedbackId = Id<Feedback>;

/// A transform feedback object.
#[derive(Clone, Debug)]
pub struct Feedback {
    /// 0 for a context's default one.
    pub name: u32,
    pub label: Option<Arc<str>>,
    pub buffers: Slots<RangeBinding>,
    pub active: bool,
    pub paused: bool,
    /// `GL_POINTS`, `GL_LINES` or `GL_TRIANGLES`.
    pub mode: u32,
    /// The name of the program that it was begun with.
    pub program: u32,
    pub begun_by: Option<CallIndex>,
    /// How many vertices it held when it was last ended, where that is known without a GPU.
    pub captured_vertices: Option<u64>,
    pub(crate) was_ended: bool,
    /// The least and the most vertices that it has captured since it was begun.
    pub(crate) vertices: RangeInclusive<u64>,
}

impl Feedback {
    pub(crate) fn new(name: u32) -> Self {
        Self {
            name,
            label: None,
            buffers: Slots::default(),
            active: false,
            paused: false,
            mode: gl::POINTS,
            program: 0,
            begun_by: None,
            captured_vertices: None,
            was_ended: false,
            vertices: 0..=0,
        }
    }

    /// Active, and not paused.
    #[inline]
    pub fn is_recording(&self) -> bool {
        self.active && !self.paused
    }

    pub(crate) fn require_inactive(&self) -> Result<(), GlError> {
        check::operation(
            !self.active,
            "transform feedback is active",
            "call glEndTransformFeedback first",
        )
        .map_err(|error| error.after(self.begun_by, "begun here"))
    }
}

impl<'a> Current<'a> {
    /// The bound transform feedback object.
    #[inline]
    pub fn feedback_object(self) -> &'a Feedback {
        &self.objects.feedbacks[self.feedback]
    }

    /// Whether any active feedback object of this context was begun with this program.
    pub(crate) fn feedback_uses_program(self, name: u32) -> bool {
        let mut all = self.feedback_names.objects().into_iter().chain([self.default_feedback]);
        all.any(|id| {
            self.objects.feedbacks[id].active && self.objects.feedbacks[id].program == name
        })
    }
}

impl Gl<'_> {
    /// The `xfb` of a direct-state-access command.
    pub(crate) fn named_feedback(&mut self, name: u32) -> Result<FeedbackId, GlError> {
        match self.context.feedback_names.require(name, ErrorCode::InvalidOperation) {
            _ if name == 0 => Ok(self.context.default_feedback),
            Err(error) if self.context.feedback_names.in_use(name.into()) => {
                self.overlooked(Departure::FeedbackNeverBound, error)?;
                find_or_create(self, name, false)
            }
            found => found,
        }
    }
}

pub(crate) fn register(commands: &mut Commands) {
    register!(commands, TransformFeedback {
        glGenTransformFeedbacks => |gl, call| {
            gl.context.feedback_names.reserve(&names::listed(call, 0)?, gl.call);
            Ok(())
        },
        glCreateTransformFeedbacks => |gl, call| {
            names::listed(call, 0)?.into_iter().try_for_each(|name| find_or_create(gl, name, true).map(drop))
        },
        glIsTransformFeedback => |gl, call| gl.answer_exists(gl.context.feedback_names.find(call.arg::<u32>(0)).is_ok()),
        glDeleteTransformFeedbacks => delete,
        glBindTransformFeedback | glBindTransformFeedbackNV => bind,
        glBeginTransformFeedback => begin,
        glEndTransformFeedback => end,
        glPauseTransformFeedback => pause,
        glResumeTransformFeedback => resume,
        glGetTransformFeedbackiv => |gl, call| {
            let id = gl.named_feedback(call.arg(0))?;
            let object = &gl.objects.feedbacks[id];
            let value = status(object, call.arg(1)).ok_or_else(|| GlError::bad_enum("pname", call.arg(1)))?;
            gl.answer(2, value);
            Ok(())
        },
        glGetTransformFeedbacki_v => |gl, call| get_binding(gl, call, &[gl::TRANSFORM_FEEDBACK_BUFFER_BINDING], 0),
        glGetTransformFeedbacki64_v => |gl, call| {
            get_binding(gl, call, &[gl::TRANSFORM_FEEDBACK_BUFFER_START, gl::TRANSFORM_FEEDBACK_BUFFER_SIZE], 1)
        },
    });
}

fn find_or_create(gl: &mut Gl<'_>, name: u32, any_name: bool) -> Result<FeedbackId, GlError> {
    if name == 0 {
        return Ok(gl.context.default_feedback);
    }
    gl.context
        .feedback_names
        .find_or_create(name, any_name, &mut gl.objects.feedbacks, || Feedback::new(name))
}

fn delete(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    for name in names::listed(call, 0)? {
        if let Ok(id) = gl.context.feedback_names.find(name) {
            gl.objects.feedbacks[id].require_inactive()?;
        }
        let Some(id) = gl.context.feedback_names.delete(name, gl.call) else { continue };
        if gl.context.feedback == id {
            gl.context.feedback = gl.context.default_feedback;
        }
        gl.objects.feedbacks.remove(id);
        changed(gl, Effect::FeedbackFreed(id))?;
    }
    gl.objects.request_sweep();
    Ok(())
}

fn changed(gl: &mut Gl<'_>, effect: Effect) -> Result<(), GlError> {
    gl.context.dirty |= Dirty::FEEDBACK;
    gl.emit(effect);
    Ok(())
}

fn bind(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    check::one_of("target", call.arg(0), &[gl::TRANSFORM_FEEDBACK])?;
    if !gl.current().feedback_object().paused {
        gl.current().feedback_object().require_inactive()?;
    }
    gl.context.feedback = find_or_create(gl, call.arg(1), false)?;
    gl.context.dirty |= Dirty::FEEDBACK;
    Ok(())
}

fn begin(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    // What makes a draw fail does not stop feedback from beginning.
    _ = program::prepare(gl, Work::Draw);
    let current = gl.current();
    let strides = current.usage(Work::Draw).map_or(&[][..], |usage| &usage.feedback_strides);
    check::operation(
        strides.iter().any(|&stride| stride > 0),
        "the program in use has no outputs to record",
        "name them with glTransformFeedbackVaryings, then link and use the program",
    )?;
    let mode =
        check::one_of("primitiveMode", call.arg(0), &[gl::POINTS, gl::LINES, gl::TRIANGLES])?;
    let object = current.feedback_object();
    object.require_inactive()?;
    for (index, _) in (0..).zip(strides).filter(|(_, stride)| **stride > 0) {
        let binding = object.buffers.get(index).binding;
        if binding.buffer.is_none() {
            let what = format!("transform feedback binding {index} has no buffer");
            return Err(GlError::invalid_operation(what, "bind one with glBindBufferBase")
                .after(binding.set_by, "unbound here"));
        }
    }
    let (id, program) = (gl.context.feedback, program::feedback_program(current).unwrap_or(0));
    let object = &mut gl.objects.feedbacks[id];
    (object.active, object.mode, object.program) = (true, mode, program);
    (object.begun_by, object.vertices) = (Some(gl.call), 0..=0);
    changed(gl, Effect::BeginFeedback(id))
}

fn end(gl: &mut Gl<'_>, _: &Call<'_>) -> Result<(), GlError> {
    let id = gl.context.feedback;
    let object = &mut gl.objects.feedbacks[id];
    check::operation(object.active, "transform feedback is not active", "end only what you began")?;
    (object.active, object.paused, object.was_ended) = (false, false, true);
    object.captured_vertices =
        Some(*object.vertices.start()).filter(|least| least == object.vertices.end());
    changed(gl, Effect::EndFeedback(id))
}

fn pause(gl: &mut Gl<'_>, _: &Call<'_>) -> Result<(), GlError> {
    let id = gl.context.feedback;
    let object = &mut gl.objects.feedbacks[id];
    check::operation(
        object.is_recording(),
        "transform feedback is not recording",
        "begin or resume it first",
    )?;
    object.paused = true;
    changed(gl, Effect::PauseFeedback(id))
}

fn resume(gl: &mut Gl<'_>, _: &Call<'_>) -> Result<(), GlError> {
    let (id, object) = (gl.context.feedback, gl.current().feedback_object());
    check::operation(
        object.paused,
        "transform feedback is not paused",
        "resume only what you paused",
    )?;
    check::operation(
        program::feedback_program(gl.current()) == Some(object.program),
        "another program is in use than the one that feedback was begun with",
        "use that program again first",
    )?;
    gl.objects.feedbacks[id].paused = false;
    changed(gl, Effect::ResumeFeedback(id))
}

fn status(object: &Feedback, pname: u32) -> Option<Value> {
    match pname {
        gl::TRANSFORM_FEEDBACK_ACTIVE => Some(object.active.into()),
        gl::TRANSFORM_FEEDBACK_PAUSED => Some(object.paused.into()),
        _ => None,
    }
}

/// `pnames` are the fields of [`RangeBinding::queried`] from `first_field` on.
fn get_binding(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    pnames: &[u32],
    first_field: usize,
) -> Result<(), GlError> {
    let (name, pname, index): (u32, u32, u32) = call.args();
    let (id, current) = (gl.named_feedback(name)?, gl.current());
    let object = &current.objects.feedbacks[id];
    check::below("index", index, IndexedTarget::TransformFeedback.count(&current.limits))?;
    let field = pnames
        .iter()
        .position(|&each| each == pname)
        .ok_or_else(|| GlError::bad_enum("pname", pname))?;
    let value = object.buffers.get(index).queried(current)[first_field + field];
    gl.answer(3, value);
    Ok(())
}

/// The feedback state that `glGet` knows.
pub(crate) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    let object = current.has(Feature::TransformFeedback).then(|| current.feedback_object())?;
    if pname == gl::TRANSFORM_FEEDBACK_BINDING {
        Some(object.name.into())
    } else {
        status(object, pname)
    }
}
