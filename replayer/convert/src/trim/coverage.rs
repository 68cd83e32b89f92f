//! Tells when two draws cover the same pixels, as a full-screen pass does in each frame.
//!
//! Such a pass is often all that ever overwrites its target. Without this, each would seem to build
//! on the one before, and a trimmed trace would keep every frame.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use gltap_gl::buffer::IndexedTarget;
use gltap_gl::draw::{Draw, IndexCache, Role};
use gltap_gl::program::{self, Executable};
use gltap_gl::raster::Enabled;
use gltap_gl::vertex::slot;
use gltap_gl::{Current, Work};
use gltap_glsl_source::{BasicType, Stage};
use rustc_hash::FxHashMap;

/// Larger draws are not compared.
const MOST_VERTICES: u32 = 64;
const MOST_BYTES: u64 = 1 << 16;

#[derive(Default)]
pub struct Coverage {
    /// By the serial of each executable: the words of the uniforms that place its vertices. None
    /// where more than these and its buffers decide which pixels it writes.
    placing_words: FxHashMap<u64, Option<Vec<Range<usize>>>>,
    cache: IndexCache,
    bytes: Vec<u8>,
}

impl Coverage {
    /// A hash of all that decides which pixels a small draw without depth and stencil tests writes.
    pub fn of(&mut self, current: Current<'_>, draw: &Draw) -> Option<u64> {
        let raster = &current.raster;
        let hidden = Enabled::ALPHA_TEST
            | Enabled::COLOR_LOGIC_OP
            | Enabled::SAMPLE_ALPHA_TO_COVERAGE
            | Enabled::SAMPLE_COVERAGE
            | Enabled::SAMPLE_MASK;
        let [command] = draw.commands(current)?[..] else { return None };
        if raster.enabled.intersects(hidden)
            || current.queries.condition.is_some()
            || command.count.saturating_mul(command.instances) > MOST_VERTICES
        {
            return None;
        }
        let mut hasher = DefaultHasher::new();
        let viewport = raster.viewports[0];
        (
            draw.mode,
            command.count,
            command.instances,
            viewport.rectangle.map(f32::to_bits),
            raster.scissor(0),
        )
            .hash(&mut hasher);
        (
            raster.enabled.bits(),
            raster.cull_face,
            raster.front_face,
            raster.polygon_mode,
            raster.clip_distances,
        )
            .hash(&mut hasher);
        (raster.clip_origin, raster.line_width.to_bits(), raster.point_size.to_bits())
            .hash(&mut hasher);

        let mut vertex_blocks = Vec::new();
        for running in program::running(current, Work::Draw) {
            let executable = running.executable;
            executable.serial.hash(&mut hasher);
            for words in self
                .placing_words
                .entry(executable.serial)
                .or_insert_with(|| placing_words(executable))
                .as_ref()?
            {
                running.program.values.get(words.clone()).hash(&mut hasher);
            }
            let blocks = executable
                .interface()
                .uniform_blocks
                .iter()
                .zip(&running.program.uniform_block_bindings);
            vertex_blocks.extend(
                blocks
                    .filter(|(block, _)| block.stages != Stage::Fragment.bit())
                    .map(|(_, binding)| *binding),
            );
        }
        let array = draw.vertex_array(current);
        for input in slot::each(current.usage(Work::Draw)?.inputs) {
            match array.array_for(input).map(|slot| array.source(slot)) {
                Some((attribute, source)) => {
                    (attribute.format, source.stride_bytes, source.divisor).hash(&mut hasher)
                }
                None => format!("{:?}", current.vertex.current.get(input)).hash(&mut hasher),
            }
        }
        draw.client.pieces().iter().for_each(|(_, data)| data.bytes().hash(&mut hasher));
        let (fetches, mut is_known) = (draw.fetches(current, &mut self.cache)?, true);
        draw.accesses(current, Some(&fetches), &mut |access| {
            let places = match access.role {
                Role::Indexed { target: IndexedTarget::Uniform, index } => {
                    vertex_blocks.contains(&index)
                }
                Role::Texels { .. } => false,
                _ => true,
            };
            if places {
                let is_small = access.range.end - access.range.start <= MOST_BYTES;
                is_known &= is_small
                    && current.objects.buffers[access.buffer]
                        .contents
                        .read(access.range, &mut self.bytes);
                self.bytes.hash(&mut hasher);
            }
        });
        is_known.then(|| hasher.finish())
    }
}

fn placing_words(executable: &Executable) -> Option<Vec<Range<usize>>> {
    let words_of =
        |stage: Stage| Some(executable.source.parse_stage(stage).ok()?.reachable_words());
    let (vertex, fragment) = (words_of(Stage::Vertex)?, words_of(Stage::Fragment)?);
    let is_plain = executable.stages & !(Stage::Vertex.bit() | Stage::Fragment.bit()) == 0;
    if !executable.has_text()
        || !is_plain
        || ["discard", "gl_SampleMask"].iter().any(|word| fragment.contains(*word))
    {
        return None;
    }
    let mut ranges = Vec::new();
    for (uniform, first) in
        executable.interface().uniforms.iter().zip(&executable.layout.first_words)
    {
        let root = uniform.name.split(['[', '.']).next()?;
        // A built-in such as ftransform() reads uniforms that the text does not name.
        if let Some(first) = first.filter(|_| vertex.contains(root) || root.starts_with("gl_")) {
            let BasicType::Numeric(numeric) = BasicType::from_gl_type(uniform.gl_type)? else {
                return None;
            };
            ranges.push(
                first as usize..first as usize + numeric.words() as usize * uniform.locations.len(),
            );
        }
    }
    Some(ranges)
}
