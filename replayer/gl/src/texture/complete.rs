//! Which levels of a texture a shader samples, if the texture is complete (GL 4.6, section 8.17).

use std::ops::Range;

use gltap_registry::gl;

use super::{Image, Kind, SamplerState, Texture, TextureId, TextureTarget};
use crate::context::Context;
use crate::features::Feature;
use crate::gl::Current;

/// A complete texture, as a unit samples it.
#[derive(Clone)]
pub struct Sampled<'a> {
    pub id: TextureId,
    pub texture: &'a Texture,
    /// That of the unit's sampler object, or else the texture's own.
    pub sampler: &'a SamplerState,
    /// Only the base level, where the filter uses no mipmaps. Empty for a buffer texture.
    pub levels: Range<u32>,
}

impl<'a> Current<'a> {
    /// What a sampler of this target reads on a unit. With none, it reads (0, 0, 0, 1).
    pub fn sampled(self, unit: u32, target: TextureTarget) -> Option<Sampled<'a>> {
        let id = self.textures.bound(unit, target);
        let texture = &self.objects.textures[id];
        let object = self.textures.units.get(unit).sampler;
        let sampler =
            object.map_or(&texture.sampler, |object| &self.objects.samplers[object].state);
        Some(Sampled {
            id,
            texture,
            sampler,
            levels: texture.sampled_levels(self.context, sampler)?,
        })
    }
}

impl Texture {
    /// The base level, which immutable storage clamps.
    pub fn effective_base_level(&self) -> u32 {
        self.immutable_levels
            .checked_sub(1)
            .map_or(self.base_level, |last| self.base_level.min(last))
    }

    /// The levels of a whole mipmap from the base level on, whether or not they have images.
    pub fn mipmap_levels(&self) -> Range<u32> {
        let base = self.effective_base_level();
        let Some(image) = self.image(base, 0) else { return base..base };
        let last = base + self.target.level_count(image.size).saturating_sub(1);
        let allowed = match self.immutable_levels {
            0 => self.max_level,
            levels => self.max_level.clamp(base, levels - 1),
        };
        base..last.min(allowed) + 1
    }

    /// The image of a level, if each of its faces has the same one.
    pub fn whole_level(&self, level: u32) -> Option<&Image> {
        let first = self.image(level, 0)?;
        let is_like = |image: &Image| (image.size, image.format) == (first.size, first.format);
        (1..self.target.faces())
            .all(|face| self.image(level, face).is_some_and(is_like))
            .then_some(first)
    }

    pub fn is_mipmap_complete(&self) -> bool {
        let levels = self.mipmap_levels();
        let Some(base) = self.image(levels.start, 0).filter(|_| !levels.is_empty()) else {
            return false;
        };
        let fits = |level: u32| {
            let size = self.target.level_size(base.size, level - levels.start);
            self.whole_level(level)
                .is_some_and(|image| (image.size, image.format) == (size, base.format))
        };
        self.immutable_levels > 0 || levels.clone().all(fits)
    }

    /// The levels that sampling reads, or none for an incomplete texture.
    pub fn sampled_levels(&self, context: &Context, sampler: &SamplerState) -> Option<Range<u32>> {
        if self.target == TextureTarget::Buffer {
            return self.buffer.binding.buffer.map(|_| 0..0);
        }
        let base = self.effective_base_level();
        let format = self.whole_level(base).filter(|image| !image.is_empty())?.format;
        if self.target.is_multisample() {
            return Some(0..1);
        }
        let reads_stencil = format.has_stencil()
            && (!format.has_depth() || self.depth_stencil_mode == gl::STENCIL_INDEX);
        let is_wide_float = format.kind == Kind::Float && format.bits[0] == 32;
        let filters = !(format.is_integer()
            || reads_stencil
            || (is_wide_float && !context.has(Feature::FloatLinear)));
        let is_nearest = sampler.mag_filter == gl::NEAREST
            && matches!(sampler.min_filter, gl::NEAREST | gl::NEAREST_MIPMAP_NEAREST);
        if !filters && !is_nearest {
            return None;
        }
        if sampler.uses_mipmaps() {
            self.is_mipmap_complete().then(|| self.mipmap_levels())
        } else {
            Some(base..base + 1)
        }
    }
}
