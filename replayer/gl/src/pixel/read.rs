//! Reading pixels back from framebuffers and textures (GL 4.6, sections 8.11.4 and 18.2).

use gltap_registry::gl;
use gltap_trace::Call;

use super::region::Level;
use super::transfer::Request;
use super::{Encoding, PixelFormat, ReadPixels};
use crate::answer::NotCompared;
use crate::check;
use crate::commands::{Commands, register};
use crate::effect::Effect;
use crate::error::GlError;
use crate::framebuffer::Side;
use crate::gl::{Current, Gl};
use crate::parameter::Named;
use crate::texture::{Format, Kind};

pub(super) fn register(commands: &mut Commands) {
    register!(commands, PixelTransfer {
        glReadPixels | glReadnPixels => read_pixels,
        glGetTexImage | glGetnTexImage | glGetnTexImageARB | glGetTextureImage | glGetTextureSubImage
            | glGetTextureImageEXT | glGetMultiTexImageEXT | glGetCompressedTexImage
            | glGetnCompressedTexImage | glGetnCompressedTexImageARB | glGetCompressedTextureImage
            | glGetCompressedTextureSubImage | glGetCompressedTextureImageEXT
            | glGetCompressedMultiTexImageEXT => get_image,
    });
}

impl Current<'_> {
    /// The format of the read buffer, which must exist.
    pub(crate) fn read_format(self) -> Result<Format, GlError> {
        let source = self.read_framebuffer().read_source();
        source.and_then(|source| self.color_format(source, Side::Read)).ok_or_else(|| {
            GlError::invalid_operation(
                "the read buffer is GL_NONE, or has no image",
                "choose an attached one with glReadBuffer",
            )
        })
    }

    /// Checks that the read framebuffer has depth, or stencil, where that is wanted.
    pub(crate) fn require_readable(self, depth: bool, stencil: bool) -> Result<(), GlError> {
        let (depth_bits, stencil_bits) =
            self.depth_stencil_bits(self.read_framebuffer(), Side::Read);
        check::operation(
            (!depth || depth_bits > 0) && (!stencil || stencil_bits > 0),
            "the read framebuffer has no such depth or stencil buffer",
            "attach one, or bind the framebuffer that has it",
        )
    }
}

impl Gl<'_> {
    /// Checks that pixels can be read from the read framebuffer.
    pub(crate) fn require_read_framebuffer(&mut self) -> Result<(), GlError> {
        self.require_complete(self.context.framebuffers.read, Side::Read)?;
        let (current, framebuffer) = (self.current(), self.current().read_framebuffer());
        check::operation(
            framebuffer.is_default() || current.extent(framebuffer, Side::Read).samples == 0,
            "the read framebuffer is multisampled",
            "resolve it with glBlitFramebuffer, and read the result",
        )
    }
}

/// The pair that every ES driver reads from such a buffer (ES 3.2, section 16.1.2).
fn required_read_format(format: Format) -> (u32, u32) {
    match format.kind {
        Kind::Unorm => (gl::RGBA, gl::UNSIGNED_BYTE),
        Kind::Snorm => (gl::RGBA, gl::BYTE),
        Kind::Float => (gl::RGBA, gl::FLOAT),
        Kind::Int => (gl::RGBA_INTEGER, gl::INT),
        Kind::Uint => (gl::RGBA_INTEGER, gl::UNSIGNED_INT),
    }
}

fn read_pixels(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let args = Named(call);
    let size = args.size()?;
    gl.require_complete(gl.context.framebuffers.read, Side::Read)?;
    let pixels = PixelFormat::new(gl.context, args.arg("format"), args.arg("type"))?;
    gl.require_read_framebuffer()?;
    let current = gl.current();
    current.require_readable(pixels.has_depth(), pixels.has_stencil())?;
    let source = pixels.is_color().then(|| current.read_format()).transpose()?;
    source.iter().try_for_each(|&source| pixels.require_readable_from(source))?;
    let clamps = match current.raster.clamp_read_color {
        gl::FIXED_ONLY => {
            source.is_some_and(|source| matches!(source.kind, Kind::Unorm | Kind::Snorm))
        }
        clamps => clamps != 0,
    };
    let transfer = Request { packs: true, encoding: pixels.into(), size, dimensions: 2 }
        .locate(current, call)?;
    if current.pack.inverts != 0 {
        return gl.unsupported();
    }
    // Which other pair an ES driver accepts is its own choice.
    if current.is_es() && source.map(required_read_format) != Some((pixels.format, pixels.ty)) {
        gl.context.open_error(NotCompared::Recorded);
    }
    if let Some(transfer) = transfer {
        gl.packed(&transfer, 1);
        let (framebuffer, origin) = (gl.context.framebuffers.read, [call.arg(0), call.arg(1)]);
        let read = ReadPixels { framebuffer, origin, size: [size[0], size[1]], clamps, transfer };
        gl.emit(Effect::ReadPixels(Box::new(read)));
    }
    Ok(())
}

fn get_image(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (args, subject) = (Named(call), gl.texture_subject(call)?);
    subject.require(|image| {
        image.holds_plain_images()
            && !image.is_proxy
            && (!image.is_whole_cube() || subject.given_target.is_none())
    })?;
    let level = Level::find(gl.current(), subject, call.arg(subject.next))?;
    let pixels = args
        .get("format")
        .map(|format| PixelFormat::new(gl.context, format, args.arg("type")))
        .transpose()?;
    let Some(level) = level else {
        return check::operation(
            pixels.is_some() && !subject.image.is_whole_cube(),
            "the level has no image",
            "define it first",
        );
    };
    let (region, internal) = (level.named_part(args)?, level.image.format);
    let encoding = match pixels {
        Some(pixels) => pixels.require_readable_from(internal).map(|()| pixels.into())?,
        None if internal.block.is_some() => Encoding::Compressed(internal),
        // Whether a generic compressed format is compressed, and how, is the driver's choice.
        None if level.image.requested_format != internal.sized => return gl.unsupported(),
        None => {
            return Err(GlError::invalid_operation(
                "the image is not compressed",
                "read it with glGetTexImage",
            ));
        }
    };
    let Some(region) = region else { return Ok(()) };
    let dimensions =
        if subject.image.is_whole_cube() { 3 } else { subject.image.target.dimensions() };
    if let Some(transfer) = (Request { packs: true, encoding, size: region.size, dimensions })
        .locate(gl.current(), call)?
    {
        gl.packed(&transfer, region.size[2]);
        gl.emit(Effect::TextureDownload { region, transfer: Box::new(transfer) });
    }
    Ok(())
}
