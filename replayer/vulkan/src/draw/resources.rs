//! Finds what each descriptor of a program stands for in GL's state.

use std::rc::Rc;

use ash::vk::{self, ImageAspectFlags as Aspect};
use gltap_gl::buffer::{IndexedTarget, RangeBinding};
use gltap_gl::program::Running;
use gltap_gl::texture::{Format, TextureTarget};
use gltap_gl::{Current, Work};
use gltap_glsl::{Dimension, DriverState, Opaque, Resource};
use gltap_registry::gl;
use gpu_allocator::MemoryLocation;

use super::program::Linked;
use crate::Backend;
use crate::error::{Error, Result};
use crate::format::{DeviceFormat, component_of};
use crate::gpu::{Access, Buffer, Descriptor, Gpu, Image, Placement, Span};
use gltap_pixels::{Channel, Encoding, Layout, PixelFormat, Rows, Swizzle};

/// What a command binds and uses. Its memory serves one command after the other.
#[derive(Default)]
pub(crate) struct Resources {
    pub descriptors: Vec<Descriptor>,
    /// Each with whether it is written.
    pub spans: Vec<(Span, bool)>,
    images: Vec<(Rc<Image>, bool)>,
}

impl Resources {
    pub fn clear(&mut self) {
        self.descriptors.clear();
        self.spans.clear();
        self.images.clear();
    }

    fn add_buffer(&mut self, span: Option<Span>, writes: bool) {
        self.descriptors.push(span.as_ref().map_or(Descriptor::NO_BUFFER, Descriptor::buffer));
        self.spans.extend(span.map(|span| (span, writes)));
    }

    /// Whether nothing is written, and nothing may be a converted copy of a buffer.
    pub fn are_only_read_in_place(&self) -> bool {
        !self.spans.iter().any(|(_, writes)| *writes)
            && !self.images.iter().any(|(_, writes)| *writes)
            && !self.descriptors.iter().any(|it| matches!(it, Descriptor::Texels(_)))
    }

    /// Tells the queue that the next command, which runs in these stages, uses all of them.
    #[inline]
    pub fn note(&self, gpu: &mut Gpu, stages: vk::PipelineStageFlags2) {
        let access = |writes| if writes { Access::write(stages) } else { Access::read(stages) };
        self.spans
            .iter()
            .for_each(|(span, writes)| gpu.queue.access(&span.storage, access(*writes)));
        self.images.iter().for_each(|(image, writes)| gpu.queue.access(image, access(*writes)));
    }

    /// Stages the uniforms that are in no block. Nothing may submit the batch after this.
    #[inline]
    pub fn stage_uniforms(
        &mut self,
        gpu: &mut Gpu,
        current: Current<'_>,
        running: &[Running<'_>],
        linked: &Linked,
    ) -> Result<()> {
        let mut place = 0;
        for descriptor in &linked.translation.descriptors {
            if let Resource::DefaultBlock(block) = &descriptor.resource {
                let (one, staged) =
                    (&running[descriptor.program], &linked.staged_blocks[descriptor.program]);
                let subroutines = &current.program.subroutines;
                let key = [gpu.queue.batch(), one.executable.serial, one.program.values_revision];
                self.descriptors[place] = match staged.get() {
                    Some((then, known)) if then == key && subroutines.iter().all(Vec::is_empty) => {
                        known
                    }
                    _ => {
                        if block.size_bytes > gpu.device.limits().max_uniform_buffer_range {
                            return Err(Error::unsupported("more uniforms than the device allows"));
                        }
                        let placement = Placement::aligned(
                            gpu.device.limits().min_uniform_buffer_offset_alignment.max(16),
                        );
                        let fill =
                            |bytes: &mut [u8]| block.fill(&one.program.values, subroutines, bytes);
                        let span = gpu.stage(block.size_bytes as usize, placement, fill)?;
                        gpu.queue.hold(&span.storage, false);
                        staged.set(Some((key, Descriptor::buffer(&span))));
                        Descriptor::buffer(&span)
                    }
                };
            }
            place += descriptor.resource.count();
        }
        Ok(())
    }
}

impl Backend {
    /// Gathers all but the default blocks, for which it leaves room.
    pub(super) fn gather_resources(
        &mut self,
        current: Current<'_>,
        running: &[Running<'_>],
        linked: &Linked,
        constants: &mut DriverState,
        into: &mut Resources,
    ) -> Result<()> {
        let bound = |target, index: Option<&u32>| {
            index.map(|index| current.indexed_bindings(target).get(*index))
        };
        let is_compute = running.iter().any(|one| one.stages & gl::COMPUTE_SHADER_BIT != 0);
        let usage = || current.usage(if is_compute { Work::Compute } else { Work::Draw });
        for descriptor in &linked.translation.descriptors {
            let program = running[descriptor.program].program;
            let unit = |word: &Option<u32>| {
                word.and_then(|word| program.values.get(word as usize).copied())
            };
            match &descriptor.resource {
                Resource::DefaultBlock(_) => into.add_buffer(None, false),
                Resource::UniformBlocks { blocks } => {
                    for block in blocks {
                        let index = block
                            .and_then(|block| program.uniform_block_bindings.get(block as usize));
                        into.add_buffer(
                            self.uniform_block(bound(IndexedTarget::Uniform, index))?,
                            false,
                        );
                    }
                }
                Resource::StorageBlocks { blocks } => {
                    for block in blocks {
                        let index = block
                            .and_then(|block| program.storage_block_bindings.get(block as usize));
                        let mut uses = usage().into_iter().flat_map(|usage| &usage.storage_blocks);
                        let writes =
                            uses.any(|block| Some(&block.binding) == index && block.writes);
                        let (span, skew) = self
                            .storage_block(bound(IndexedTarget::ShaderStorage, index), writes)
                            .unzip();
                        if skew.is_some_and(|skew| skew > 0) {
                            return Err(Error::unsupported(
                                "a storage block at an offset that the device does not allow",
                            ));
                        }
                        into.add_buffer(span, writes);
                    }
                }
                Resource::AtomicCounters { binding_point, slot } => {
                    let (span, skew) = self
                        .storage_block(
                            bound(IndexedTarget::AtomicCounter, Some(binding_point)),
                            true,
                        )
                        .unzip();
                    if let Some(words) = constants.counter_skew_words.get_mut(*slot as usize) {
                        *words = (skew.unwrap_or(0) / 4) as u8;
                    }
                    into.add_buffer(span, true);
                }
                Resource::Samplers { ty, unit_words } => {
                    unit_words
                        .iter()
                        .try_for_each(|word| self.gather_sampler(current, unit(word), *ty, into))?;
                }
                Resource::Images { ty, unit_words } => {
                    unit_words
                        .iter()
                        .try_for_each(|word| self.gather_image(current, unit(word), *ty, into))?;
                }
            }
        }
        Ok(())
    }

    /// The bound bytes that exist, up to a limit.
    fn bound_span(
        &mut self,
        binding: Option<RangeBinding>,
        most_bytes: u64,
        writes: bool,
    ) -> Option<Span> {
        let buffer = self.buffers.get(binding?.binding.buffer?)?;
        let mut range = binding?.usable_range(buffer.size_bytes);
        range.end = range.end.min(range.start.saturating_add(most_bytes));
        (!range.is_empty())
            .then(|| if writes { buffer.span_to_write(range) } else { buffer.span(range) })
    }

    /// The span itself, or a copy if the device needs a stricter alignment than the recorded one did.
    fn aligned(&mut self, span: Span, alignment: u64) -> Result<Span> {
        if span.offset_bytes.is_multiple_of(alignment) {
            return Ok(span);
        }
        let copy = Buffer::new(&mut self.gpu, span.size_bytes, MemoryLocation::GpuOnly)?
            .span(0..span.size_bytes);
        self.gpu.copy_bytes(&span, &copy);
        Ok(copy)
    }

    fn uniform_block(&mut self, binding: Option<RangeBinding>) -> Result<Option<Span>> {
        let limits = self.gpu.device.limits();
        let (most_bytes, alignment) =
            (limits.max_uniform_buffer_range.into(), limits.min_uniform_buffer_offset_alignment);
        self.bound_span(binding, most_bytes, false)
            .map(|span| self.aligned(span, alignment))
            .transpose()
    }

    /// A span that begins where the device allows, and the bytes from there to where GL's begins.
    fn storage_block(
        &mut self,
        binding: Option<RangeBinding>,
        writes: bool,
    ) -> Option<(Span, u64)> {
        let limits = self.gpu.device.limits();
        let (most_bytes, alignment) =
            (limits.max_storage_buffer_range.into(), limits.min_storage_buffer_offset_alignment);
        let mut span = self.bound_span(binding, most_bytes, writes)?;
        let skew_bytes = span.offset_bytes % alignment;
        (span.offset_bytes, span.size_bytes) =
            (span.offset_bytes - skew_bytes, most_bytes.min(span.size_bytes + skew_bytes));
        Some((span, skew_bytes))
    }

    #[inline]
    fn gather_sampler(
        &mut self,
        current: Current<'_>,
        unit: Option<u32>,
        ty: Opaque,
        into: &mut Resources,
    ) -> Result<()> {
        if ty.dimension == Dimension::Buffer {
            let texture = unit.map(|unit| {
                &current.objects.textures[current.textures.bound(unit, TextureTarget::Buffer)]
            });
            return self.gather_texel_buffer(
                current,
                texture.map(|it| (it.buffer, it.buffer_format)),
                ty,
                false,
                into,
            );
        }
        let sampling = match unit {
            Some(unit) => self.textures.sample(&mut self.gpu, current, unit, ty)?,
            None => self.textures.placeholder(&mut self.gpu, ty)?,
        };
        into.descriptors.push(sampling.descriptor);
        into.images.push((sampling.image.clone(), false));
        Ok(())
    }

    fn gather_image(
        &mut self,
        current: Current<'_>,
        unit: Option<u32>,
        ty: Opaque,
        into: &mut Resources,
    ) -> Result<()> {
        let unit = unit.map(|unit| current.textures.images.get(unit)).unwrap_or_default();
        if ty.dimension == Dimension::Buffer {
            let binding = unit.texture.map(|texture| current.objects.textures[texture].buffer);
            return self.gather_texel_buffer(
                current,
                binding.zip(Format::from_gl(unit.format)),
                ty,
                true,
                into,
            );
        }
        let (image, view) = self.textures.storage_image(&mut self.gpu, current, &unit, ty)?.unzip();
        into.descriptors.push(Descriptor::Image(view.unwrap_or_default(), vk::Sampler::null()));
        into.images.extend(image.map(|image| (image, unit.access != gl::READ_ONLY)));
        Ok(())
    }

    fn gather_texel_buffer(
        &mut self,
        current: Current<'_>,
        source: Option<(RangeBinding, Format)>,
        ty: Opaque,
        is_image: bool,
        into: &mut Resources,
    ) -> Result<()> {
        let mut view = vk::BufferView::null();
        if let Some((binding, format)) = source
            && let Some((span, stored)) = self.texel_buffer(current, binding, format, is_image)?
            && stored.kind(Aspect::COLOR) == ty.kind
        {
            view = span.storage.view(stored.raw, span.offset_bytes, span.size_bytes)?;
            into.spans.push((span, is_image));
        }
        into.descriptors.push(Descriptor::Texels(view));
        Ok(())
    }

    fn texel_buffer(
        &mut self,
        current: Current<'_>,
        binding: RangeBinding,
        format: Format,
        is_image: bool,
    ) -> Result<Option<(Span, DeviceFormat)>> {
        let (device, texel_bytes) = (self.gpu.device.clone(), u64::from(format.texel_bytes()));
        let most_bytes = u64::from(device.limits().max_texel_buffer_elements) * texel_bytes;
        let span = self
            .bound_span(Some(binding), most_bytes, is_image)
            .filter(|span| span.size_bytes >= texel_bytes);
        let (Some(mut span), Some(buffer)) = (span, binding.binding.buffer) else {
            return Ok(None);
        };
        span.size_bytes -= span.size_bytes % texel_bytes;

        let alignment = device.limits().min_texel_buffer_offset_alignment;
        let has = |stored: &DeviceFormat, feature| {
            device.format_properties(stored.raw).buffer_features.contains(feature)
        };
        let lacking =
            || Error::Unsupported(format!("the device lacks buffer textures of {format}"));
        if is_image {
            let stored = DeviceFormat::choose(&device, format, false)?;
            let fits = has(&stored, vk::FormatFeatureFlags::STORAGE_TEXEL_BUFFER)
                && span.offset_bytes.is_multiple_of(alignment);
            return if fits { Ok(Some((span, stored))) } else { Err(lacking()) };
        }
        let (component, integer) = (component_of(format), format.is_integer());
        let count = format.bits.iter().filter(|bits| **bits > 0).count();
        let array = |count| {
            DeviceFormat::array(component, integer, count)
                .filter(|it| has(it, vk::FormatFeatureFlags::UNIFORM_TEXEL_BUFFER))
        };
        if let Some(stored) = array(count).filter(|_| !format.is_legacy()) {
            return Ok(Some((self.aligned(span, alignment)?, stored)));
        }
        // A view of a buffer has no swizzle, so luminance and alpha are spread out here.
        let stored = array(4).ok_or_else(lacking)?;
        let channels: &[Channel] = match format.base {
            gl::ALPHA => &[Channel::Alpha],
            gl::LUMINANCE_ALPHA => &[Channel::Luminance, Channel::Alpha],
            _ => &PixelFormat::RGBA8.channels[..count],
        };
        let bytes = self.buffers.read(
            &mut self.gpu,
            current.objects,
            buffer,
            span.offset_bytes..span.offset_bytes + span.size_bytes,
        )?;
        let from = PixelFormat { channels, encoding: Encoding::Array(component), integer };
        let (rows, to) = (
            Rows { format: from, layout: Layout::tight(bytes.len(), [1; 2]), bytes: &bytes },
            stored.pixels(Aspect::COLOR),
        );
        let fill =
            |staged: &mut [u8]| rows.convert_into(Swizzle::sampling(format.base), to, staged);
        let size_bytes = bytes.len() / from.size_bytes() * to.size_bytes();
        Ok(Some((self.gpu.stage(size_bytes, Placement::aligned(alignment.max(16)), fill)?, stored)))
    }
}
