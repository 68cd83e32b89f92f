//! The dependencies of writing to a framebuffer.
//!
//! Each area of an image that is drawn to has a cell, so that the tiles of a shadow atlas and the
//! faces of a cube map do not depend on each other. A draw does not read its colour buffers: if they
//! are needed after it, they stay needed before it, and otherwise what it blends with is of no use.

use std::hash::Hash;

use gltap_gl::Work;
use gltap_gl::draw::Draw;
use gltap_gl::framebuffer::{Attachment, Blit, Clear, ColorBuffer, FramebufferId, Side};
use gltap_gl::raster::Enabled;
use gltap_registry::gl;
use rustc_hash::FxHashMap;

use super::cells::Cell;
use super::coverage::Coverage;
use super::log::Op;
use super::step::Step;
use super::traits::Kind;

/// Beyond this many in a level, a new area is taken to be the whole image.
const MOST_AREAS: usize = 128;

#[derive(Default)]
pub struct Targets {
    /// By the cell of their level.
    areas: FxHashMap<Cell, Vec<(Area, Cell)>>,
    coverage: Coverage,
}

#[derive(Clone, Copy, PartialEq, Hash)]
enum Aspect {
    Color(ColorBuffer),
    Depth,
    Stencil,
}

/// Left, bottom, right and top.
#[derive(Clone, Copy, PartialEq, Hash)]
struct Rectangle([i64; 4]);

impl Rectangle {
    const ALL: Self = Self([i64::MIN, i64::MIN, i64::MAX, i64::MAX]);

    fn new(origin_and_size: [i32; 4]) -> Self {
        let [x, y, width, height] = origin_and_size.map(i64::from);
        Self([x, y, x + width, y + height])
    }

    fn cut(self, Self([left, bottom, right, top]): Self) -> Self {
        Self([self.0[0].max(left), self.0[1].max(bottom), self.0[2].min(right), self.0[3].min(top)])
    }

    fn is_empty(self) -> bool {
        self.0[0] >= self.0[2] || self.0[1] >= self.0[3]
    }
}

#[derive(Clone, Copy, PartialEq, Hash)]
struct Area {
    /// Which buffer of a window it is. In a texture, only the stencil is set apart.
    plane: Option<Aspect>,
    /// In the texture that holds the storage. None for every layer of an attachment.
    layer: Option<u32>,
    rectangle: Rectangle,
}

impl Area {
    fn overlaps(self, other: Self) -> bool {
        let shares_layer = self.layer.zip(other.layer).is_none_or(|(ours, theirs)| ours == theirs);
        self.plane == other.plane && shares_layer && !self.rectangle.cut(other.rectangle).is_empty()
    }

    fn holds(self, other: Self) -> bool {
        (self.plane, self.layer) == (other.plane, other.layer)
            && self.rectangle.cut(other.rectangle) == other.rectangle
    }
}

/// An area of one buffer of a framebuffer.
struct Target<'a> {
    level: Cell,
    area: Area,
    cell: Cell,
    /// The areas of the level so far, with this one.
    known: &'a [(Area, Cell)],
}

impl Step<'_> {
    /// The contents of the window that is drawn to or read from.
    pub fn window(&mut self, side: Side) -> Cell {
        self.top(("window", self.current.surface(side).map(|surface| surface.handle)))
    }

    /// The level that holds one buffer of a framebuffer, and that buffer's place in it.
    fn image(
        &mut self,
        framebuffer: FramebufferId,
        side: Side,
        aspect: Aspect,
    ) -> Option<(Cell, Area)> {
        let objects = self.current.objects;
        let object = objects.framebuffers.get(framebuffer)?;
        let Attachment { texture, level, layer, layered } = match aspect {
            _ if object.is_default() => {
                let window = self.window(side);
                let level = self.cells.child(window, matches!(aspect, Aspect::Color(_)));
                return Some((
                    level,
                    Area { plane: Some(aspect), layer: None, rectangle: Rectangle::ALL },
                ));
            }
            Aspect::Color(ColorBuffer::Attached(attachment)) => attachment,
            Aspect::Color(_) => return None,
            Aspect::Depth => object.depth?,
            Aspect::Stencil => object.stencil?,
        };
        let first_layer = objects.textures.get(texture)?.view.map_or(0, |view| view.first_layer);
        let (plane, layer) = (
            (aspect == Aspect::Stencil).then_some(aspect),
            (!layered).then_some(first_layer + layer),
        );
        Some((self.level(texture, level), Area { plane, layer, rectangle: Rectangle::ALL }))
    }

    /// The part of a draw buffer that lies in `rectangle` and passes the scissor test.
    fn target<'t>(
        &mut self,
        framebuffer: FramebufferId,
        aspect: Aspect,
        rectangle: Option<Rectangle>,
        targets: &'t mut Targets,
    ) -> Option<Target<'t>> {
        let (level, whole) = self.image(framebuffer, Side::Draw, aspect)?;
        let extent =
            self.current.extent(&self.current.objects.framebuffers[framebuffer], Side::Draw);
        let scissor = self.current.raster.scissor(0).map_or(Rectangle::ALL, Rectangle::new);
        let drawable = Rectangle([0, 0, extent.width.into(), extent.height.into()]);
        let area = Area {
            rectangle: rectangle.map_or(drawable, |rectangle| drawable.cut(rectangle).cut(scissor)),
            ..whole
        };
        let known = targets.areas.entry(level).or_default();
        let is_new =
            |known: &[(Area, Cell)], area: Area| known.iter().all(|(other, _)| *other != area);
        let listed = if known.len() >= MOST_AREAS && is_new(known, area) { whole } else { area };
        let cell = self.cells.child(level, listed);
        if is_new(known, listed) {
            known.push((listed, cell));
        }
        Some(Target { level, area, cell, known })
    }

    /// Overwrites those pixels of a target that `part` stands for.
    fn overwrite(&mut self, target: &Target<'_>, part: impl Hash) {
        // No other command writes the same pixels as one that depends on a query.
        let condition = self.current.queries.condition.map(|_| self.call.index);
        self.add(Op::Set, |step| step.cells.child(target.cell, (target.area, part, condition)));
    }

    pub fn read_pixels(&mut self, framebuffer: FramebufferId) {
        self.read(Self::state);
        self.read_framebuffer(framebuffer);
        let color = self.current.objects.framebuffers[framebuffer].read_source().map(Aspect::Color);
        for aspect in color.into_iter().chain([Aspect::Depth, Aspect::Stencil]) {
            let image = self.image(framebuffer, Side::Read, aspect);
            self.ops.extend(image.map(|(level, _)| Op::Read(level)));
        }
    }

    /// Each colour buffer that is drawn to, with its index.
    fn draw_buffers(&self, framebuffer: FramebufferId) -> Vec<(usize, Aspect)> {
        let object = &self.current.objects.framebuffers[framebuffer];
        (0..object.colors.len())
            .filter_map(|index| Some((index, Aspect::Color(object.draw_buffer(index)?))))
            .collect()
    }

    /// Needs what any command that writes pixels does.
    pub fn render(&mut self, framebuffer: FramebufferId) {
        self.read(Self::state);
        self.read_framebuffer(framebuffer);
        let current = self.current;
        if let Some(query) = current
            .queries
            .condition
            .and_then(|condition| current.objects.queries.get(condition.query))
        {
            self.read(|step| step.by_name(Kind::Query, query.name));
        }
    }

    pub fn clear(&mut self, clear: &Clear, targets: &mut Targets) {
        self.render(clear.framebuffer);
        let raster = &self.current.context.raster;
        let colors = self
            .draw_buffers(clear.framebuffer)
            .into_iter()
            .filter(|(index, _)| clear.colors[*index].is_some());
        let masked_bits = |index: usize| {
            raster.blend[index].color_mask.iter().fold(0, |bits, &on| bits << 1 | u32::from(!on))
        };
        let colors = colors.map(|(index, aspect)| (aspect, masked_bits(index)));
        let depth = clear.depth.map(|_| (Aspect::Depth, u32::from(!raster.depth_mask)));
        let stencil =
            clear.stencil.map(|_| (Aspect::Stencil, !raster.stencil[0].write_mask & 0xff));
        for (aspect, masked_bits) in colors.chain(depth).chain(stencil) {
            let Some(target) =
                self.target(clear.framebuffer, aspect, Some(Rectangle::ALL), targets)
            else {
                continue;
            };
            self.overwrite(&target, masked_bits);
            if masked_bits == 0 && self.current.queries.condition.is_none() {
                let held = target.known.iter().filter(|(area, _)| target.area.holds(*area));
                self.ops.extend(held.map(|(_, cell)| Op::Set(*cell)));
            }
        }
    }

    pub fn blit(&mut self, blit: &Blit, targets: &mut Targets) {
        self.render(blit.draw);
        self.read_pixels(blit.read);
        let colors =
            self.draw_buffers(blit.draw).into_iter().map(|(_, aspect)| (aspect, blit.color));
        let buffers = colors.chain([(Aspect::Depth, blit.depth), (Aspect::Stencil, blit.stencil)]);
        for (aspect, _) in buffers.filter(|(_, is_copied)| *is_copied) {
            if let Some(target) = self.target(blit.draw, aspect, Some(Rectangle::ALL), targets) {
                self.overwrite(&target, (blit.source, blit.destination));
            }
        }
    }

    pub fn rasterize(&mut self, draw: &Draw, targets: &mut Targets) {
        let (current, framebuffer) = (self.current, self.current.framebuffers.draw);
        // A later stage may choose another viewport, and wide points and lines reach over its edge.
        let is_plain =
            current.usage(Work::Draw).is_some_and(|usage| usage.output_primitive.is_none());
        let is_clipped = (gl::TRIANGLES..=gl::POLYGON).contains(&draw.mode)
            && current.raster.polygon_mode == [gl::FILL; 2];
        let [x, y, width, height] = current.raster.viewports[0].rectangle;
        let viewport = Rectangle(
            [x.floor(), y.floor(), (x + width).ceil(), (y + height).ceil()].map(|side| side as i64),
        );
        let rectangle = is_plain.then_some(if is_clipped { viewport } else { Rectangle::ALL });

        let mut is_tested = false;
        for (aspect, test) in
            [(Aspect::Depth, Enabled::DEPTH_TEST), (Aspect::Stencil, Enabled::STENCIL_TEST)]
        {
            if current.raster.has(test)
                && let Some(target) = self.target(framebuffer, aspect, rectangle, targets)
            {
                self.read(|step| step.transfers(target.level));
                let overlapping =
                    target.known.iter().filter(|(area, _)| area.overlaps(target.area));
                self.ops.extend(overlapping.map(|(_, cell)| Op::Read(*cell)));
                self.ops.push(Op::Touch(target.cell));
                is_tested = true;
            }
        }
        let covered = if is_tested { None } else { targets.coverage.of(current, draw) };
        for (index, aspect) in self.draw_buffers(framebuffer) {
            let Some(target) = self.target(framebuffer, aspect, rectangle, targets) else {
                continue;
            };
            let blend = &current.raster.blend[index];
            match covered.filter(|_| !blend.enabled) {
                Some(covered) => self.overwrite(&target, (covered, index, blend.color_mask)),
                None => self.ops.push(Op::Touch(target.cell)),
            }
        }
    }
}
