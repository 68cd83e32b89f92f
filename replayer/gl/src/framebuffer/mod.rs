//! Framebuffers and renderbuffers, clears and blits (GL 4.6, chapters 9, 17 and 18).

mod attach;
mod blit;
mod clear;
mod lifetime;
mod query;
mod select;
mod status;

use std::sync::Arc;

use gltap_registry::facts::Surface;
use gltap_registry::gl;

pub(crate) use query::get;

use crate::commands::Commands;
use crate::gl::Current;
use crate::names::{Names, ObjectKind};
use crate::objects::Objects;
use crate::table::Id;
use crate::texture::{Format, Image, TextureId};

pub type FramebufferId = Id<Framebuffer>;

/// The most colour attachments and draw buffers.
pub const COLOR_BUFFERS: usize = 8;

/// An image of a texture or a renderbuffer, attached to a framebuffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Attachment {
    pub texture: TextureId,
    pub level: u32,
    /// The layer, the slice or the face. 0 where it is layered.
    pub layer: u32,
    /// All layers are attached.
    pub layered: bool,
}

impl Attachment {
    /// The attached image, if it was defined.
    pub fn image(self, objects: &Objects) -> Option<&Image> {
        objects.textures[self.texture].image(self.level, self.layer)
    }
}

/// Where a draw buffer or the read buffer leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ColorBuffer {
    Attached(Attachment),
    /// The surface's buffers: both for `GL_FRONT_AND_BACK`. A single one is the front buffer, but
    /// in ES the back buffer.
    Surface {
        front: bool,
        back: bool,
    },
}

/// The size of what a framebuffer draws to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Extent {
    pub width: u32,
    pub height: u32,
    /// Zero where it is not layered.
    pub layers: u32,
    /// Zero without multisampling.
    pub samples: u32,
}

/// A framebuffer object, or a context's default framebuffer.
#[derive(Clone, Debug)]
pub struct Framebuffer {
    /// 0 for the default one, which has no attachments and draws to the context's surface.
    pub name: u32,
    pub label: Option<Arc<str>>,
    pub colors: [Option<Attachment>; COLOR_BUFFERS],
    pub depth: Option<Attachment>,
    pub stencil: Option<Attachment>,
    /// Such as `GL_COLOR_ATTACHMENT0` or `GL_BACK`; see [`Self::draw_buffer`].
    pub draw_buffers: [u32; COLOR_BUFFERS],
    pub read_buffer: u32,
    /// What it has while nothing is attached.
    pub default_extent: Extent,
    default_fixed_sample_locations: bool,
    checked: Option<status::Checked>,
}

impl Framebuffer {
    fn new(name: u32) -> Self {
        let mut framebuffer = Self {
            name,
            label: None,
            colors: [None; COLOR_BUFFERS],
            depth: None,
            stencil: None,
            draw_buffers: [gl::NONE; COLOR_BUFFERS],
            read_buffer: gl::NONE,
            default_extent: Extent::default(),
            default_fixed_sample_locations: false,
            checked: None,
        };
        framebuffer.select(if name == 0 { gl::NONE } else { gl::COLOR_ATTACHMENT0 });
        framebuffer
    }

    pub fn is_default(&self) -> bool {
        self.name == 0
    }

    /// What fragment output `index` is written to.
    pub fn draw_buffer(&self, index: usize) -> Option<ColorBuffer> {
        self.color_buffer(*self.draw_buffers.get(index)?)
    }

    /// What colours are read from.
    pub fn read_source(&self) -> Option<ColorBuffer> {
        self.color_buffer(self.read_buffer).map(|buffer| match buffer {
            ColorBuffer::Surface { front, .. } => ColorBuffer::Surface { front, back: !front },
            attached => attached,
        })
    }

    fn color_buffer(&self, name: u32) -> Option<ColorBuffer> {
        let (front, back) = match name {
            gl::FRONT | gl::FRONT_LEFT => (true, false),
            gl::BACK | gl::BACK_LEFT => (false, true),
            gl::LEFT | gl::FRONT_AND_BACK => (true, true),
            _ => {
                return self
                    .colors
                    .get(name.checked_sub(gl::COLOR_ATTACHMENT0)? as usize)?
                    .map(ColorBuffer::Attached);
            }
        };
        Some(ColorBuffer::Surface { front, back })
    }

    pub fn attachments(&self) -> impl Iterator<Item = Attachment> {
        self.colors.iter().chain([&self.depth, &self.stencil]).flatten().copied()
    }

    pub(crate) fn attached_textures(&self) -> impl Iterator<Item = TextureId> {
        self.attachments().map(|attachment| attachment.texture)
    }

    /// Makes one buffer the draw and the read buffer.
    pub(crate) fn select(&mut self, buffer: u32) {
        (self.draw_buffers[0], self.read_buffer) = (buffer, buffer);
    }
}

/// A context's framebuffers, and its renderbuffer binding.
#[derive(Clone)]
pub struct Framebuffers {
    pub names: Names<Framebuffer>,
    pub draw: FramebufferId,
    pub read: FramebufferId,
    pub default: FramebufferId,
    pub renderbuffer: Option<TextureId>,
}

impl Framebuffers {
    pub(crate) fn new(objects: &mut Objects) -> Self {
        let default = objects.framebuffers.insert(Framebuffer::new(0));
        Self {
            names: Names::new(ObjectKind::Framebuffer),
            draw: default,
            read: default,
            default,
            renderbuffer: None,
        }
    }
}

/// Which of the two bindings a framebuffer is used through. The default one has a surface for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Draw,
    Read,
}

impl<'a> Current<'a> {
    #[inline]
    pub fn draw_framebuffer(self) -> &'a Framebuffer {
        &self.objects.framebuffers[self.framebuffers.draw]
    }

    #[inline]
    pub fn read_framebuffer(self) -> &'a Framebuffer {
        &self.objects.framebuffers[self.framebuffers.read]
    }

    pub fn surface(self, side: Side) -> Option<Surface> {
        if side == Side::Draw { self.draw_surface } else { self.read_surface }
    }

    /// What all attachments of a complete framebuffer have in common.
    pub fn extent(self, framebuffer: &Framebuffer, side: Side) -> Extent {
        if framebuffer.is_default() {
            let Surface { width, height, samples, .. } = self.surface(side).unwrap_or_default();
            return Extent { width, height, layers: 0, samples: samples.into() };
        }
        let extents = framebuffer.attachments().filter_map(|attachment| {
            let (texture, image) =
                (&self.objects.textures[attachment.texture], attachment.image(self.objects)?);
            Some(Extent {
                width: image.size[0],
                height: if texture.target == crate::texture::TextureTarget::D1Array {
                    1
                } else {
                    image.size[1]
                },
                layers: if attachment.layered { texture.layers(attachment.level) } else { 0 },
                samples: image.samples,
            })
        });
        let common = |one: Extent, other: Extent| Extent {
            width: one.width.min(other.width),
            height: one.height.min(other.height),
            layers: one.layers.min(other.layers),
            samples: one.samples.max(other.samples),
        };
        extents.reduce(common).unwrap_or(framebuffer.default_extent)
    }

    /// The format of a colour buffer. For a surface, the one that is most like it.
    pub fn color_format(self, buffer: ColorBuffer, side: Side) -> Option<Format> {
        if let ColorBuffer::Attached(attachment) = buffer {
            return attachment.image(self.objects).map(|image| image.format);
        }
        let surface = self.surface(side).unwrap_or_default();
        Some(Format::known(match surface.color_bits {
            [5, 6, 5, 0] => gl::RGB565,
            [10, 10, 10, 0] => gl::RGB10,
            [10, 10, 10, _] => gl::RGB10_A2,
            [16, 16, 16, 0] => gl::RGB16F,
            [16, 16, 16, _] => gl::RGBA16F,
            [8, 8, 8, 0] if surface.srgb => gl::SRGB8,
            [8, 8, 8, 0] => gl::RGB8,
            _ if surface.srgb => gl::SRGB8_ALPHA8,
            _ => gl::RGBA8,
        }))
    }

    /// The bits of a framebuffer's depth and stencil buffers: 0 for one that it lacks.
    pub fn depth_stencil_bits(self, framebuffer: &Framebuffer, side: Side) -> (u8, u8) {
        if framebuffer.is_default() {
            return self
                .surface(side)
                .map_or((0, 0), |surface| (surface.depth_bits, surface.stencil_bits));
        }
        let format = |attachment: Option<Attachment>| Some(attachment?.image(self.objects)?.format);
        (
            format(framebuffer.depth).map_or(0, |format| format.depth_bits),
            format(framebuffer.stencil).map_or(0, |format| format.stencil_bits),
        )
    }
}

/// The value that a colour buffer is cleared to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClearColor {
    Float([f32; 4]),
    Int([i32; 4]),
    Uint([u32; 4]),
}

/// A clear of a complete framebuffer. Scissor 0 and the write masks apply to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Clear {
    pub framebuffer: FramebufferId,
    /// By draw buffer. Only the buffers that exist are cleared, here and below.
    pub colors: [Option<ClearColor>; COLOR_BUFFERS],
    pub depth: Option<f32>,
    pub stencil: Option<i32>,
}

/// A blit between complete framebuffers. Scissor 0 applies to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blit {
    pub read: FramebufferId,
    pub draw: FramebufferId,
    /// X0, Y0, X1 and Y1. They may be flipped, and may lie outside the framebuffer.
    pub source: [i32; 4],
    pub destination: [i32; 4],
    /// Each is set only where both framebuffers have that buffer.
    pub color: bool,
    pub depth: bool,
    pub stencil: bool,
    pub linear: bool,
}

pub(crate) fn register(commands: &mut Commands) {
    lifetime::register(commands);
    attach::register(commands);
    select::register(commands);
    status::register(commands);
    query::register(commands);
    clear::register(commands);
    blit::register(commands);
}
