//! The dependencies of the calls that name objects and change settings.
//!
//! Such a call overwrites one cell: under the object or the group of state that it changes, by its
//! command and its selectors. Two commands that set the same thing have two cells, which is safe,
//! since the last call of each is kept and their order stays.

use gltap_gl::Family;
use gltap_gl::buffer::BufferTarget;
use gltap_gl::framebuffer::Side;
use gltap_gl::texture::{TextureId, TextureTarget};
use gltap_registry::{Command, Type, gl};
use rustc_hash::FxHashSet;

use super::cells::Cell;
use super::log::Op;
use super::step::{BufferPart, Group, Step, name_cell};
use super::traits::{Kind, Verb};

/// Each name that a call passes or returns.
pub fn names(call: &gltap_trace::Call<'_>, traits: &super::traits::Traits) -> Vec<(Kind, u64)> {
    let mut names: Vec<_> = traits.creates.map(|kind| (kind, call.result)).into_iter().collect();
    for &(place, kind) in &traits.names {
        match call.command.signature().params.get(place).map(|param| param.ty) {
            Some(Type::Value(_)) => names.push((kind, call.arg(place))),
            _ => names.extend(
                call.array::<u32>(place).into_iter().flatten().map(|name| (kind, name.into())),
            ),
        }
    }
    names.retain(|&(_, name)| name != 0);
    names
}

/// A name comes to be with `glGen*`, and its object with `glCreate*` or with its first other use.
pub fn use_name(
    cells: &mut super::cells::Cells,
    ops: &mut Vec<Op>,
    used: &mut FxHashSet<Cell>,
    verb: Verb,
    name: Cell,
    kind: Kind,
) {
    let exists = cells.child(name, "exists");
    match verb {
        Verb::Create => {
            used.remove(&name);
            ops.extend([Op::Set(exists), Op::Forget(name), Op::Open(name)]);
        }
        Verb::Delete => {
            used.remove(&name);
            ops.push(Op::Close(name));
            // For the other kinds, a name that does not exist is no error.
            ops.extend(matches!(kind, Kind::Program | Kind::Sync).then_some(Op::Read(name)));
        }
        Verb::Bind if used.insert(name) => {
            ops.extend([Op::Read(name), Op::Touch(exists), Op::Open(name)])
        }
        _ => ops.push(Op::Read(name)),
    }
}

impl Step<'_> {
    /// What the call changes or asks about, where that is an object. Reads the binding that chose it.
    pub fn subject(&mut self) -> Option<Cell> {
        let (current, command) = (self.current, self.call.command.canonical());
        match self.traits.family? {
            Family::Buffer | Family::Mapping => {
                let mut subject = None;
                for target in ["target", "readTarget", "writeTarget"] {
                    let Some(target) = self.arg(target).filter(|_| self.traits.verb != Verb::Bind)
                    else {
                        continue;
                    };
                    self.read(|step| step.buffer_target(target));
                    subject = BufferTarget::ALL
                        .iter()
                        .find(|known| known.gl_enum() == target)
                        .and_then(|&target| current.binding(target).buffer);
                }
                let named = self
                    .named(Kind::Buffer)
                    .and_then(|name| current.shared.buffers.find(name).ok());
                let buffer = subject.or(named).filter(|_| self.traits.verb == Verb::Ask)?;
                self.read(|step| step.buffer(buffer, BufferPart::Map));
                Some(self.buffer(buffer, BufferPart::Storage))
            }
            _ if self.traits.verb == Verb::Bind
                && !command.name().starts_with("glBindVertexBuffer") =>
            {
                None
            }
            Family::Texture | Family::PixelTransfer => {
                let texture = self.texture_subject()?;
                Some(self.object(Kind::Texture, texture))
            }
            Family::Sampler => Some(self.by_name(Kind::Sampler, self.named(Kind::Sampler)?)),
            Family::VertexArray if command != Command::glClientActiveTexture => {
                self.read_group(Group::Bound(Kind::VertexArray));
                let named = self
                    .named(Kind::VertexArray)
                    .and_then(|name| current.vertex.names.find(name).ok());
                Some(self.object(Kind::VertexArray, named.unwrap_or(current.vertex.bound)))
            }
            Family::Framebuffer => self.framebuffer_subject(),
            Family::Program => self.program_subject(),
            Family::TransformFeedback => {
                self.read_group(Group::Bound(Kind::Feedback));
                let named = self
                    .named(Kind::Feedback)
                    .and_then(|name| current.feedback_names.find(name).ok());
                Some(self.object(Kind::Feedback, named.unwrap_or(current.feedback)))
            }
            Family::Query => Some(self.by_name(Kind::Query, self.named(Kind::Query)?)),
            _ => None,
        }
    }

    fn texture_subject(&mut self) -> Option<TextureId> {
        if let Some(name) = self.named(Kind::Texture).filter(|&name| name != 0) {
            return self.current.shared.textures.find(name).ok();
        }
        let target = match self.arg("target")? {
            gl::TEXTURE_CUBE_MAP_POSITIVE_X..=gl::TEXTURE_CUBE_MAP_NEGATIVE_Z => {
                TextureTarget::CubeMap
            }
            target => TextureTarget::from_gl(target)
                .filter(|target| TextureTarget::BINDABLE.contains(target))?,
        };
        let unit = self
            .arg("texunit")
            .map_or(self.current.textures.active, |unit| unit.wrapping_sub(gl::TEXTURE0));
        for group in
            [Group::ActiveTexture, Group::TextureUnit(Some(unit)), Group::TextureUnit(None)]
        {
            self.read_group(group);
        }
        Some(self.current.textures.bound(unit, target))
    }

    fn framebuffer_subject(&mut self) -> Option<Cell> {
        let (current, target) = (self.current, self.arg("target"));
        if self.arg("attachment").is_none() && self.call.command.name().contains("Renderbuffer") {
            self.read_group(Group::Bound(Kind::Renderbuffer));
            let named = self
                .named(Kind::Renderbuffer)
                .and_then(|name| current.shared.renderbuffers.find(name).ok());
            return Some(self.object(Kind::Texture, named.or(current.framebuffers.renderbuffer)?));
        }
        self.read_group(Group::Bound(Kind::Framebuffer));
        let reads = target == Some(gl::READ_FRAMEBUFFER)
            || self.call.command.canonical() == Command::glReadBuffer;
        let id = match self.named(Kind::Framebuffer) {
            Some(name) => {
                current.framebuffers.names.find(name).unwrap_or(current.framebuffers.default)
            }
            None => self.bound_framebuffer(if reads { Side::Read } else { Side::Draw }),
        };
        if self.traits.verb == Verb::Ask {
            self.read_framebuffer(id);
        }
        Some(self.object(Kind::Framebuffer, id))
    }

    fn program_subject(&mut self) -> Option<Cell> {
        if let Some(pipeline) = self.named(Kind::Pipeline) {
            let program = self.named(Kind::Program).unwrap_or(0);
            self.read(|step| step.by_name(Kind::Program, program));
            return Some(self.by_name(Kind::Pipeline, pipeline));
        }
        let sets_values = ["location", "uniformBlockIndex", "storageBlockIndex"]
            .iter()
            .any(|name| self.arg(name).is_some());
        let program =
            self.named(Kind::Program).or(self.traits.creates.map(|_| self.call.result as u32));
        let program = program.unwrap_or_else(|| {
            let state = &self.current.program;
            let pipeline = state.pipeline;
            let active = state
                .bound_pipeline()
                .filter(|_| state.current == 0)
                .map_or(state.current, |pipeline| pipeline.active);
            for kind in [Kind::Program, Kind::Pipeline] {
                self.read_group(Group::Bound(kind));
            }
            self.read(|step| step.by_name(Kind::Pipeline, pipeline));
            active
        });
        let object = self.by_name(Kind::Program, program);
        self.ops.extend((self.traits.verb != Verb::Create).then_some(Op::Read(object)));
        match (sets_values, self.traits.names.is_empty() && self.traits.creates.is_none()) {
            (true, _) => Some(self.values(program)),
            // Subroutines are chosen for the context.
            (false, true) => None,
            (false, false) => Some(object),
        }
    }

    /// Overwrites the cell of this command and its selectors. What `glPushAttrib` guards may be put
    /// back later, so each `depth` has a cell of its own.
    pub fn set(&mut self, owner: Cell, implicit_selector: u32, depth: u32) {
        let mut selectors = [0u64; 6];
        for (selector, &place) in selectors.iter_mut().zip(&self.traits.selectors) {
            *selector = self.call.arg(place);
        }
        let key = (self.call.command.canonical(), selectors, implicit_selector, depth);
        self.add(Op::Set, |step| step.cells.child(owner, key));
    }

    /// A call that changes the settings of its subject.
    pub fn change_object(&mut self, subject: Cell, depth: u32) {
        let (current, command) = (self.current, self.call.command.canonical());
        match self.traits.family {
            Some(Family::Program)
                if self.named(Kind::Pipeline).is_none()
                    && self.traits.selectors.iter().all(|&place| {
                        !matches!(
                            command.signature().params[place].name,
                            "location" | "uniformBlockIndex" | "storageBlockIndex"
                        )
                    }) =>
            {
                self.build_program(subject)
            }
            Some(Family::VertexArray) => {
                self.read_group(Group::BufferTarget(gl::ARRAY_BUFFER));
                self.read_group(Group::ClientActiveTexture);
                let is_elements = command == Command::glVertexArrayElementBuffer;
                let owner =
                    if is_elements { self.cells.child(subject, "elements") } else { subject };
                self.set(owner, current.vertex.client_texture_unit, depth);
            }
            _ => {
                if let Some(Ok(original)) =
                    self.arg("origtexture").map(|name| current.shared.textures.find(name))
                {
                    self.read_texture_settings(original);
                }
                self.set(subject, 0, depth);
            }
        }
    }

    /// Sources, attachments and links add up, so a program that is needed keeps all of them.
    fn build_program(&mut self, object: Cell) {
        self.ops.push(Op::Touch(object));
        let name = self.named(Kind::Program).unwrap_or(self.call.result as u32);
        if self
            .call
            .facts
            .iter()
            .any(|fact| matches!(fact, gltap_registry::facts::Fact::Program(_)))
        {
            self.add(Op::Set, |step| step.values(name));
            for &shader in self
                .current
                .shared
                .programs
                .program(name)
                .into_iter()
                .flat_map(|program| &program.attached)
            {
                self.read(|step| step.by_name(Kind::Program, shader));
            }
        }
        if self.call.command.canonical() == Command::glProgramBinary {
            self.read(|step| step.top("program binaries"));
        }
    }

    /// A call that changes the context's own state.
    pub fn change_state(&mut self, depth: u32) {
        let (current, command) = (self.current, self.call.command.canonical());
        let bound = self
            .traits
            .names
            .first()
            .map(|&(_, kind)| kind)
            .filter(|_| self.traits.verb == Verb::Bind);
        let (mut implicit_selector, unit) = (0, current.textures.active);
        let owner = match (command, bound) {
            (_, Some(Kind::Buffer)) => {
                let target = self.arg("target").unwrap_or(0);
                if target == gl::TRANSFORM_FEEDBACK_BUFFER {
                    self.read_group(Group::Bound(Kind::Feedback));
                    let feedback = self.object(Kind::Feedback, current.feedback);
                    self.set(feedback, 0, depth);
                }
                self.buffer_target(target)
            }
            (Command::glBindTexture, _) => {
                self.read_group(Group::ActiveTexture);
                self.group(Group::TextureUnit(Some(unit)))
            }
            (_, Some(Kind::Texture)) => self.group(Group::TextureUnit(None)),
            (_, Some(kind)) => {
                if kind == Kind::Program {
                    self.read(|step| step.by_name(kind, step.call.arg(0)));
                }
                self.group(Group::Bound(kind))
            }
            (Command::glActiveTexture, _) => self.group(Group::ActiveTexture),
            (Command::glClientActiveTexture, _) => self.group(Group::ClientActiveTexture),
            (Command::glPixelStorei | Command::glPixelStoref, _) => self.group(Group::PixelStore),
            (Command::glMatrixMode, _) => self.group(Group::MatrixMode),
            _ => {
                let per_unit = matches!(command, Command::glEnable | Command::glDisable)
                    && current.is_compatibility();
                if per_unit || self.traits.family == Some(Family::FixedFunction) {
                    self.read_group(Group::ActiveTexture);
                    implicit_selector = unit;
                }
                // Lights, clip planes and the raster position are transformed when they are set.
                if self.traits.family == Some(Family::FixedFunction) {
                    for mode in [gl::MODELVIEW, gl::PROJECTION] {
                        self.read_group(Group::Matrix(mode, 0));
                    }
                    self.read_group(Group::BufferTarget(gl::PIXEL_UNPACK_BUFFER));
                    self.read_group(Group::PixelStore);
                }
                self.group(Group::Other)
            }
        };
        self.set(owner, implicit_selector, depth);
    }

    /// A label goes with the name of its object.
    pub fn label(&mut self) {
        let kind = match self.call.arg(0) {
            gl::BUFFER | gl::BUFFER_OBJECT_EXT => Kind::Buffer,
            gl::TEXTURE => Kind::Texture,
            gl::RENDERBUFFER => Kind::Renderbuffer,
            gl::SAMPLER => Kind::Sampler,
            gl::VERTEX_ARRAY | gl::VERTEX_ARRAY_OBJECT_EXT => Kind::VertexArray,
            gl::FRAMEBUFFER => Kind::Framebuffer,
            gl::PROGRAM_PIPELINE | gl::PROGRAM_PIPELINE_OBJECT_EXT => Kind::Pipeline,
            gl::QUERY | gl::QUERY_OBJECT_EXT => Kind::Query,
            gl::TRANSFORM_FEEDBACK => Kind::Feedback,
            _ => Kind::Program,
        };
        let is_sync = self.call.command.name().contains("PtrLabel");
        let (kind, name) =
            if is_sync { (Kind::Sync, self.call.arg(0)) } else { (kind, self.call.arg(1)) };
        let scope = self.scope(kind);
        let name = name_cell(self.cells, scope, kind, name);
        self.read(|step| step.cells.child(name, "exists"));
        self.add(if self.traits.verb == Verb::Ask { Op::Read } else { Op::Set }, |step| {
            step.cells.child(name, "label")
        });
    }
}
