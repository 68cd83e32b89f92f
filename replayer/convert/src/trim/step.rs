//! One call while its dependencies are worked out, and the cells that it can refer to.

use std::hash::Hash;

use gltap_gl::Current;
use gltap_gl::buffer::BufferId;
use gltap_gl::framebuffer::{FramebufferId, Side};
use gltap_gl::texture::TextureId;
use gltap_registry::gl;
use gltap_trace::Call;

use super::cells::{Cell, Cells};
use super::log::Op;
use super::traits::{Kind, Traits};

/// The groups of a context's state that other calls depend on.
#[derive(Clone, Copy, Hash)]
pub enum Group {
    ActiveTexture,
    ClientActiveTexture,
    /// None for the calls that bind to a unit of their own choice.
    TextureUnit(Option<u32>),
    BufferTarget(u32),
    Bound(Kind),
    PixelStore,
    MatrixMode,
    /// By the matrix mode and the texture unit.
    Matrix(u32, u32),
    Other,
}

/// The parts of a buffer.
#[derive(Clone, Copy, Hash)]
pub enum BufferPart {
    Storage,
    Map,
    Bytes,
}

pub struct Step<'a> {
    pub call: &'a Call<'a>,
    pub traits: &'a Traits,
    /// As the call left it.
    pub current: Current<'a>,
    pub cells: &'a mut Cells,
    pub ops: &'a mut Vec<Op>,
}

pub fn buffer_cell(cells: &mut Cells, buffer: BufferId, part: BufferPart) -> Cell {
    cells.child(Cell::ROOT, ("buffer", buffer, part))
}

pub fn name_cell(cells: &mut Cells, scope: u32, kind: Kind, name: u64) -> Cell {
    cells.child(Cell::ROOT, ("name", scope, kind, name))
}

impl Step<'_> {
    pub fn top(&mut self, key: impl Hash) -> Cell {
        self.cells.child(Cell::ROOT, key)
    }

    /// Adds an operation on the cell that `find` gives.
    pub fn add(&mut self, op: fn(Cell) -> Op, find: impl FnOnce(&mut Self) -> Cell) {
        self.add_all(&[op], find);
    }

    pub fn add_all(&mut self, ops: &[fn(Cell) -> Op], find: impl FnOnce(&mut Self) -> Cell) {
        let cell = find(self);
        self.ops.extend(ops.iter().map(|op| op(cell)));
    }

    pub fn read(&mut self, find: impl FnOnce(&mut Self) -> Cell) {
        self.add(Op::Read, find);
    }

    /// The argument with this name.
    pub fn arg(&self, name: &str) -> Option<u32> {
        Some(self.call.arg(self.call.command.canonical().param_index(name)?))
    }

    /// The first name of this kind among the arguments.
    pub fn named(&self, kind: Kind) -> Option<u32> {
        let &(place, _) = self.traits.names.iter().find(|(_, named)| *named == kind)?;
        Some(self.call.arg(place))
    }

    /// All of the context's own state.
    pub fn state(&mut self) -> Cell {
        self.top(("state", self.current.id))
    }

    pub fn group(&mut self, group: Group) -> Cell {
        let state = self.state();
        self.cells.child(state, group)
    }

    pub fn read_group(&mut self, group: Group) {
        self.read(|step| step.group(group));
    }

    pub fn scope(&self, kind: Kind) -> u32 {
        match kind {
            Kind::Sync => 0,
            _ if kind.is_shared() => self.current.shared.id.0,
            _ => self.current.id.0,
        }
    }

    /// The settings of an object that is known by its name alone.
    pub fn by_name(&mut self, kind: Kind, name: u32) -> Cell {
        self.top(("object", self.scope(kind), kind, name))
    }

    /// The values of a program's uniforms and block bindings.
    pub fn values(&mut self, program: u32) -> Cell {
        self.top(("values", self.current.shared.id, program))
    }

    /// The settings of any other object.
    pub fn object(&mut self, kind: Kind, id: impl Hash) -> Cell {
        self.top((kind, id))
    }

    pub fn buffer(&mut self, buffer: BufferId, part: BufferPart) -> Cell {
        buffer_cell(self.cells, buffer, part)
    }

    /// The calls that bound a buffer to this target. The element buffer is a vertex array's.
    pub fn buffer_target(&mut self, target: u32) -> Cell {
        if target != gl::ELEMENT_ARRAY_BUFFER {
            return self.group(Group::BufferTarget(target));
        }
        self.read_group(Group::Bound(Kind::VertexArray));
        let array = self.object(Kind::VertexArray, self.current.vertex.bound);
        self.cells.child(array, "elements")
    }

    /// Needs a buffer as it is: its storage, its map and all its bytes.
    pub fn read_buffer(&mut self, buffer: BufferId) {
        self.read(|step| step.buffer(buffer, BufferPart::Storage));
        self.read(|step| step.buffer(buffer, BufferPart::Map));
        let bytes = self.buffer(buffer, BufferPart::Bytes);
        self.ops.push(Op::ReadBytes(bytes, 0..u64::MAX));
    }

    /// Needs the sizes, formats and parameters of a texture, and of the one that it is a view of.
    pub fn read_texture_settings(&mut self, texture: TextureId) {
        let view = self.current.objects.textures.get(texture).and_then(|texture| texture.view);
        for texture in [texture].into_iter().chain(view.map(|view| view.storage)) {
            self.read(|step| step.object(Kind::Texture, texture));
        }
    }

    /// Needs a framebuffer's settings, and those of what is attached to it.
    pub fn read_framebuffer(&mut self, id: FramebufferId) {
        self.read(|step| step.object(Kind::Framebuffer, id));
        let attachments = self
            .current
            .objects
            .framebuffers
            .get(id)
            .into_iter()
            .flat_map(|object| object.attachments());
        attachments.for_each(|attachment| self.read_texture_settings(attachment.texture));
    }

    pub fn bound_framebuffer(&self, side: Side) -> FramebufferId {
        match side {
            Side::Draw => self.current.framebuffers.draw,
            Side::Read => self.current.framebuffers.read,
        }
    }
}
