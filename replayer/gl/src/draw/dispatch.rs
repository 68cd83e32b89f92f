//! Launching compute work (GL 4.6, chapter 19).

use gltap_trace::Call;

use super::Dispatch;
use super::validate::indirect_buffer;
use crate::buffer::BufferTarget;
use crate::check;
use crate::commands::{Commands, register};
use crate::departure::Departure;
use crate::effect::Effect;
use crate::error::GlError;
use crate::gl::Gl;
use crate::program;
use crate::usage::Work;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Draw { glDispatchCompute => direct, glDispatchComputeIndirect => indirect });
}

fn require_program(gl: &mut Gl<'_>) -> Result<(), GlError> {
    program::prepare(gl, Work::Compute)?;
    let has_one = gl.current().usage(Work::Compute).is_some();
    check::operation(
        has_one,
        "no program with a compute shader is in use",
        "link one, and call glUseProgram",
    )
}

fn direct(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require_program(gl)?;
    let groups: [u32; 3] = [0, 1, 2].map(|place| call.arg(place));
    let limits = gl.context.limits.compute_work_groups;
    for ((name, count), limit) in
        ["num_groups_x", "num_groups_y", "num_groups_z"].into_iter().zip(groups).zip(limits)
    {
        check::at_most(name, count, limit)?;
    }
    if groups.contains(&0) { Ok(()) } else { run(gl, Dispatch::Groups(groups)) }
}

fn indirect(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    require_program(gl)?;
    let offset_bytes = check::not_negative("indirect", call.arg::<i64>(0))?;
    let buffer = indirect_buffer(gl.current(), BufferTarget::DispatchIndirect, offset_bytes, 12)?;
    run(gl, Dispatch::Indirect { buffer, offset_bytes })
}

fn run(gl: &mut Gl<'_>, dispatch: Dispatch) -> Result<(), GlError> {
    let mut mapped = None;
    if gl.objects.plain_maps > 0 {
        dispatch.accesses(gl.current(), &mut |access| {
            mapped = mapped
                .take()
                .or(gl.objects.buffers[access.buffer].require_unmapped(access.buffer).err());
        });
    }
    mapped.into_iter().try_for_each(|error| gl.overlooked(Departure::DrawWhileMapped, error))?;
    gl.note_writes(Work::Compute, None);
    gl.emit(Effect::Dispatch(dispatch));
    Ok(())
}
