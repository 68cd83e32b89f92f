//! Translates the programs in use, and remembers the result in memory and on disk.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Arc, Weak};

use ash::vk;
use gltap_gl::program::{Executable, Running};
use gltap_glsl::{Dimension, Options, ProgramStages, Resource, Stage, Translation};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::device::{Device, on};
use crate::error::{Error, Result, require};
use crate::gpu::{Descriptor, Gpu, Shaders};

/// Translations that no program has are kept up to this number, for programs that are linked again.
const MAX_IDLE_TRANSLATIONS: usize = 256;

/// The default block as it was last staged, with its batch, its program's serial and its revision.
pub(crate) type StagedBlock = Cell<Option<([u64; 3], Descriptor)>>;

/// The programs of a draw or dispatch, on the device.
pub(crate) struct Linked {
    pub translation: Translation,
    pub shaders: Rc<Shaders>,
    /// For each program.
    pub staged_blocks: Vec<StagedBlock>,
    pub reads_draw_id: bool,
    /// It can tell where a draw begins.
    pub reads_primitive_id: bool,
    pub chooses_viewport: bool,
}

type Key = (SmallVec<[(u64, u32); 2]>, Options);

struct Entry {
    linked: Result<Rc<Linked>>,
    executables: Vec<Weak<Executable>>,
}

#[derive(Default)]
pub(crate) struct Programs {
    last: Option<(Key, Rc<Linked>)>,
    by_serial: FxHashMap<Key, Entry>,
    by_source: FxHashMap<u128, Rc<Linked>>,
    next_sweep: usize,
}

impl Programs {
    #[inline]
    pub fn get(
        &mut self,
        gpu: &mut Gpu,
        running: &[Running<'_>],
        options: &Options,
    ) -> Result<Rc<Linked>> {
        let key: Key =
            (running.iter().map(|it| (it.executable.serial, it.stages)).collect(), *options);
        if let Some((_, linked)) = self.last.as_ref().filter(|(last, _)| *last == key) {
            return Ok(linked.clone());
        }
        let linked = match self.by_serial.get(&key) {
            Some(entry) => entry.linked.clone(),
            None => self.add(gpu, running, &key),
        }?;
        self.last = Some((key, linked.clone()));
        Ok(linked)
    }

    /// Another state machine may give other programs the same serials.
    pub fn forget_serials(&mut self) {
        self.last = None;
        self.by_serial.clear();
    }

    #[cold]
    fn add(&mut self, gpu: &mut Gpu, running: &[Running<'_>], key: &Key) -> Result<Rc<Linked>> {
        if self.by_serial.len() >= self.next_sweep {
            self.by_serial
                .retain(|_, entry| entry.executables.iter().all(|it| it.strong_count() > 0));
            if self.by_source.len() > self.by_serial.len() + MAX_IDLE_TRANSLATIONS {
                self.by_source.retain(|_, linked| Rc::strong_count(linked) > 1);
            }
            self.next_sweep = 2 * self.by_serial.len() + 64;
        }
        let linked = self.link(gpu, running, &key.1);
        let executables = running.iter().map(|it| Arc::downgrade(it.executable)).collect();
        self.by_serial.insert(key.clone(), Entry { linked: linked.clone(), executables });
        linked
    }

    fn link(
        &mut self,
        gpu: &mut Gpu,
        running: &[Running<'_>],
        options: &Options,
    ) -> Result<Rc<Linked>> {
        let programs: Vec<_> = running
            .iter()
            .map(|it| ProgramStages { source: &it.executable.source, stages: it.stages })
            .collect();
        let options = &Options { hides_uniforms: gpu.device.inlines_uniforms, ..*options };
        let key = gltap_glsl::cache_key(&programs, options);
        if let Some(linked) = self.by_source.get(&key) {
            return Ok(linked.clone());
        }
        let translation = match gpu.cache.load_value(key) {
            Some(translation) => {
                gpu.queue.statistics.shaders_from_disk += 1;
                translation
            }
            None => {
                let translation = gltap_glsl::translate(&programs, options).map_err(|error| {
                    let names: Vec<_> = running.iter().map(|it| it.name.to_string()).collect();
                    Error::Unsupported(format!("program {}: {error}", names.join(" with ")))
                })?;
                gpu.queue.statistics.shaders_translated += 1;
                gpu.cache.store_value(key, &translation);
                translation
            }
        };
        let linked = Rc::new(Linked::new(&gpu.device, translation, running.len())?);
        self.by_source.insert(key, linked.clone());
        Ok(linked)
    }
}

impl Linked {
    fn new(device: &Rc<Device>, translation: Translation, programs: usize) -> Result<Self> {
        const PRIMITIVE_ID: u32 = 7;
        const VIEWPORT_INDEX: u32 = 10;
        const DRAW_INDEX: u32 = 4426;
        let features = &device.features;
        for module in &translation.modules {
            match module.stage {
                Stage::Geometry => require(on(features.core.geometry_shader), "geometry shaders")?,
                Stage::TessEvaluation => {
                    require(on(features.core.tessellation_shader), "tessellation")?
                }
                _ => {}
            }
        }
        let captures = !translation.feedback_buffers.is_empty();
        require(
            !captures || on(features.feedback.transform_feedback),
            "VK_EXT_transform_feedback",
        )?;
        let binding = |it: &gltap_glsl::Descriptor| {
            (descriptor_type(&it.resource), it.resource.count() as u32, it.stages)
        };
        let bindings: Vec<_> = translation.descriptors.iter().map(binding).collect();
        Ok(Self {
            shaders: Shaders::new(device, &translation.modules, &bindings)?,
            staged_blocks: vec![Cell::new(None); programs],
            reads_draw_id: has_built_in(&translation, DRAW_INDEX),
            reads_primitive_id: has_built_in(&translation, PRIMITIVE_ID),
            chooses_viewport: has_built_in(&translation, VIEWPORT_INDEX),
            translation,
        })
    }
}

/// Looks for SPIR-V's `OpDecorate %variable BuiltIn built_in`.
fn has_built_in(translation: &Translation, built_in: u32) -> bool {
    const OP_DECORATE: u32 = 4 << 16 | 71;
    const BUILT_IN: u32 = 11;
    let mut words = translation.modules.iter().flat_map(|module| module.spirv.windows(4));
    words.any(|words| [words[0], words[2], words[3]] == [OP_DECORATE, BUILT_IN, built_in])
}

fn descriptor_type(resource: &Resource) -> vk::DescriptorType {
    use vk::DescriptorType as Type;
    match resource {
        Resource::DefaultBlock(_) | Resource::UniformBlocks { .. } => Type::UNIFORM_BUFFER,
        Resource::StorageBlocks { .. } | Resource::AtomicCounters { .. } => Type::STORAGE_BUFFER,
        Resource::Samplers { ty, .. } if ty.dimension == Dimension::Buffer => {
            Type::UNIFORM_TEXEL_BUFFER
        }
        Resource::Samplers { .. } => Type::COMBINED_IMAGE_SAMPLER,
        Resource::Images { ty, .. } if ty.dimension == Dimension::Buffer => {
            Type::STORAGE_TEXEL_BUFFER
        }
        Resource::Images { .. } => Type::STORAGE_IMAGE,
    }
}
