//! `glClear` and `glClearBuffer`.

use ash::vk::{self, ImageAspectFlags as Aspect};
use gltap_gl::Current;
use gltap_gl::framebuffer::{Clear, ClearColor};
use gltap_gl::raster::Enabled;
use smallvec::SmallVec;

use super::{Side, is_empty, scissored};
use crate::Backend;
use crate::enums::color_mask;
use crate::error::Result;
use crate::texture::Texels;

impl Backend {
    pub(crate) fn clear(&mut self, current: Current<'_>, clear: &Clear) -> Result<()> {
        let drawable = match clear.framebuffer == current.framebuffers.draw {
            true => self.bound_drawable(current)?,
            false => {
                self.drawable(current, &current.objects.framebuffers[clear.framebuffer])?.into()
            }
        };
        self.last_drawn = Some(drawable.clone());
        let (target, raster) = (&drawable.target, &current.raster);
        let area = scissored(current, 0, target.area());
        if is_empty(area) || raster.has(Enabled::RASTERIZER_DISCARD) {
            return Ok(());
        }
        let mut whole = SmallVec::<[vk::ClearAttachment; 3]>::new();
        let mut masked = Vec::<(&Texels, Aspect, [u32; 4], u32)>::new();
        for (color_attachment, color) in (0..).zip(&drawable.colors) {
            let Some((texels, buffer)) = color else { continue };
            let uint32 = match clear.colors[*buffer] {
                Some(ClearColor::Float(values)) => values.map(f32::to_bits),
                Some(ClearColor::Int(values)) => values.map(i32::cast_unsigned),
                Some(ClearColor::Uint(values)) => values,
                None => continue,
            };
            let mask = raster.blend[*buffer].color_mask;
            if (0..4).all(|channel| mask[channel] || texels.format.bits[channel] == 0) {
                let clear_value = vk::ClearValue { color: vk::ClearColorValue { uint32 } };
                whole.push(vk::ClearAttachment {
                    aspect_mask: Aspect::COLOR,
                    color_attachment,
                    clear_value,
                });
            } else {
                masked.push((texels, Aspect::COLOR, uint32, color_mask(mask).as_raw()));
            }
        }
        let mut aspect_mask = Aspect::empty();
        if clear.depth.is_some() && target.depth.is_some() && raster.depth_mask {
            aspect_mask |= Aspect::DEPTH;
        }
        let stencil = clear.stencil.unwrap_or(0) as u32 & 0xff;
        match (clear.stencil.and(drawable.stencil.as_ref()), raster.stencil[0].write_mask & 0xff) {
            (Some(_), 0xff) => aspect_mask |= Aspect::STENCIL,
            (Some(texels), mask) => masked.push((texels, Aspect::STENCIL, [stencil; 4], mask)),
            (None, _) => {}
        }
        if !aspect_mask.is_empty() {
            let depth = clear.depth.filter(|depth| !depth.is_nan()).unwrap_or(0.0).clamp(0.0, 1.0);
            let clear_value =
                vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil } };
            whole.push(vk::ClearAttachment { aspect_mask, color_attachment: 0, clear_value });
        }
        if !whole.is_empty() {
            self.gpu.clear(target, &whole, area);
        }
        let converts_srgb = raster.has(Enabled::FRAMEBUFFER_SRGB);
        for (texels, aspect, value, mask) in masked.into_iter().filter(|(.., mask)| *mask != 0) {
            for layer in 0..target.size[2] {
                let side = Side { texels: texels.layer(layer), aspect, converts_srgb };
                self.blitter.fill(&mut self.gpu, &side, area, value, mask)?;
            }
        }
        Ok(())
    }
}
