//! Uniform and storage blocks, and where their members lie.

use std::collections::BTreeMap;

use gltap_glsl_source::{original_name, syntax};
use gltap_registry::facts::{Block, MemberLayout, ProgramInterface, Variable};
use gltap_registry::gl;

use super::{KnownInterface, Leaf};
use crate::error::Result;
use crate::resources::layout::{Layout, Packing, align};
use crate::resources::{element_names, is_row_major};
use crate::shader::Shader;

/// No driver has more blocks than this.
const MAX_BLOCKS: u32 = 1024;

/// The uniform blocks, then the storage blocks. Of an array, the first element has the members.
#[derive(Default)]
pub(super) struct Blocks([Vec<(Block, Vec<Variable>)>; 2]);

impl Blocks {
    pub fn add(&mut self, shader: &Shader) -> Result<()> {
        for (storage, found) in ["uniform", "buffer"].into_iter().zip(&mut self.0) {
            for block in shader.unit.blocks().filter(|block| block.instance.qualifiers.has(storage))
            {
                let instance = &block.instance;
                let is_used = block.global_names().any(|name| shader.uses(name));
                let stages = if is_used { shader.stage.bit() } else { 0 };
                let (mut members, size_bytes) = members(shader, block)?;
                let first_binding = shader.types.layout(&instance.qualifiers, "binding")?;
                let sizes = instance.dimensions.iter().map(|size| shader.types.number(size));
                let names = element_names(
                    original_name(&instance.ty),
                    &sizes.collect::<Result<Vec<_>>>()?,
                )?;
                for (name, element) in names.into_iter().zip(0..) {
                    let binding = first_binding.map_or(0, |first| first.saturating_add(element));
                    match found.iter_mut().find(|(known, _)| known.name == name) {
                        Some((known, _)) => {
                            (known.stages, known.binding) =
                                (known.stages | stages, known.binding.max(binding));
                        }
                        None => found.push((
                            Block { name, binding, size_bytes, stages },
                            std::mem::take(&mut members),
                        )),
                    }
                }
            }
        }
        Ok(())
    }

    pub fn finish(self, known: &KnownInterface, interface: &mut ProgramInterface) {
        let [uniform, storage] = self.0;
        interface.uniform_blocks =
            arrange(uniform, &known.uniform_block_indices, &mut interface.uniforms);
        interface.storage_blocks =
            arrange(storage, &known.storage_block_indices, &mut interface.buffer_variables);
    }
}

/// Puts the blocks at the indices that are known, and the others in the gaps.
fn arrange(
    mut found: Vec<(Block, Vec<Variable>)>,
    indices: &BTreeMap<String, u32>,
    variables: &mut Vec<Variable>,
) -> Vec<Block> {
    let known_index = |block: &Block| {
        let whole = || indices.get(block.name.strip_suffix("[0]")?);
        indices.get(&block.name).or_else(whole).copied()
    };
    found.retain(|(block, _)| known_index(block) != Some(gl::INVALID_INDEX));
    found.sort_by_key(|(block, _)| known_index(block).is_none());
    let mut blocks: Vec<Block> = Vec::new();
    for (block, members) in found {
        let gap = || blocks.iter().position(|block| block.name.is_empty()).unwrap_or(blocks.len());
        let index = known_index(&block)
            .filter(|index| *index < MAX_BLOCKS)
            .map_or_else(gap, |it| it as usize);
        blocks.resize(blocks.len().max(index + 1), Block::default());
        blocks[index] = block;
        for mut member in members {
            member.layout.iter_mut().for_each(|layout| layout.block = index as u32);
            variables.push(member);
        }
    }
    blocks
}

/// The members of a block, and its size.
fn members(shader: &Shader, block: &syntax::Block) -> Result<(Vec<Variable>, u32)> {
    let own = &block.instance.qualifiers;
    let packing = if own.layout("std430").is_some() { Packing::Std430 } else { Packing::Std140 };
    let prefix = match block.instance.name.is_empty() {
        true => String::new(),
        false => format!("{}.", original_name(&block.instance.ty)),
    };
    let (mut variables, mut end) = (Vec::new(), 0);
    for member in &block.members {
        let row_major = is_row_major(&member.qualifiers).or(is_row_major(own)).unwrap_or(false);
        let (layout, ty) = (Layout { packing, row_major }, shader.types.of(member)?);
        let extent = layout.extent(&ty);
        let stated = shader
            .types
            .layout(&member.qualifiers, "align")?
            .or(shader.types.layout(own, "align")?);
        let start = shader.types.layout(&member.qualifiers, "offset")?.unwrap_or(end);
        let start = align(start, extent.alignment.max(stated.unwrap_or(1)));
        end = start.saturating_add(extent.size);
        // A storage block lists only the first element of an array of structures.
        let listed = if own.has("buffer") { ty.with_one_outer_element() } else { ty.clone() };
        for leaf in Leaf::all(&listed)? {
            let Some(place) = layout.locate(&ty, &leaf.path) else { continue };
            let layout = MemberLayout {
                block: 0,
                offset_bytes: start.saturating_add(place.offset_bytes),
                array_stride_bytes: place.array_stride_bytes,
                matrix_stride_bytes: place.matrix_stride_bytes,
                row_major: row_major && place.numeric.columns > 1,
            };
            let root = format!("{prefix}{}", original_name(&member.name));
            variables.push(Variable { layout: Some(layout), ..leaf.describe(&root) });
        }
    }
    Ok((variables, align(end, 16)))
}
