//! The binding points of a program's uniform and storage blocks (GL 4.6, sections 7.6.3 and 7.8).

use gltap_trace::Call;

use super::Program;
use super::resource::check_index;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::error::GlError;
use crate::gl::Gl;
use crate::limits::Limit;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Program {
        glUniformBlockBinding => |gl, call| {
            let limit = gl.context.limits.uniform_bindings;
            bind(gl, call, limit, |program| &mut program.uniform_block_bindings)
        },
        glShaderStorageBlockBinding => |gl, call| {
            let limit = gl.context.limits.storage_bindings;
            bind(gl, call, limit, |program| &mut program.storage_block_bindings)
        },
    });
}

fn bind(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    limit: Limit,
    bindings: fn(&mut Program) -> &mut Vec<u32>,
) -> Result<(), GlError> {
    let (name, block, binding): (u32, u32, u32) = call.args();
    let program = gl.shared.programs.require_mut(name)?;
    if program.last_link().is_some_and(|executable| !executable.is_described) {
        return gl.unsupported();
    }
    let count = if program.linked { bindings(program).len() } else { 0 };
    check_index("block", block, count)?;
    check::below("binding", binding, limit)?;
    if std::mem::replace(&mut bindings(program)[block as usize], binding) != binding {
        program.forget_usage();
        gl.context.dirty |= Dirty::INDEXED_BUFFERS;
    }
    Ok(())
}
