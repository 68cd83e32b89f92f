//! Binds uniform and storage blocks, and lays out `shared` and `packed` ones as the driver did.

use gltap_glsl_source::syntax::{Block, Item, Qualifiers, Variable};
use gltap_glsl_source::{Token, Tokens, lex, original_name};
use gltap_registry::facts::MemberLayout;
use gltap_registry::gl;
use rustc_hash::FxHashMap;

use super::layout::{Layout, Packing, align};
use super::{Resources, element_names, split_root};
use crate::Resource;
use crate::error::{Result, unsupported};
use crate::shader::{Shader, rewrite};
use crate::types::{Type, literal_dimensions};

const PACKINGS: [&str; 4] = ["shared", "packed", "std140", "std430"];

pub(super) fn lower(shader: &mut Shader, resources: &mut Resources) -> Result<()> {
    let mut nested = FxHashMap::default();
    shader.replace_items(|shader, mut item| {
        if let Item::Block(block) = &mut item
            && (block.instance.qualifiers.has("uniform") || block.instance.qualifiers.has("buffer"))
        {
            let sizes = block.instance.dimensions.iter().map(|size| shader.types.number(size));
            let sizes = sizes.collect::<Result<Vec<_>>>()?;
            lower_block(shader, block, &sizes, resources)?;
            if sizes.len() > 1 {
                block.instance.dimensions = literal_dimensions(&[sizes.iter().product()]);
                nested.insert(block.instance.name.clone(), sizes);
            }
        }
        Ok(vec![item])
    })?;
    if !nested.is_empty() {
        shader.edit_code(|code| join_subscripts(code, &nested));
    }
    Ok(())
}

/// Vulkan has no arrays of arrays of blocks, so `blocks[i][j]` becomes `blocks[i * 3 + j]`.
fn join_subscripts(code: &mut Vec<Token>, nested: &FxHashMap<Token, Vec<u32>>) {
    rewrite(code, |code, at| {
        let sizes = nested.get(&code[at]).filter(|_| code.before(at) != ".")?;
        let (mut index, mut end) = ("0".to_owned(), at + 1);
        for size in sizes {
            if code.at(end) == "." {
                // Only `length()` can follow a part of the array.
                return Some((lex(&size.to_string()), end + 4));
            }
            let close = code.closing(end);
            let mut subscript = code.get(end + 1..close)?.to_vec();
            join_subscripts(&mut subscript, nested);
            (index, end) = (format!("({index}) * {size} + int({})", subscript.text()), close + 1);
        }
        Some((lex(&format!("{}[{index}]", code[at])), end))
    });
}

fn lower_block(
    shader: &Shader,
    block: &mut Block,
    sizes: &[u32],
    resources: &mut Resources,
) -> Result<()> {
    let interface = &shader.source.interface;
    let is_storage = block.instance.qualifiers.has("buffer");
    let (known, variables) = match is_storage {
        true => (&interface.storage_blocks, &interface.buffer_variables),
        false => (&interface.uniform_blocks, &interface.uniforms),
    };
    let name = original_name(&block.instance.ty).to_owned();
    let blocks: Vec<Option<u32>> = element_names(&name, sizes)?
        .iter()
        .map(|name| known.iter().position(|known| known.name == *name).map(|index| index as u32))
        .collect();

    let mut layout = block.instance.qualifiers.layout.iter().rev().map(|(name, _)| &**name);
    if !matches!(layout.find(|name| PACKINGS.contains(name)), Some("std140" | "std430")) {
        let prefix =
            if block.instance.name.is_empty() { String::new() } else { format!("{name}.") };
        let reported: Vec<Reported> = variables
            .iter()
            .filter(|variable| variable.gl_type != gl::UNSIGNED_INT_ATOMIC_COUNTER)
            .filter_map(|variable| {
                let layout =
                    variable.layout.filter(|layout| blocks.contains(&Some(layout.block)))?;
                let (member, path) = split_root(variable.name.strip_prefix(&prefix)?);
                Some(Reported { member, path, layout })
            })
            .collect();
        let size_bytes =
            blocks.iter().flatten().next().map(|index| known[*index as usize].size_bytes);
        adopt_driver_layout(shader, block, &reported, size_bytes)?;
    } else {
        block.instance.qualifiers.remove_layout(&["shared", "packed"]);
    }
    let resource = if is_storage {
        Resource::StorageBlocks { blocks }
    } else {
        Resource::UniformBlocks { blocks }
    };
    block.instance.qualifiers.set_layout("binding", resources.bind(shader, resource));
    Ok(())
}

/// Where the driver says that a part of a member lies.
struct Reported<'a> {
    member: &'a str,
    path: &'a str,
    layout: MemberLayout,
}

/// GLSL can state the offset of a member, but not its strides. So this finds the packing whose
/// strides are the driver's, and states the offsets.
fn adopt_driver_layout(
    shader: &Shader,
    block: &mut Block,
    reported: &[Reported],
    size_bytes: Option<u32>,
) -> Result<()> {
    // A `packed` block need have no room for a member that is not used.
    if !reported.is_empty() {
        let is_reported =
            |name: &str| reported.iter().any(|part| part.member == original_name(name));
        block.members.retain(|member| shader.uses(&member.name) || is_reported(&member.name));
    }
    let types =
        block.members.iter().map(|member| shader.types.of(member)).collect::<Result<Vec<_>>>()?;
    let fitting = [Packing::Std140, Packing::Std430, Packing::Scalar]
        .into_iter()
        .filter_map(|packing| Some((packing, offsets(block, &types, packing, reported)?)));
    // Only the first element of an array of structures is reported in a storage block, so the
    // block's size is all that tells its stride.
    let best = fitting.min_by_key(|(_, (_, end))| {
        size_bytes.is_some_and(|size| align(*end, 16) != align(size, 16))
    });
    let Some((packing, (offsets, _))) = best else {
        return unsupported("the recorded driver's layout of this block", &block.instance.ty);
    };
    let mut members: Vec<(u32, Variable)> =
        offsets.into_iter().zip(block.members.drain(..)).collect();
    members.sort_by_key(|(offset, _)| *offset);
    for (offset, mut member) in members {
        member.qualifiers.set_layout("offset", offset);
        block.members.push(member);
    }
    block.instance.qualifiers.remove_layout(&PACKINGS);
    block.instance.qualifiers.layout.push((packing.name().into(), Vec::new()));
    Ok(())
}

/// The offset of each member and the end of the last, if the packing agrees with the driver.
fn offsets(
    block: &Block,
    types: &[Type],
    packing: Packing,
    reported: &[Reported],
) -> Option<(Vec<u32>, u32)> {
    let mut offsets = Vec::new();
    let mut end = 0;
    for (member, ty) in block.members.iter().zip(types) {
        let row_major =
            is_row_major(&member.qualifiers).or(is_row_major(&block.instance.qualifiers));
        let layout = Layout { packing, row_major: row_major.unwrap_or(false) };
        let mut offset = None;
        for part in reported.iter().filter(|part| part.member == original_name(&member.name)) {
            let place = layout.locate(ty, part.path)?;
            let start = part.layout.offset_bytes.checked_sub(place.offset_bytes)?;
            let agrees = *offset.get_or_insert(start) == start
                && place.array_stride_bytes == part.layout.array_stride_bytes
                && place.matrix_stride_bytes == part.layout.matrix_stride_bytes;
            agrees.then_some(())?;
        }
        let extent = layout.extent(ty);
        let offset = offset.unwrap_or(align(end, extent.alignment));
        offset.is_multiple_of(extent.alignment).then_some(())?;
        offsets.push(offset);
        end = end.max(offset.saturating_add(extent.size));
    }
    Some((offsets, end))
}

pub(crate) fn is_row_major(qualifiers: &Qualifiers) -> Option<bool> {
    qualifiers.layout.iter().rev().find_map(|(name, _)| match &**name {
        "row_major" => Some(true),
        "column_major" => Some(false),
        _ => None,
    })
}
