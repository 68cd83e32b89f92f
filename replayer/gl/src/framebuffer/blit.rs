//! Copying a rectangle between framebuffers (GL 4.6, section 18.3.1).

use gltap_registry::gl;
use gltap_trace::Call;

use super::clear::validate_mask;
use super::{Attachment, Blit, COLOR_BUFFERS, Framebuffer, FramebufferId, Side};
use crate::check;
use crate::commands::{Commands, register};
use crate::effect::Effect;
use crate::error::GlError;
use crate::features::Feature;
use crate::gl::{Current, Gl};
use crate::texture::Format;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, WholeFramebuffer {
        glBlitFramebuffer | glBlitFramebufferANGLE => |gl, call| {
            blit(gl, call, gl.context.framebuffers.read, gl.context.framebuffers.draw, 0)
        },
        glBlitNamedFramebuffer => |gl, call| {
            let (read, draw) = (gl.named_framebuffer(call, 0)?, gl.named_framebuffer(call, 1)?);
            blit(gl, call, read, draw, 2)
        },
    });
}

fn blit(
    gl: &mut Gl<'_>,
    call: &Call<'_>,
    read: FramebufferId,
    draw: FramebufferId,
    first: usize,
) -> Result<(), GlError> {
    gl.require_complete(draw, Side::Draw)?;
    gl.require_complete(read, Side::Read)?;
    let filter = call.arg(first + 9);
    let scales_resolve = gl.context.has(Feature::ScaledResolve)
        && matches!(filter, gl::SCALED_RESOLVE_FASTEST_EXT | gl::SCALED_RESOLVE_NICEST_EXT);
    let linear = scales_resolve
        || check::one_of("filter", filter, &[gl::NEAREST, gl::LINEAR])? == gl::LINEAR;
    let [color, depth, stencil] = validate_mask(call.arg(first + 8), 0)?;
    check::operation(
        !linear || !(depth || stencil),
        "depth and stencil cannot be filtered",
        "pass GL_NEAREST",
    )?;
    let rectangle = |at: usize| [0, 1, 2, 3].map(|corner| call.arg::<i32>(first + at + corner));
    let mut blit = Blit {
        read,
        draw,
        source: rectangle(0),
        destination: rectangle(4),
        color,
        depth,
        stencil,
        linear,
    };

    let current = gl.current();
    let (from, to) = (&current.objects.framebuffers[read], &current.objects.framebuffers[draw]);
    validate_samples(current, &blit, scales_resolve, from, to)?;
    blit.color = color && validate_colors(current, linear, from, to)?;
    let (from_bits, to_bits) =
        (current.depth_stencil_bits(from, Side::Read), current.depth_stencil_bits(to, Side::Draw));
    blit.depth &= from_bits.0 > 0 && to_bits.0 > 0;
    blit.stencil &= from_bits.1 > 0 && to_bits.1 > 0;
    if blit.depth {
        require_same_format(current, from.depth, to.depth)?;
        require_other(current, from, to, from.depth != to.depth)?;
    }
    if blit.stencil {
        require_same_format(current, from.stencil, to.stencil)?;
        require_other(current, from, to, from.stencil != to.stencil)?;
    }
    if (blit.color || blit.depth || blit.stencil)
        && !sides(blit.source).contains(&0)
        && !sides(blit.destination).contains(&0)
    {
        gl.emit(Effect::Blit(Box::new(blit)));
    }
    Ok(())
}

impl Blit {
    pub fn scales(&self) -> bool {
        sides(self.source) != sides(self.destination)
    }
}

fn sides([x0, y0, x1, y1]: [i32; 4]) -> [u32; 2] {
    [x0.abs_diff(x1), y0.abs_diff(y1)]
}

fn validate_samples(
    current: Current<'_>,
    blit: &Blit,
    scales_resolve: bool,
    from: &Framebuffer,
    to: &Framebuffer,
) -> Result<(), GlError> {
    let (read, drawn) =
        (current.extent(from, Side::Read).samples, current.extent(to, Side::Draw).samples);
    if scales_resolve {
        let what = "a scaled resolve goes only from a multisampled buffer to a plain one";
        return check::operation(read > 0 && drawn == 0, what, "pass GL_LINEAR");
    }
    let is_plain = if current.is_es() {
        drawn == 0 && (read == 0 || blit.source == blit.destination)
    } else {
        (read == 0 && drawn == 0) || !blit.scales()
    };
    check::operation(
        is_plain,
        "a multisampled blit cannot scale or, in ES, move",
        "resolve into a buffer of the same size first",
    )
}

/// Says whether both sides have a colour buffer.
fn validate_colors(
    current: Current<'_>,
    linear: bool,
    from: &Framebuffer,
    to: &Framebuffer,
) -> Result<bool, GlError> {
    let Some(source) = from.read_source() else { return Ok(false) };
    let integer_kind = |format: Option<Format>| {
        format.filter(|format| format.is_integer()).map(|format| format.kind)
    };
    let kind = integer_kind(current.color_format(source, Side::Read));
    let mut destinations = (0..COLOR_BUFFERS).filter_map(|index| to.draw_buffer(index)).peekable();
    let has_destination = destinations.peek().is_some();
    for destination in destinations {
        check::operation(
            integer_kind(current.color_format(destination, Side::Draw)) == kind,
            "the colour buffers do not hold the same kind of numbers",
            "convert with a draw instead",
        )?;
        check::operation(
            kind.is_none() || !linear,
            "integers cannot be filtered",
            "pass GL_NEAREST",
        )?;
        require_other(current, from, to, destination != source)?;
    }
    Ok(has_destination)
}

/// How many bits a driver gives to a format is its choice, so only what surely differs is refused.
fn require_same_format(
    current: Current<'_>,
    from: Option<Attachment>,
    to: Option<Attachment>,
) -> Result<(), GlError> {
    let depth = |attachment: Option<Attachment>| {
        let image = attachment?
            .image(current.objects)
            .filter(|image| image.requested_format == image.format.sized)?;
        image.format.has_depth().then_some((image.format.kind, image.format.depth_bits == 16))
    };
    check::operation(
        depth(from).zip(depth(to)).is_none_or(|(from, to)| from == to),
        "the depth buffers have different formats",
        "give both the same format, or copy with a draw",
    )
}

/// ES has no blit from a buffer to itself. `differ` compares the attachments.
fn require_other(
    current: Current<'_>,
    from: &Framebuffer,
    to: &Framebuffer,
    differ: bool,
) -> Result<(), GlError> {
    let is_other_surface =
        from.is_default() && to.is_default() && current.read_surface != current.draw_surface;
    check::operation(
        !current.is_es() || differ || is_other_surface,
        "a buffer is blitted to itself",
        "use a second one",
    )
}
