//! Moves small tables of state from and to a pixel buffer, where one is bound.

use std::ops::Range;

use gltap_trace::{Call, SharedData};

use crate::buffer::{BufferId, BufferTarget, Content};
use crate::effect::Effect;
use crate::error::{ErrorCode, GlError};
use crate::gl::{Current, Gl};
use crate::parameter::Named;

/// The bytes of the buffer on `target` that a call's last argument is the offset of.
fn in_buffer(
    current: Current<'_>,
    call: &Call<'_>,
    target: BufferTarget,
    size_bytes: usize,
) -> Result<Option<(BufferId, Range<u64>)>, GlError> {
    let Some(id) = current.binding(target).buffer else { return Ok(None) };
    let buffer = &current.objects.buffers[id];
    let range = buffer.range(id, call.arg(Named(call).last()), size_bytes as i64);
    let range = range.map_err(|error| error.with_code(ErrorCode::InvalidOperation))?;
    buffer.require_unmapped(id)?;
    Ok(Some((id, range)))
}

/// The bytes that a call's last argument stands for, where they are known.
pub(super) fn unpack(
    current: Current<'_>,
    call: &Call<'_>,
    size_bytes: usize,
) -> Result<Option<Vec<u8>>, GlError> {
    let Some((id, range)) = in_buffer(current, call, BufferTarget::PixelUnpack, size_bytes)? else {
        return Ok(call.data(Named(call).last()).map(|data| data.bytes().into_owned()));
    };
    let mut bytes = Vec::new();
    Ok(current.objects.buffers[id].contents.read(range, &mut bytes).then_some(bytes))
}

/// Writes to the pack buffer, and says whether there is one.
pub(super) fn pack(gl: &mut Gl<'_>, call: &Call<'_>, bytes: Vec<u8>) -> Result<bool, GlError> {
    let Some((buffer, range)) =
        in_buffer(gl.current(), call, BufferTarget::PixelPack, bytes.len())?
    else {
        return Ok(false);
    };
    let data = SharedData::from(bytes);
    gl.objects.buffers[buffer].contents.write(range.clone(), Content::Known(data.clone()), gl.call);
    gl.emit(Effect::Upload { buffer, range, data: Some(data), replaced: None });
    Ok(true)
}
