//! Selection and feedback mode (compatibility profile, sections 21.2 and 21.3). Nothing is drawn in
//! either. What they hand to the program is repeated from the recording.

use gltap_registry::gl;
use gltap_trace::Call;

use super::require;
use crate::answer::{NotCompared, Value};
use crate::check;
use crate::commands::{Commands, register};
use crate::error::{ErrorCode, GlError};
use crate::gl::Gl;

#[derive(Clone, Default)]
pub(super) struct Selection {
    /// None for `GL_RENDER`.
    pub mode: Option<u32>,
    /// Whether the buffers of selection and of feedback were given.
    has_buffer: [bool; 2],
    names: u32,
}

impl Selection {
    pub fn get(&self, pname: u32) -> Option<Value> {
        match pname {
            gl::RENDER_MODE => Some(self.mode.unwrap_or(gl::RENDER).into()),
            gl::NAME_STACK_DEPTH => Some(self.names.into()),
            _ => None,
        }
    }
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, FixedFunction {
        glRenderMode => render_mode,
        glSelectBuffer => |gl, call| give_buffer(gl, call, gl::SELECT),
        glFeedbackBuffer => |gl, call| give_buffer(gl, call, gl::FEEDBACK),
        glPassThrough => |gl, _| require(gl.context),
        glInitNames => |gl, _| change_names(gl, |_| Ok(0)),
        glLoadName => |gl, _| change_names(gl, |names| {
            check::operation(names > 0, "the name stack is empty", "call glPushName first").map(|()| names)
        }),
        glPopName => |gl, _| change_names(gl, |names| names.checked_sub(1).ok_or_else(|| GlError::underflow("the name stack is empty"))),
        glPushName => |gl, _| {
            let limit = gl.context.limits.name_depth;
            change_names(gl, |names| {
                check::at_most("the depth", names + 1, limit).map_err(|error| error.with_code(ErrorCode::StackOverflow))?;
                Ok(names + 1)
            })
        },
    });
}

fn render_mode(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require(gl.context)?;
    let mode = check::one_of("mode", call.arg(0), &[gl::RENDER, gl::SELECT, gl::FEEDBACK])?;
    let selection = &mut gl.context.legacy.selection;
    let is_ready = mode == gl::RENDER || selection.has_buffer[usize::from(mode == gl::FEEDBACK)];
    check::operation(
        is_ready,
        "that mode has no buffer",
        "call glSelectBuffer or glFeedbackBuffer first",
    )?;
    selection.names = 0;
    match std::mem::replace(&mut selection.mode, (mode != gl::RENDER).then_some(mode)) {
        Some(_) => gl.not_compared(NotCompared::Recorded),
        None => gl.answer_result(0),
    }
    Ok(())
}

fn give_buffer(gl: &mut Gl<'_>, call: &Call<'_>, mode: u32) -> Result<(), GlError> {
    require(gl.context)?;
    check::size("size", call.arg(0))?;
    let selection = &mut gl.context.legacy.selection;
    check::operation(
        selection.mode != Some(mode),
        "the buffer is in use",
        "go back to GL_RENDER first",
    )?;
    selection.has_buffer[usize::from(mode == gl::FEEDBACK)] = true;
    Ok(())
}

/// The name stack is left alone but in selection mode.
fn change_names(
    gl: &mut Gl<'_>,
    change: impl FnOnce(u32) -> Result<u32, GlError>,
) -> Result<(), GlError> {
    require(gl.context)?;
    let selection = &mut gl.context.legacy.selection;
    if selection.mode == Some(gl::SELECT) {
        selection.names = change(selection.names)?;
    }
    Ok(())
}
