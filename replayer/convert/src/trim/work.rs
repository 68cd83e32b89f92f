//! The dependencies of what moves data: uploads, copies, clears, draws and read-backs.
//!
//! The cell of a texture's contents holds one for each level, and that one for each part that a
//! command has written. Reads are of a whole level or texture.

use std::ops::Range;

use gltap_gl::buffer::{BufferId, MapAccess};
use gltap_gl::draw::{Access, Draw, Parameters};
use gltap_gl::pixel::{PixelTransfer, Region};
use gltap_gl::query::QueryDestination;
use gltap_gl::raster::Enabled;
use gltap_gl::texture::TextureId;
use gltap_gl::{Effect, Work, program};
use gltap_registry::gl;

use super::cells::Cell;
use super::log::Op;
use super::step::{BufferPart, Group, Step};
use super::targets::Targets;
use super::traits::Kind;

impl Step<'_> {
    /// Says whether the effect is all that the call changes.
    pub fn effect(&mut self, effect: &Effect, targets: &mut Targets) -> bool {
        match effect {
            Effect::Allocate { buffer, .. } => {
                self.add(Op::Set, |step| step.buffer(*buffer, BufferPart::Storage));
                let bytes = self.buffer(*buffer, BufferPart::Bytes);
                self.ops.push(Op::SetBytes(bytes, 0..u64::MAX));
            }
            Effect::Upload { buffer, range, .. }
            | Effect::Fill { buffer, range, .. }
            | Effect::Invalidate { buffer, range } => {
                self.write_bytes(Op::SetBytes, *buffer, range.clone());
            }
            Effect::Copy { source, destination, range, .. } => {
                self.read_buffer(*source);
                self.write_bytes(Op::SetBytes, *destination, range.clone());
            }
            Effect::ReadBack { buffer, .. } => self.read_buffer(*buffer),
            Effect::Map { buffer, access, .. } => {
                self.read(|step| step.buffer(*buffer, BufferPart::Storage));
                self.add_all(&[Op::Set, Op::Open], |step| step.buffer(*buffer, BufferPart::Map));
                if access.contains(MapAccess::READ) {
                    let bytes = self.buffer(*buffer, BufferPart::Bytes);
                    self.ops.push(Op::ReadBytes(bytes, 0..u64::MAX));
                }
            }
            Effect::FlushMapped { buffer, range } => {
                self.read(|step| step.buffer(*buffer, BufferPart::Map));
                self.write_bytes(Op::TouchBytes, *buffer, range.clone());
            }
            Effect::Unmap { buffer, .. } => {
                self.add_all(&[Op::Forget, Op::Read, Op::Close], |step| {
                    step.buffer(*buffer, BufferPart::Map)
                });
            }
            Effect::Draw(draw) => self.draw(draw, targets),
            Effect::Dispatch(dispatch) => {
                self.run_program(Work::Compute);
                dispatch.accesses(self.current, &mut |access| self.access(access));
            }
            Effect::Clear(clear) => self.clear(clear, targets),
            Effect::Blit(blit) => self.blit(blit, targets),
            _ => return self.image_effect(effect) || self.query_effect(effect),
        }
        true
    }

    fn image_effect(&mut self, effect: &Effect) -> bool {
        match effect {
            Effect::DefineImages { texture, levels, face } => {
                let object = self.object(Kind::Texture, *texture);
                self.add(Op::Set, |step| step.cells.child(object, (levels, face)));
                let is_view = self.current.objects.textures[*texture].view.is_some();
                for level in levels.clone().filter(|_| !is_view) {
                    let level = self.level(*texture, level);
                    self.add(Op::Set, |step| {
                        face.map_or(level, |face| step.cells.child(level, face))
                    });
                }
                return !is_view;
            }
            Effect::TextureUpload { region, transfer } => {
                self.transfer(transfer, false);
                self.write_region(region);
            }
            Effect::TextureDownload { region, transfer } => {
                self.transfer(transfer, true);
                self.read_level(region.texture, region.level);
            }
            Effect::ReadPixels(read) => {
                self.transfer(&read.transfer, true);
                self.read_pixels(read.framebuffer);
            }
            Effect::CopyToTexture(copy) => {
                self.read_pixels(copy.framebuffer);
                self.write_region(&copy.region);
            }
            Effect::CopyImage(copy) => {
                self.read_level(copy.source.texture, copy.source.level);
                self.write_region(&copy.destination);
            }
            Effect::ClearTexture { region, .. } => self.write_region(region),
            Effect::GenerateMipmap { texture, levels } => {
                self.read_level(*texture, levels.start.saturating_sub(1));
                levels
                    .clone()
                    .for_each(|level| self.add(Op::Set, |step| step.level(*texture, level)));
            }
            _ => return false,
        }
        true
    }

    fn query_effect(&mut self, effect: &Effect) -> bool {
        let current = self.current;
        let query = |step: &mut Self, id| {
            step.by_name(Kind::Query, current.objects.queries.get(id).map_or(0, |query| query.name))
        };
        match effect {
            Effect::BeginQuery { query: id, .. } => {
                self.add_all(&[Op::Set, Op::Open], |step| query(step, *id))
            }
            Effect::EndQuery { query: id, .. } => {
                self.add_all(&[Op::Read, Op::Close], |step| query(step, *id))
            }
            Effect::Timestamp(id) => self.add(Op::Set, |step| query(step, *id)),
            Effect::ReadQuery(read) => {
                self.read(|step| query(step, read.query));
                self.read_group(Group::BufferTarget(gl::QUERY_BUFFER));
                if let QueryDestination::Buffer { buffer, offset_bytes } = read.destination {
                    self.write_bytes(
                        Op::TouchBytes,
                        buffer,
                        offset_bytes..offset_bytes + u64::from(read.size_bytes),
                    );
                }
            }
            Effect::BeginFeedback(id)
            | Effect::PauseFeedback(id)
            | Effect::ResumeFeedback(id)
            | Effect::EndFeedback(id) => {
                let ops: &[fn(Cell) -> Op] = match effect {
                    Effect::BeginFeedback(_) => &[Op::Set, Op::Open],
                    Effect::EndFeedback(_) => &[Op::Read, Op::Close],
                    _ => &[Op::Read, Op::Touch],
                };
                self.add_all(ops, |step| step.top(("capture", id)));
                self.read(|step| step.object(Kind::Feedback, id));
                self.run_program(Work::Draw);
            }
            _ => return false,
        }
        true
    }

    fn write_bytes(&mut self, op: fn(Cell, Range<u64>) -> Op, buffer: BufferId, range: Range<u64>) {
        self.read(|step| step.buffer(buffer, BufferPart::Storage));
        let bytes = self.buffer(buffer, BufferPart::Bytes);
        self.ops.push(op(bytes, range));
    }

    fn access(&mut self, access: Access) {
        if access.reads {
            self.read_buffer(access.buffer);
        }
        if access.writes {
            self.write_bytes(Op::TouchBytes, access.buffer, access.range);
        }
    }

    fn transfer(&mut self, transfer: &PixelTransfer, packs: bool) {
        self.read_group(Group::PixelStore);
        self.read_group(Group::BufferTarget(if packs {
            gl::PIXEL_PACK_BUFFER
        } else {
            gl::PIXEL_UNPACK_BUFFER
        }));
        match transfer.buffer_range() {
            Some((buffer, range)) if packs => self.write_bytes(Op::TouchBytes, buffer, range),
            Some((buffer, _)) => self.read_buffer(buffer),
            None => {}
        }
    }

    /// The contents of a texture, which its views share.
    fn contents(&mut self, texture: TextureId) -> Cell {
        let view = self.current.objects.textures.get(texture).and_then(|texture| texture.view);
        self.top(("contents", view.map_or(texture, |view| view.storage)))
    }

    pub fn level(&mut self, texture: TextureId, level: u32) -> Cell {
        let view = self.current.objects.textures.get(texture).and_then(|texture| texture.view);
        let contents = self.contents(texture);
        self.cells.child(contents, level + view.map_or(0, |view| view.first_level))
    }

    /// What is written to a level by other means than through a framebuffer.
    pub fn transfers(&mut self, level: Cell) -> Cell {
        self.cells.child(level, "transfers")
    }

    fn read_level(&mut self, texture: TextureId, level: u32) {
        self.read_texture_settings(texture);
        self.read(|step| step.level(texture, level));
    }

    pub fn read_texture(&mut self, texture: TextureId) {
        self.read_texture_settings(texture);
        self.read(|step| step.contents(texture));
    }

    fn write_region(&mut self, region: &Region) {
        self.read_texture_settings(region.texture);
        let level = self.level(region.texture, region.level);
        let transfers = self.transfers(level);
        self.add(Op::Set, |step| {
            step.cells.child(transfers, (region.texture, region.offset, region.size))
        });
    }

    fn run_program(&mut self, work: Work) {
        let current = self.current;
        self.read(Self::state);
        self.read(|step| step.by_name(Kind::Pipeline, current.program.pipeline));
        for running in program::running(current, work) {
            self.read(|step| step.by_name(Kind::Program, running.name));
            self.read(|step| step.values(running.name));
        }
        let Some(usage) = current.usage(work) else { return };
        for sampler in &usage.samplers {
            self.read_texture(current.textures.bound(sampler.unit, sampler.target));
            let bound = current
                .textures
                .units
                .get(sampler.unit)
                .sampler
                .and_then(|id| current.objects.samplers.get(id));
            bound
                .into_iter()
                .for_each(|sampler| self.read(|step| step.by_name(Kind::Sampler, sampler.name)));
        }
        for image in &usage.images {
            let unit = current.textures.images.get(image.unit);
            let Some(texture) = unit.texture else { continue };
            self.read_texture_settings(texture);
            let level = self.level(texture, unit.level);
            let transfers = self.transfers(level);
            self.ops.extend(image.reads.then_some(Op::Read(level)));
            self.ops.extend(image.writes.then_some(Op::Touch(transfers)));
        }
    }

    fn draw(&mut self, draw: &Draw, targets: &mut Targets) {
        let (current, framebuffer) = (self.current, self.current.framebuffers.draw);
        self.render(framebuffer);
        self.run_program(Work::Draw);
        self.read(|step| step.object(Kind::VertexArray, current.vertex.bound));
        draw.accesses(current, None, &mut |access| self.access(access));
        if current.feedback_object().active {
            self.read(|step| step.top(("capture", current.feedback)));
            self.add(Op::Touch, |step| step.top(("capture", current.feedback)));
        }
        if let Parameters::Feedback { object, .. } = draw.parameters {
            self.read(|step| step.top(("capture", object)));
        }
        for active in
            current.queries.active.iter().filter(|active| active.target != gl::TIME_ELAPSED)
        {
            self.add(Op::Touch, |step| {
                step.by_name(Kind::Query, current.objects.queries[active.query].name)
            });
        }
        if !current.raster.has(Enabled::RASTERIZER_DISCARD) {
            self.rasterize(draw, targets);
        }
    }
}
