//! The images that stand in for windows and other surfaces.

use ash::vk::ImageAspectFlags as Aspect;
use gltap_gl::texture::Format;
use gltap_registry::facts::Surface;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::format::DeviceFormat;
use crate::gpu::{Gpu, ImageShape, Place};
use crate::texture::Texels;

/// The trace does not say when a surface goes, so only this many of the latest are kept.
const MAX_SURFACES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SurfaceBuffer {
    /// Also the only one of a surface that is not double-buffered.
    Back,
    Front,
    DepthStencil,
}

#[derive(Default)]
struct Images {
    /// By [`SurfaceBuffer`]. Each is made when it is first used.
    buffers: [Option<Texels>; 3],
    accumulated: Vec<[f32; 4]>,
    last_use: u64,
}

#[derive(Default)]
pub(crate) struct Surfaces {
    by_handle: FxHashMap<u64, Images>,
    uses: u64,
}

impl Surfaces {
    /// A buffer of a surface. When the size changes, it keeps what fits.
    pub fn get(
        &mut self,
        gpu: &mut Gpu,
        surface: &Surface,
        mut which: SurfaceBuffer,
        format: Format,
    ) -> Result<Texels> {
        if which == SurfaceBuffer::Front && !surface.double_buffered {
            which = SurfaceBuffer::Back;
        }
        if self.by_handle.len() > MAX_SURFACES {
            let oldest = self.by_handle.values().map(|images| images.last_use).min();
            self.by_handle.retain(|_, images| Some(images.last_use) != oldest);
        }
        self.uses += 1;
        let images = self.by_handle.entry(surface.handle).or_default();
        images.last_use = self.uses;
        let size = [surface.width.max(1), surface.height.max(1)];
        let is_multisampled = surface.samples > 1;
        let is_alike =
            |old: &&Texels| old.format == format && (old.samples() > 1) == is_multisampled;
        let old = images.buffers[which as usize].as_ref().filter(is_alike);
        if let Some(old) = old.filter(|old| old.place.size[..2] == size) {
            return Ok(old.clone());
        }
        let stored = DeviceFormat::choose(&gpu.device, format, false)?;
        let image = gpu.new_image(ImageShape {
            samples: surface.samples.max(1).into(),
            ..ImageShape::plain(stored, size)
        })?;
        let new = Texels { place: Place::whole(&image, 0), stored, format };
        // A front buffer that nothing has used shows what was last swapped.
        let shown =
            images.buffers[0].as_ref().filter(is_alike).filter(|_| which == SurfaceBuffer::Front);
        if let Some(old) = old.or(shown).filter(|old| old.samples() == new.samples()) {
            let to = new.place.part([0; 3], old.place.size);
            gpu.copy_image(&old.place.part([0; 3], to.size), &to, stored.aspects());
        }
        Ok(images.buffers[which as usize].insert(new).clone())
    }

    /// The accumulation buffer of a surface, the bottom row first.
    pub fn accumulated(&mut self, surface: &Surface, [width, height]: [u32; 2]) -> &mut [[f32; 4]] {
        let values = &mut self.by_handle.entry(surface.handle).or_default().accumulated;
        values.resize(width as usize * height as usize, [0.0; 4]);
        values
    }

    /// The back buffer keeps its contents, which GL leaves undefined.
    pub fn swap(&mut self, gpu: &mut Gpu, surface: &Surface) {
        if let Some(Images { buffers: [Some(back), Some(front), _], .. }) =
            self.by_handle.get(&surface.handle)
            && back.place.image.shape == front.place.image.shape
        {
            gpu.copy_image(&back.place, &front.place, Aspect::COLOR);
        }
    }
}
