//! Reading the results of queries, into memory or into a buffer (GL 4.6, section 4.2.3).

use gltap_registry::gl;
use gltap_trace::Call;

use super::commands::require_inactive;
use super::{QueryDestination, QueryRead, QueryValue};
use crate::answer::NotCompared;
use crate::buffer::{BufferId, BufferTarget, Content, Pattern};
use crate::check;
use crate::commands::{Commands, register};
use crate::effect::Effect;
use crate::error::{ErrorCode, GlError};
use crate::gl::Gl;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Query {
        glGetQueryObjectiv => |gl, call| read(gl, call, 4, true),
        glGetQueryObjectuiv | glGetQueryObjectuivEXT => |gl, call| read(gl, call, 4, false),
        glGetQueryObjecti64v => |gl, call| read(gl, call, 8, true),
        glGetQueryObjectui64v => |gl, call| read(gl, call, 8, false),
        glGetQueryBufferObjectiv => |gl, call| read(gl, call, 4, true),
        glGetQueryBufferObjectuiv => |gl, call| read(gl, call, 4, false),
        glGetQueryBufferObjecti64v => |gl, call| read(gl, call, 8, true),
        glGetQueryBufferObjectui64v => |gl, call| read(gl, call, 8, false),
    });
}

fn read(gl: &mut Gl<'_>, call: &Call<'_>, size_bytes: u32, signed: bool) -> Result<(), GlError> {
    let last = call.raw_args.len() - 1;
    let buffer = match last {
        3 => Some(gl.shared.buffers.require(call.arg::<u32>(1), ErrorCode::InvalidOperation)?),
        _ => gl.current().binding(BufferTarget::Query).buffer,
    };
    let query =
        gl.context.queries.names.require(call.arg::<u32>(0), ErrorCode::InvalidOperation)?;
    require_inactive(gl.context, query)?;
    let destination = match buffer {
        Some(buffer) => QueryDestination::Buffer {
            buffer,
            offset_bytes: validate_offset(gl, buffer, call.arg(last), size_bytes)?,
        },
        None => {
            let recorded = call.data(last).filter(|data| data.len() == size_bytes as usize);
            let word =
                |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
            QueryDestination::Client { recorded: recorded.map(|data| word(&data.bytes())) }
        }
    };
    let object = &gl.objects.queries[query];
    let (target, was_available) =
        (object.target, object.seen_available || object.ended_by.is_none());
    let what = match call.arg(last - 1) {
        gl::QUERY_RESULT => QueryValue::Result,
        gl::QUERY_RESULT_NO_WAIT if !gl.context.is_es() => QueryValue::ResultNoWait,
        gl::QUERY_RESULT_AVAILABLE => QueryValue::Available,
        gl::QUERY_TARGET if !gl.context.is_es() => {
            return give_target(gl, call, target, destination, size_bytes);
        }
        pname => return Err(GlError::bad_enum("pname", pname)),
    };
    let is_time = matches!(target, gl::TIME_ELAPSED | gl::TIMESTAMP);
    match destination {
        QueryDestination::Buffer { buffer, offset_bytes } => {
            // A time, and whether a result is there yet, differ from run to run.
            let is_certain = (what == QueryValue::Result || was_available)
                && (what == QueryValue::Available || !is_time);
            let content =
                if is_certain { Content::Gpu { was_undefined: false } } else { Content::Unseen };
            gl.objects.buffers[buffer].contents.write(
                offset_bytes..offset_bytes + u64::from(size_bytes),
                content,
                gl.call,
            );
        }
        QueryDestination::Client { recorded } => {
            match what {
                QueryValue::Available if was_available => gl.answer_last(call, true),
                QueryValue::Available | QueryValue::ResultNoWait => {
                    gl.not_compared(NotCompared::Poll)
                }
                QueryValue::Result if is_time => gl.not_compared(NotCompared::Timing),
                QueryValue::Result => gl.not_compared(NotCompared::NeedsGpu),
            }
            let is_ready = what == QueryValue::Result
                || (what == QueryValue::Available && recorded.is_some_and(|ready| ready != 0));
            gl.objects.queries[query].seen_available |= is_ready;
        }
    }
    gl.emit(Effect::ReadQuery(QueryRead {
        query,
        what,
        size_bytes,
        signed,
        destination,
        was_available,
    }));
    Ok(())
}

fn validate_offset(
    gl: &Gl<'_>,
    id: BufferId,
    offset: i64,
    size_bytes: u32,
) -> Result<u64, GlError> {
    let (offset, buffer) = (check::not_negative("offset", offset)?, &gl.objects.buffers[id]);
    buffer
        .contains(id, offset..offset + u64::from(size_bytes))
        .map_err(|error| error.with_code(ErrorCode::InvalidOperation))?;
    Ok(offset)
}

fn give_target(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    target: u32,
    destination: QueryDestination,
    size_bytes: u32,
) -> Result<(), GlError> {
    let QueryDestination::Buffer { buffer, offset_bytes } = destination else {
        gl.answer_last(call, target);
        return Ok(());
    };
    let range = offset_bytes..offset_bytes + u64::from(size_bytes);
    let pattern = Pattern::new(&u64::from(target).to_le_bytes()[..size_bytes as usize]);
    gl.objects.buffers[buffer].contents.write(range.clone(), Content::Filled(pattern), gl.call);
    gl.emit(Effect::Fill { buffer, range, pattern });
    Ok(())
}
