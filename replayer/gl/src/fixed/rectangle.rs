//! `glDrawPixels`, `glCopyPixels` and `glBitmap` (GL 4.6 compatibility profile, sections 14.8, 18.1
//! and 18.3.1). The pixels go to a texture that the program cannot see, and a quad draws them.

use gltap_registry::gl;
use gltap_trace::Call;

use super::{bitmap, require};
use crate::commands::{Commands, register};
use crate::context::Dirty;
use crate::draw::{DrawCommand, OwnArrays};
use crate::effect::Effect;
use crate::error::GlError;
use crate::framebuffer::Side;
use crate::gl::Gl;
use crate::pixel::{CopyToTexture, Encoding, Memory, PixelFormat, PixelTransfer, Region, Request};
use crate::raster::{Enabled, Raster, Stencil};
use crate::texture::{Format, Image, Texture, TextureTarget};
use crate::vertex::{VertexFormat, slot};
use crate::{check, legacy};

/// What the texels of a rectangle are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Contents {
    Color,
    Depth,
    Stencil,
    DepthStencil,
    /// Whether there is a fragment.
    Coverage,
}

/// A rectangle that is being drawn.
#[derive(Clone, Debug)]
pub(super) struct Drawing {
    pub contents: Contents,
    /// The state to go back to, once a back end has seen the draw.
    raster: Raster,
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, PixelTransfer {
        glDrawPixels => draw_pixels,
        glBitmap => draw_bitmap,
    });
    register!(commands, FixedFunction { glCopyPixels => copy_pixels });
}

/// The width and the height from `place` on, unless no fragment can come of the call.
fn visible_size(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    place: usize,
) -> Result<Option<[u32; 2]>, GlError> {
    require(gl.context)?;
    let size =
        [check::size("width", call.arg(place))?, check::size("height", call.arg(place + 1))?];
    gl.require_complete(gl.context.framebuffers.draw, Side::Draw)?;
    let is_dropped = !gl.context.fixed.raster_position.is_valid
        || gl.context.raster.has(Enabled::RASTERIZER_DISCARD);
    if size.iter().any(|side| *side > gl.context.limits.texture_size.value) {
        gl.outcome.unsupported = true;
        return Ok(None);
    }
    Ok((!is_dropped && !size.contains(&0)).then_some(size))
}

/// What pixels of a format, or those of a `glCopyPixels` type, hold, and a format that stores them.
fn storage(gl: &Gl<'_>, format: u32, color_format: Format) -> Result<(Contents, Format), GlError> {
    let current = gl.current();
    let (depth_bits, stencil_bits) =
        current.depth_stencil_bits(current.draw_framebuffer(), Side::Draw);
    let (contents, stored, has_buffer) = match format {
        gl::DEPTH | gl::DEPTH_COMPONENT => {
            (Contents::Depth, gl::DEPTH_COMPONENT32F, depth_bits > 0)
        }
        gl::STENCIL | gl::STENCIL_INDEX => {
            (Contents::Stencil, gl::STENCIL_INDEX8, stencil_bits > 0)
        }
        gl::DEPTH_STENCIL => {
            (Contents::DepthStencil, gl::DEPTH32F_STENCIL8, depth_bits.min(stencil_bits) > 0)
        }
        _ => return Ok((Contents::Color, color_format)),
    };
    check::operation(
        has_buffer,
        "the draw framebuffer has no such depth or stencil buffer",
        "attach one",
    )?;
    Ok((contents, Format::known(stored)))
}

fn draw_pixels(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let size = visible_size(gl, call, 0)?;
    let (format, ty) = (call.arg(2), call.arg(3));
    let is_bitmap = ty == gl::BITMAP && matches!(format, gl::COLOR_INDEX | gl::STENCIL_INDEX);
    let ty = if is_bitmap { gl::UNSIGNED_BYTE } else { ty };
    let is_integer = PixelFormat::is_integer_format(format);
    check::operation(!is_integer, "format is an integer format", "draw a textured quad instead")?;
    let encoding = PixelFormat::new(gl.context, format, ty)?.into();
    let color_format = Format::known(if ty == gl::UNSIGNED_BYTE { gl::RGBA8 } else { gl::RGBA32F });
    let (contents, stored) = storage(gl, format, color_format)?;
    let Some([width, height]) = size else { return Ok(()) };
    let request = Request { packs: false, encoding, size: [width, height, 1], dimensions: 2 };
    let transfer = match is_bitmap {
        true => bitmap::unpack(gl.current(), call, [width, height])?.and_then(|pixels| {
            let modes = Some(gl.context.fixed.transfer_modes.clone());
            Some(PixelTransfer { modes, ..as_bytes(pixels, format, [width, height], 1)? })
        }),
        false => request.locate(gl.current(), call)?,
    };
    let Some(transfer) = transfer else { return Ok(()) };
    for region in define(gl, contents, [width, height], stored) {
        gl.emit(Effect::TextureUpload { region, transfer: Box::new(transfer.clone()) });
    }
    draw_zoomed(gl, contents, [width, height])
}

fn copy_pixels(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let size = visible_size(gl, call, 2)?;
    let ty = check::one_of(
        "type",
        call.arg(4),
        &[gl::COLOR, gl::DEPTH, gl::STENCIL, gl::DEPTH_STENCIL],
    )?;
    gl.require_read_framebuffer()?;
    let is_both = ty == gl::DEPTH_STENCIL;
    gl.current().require_readable(ty == gl::DEPTH || is_both, ty == gl::STENCIL || is_both)?;
    let color_format =
        if ty == gl::COLOR { gl.current().read_format()? } else { Format::known(gl::RGBA8) };
    let (contents, stored) = storage(gl, ty, color_format)?;
    let Some(size) = size else { return Ok(()) };
    if stored.is_color() && stored.is_integer() {
        return gl.unsupported();
    }
    let (framebuffer, origin) = (gl.context.framebuffers.read, [call.arg(0), call.arg(1)]);
    for region in define(gl, contents, size, stored) {
        gl.emit(Effect::CopyToTexture(Box::new(CopyToTexture { framebuffer, origin, region })));
    }
    draw_zoomed(gl, contents, size)
}

fn draw_bitmap(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let size = visible_size(gl, call, 0)?;
    let (_, _, origin_x, origin_y, move_x, move_y): (u32, u32, f32, f32, f32, f32) = call.args();
    if let Some(size) = size
        && let Some(pixels) = bitmap::unpack(gl.current(), call, size)?
    {
        let Some(transfer) = as_bytes(pixels, gl::RED, size, u8::MAX) else {
            return gl.unsupported();
        };
        for region in define(gl, Contents::Coverage, size, Format::known(gl::R8)) {
            gl.emit(Effect::TextureUpload { region, transfer: Box::new(transfer.clone()) });
        }
        // A position that rounding left just below a whole number still means that pixel.
        let [x, y, ..] = gl.context.fixed.raster_position.position;
        let corner = [x - origin_x, y - origin_y].map(|side| (side + 1e-4).floor());
        draw(gl, Contents::Coverage, size, corner, [1.0; 2])?;
    } else if size.is_some() && !call.is_null(6) {
        gl.outcome.unsupported = true;
    }
    let raster = &mut gl.context.fixed.raster_position;
    if raster.is_valid {
        raster.position[0] += move_x;
        raster.position[1] += move_y;
    }
    Ok(())
}

/// The pixels of a bitmap as a byte each, which is 0 or `one`.
fn as_bytes(pixels: Vec<bool>, format: u32, size: [u32; 2], one: u8) -> Option<PixelTransfer> {
    let packed = gltap_registry::pixels::PixelStore { alignment: 1, ..Default::default() };
    let bytes: Vec<u8> = pixels.into_iter().map(|is_set| u8::from(is_set) * one).collect();
    Some(PixelTransfer {
        encoding: Encoding::Pixels { format, ty: gl::UNSIGNED_BYTE },
        layout: packed.layout(gl::RED, gl::UNSIGNED_BYTE, [size[0], size[1], 1], 2)?,
        swap_bytes: false,
        memory: Memory::Client(Some(bytes.into())),
        modes: None,
    })
}

/// Gives the hidden textures an image. Colour or depth is on the first unit that a program cannot
/// name, and stencil on the one after it.
fn define(
    gl: &mut Gl<'_>,
    contents: Contents,
    [width, height]: [u32; 2],
    format: Format,
) -> Vec<Region> {
    let wanted = [contents != Contents::Stencil, format.has_stencil()];
    let size = [width, height, 1];
    let define_one = |(step, mode): (usize, u32)| {
        let context = &mut *gl.context;
        let unit = context.textures.units.at(context.limits.texture_units.value + step as u32);
        let texture = *unit.textures[TextureTarget::D2 as usize].get_or_insert_with(|| {
            let mut texture =
                Texture::new(0, TextureTarget::D2, context.profile, context.info.version);
            (texture.sampler.min_filter, texture.sampler.mag_filter) = (gl::NEAREST, gl::NEAREST);
            (texture.depth_stencil_mode, texture.sampler.srgb_decode) = (mode, gl::SKIP_DECODE_EXT);
            gl.objects.textures.insert(texture)
        });
        gl.define_images(texture, 0..1, None, Image::new(size, format, format.sized));
        Region { texture, level: 0, offset: [0; 3], size }
    };
    let modes = [gl::DEPTH_COMPONENT, gl::STENCIL_INDEX].into_iter().enumerate();
    modes.filter(|(step, _)| wanted[*step]).map(define_one).collect()
}

fn draw_zoomed(gl: &mut Gl<'_>, contents: Contents, size: [u32; 2]) -> Result<(), GlError> {
    let [x, y, ..] = gl.context.fixed.raster_position.position;
    draw(gl, contents, size, [x.round(), y.round()], gl.context.fixed.settings.pixel_zoom)
}

fn draw(
    gl: &mut Gl<'_>,
    contents: Contents,
    size: [u32; 2],
    corner: [f32; 2],
    zoom: [f32; 2],
) -> Result<(), GlError> {
    let current = gl.current();
    let raster_position = current.fixed.raster_position;
    let color = raster_position.color.or((contents == Contents::Color).then_some([0.0; 4]));
    // A program's own fragment shader would have to take the pixels as its colour.
    let has_shader = current.fixed.is_on(gl::FRAGMENT_PROGRAM_ARB)
        || crate::program::has_fragment_shader(current);
    let Some(color) = color.filter(|_| !has_shader && !current.feedback_object().is_recording())
    else {
        return gl.unsupported();
    };
    let extent = current.extent(current.draw_framebuffer(), Side::Draw);
    let whole = [extent.width, extent.height].map(|side| side as f32);
    let texels = [[0, 0], [size[0], 0], [0, size[1]], size].map(|at| at.map(|side| side as f32));
    let to_clip = |texel: [f32; 2], axis: usize| {
        (corner[axis] + texel[axis] * zoom[axis]) / whole[axis] * 2.0 - 1.0
    };
    let depth = raster_position.position[2] * 2.0 - 1.0;
    let mut arrays = OwnArrays::new(gl.call);
    for (slot, values) in [
        (slot::POSITION, texels.map(|texel| [to_clip(texel, 0), to_clip(texel, 1), depth, 1.0])),
        (slot::NORMAL, texels.map(|[x, y]| [x, y, 0.0, 0.0])),
        (slot::COLOR, [color; 4]),
    ] {
        arrays.add(slot, VertexFormat::default(), bytemuck::cast_slice(&values).to_vec().into());
    }

    let saved = gl.context.raster.clone();
    neutralize(&mut gl.context.raster, contents, whole);
    gl.context.fixed.drawing = Some(Box::new(Drawing { contents, raster: saved }));
    gl.context.dirty |= CHANGED;
    legacy::defer(gl, |gl| {
        gl.context.dirty |= CHANGED;
        if let Some(drawing) = gl.context.fixed.drawing.take() {
            gl.context.raster = drawing.raster;
        }
    });
    gl.draw(arrays.into_draw(gl::TRIANGLE_STRIP, [DrawCommand::new(0, 4)].into()))
}

const CHANGED: Dirty =
    Dirty::RASTER.union(Dirty::VIEWPORT).union(Dirty::PROGRAM).union(Dirty::TEXTURES);

/// Turns off what acts on polygons and not on pixels. Stencil values are written without any test.
fn neutralize(raster: &mut Raster, contents: Contents, [width, height]: [f32; 2]) {
    raster.enabled -= Enabled::CULL_FACE | Enabled::POLYGON_OFFSET_FILL | Enabled::POLYGON_SMOOTH;
    (raster.viewports[0].rectangle, raster.viewports[0].depth_range) =
        ([0.0, 0.0, width, height], [0.0, 1.0]);
    (raster.clip_origin, raster.clip_depth_mode) = (gl::LOWER_LEFT, gl::NEGATIVE_ONE_TO_ONE);
    (raster.polygon_mode, raster.clip_distances) = ([gl::FILL; 2], 0);
    if matches!(contents, Contents::Stencil | Contents::DepthStencil) {
        raster.stencil[0] = Stencil { func: gl::ALWAYS, pass: gl::REPLACE, ..raster.stencil[0] };
        raster.enabled = (raster.enabled | Enabled::STENCIL_TEST) - Enabled::ALPHA_TEST;
        raster.enabled.set(Enabled::DEPTH_TEST, contents == Contents::DepthStencil);
        raster.depth_func = gl::ALWAYS;
        raster.blend.iter_mut().for_each(|blend| blend.color_mask = [false; 4]);
    }
    raster.stencil[1] = raster.stencil[0];
}
