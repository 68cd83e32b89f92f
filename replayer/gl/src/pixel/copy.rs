//! Copies into textures, from framebuffers and from other images (GL 4.6, sections 8.6 and 18.3.3).

use gltap_registry::gl;
use gltap_trace::Call;

use super::region::Level;
use super::upload::image_to_define;
use super::{CopyImage, CopyToTexture, Region};
use crate::answer::NotCompared;
use crate::check;
use crate::commands::{Commands, register};
use crate::departure::Departure;
use crate::effect::Effect;
use crate::error::{ErrorCode, GlError};
use crate::gl::{Current, Gl};
use crate::parameter::Named;
use crate::texture::{Definition, Format, Image, ImageTarget, Subject, TextureTarget};

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Texture {
        glCopyTexImage1D | glCopyTexImage2D | glCopyTextureImage1DEXT | glCopyTextureImage2DEXT
            | glCopyMultiTexImage1DEXT | glCopyMultiTexImage2DEXT => define,
        glCopyTexSubImage1D | glCopyTexSubImage2D | glCopyTexSubImage3D | glCopyTexSubImage3DOES
            | glCopyTextureSubImage1D | glCopyTextureSubImage2D | glCopyTextureSubImage3D
            | glCopyTextureSubImage1DEXT | glCopyTextureSubImage2DEXT | glCopyTextureSubImage3DEXT
            | glCopyMultiTexSubImage1DEXT | glCopyMultiTexSubImage2DEXT | glCopyMultiTexSubImage3DEXT => update,
        glCopyImageSubData | glCopyImageSubDataNV => copy_image,
    });
}

/// Checks that the read framebuffer has what an image of this format takes.
fn require_source(current: Current<'_>, format: Format) -> Result<(), GlError> {
    if !format.is_color() {
        return current.require_readable(format.has_depth(), format.has_stencil());
    }
    check::operation(
        current.read_format()?.is_integer() == format.is_integer(),
        "only one of the read buffer and the texture holds integers",
        "convert with a draw instead",
    )
}

fn copy(gl: &mut Gl<'_>, args: Named<'_>, region: Option<Region>) {
    let Some(region) = region else { return };
    let inside = |name, has_border: bool| {
        args.arg::<i32>(name).saturating_add(if has_border { args.arg("border") } else { 0 })
    };
    let has_rows = gl.objects.textures[region.texture].target.shrinking() > 1;
    let (framebuffer, origin) =
        (gl.context.framebuffers.read, [inside("x", true), inside("y", has_rows)]);
    gl.emit(Effect::CopyToTexture(Box::new(CopyToTexture { framebuffer, origin, region })));
    gl.level_written(region.texture, region.level);
}

fn define(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let args = Named(call);
    let subject = gl
        .texture_subject(call)?
        .require(|image| !image.is_proxy && image.takes_texels(args.dimensions()))?;
    let (level, size, _) = image_to_define(gl, subject, args)?;
    gl.require_read_framebuffer()?;
    let requested = args.arg("internalformat");
    let format = Format::resolve(gl.context, requested, 0).filter(|_| requested > 4);
    let format = format.ok_or_else(|| GlError::bad_enum("internalformat", requested))?;
    require_source(gl.current(), format)?;
    let image = Image::new(size, format, requested);
    let definition = Definition { subject, level, image };
    definition.validate(gl)?;
    // The image may be what is being read, so one that stays as it is keeps its texels.
    if gl.objects.textures[subject.id].image(level, subject.image.face.unwrap_or(0)) != Some(&image)
    {
        definition.apply(gl, 1, true);
    }
    copy(gl, args, Level { subject, level, image }.part([0; 3], image.size)?);
    Ok(())
}

fn update(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let args = Named(call);
    let subject = gl.texture_subject(call)?.for_part(args.dimensions())?;
    gl.require_read_framebuffer()?;
    let level = Level::require(gl.current(), subject, args.arg("level"))?;
    let region = level.named_part(args)?;
    require_source(gl.current(), level.image.format)?;
    copy(gl, args, region);
    Ok(())
}

/// The level that the name, the target and the level from `place` on stand for.
fn copied_level(current: Current<'_>, call: &Call<'_>, place: usize) -> Result<Level, GlError> {
    let (name, given) = (call.arg::<u32>(place), call.arg(place + 1));
    let (names, target) = match given {
        gl::RENDERBUFFER => (&current.shared.renderbuffers, TextureTarget::Renderbuffer),
        gl::TEXTURE_BUFFER => return Err(GlError::bad_enum("target", given)),
        _ => (&current.shared.textures, TextureTarget::parse(&current, given)?),
    };
    let id = names.require(name, ErrorCode::InvalidValue)?;
    let texture = &current.objects.textures[id];
    let subject = Subject {
        id,
        image: ImageTarget::whole(texture.target),
        next: 0,
        given_target: Some(given),
    };
    let has_base = texture.whole_level(texture.effective_base_level()).is_some();
    check::operation(
        has_base,
        "the base level has no image, or faces that differ",
        "define it first",
    )?;
    subject.require(|image| image.target == target)?;
    Level::require(current, subject, call.arg(place + 2))
        .map_err(|error| error.with_code(ErrorCode::InvalidValue))
}

fn copy_image(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (from, to) = (copied_level(gl.current(), call, 0)?, copied_level(gl.current(), call, 6)?);
    for level in [from, to] {
        let texture = &gl.objects.textures[level.subject.id];
        if texture.target != TextureTarget::Renderbuffer
            && texture.sampled_levels(gl.context, &texture.sampler).is_none()
        {
            let fix = "define all its levels, or set a filter without mipmaps";
            gl.overlooked(
                Departure::CopyOfIncompleteTexture,
                GlError::invalid_operation("the texture is not complete", fix),
            )?;
        }
        // What a format without a size goes with depends on the size that the driver gave it.
        if level.image.requested_format != level.image.format.sized {
            gl.context.open_error(NotCompared::Recorded);
        }
    }
    let side = |name, place| check::size(name, call.arg(place));
    let size = [side("srcWidth", 12)?, side("srcHeight", 13)?, side("srcDepth", 14)?];
    let block = |level: &Level| {
        level.image.format.block.map_or([1; 3], |block| [block.width, block.height, 1])
    };
    let offsets = |place: usize| [0, 1, 2].map(|at| call.arg::<i32>(place + at));
    let to_size = std::array::from_fn(|at| {
        if block(&from) == block(&to) {
            return size[at];
        }
        // The last blocks of a level may be cut off.
        let texels = size[at].div_ceil(block(&from)[at]).saturating_mul(block(&to)[at]);
        let room = to.image.size[at].saturating_sub(offsets(9)[at] as u32);
        if texels <= room.next_multiple_of(block(&to)[at]) { texels.min(room) } else { texels }
    });
    let part = |level: &Level, place, size| {
        let [x, y, z] = offsets(place);
        let [width, height, depth]: [u32; 3] = size;
        // Here the layers of a 1D array lie along Z.
        let is_1d_array =
            level.subject.image.target == TextureTarget::D1Array && (y, height) == (0, 1);
        let (offset, size) =
            if is_1d_array { ([x, z, 0], [width, depth, 1]) } else { ([x, y, z], size) };
        level.part(offset, size).map_err(|error| error.with_code(ErrorCode::InvalidValue))
    };
    let (source, destination) = (part(&from, 3, size)?, part(&to, 9, to_size)?);
    let (one, other) = (from.image.format, to.image.format);
    let is_block_as_texel =
        one.block.is_some() != other.block.is_some() && one.is_color() && other.is_color();
    check::operation(
        one.is_view_compatible(other)
            || (is_block_as_texel && one.texel_bytes() == other.texel_bytes()),
        "the texels of the two formats are not alike",
        "copy between formats whose texels have one size, or blit",
    )?;
    check::operation(
        from.image.samples == to.image.samples,
        "the images have different samples",
        "blit instead",
    )?;
    if let (Some(source), Some(destination)) = (source, destination) {
        gl.emit(Effect::CopyImage(Box::new(CopyImage { source, destination })));
    }
    Ok(())
}
