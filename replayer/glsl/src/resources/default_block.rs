//! Gathers the uniforms that are in no block into one, which all the stages of a program share.

use gltap_glsl_source::syntax::{Block, Item, Struct, Variable};
use gltap_glsl_source::{BasicType, BuiltIn, Token, UniformLayout, original_name};
use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::{Layout, Packing, align};
use super::{Resources, split_root};
use crate::error::{Problem, Result};
use crate::shader::{Shader, make_private};
use crate::translation::Run;
use crate::types::{Type, literal_dimensions};
use crate::{DefaultBlock, Resource, builtins, subroutines};

/// The program's own values are kept without padding too, so most of the block is one copy.
const LAYOUT: Layout = Layout { packing: Packing::Scalar, row_major: false };

/// More than any device lets a uniform buffer have.
const MAX_BYTES: u32 = 1 << 24;

/// The default block of each program, as far as its stages have been lowered.
pub(super) type Placements = FxHashMap<usize, Placement>;

#[derive(Default)]
pub(super) struct Placement {
    block: DefaultBlock,
    /// By name and size, since an array can have another implicit size in each stage.
    offsets: FxHashMap<(Token, u32), u32>,
}

pub(super) fn lower(shader: &mut Shader, resources: &mut Resources) -> Result<()> {
    let is_loose = |item: &mut Item| matches!(item, Item::Variable(variable) if variable.qualifiers.has("uniform") && variable.qualifiers.layout("set").is_none());
    let loose: Vec<Item> = shader.unit.items.extract_if(.., is_loose).collect();
    if loose.is_empty() {
        return Ok(());
    }
    let placement = resources.default_blocks.entry(shader.program).or_default();
    let values = Values::new(shader);
    let mut members = Vec::new();
    let mut needed_structs = FxHashSet::default();
    for item in loose {
        let Item::Variable(mut member) = item else { continue };
        let ty = shader.types.of(&member)?;
        let offset = placement.place(&member.name, &ty, &values)?;
        note_structs(&ty, &mut needed_structs);
        make_private(&mut member);
        member.qualifiers.set_layout("offset", offset);
        member.dimensions = literal_dimensions(&ty.dimensions());
        members.push((offset, member));
    }
    members.sort_by_key(|(offset, _)| *offset);

    let block = Resource::DefaultBlock(placement.block.clone());
    let mut instance = Variable { ty: "gltap_DefaultBlock".into(), ..Variable::default() };
    instance.qualifiers.words.push("uniform".into());
    instance.qualifiers.layout.push((LAYOUT.packing.name().into(), Vec::new()));
    instance.qualifiers.set_layout("binding", resources.bind(shader, block));
    let mut first_items = take_structs(shader, &needed_structs)?;
    first_items.push(Item::Block(Block {
        instance,
        members: members.into_iter().map(|(_, member)| member).collect(),
    }));
    shader.unit.items.splice(..0, first_items);
    Ok(())
}

fn note_structs(ty: &Type, names: &mut FxHashSet<Token>) {
    if let Type::Struct(structure) = ty.element()
        && names.insert(structure.name.clone())
    {
        structure.members.iter().for_each(|member| note_structs(&member.ty, names));
    }
}

/// The block must come before every use of a uniform, and these definitions before the block.
fn take_structs(shader: &mut Shader, names: &FxHashSet<Token>) -> Result<Vec<Item>> {
    let is_needed =
        |item: &mut Item| matches!(item, Item::Struct(Struct { name, .. }) if names.contains(name));
    let mut structs: Vec<Item> = shader.unit.items.extract_if(.., is_needed).collect();
    for item in &mut structs {
        let Item::Struct(structure) = item else { continue };
        for member in &mut structure.members {
            member.dimensions = literal_dimensions(&shader.types.of(member)?.dimensions());
        }
    }
    Ok(structs)
}

/// An active uniform, or an array of them, as the state machine keeps it.
struct Value<'a> {
    /// From the variable to it.
    path: &'a str,
    ty: Option<BasicType>,
    elements: u32,
    from_word: u32,
}

/// The values of a program's uniforms and a stage's subroutine uniforms, by variable.
struct Values<'a> {
    uniforms: FxHashMap<&'a str, Vec<Value<'a>>>,
    selections: FxHashMap<&'a str, Vec<Value<'a>>>,
    built_ins: Vec<(BuiltIn, u32)>,
    stage: crate::Stage,
}

impl<'a> Values<'a> {
    fn new(shader: &Shader<'a>) -> Self {
        let interface = &shader.source.interface;
        let UniformLayout { first_words, built_ins, .. } = shader.layout.clone();
        let mut values = Self {
            built_ins,
            uniforms: FxHashMap::default(),
            selections: FxHashMap::default(),
            stage: shader.stage,
        };
        for (uniform, first_word) in interface.uniforms.iter().zip(first_words) {
            let Some(from_word) = first_word else { continue };
            let (root, path) = split_root(&uniform.name);
            let (ty, elements) =
                (BasicType::from_gl_type(uniform.gl_type), uniform.locations.len() as u32);
            values.uniforms.entry(root).or_default().push(Value { path, ty, elements, from_word });
        }
        let of_stage =
            interface.subroutines.iter().filter(|of| of.shader_type == shader.stage.shader_type());
        for uniform in of_stage.flat_map(|of| &of.uniforms) {
            let Some(Ok(from_word)) = uniform.locations.first().map(|first| u32::try_from(*first))
            else {
                continue;
            };
            let (root, path) = split_root(&uniform.name);
            let (ty, elements) = (BasicType::from_name("uint"), uniform.locations.len() as u32);
            values.selections.entry(root).or_default().push(Value {
                path,
                ty,
                elements,
                from_word,
            });
        }
        values
    }
}

impl Placement {
    /// The offset of a uniform, which an earlier stage may have placed.
    fn place(&mut self, name: &Token, ty: &Type, values: &Values) -> Result<u32> {
        let extent = LAYOUT.extent(ty);
        let key = (name.clone(), extent.size);
        if let Some(offset) = self.offsets.get(&key) {
            return Ok(*offset);
        }
        // GPUs load an aligned `vec4` at once.
        let alignment = if extent.size.is_multiple_of(16) { 16 } else { extent.alignment };
        let offset = align(self.block.size_bytes, alignment);
        self.block.size_bytes = align(offset.saturating_add(extent.size), extent.alignment);
        if self.block.size_bytes > MAX_BYTES {
            return Err(Problem::TooLarge(name.to_string()));
        }
        self.offsets.insert(key, offset);

        let built_in = builtins::former_name(name).and_then(BuiltIn::from_name);
        if let Some(&(_, from_word)) = values.built_ins.iter().find(|(it, _)| Some(*it) == built_in)
        {
            self.copy(Run {
                subroutines_of: None,
                from_word,
                to_word: offset / 4,
                words: extent.size / 4,
            });
        }
        let (known, subroutines_of) = match subroutines::selected_by(name) {
            Some(name) => (values.selections.get(name), Some(values.stage)),
            None => (values.uniforms.get(original_name(name)), None),
        };
        for value in known.into_iter().flatten() {
            if let Some(place) = LAYOUT.locate(ty, value.path)
                && value.ty == Some(BasicType::Numeric(place.numeric))
            {
                let words = place.numeric.words() * value.elements.min(place.array_length);
                let to_word = (offset + place.offset_bytes) / 4;
                self.copy(Run { subroutines_of, from_word: value.from_word, to_word, words });
            }
        }
        Ok(offset)
    }

    fn copy(&mut self, run: Run) {
        match self.block.runs.last_mut() {
            Some(last)
                if last.subroutines_of == run.subroutines_of
                    && last.from_word.checked_add(last.words) == Some(run.from_word)
                    && last.to_word + last.words == run.to_word =>
            {
                last.words += run.words;
            }
            _ => self.block.runs.push(run),
        }
    }
}
