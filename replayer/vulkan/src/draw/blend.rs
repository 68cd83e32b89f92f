//! Advanced blend equations, which few devices have.
//!
//! The draw goes unblended into a transparent image, which is then blended with the colour buffer.
//! That is exact where each sample is drawn once, which is all that GL promises without coherence.

use std::rc::Rc;

use ash::vk::{self, ImageAspectFlags as Aspect};
use gltap_gl::Current;
use gltap_gl::draw::Draw;
use gltap_gl::texture::Format;
use gltap_registry::gl;

use crate::Backend;
use crate::enums::color_mask;
use crate::error::{Error, Result};
use crate::format::DeviceFormat;
use crate::framebuffer::{Drawable, Rectangles, Side};
use crate::gpu::{Attachment, ImageShape, Place, Target};
use crate::texture::Texels;

/// An advanced equation in the terms of `blend.glsl`.
pub(super) fn advanced_equation(equation: u32) -> Option<&'static str> {
    Some(match equation {
        gl::MULTIPLY => "s * d",
        gl::SCREEN => "s + d - s * d",
        gl::OVERLAY => "hard_light(d, s)",
        gl::DARKEN => "min(s, d)",
        gl::LIGHTEN => "max(s, d)",
        gl::COLORDODGE => "dodge(s, d)",
        gl::COLORBURN => "1 - dodge(1 - s, 1 - d)",
        gl::HARDLIGHT => "hard_light(s, d)",
        gl::SOFTLIGHT => "soft_light(s, d)",
        gl::DIFFERENCE => "abs(d - s)",
        gl::EXCLUSION => "s + d - 2 * s * d",
        gl::HSL_HUE => "with_luminosity(with_saturation(s, d), d)",
        gl::HSL_SATURATION => "with_luminosity(with_saturation(d, s), d)",
        gl::HSL_COLOR => "with_luminosity(s, d)",
        gl::HSL_LUMINOSITY => "with_luminosity(d, s)",
        _ => return None,
    })
}

impl Backend {
    #[cold]
    pub(super) fn draw_blended(
        &mut self,
        current: Current<'_>,
        draw: &Draw,
        equation: &str,
    ) -> Result<()> {
        let real = self.bound_drawable(current)?;
        let Some((texels, _)) = real.colors.first().and_then(Option::as_ref) else {
            return self.draw_plainly(current, draw);
        };
        let ([width, height, layers], area) = (real.target.size, real.target.area());
        let format = Format::from_gl(gl::RGBA16F).filter(|_| layers == 1);
        let format = format.ok_or_else(|| {
            Error::unsupported("an advanced blend equation with a layered framebuffer")
        })?;
        let stored = DeviceFormat::choose(&self.gpu.device, format, false)?;
        let shape = ImageShape {
            layers: 2,
            samples: real.target.samples,
            ..ImageShape::plain(stored, [width, height])
        };
        let both = Texels { place: Place::whole(&self.gpu.new_image(shape)?, 0), stored, format };

        let colors =
            [Some(Attachment::new(both.place.layer(0), stored.raw)?)].into_iter().collect();
        let target = Rc::new(Target { colors, ..Target::clone(&real.target) });
        let colors = [Some((both.layer(0), 0))].into_iter().collect();
        let (depth, stencil) = (real.depth.clone(), real.stencil.clone());
        self.draws.substitute = Some(Rc::new(Drawable { target, colors, depth, stencil, ..*real }));
        let drawn = self.draw_plainly(current, draw);
        (self.draws.substitute, self.last_drawn) = (None, Some(real.clone()));
        drawn?;

        let side =
            |texels| Side { texels, aspect: Aspect::COLOR, converts_srgb: real.converts_srgb };
        let (corners, buffer) = ([0, 0, width, height].map(i64::from), side(texels.layer(0)));
        let at = Rectangles { source: corners, destination: corners, clip: area, linear: false };
        self.blitter.blit(&mut self.gpu, &mut self.textures, &buffer, &side(both.layer(1)), &at)?;
        let mask: vk::ColorComponentFlags = color_mask(current.raster.blend[0].color_mask);
        self.blitter.blend(
            &mut self.gpu,
            &mut self.textures,
            (&both, equation),
            &buffer,
            (area, mask.as_raw()),
        )
    }
}
