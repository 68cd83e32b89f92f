//! Labels, debug groups and debug output (GL 4.6, chapter 20).

use std::sync::Arc;

use gltap_registry::gl;
use gltap_trace::{Call, CallIndex};

use crate::answer::Value;
use crate::check;
use crate::commands::{Commands, register};
use crate::effect::Effect;
use crate::error::{ErrorCode, GlError};
use crate::gl::{Current, Gl};
use crate::limits::Limit;
use crate::program;

/// A group of commands that the program has named.
#[derive(Clone, Debug)]
pub struct DebugGroup {
    /// As the program gave it; see [`gltap_trace::printable`].
    pub message: Arc<str>,
    pub pushed_by: CallIndex,
}

type Label = Option<Arc<str>>;

pub(crate) fn register(commands: &mut Commands) {
    register!(commands, Debug {
        glObjectLabel => |gl, call| {
            let text = text(call, 2, call.arg(2), gl.context.limits.label_length);
            *label(gl, call.arg(0), call.arg(1))? = text?;
            Ok(())
        },
        glLabelObjectEXT => |gl, call| {
            *label(gl, call.arg(0), call.arg(1))? = marker(call, 2);
            Ok(())
        },
        glObjectPtrLabel => |gl, call| {
            let text = text(call, 1, call.arg(1), gl.context.limits.label_length);
            *fence_label(gl, call)? = text?;
            Ok(())
        },
        glGetObjectLabel | glGetObjectLabelEXT => |gl, call| {
            let label = label(gl, call.arg(0), call.arg(1))?.clone();
            get_label(gl, call, label)
        },
        glGetObjectPtrLabel => |gl, call| {
            let label = fence_label(gl, call)?.clone();
            get_label(gl, call, label)
        },
        glPushDebugGroup => |gl, call| {
            check::one_of("source", call.arg(0), &[gl::DEBUG_SOURCE_APPLICATION, gl::DEBUG_SOURCE_THIRD_PARTY])?;
            push(gl, text(call, 2, call.arg(2), gl.context.limits.debug_message_length)?)
        },
        glPushGroupMarkerEXT => |gl, call| push(gl, marker(call, 0)),
        glPopDebugGroup => |gl, _| pop(gl),
        glPopGroupMarkerEXT => |gl, _| pop(gl).or(Ok(())),
        glInsertEventMarkerEXT | glStringMarkerGREMEDY | glDebugMessageCallback | glDebugMessageCallbackAMD => |_, _| Ok(()),
        // What a driver reports is its own, and changes nothing that is drawn.
        glDebugMessageControl | glDebugMessageInsert | glDebugMessageEnableAMD | glDebugMessageInsertAMD => |gl, _| {
            gl.context.open_error(crate::NotCompared::Recorded);
            Ok(())
        },
        glGetDebugMessageLog | glGetDebugMessageLogAMD => |gl, _| gl.left_to_driver(),
    });
}

/// The string after the length at `place`. A negative `length` means that it ends with a zero.
fn text(call: &Call<'_>, place: usize, length: i32, limit: Limit) -> Result<Label, GlError> {
    let Some(data) = call.data(place + 1) else { return Ok(None) };
    let bytes = data.range(0..usize::try_from(length).unwrap_or(usize::MAX));
    check::below("length", bytes.len().try_into().unwrap_or(u32::MAX), limit)?;
    Ok(String::from_utf8_lossy(&bytes)
        .split('\0')
        .next()
        .filter(|text| !text.is_empty())
        .map(Arc::from))
}

/// The same for the commands of extensions, where the length of such a string is 0.
fn marker(call: &Call<'_>, place: usize) -> Label {
    let length = Some(call.arg(place)).filter(|&length| length > 0).unwrap_or(-1);
    text(call, place, length, Limit { name: "the longest marker", value: u32::MAX })
        .unwrap_or_default()
}

fn label<'a>(gl: &'a mut Gl<'_>, identifier: u32, name: u32) -> Result<&'a mut Label, GlError> {
    let code = ErrorCode::InvalidValue;
    Ok(match identifier {
        gl::BUFFER | gl::BUFFER_OBJECT_EXT => {
            &mut gl.objects.buffers[gl.shared.buffers.require(name, code)?].label
        }
        gl::VERTEX_ARRAY | gl::VERTEX_ARRAY_OBJECT_EXT => {
            &mut gl.objects.vertex_arrays[gl.context.vertex.names.require(name, code)?].label
        }
        gl::TEXTURE => &mut gl.objects.textures[gl.shared.textures.require(name, code)?].label,
        gl::RENDERBUFFER => {
            &mut gl.objects.textures[gl.shared.renderbuffers.require(name, code)?].label
        }
        gl::SAMPLER => &mut gl.objects.samplers[gl.shared.samplers.require(name, code)?].label,
        gl::FRAMEBUFFER => {
            &mut gl.objects.framebuffers[gl.context.framebuffers.names.require(name, code)?].label
        }
        gl::QUERY | gl::QUERY_OBJECT_EXT => {
            &mut gl.objects.queries[gl.context.queries.names.require(name, code)?].label
        }
        gl::TRANSFORM_FEEDBACK => {
            &mut gl.objects.feedbacks[gl.context.feedback_names.require(name, code)?].label
        }
        gl::SHADER
        | gl::PROGRAM
        | gl::PROGRAM_PIPELINE
        | gl::SHADER_OBJECT_EXT
        | gl::PROGRAM_OBJECT_EXT
        | gl::PROGRAM_PIPELINE_OBJECT_EXT => program::label(gl, identifier, name)?,
        gl::DISPLAY_LIST if gl.context.is_compatibility() => gl.shared.lists.label(name)?,
        _ => return Err(GlError::bad_enum("identifier", identifier)),
    })
}

fn fence_label<'a>(gl: &'a mut Gl<'_>, call: &Call<'_>) -> Result<&'a mut Label, GlError> {
    Ok(&mut gl.objects.fences
        [gl.shared.fences.require(call.arg::<u64>(0), ErrorCode::InvalidValue)?]
    .label)
}

/// The last three arguments are the room, the length and the text.
fn get_label(gl: &mut Gl<'_>, call: &Call<'_>, label: Label) -> Result<(), GlError> {
    let last = call.raw_args.len() - 1;
    let (room, label) =
        (check::size("bufSize", call.arg(last - 2))? as usize, label.unwrap_or_default());
    if room > 0 && !call.is_null(last) {
        gl.answer_text(last, &label[..label.floor_char_boundary(room - 1)]);
    }
    Ok(())
}

fn push(gl: &mut Gl<'_>, message: Label) -> Result<(), GlError> {
    // The default group is the first on GL's stack.
    check::at_most(
        "the depth",
        gl.context.debug_groups.len() as i64 + 2,
        gl.context.limits.debug_group_depth,
    )
    .map_err(|error| error.with_code(ErrorCode::StackOverflow))?;
    gl.context
        .debug_groups
        .push(DebugGroup { message: message.unwrap_or_default(), pushed_by: gl.call });
    gl.emit(Effect::PushDebugGroup);
    Ok(())
}

fn pop(gl: &mut Gl<'_>) -> Result<(), GlError> {
    gl.context.debug_groups.pop().ok_or_else(|| GlError::underflow("no debug group is open"))?;
    gl.emit(Effect::PopDebugGroup);
    Ok(())
}

/// The debug state that `glGet` knows.
pub(crate) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    (pname == gl::DEBUG_GROUP_STACK_DEPTH).then(|| (current.debug_groups.len() + 1).into())
}
