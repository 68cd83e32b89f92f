//! Which commands a display list keeps, and what it keeps of them (compatibility profile, section
//! 21.4).

use std::sync::Arc;

use gltap_registry::{Command, gl};
use gltap_trace::Call;

use super::immediate::element_values;
use super::list::{Item, run};
use super::{execute, require};
use crate::buffer::BufferTarget;
use crate::check;
use crate::commands::{Commands, Entry, Family, register};
use crate::draw::Draw;
use crate::error::GlError;
use crate::gl::Gl;
use crate::parameter::Named;
use crate::texture::ImageTarget;

/// A list between `glNewList` and `glEndList`.
#[derive(Clone)]
pub(super) struct Compiling {
    pub name: u32,
    pub mode: u32,
    items: Vec<Item>,
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, DisplayList {
        glNewList => |gl, call| {
            require(gl.context)?;
            let name = check::positive("list", call.arg::<u32>(0))? as u32;
            let mode = check::one_of("mode", call.arg(1), &[gl::COMPILE, gl::COMPILE_AND_EXECUTE])?;
            check::operation(gl.context.legacy.compiling.is_none(), "a list is being compiled", "call glEndList first")?;
            gl.context.legacy.compiling = Some(Box::new(Compiling { name, mode, items: Vec::new() }));
            Ok(())
        },
        glEndList => |gl, _| {
            let list = gl.context.legacy.compiling.take();
            let list = list.ok_or_else(|| GlError::invalid_operation("no list is being compiled", "call glNewList first"))?;
            gl.shared.lists.define(list.name, list.items);
            Ok(())
        },
    });
}

/// Section 21.4.1 lists the commands that are run at once instead.
fn is_compiled(gl: &Gl<'_>, call: &Call<'_>, family: Family) -> bool {
    let name = &call.command.canonical().name()["gl".len()..];
    let starts = |stems: &[&str]| stems.iter().any(|stem| name.starts_with(stem));
    match family {
        Family::Immediate | Family::CurrentAttribute => true,
        _ if starts(&["Get", "Is", "Gen", "Create", "Delete", "Are"]) => false,
        Family::Buffer | Family::Mapping | Family::Get | Family::Debug => false,
        Family::VertexArray => starts(&["VertexAttribDivisor"]),
        Family::Sync => starts(&["WaitSync", "TextureBarrier", "BlendBarrier"]),
        Family::Framebuffer => starts(&["DrawBuffer", "ReadBuffer"]),
        Family::WholeFramebuffer => !starts(&["Blit"]),
        Family::Program => {
            starts(&["Uniform", "ProgramUniform", "UseProgram"])
                || starts(&["BindProgramARB", "ProgramString", "ProgramEnv", "ProgramLocal"])
                || starts(&["NamedProgram"])
        }
        Family::DisplayList => !starts(&["NewList", "EndList"]),
        Family::FixedFunction => !starts(&["RenderMode", "SelectBuffer", "FeedbackBuffer"]),
        Family::Raster => !starts(&["PrimitiveRestartIndex"]),
        Family::Texture | Family::Sampler | Family::PixelTransfer => {
            let is_proxy = ImageTarget::parse(gl.context, Named(call).arg("target"))
                .is_ok_and(|image| image.is_proxy);
            let at_once = [
                "PixelStore",
                "Read",
                "BindTextures",
                "BindSamplers",
                "BindImageTextures",
                "Invalidate",
            ];
            !is_proxy && !starts(&at_once) && !name.contains("Storage") && !name.contains("Buffer")
        }
        _ => true,
    }
}

fn unpacks(call: &Call<'_>, family: Family) -> bool {
    family == Family::PixelTransfer
        || matches!(
            call.command,
            Command::glBitmap | Command::glDrawPixels | Command::glPolygonStipple
        )
}

pub(super) fn compile(gl: &mut Gl<'_>, call: &Call<'_>, entry: Entry) -> Result<(), GlError> {
    if !is_compiled(gl, call, entry.family) {
        return execute(gl, call, entry);
    }
    let name = call.command.name();
    let item = match entry.family {
        Family::Draw
            if name.contains("Indirect")
                || (name.contains("Instanced") && !name.contains("Feedback")) =>
        {
            return Err(GlError::invalid_operation(
                "a list cannot hold an instanced or indirect command",
                "make this call outside the list",
            ));
        }
        Family::Draw if name.contains("Arrays") || name.contains("Elements") => {
            return draw_items(gl, call, entry)
                .into_iter()
                .try_for_each(|item| append(gl, call, item));
        }
        _ if call.command.canonical() == Command::glArrayElement => {
            element_values(gl.current(), call).map_or(Item::Unsupported, Item::Attributes)
        }
        family if !unpacks(call, family) => Item::Call(Arc::new(call.keep())),
        _ if gl.current().binding(BufferTarget::PixelUnpack).buffer.is_some() => Item::Unsupported,
        _ => Item::Unpacking(Arc::new(call.keep()), Box::new(gl.context.unpack)),
    };
    append(gl, call, item)
}

fn append(gl: &mut Gl<'_>, call: &Call<'_>, item: Item) -> Result<(), GlError> {
    let Some(list) = &mut gl.context.legacy.compiling else { return Ok(()) };
    list.items.push(item.clone());
    if list.mode == gl::COMPILE_AND_EXECUTE { run(gl, &item, call.frame) } else { Ok(()) }
}

/// Has the handler of a draw read its arguments, and takes the draws that come of it.
fn draw_items(gl: &mut Gl<'_>, call: &Call<'_>, entry: Entry) -> Vec<Item> {
    gl.context.legacy.wanted_draws = Some(Vec::new());
    let error = (entry.handler)(gl, call).err();
    gl.context
        .legacy
        .wanted_draws
        .take()
        .into_iter()
        .flatten()
        .chain(error.map(Item::Error))
        .collect()
}

/// Gives a draw to the list that wants it, with copies of the vertices and the indices.
#[cold]
pub(crate) fn keep_draw(gl: &mut Gl<'_>, draw: Draw) {
    let item = draw
        .with_own_arrays(gl.current())
        .map_or(Item::Unsupported, |draw| Item::Draw(Box::new(draw)));
    gl.context.legacy.wanted_draws.get_or_insert_default().push(item);
}
