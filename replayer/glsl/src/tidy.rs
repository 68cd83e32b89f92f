//! The first passes, which leave one spelling for each declaration and only those that are used.

use gltap_glsl_source::syntax::{Item, Qualifiers, Variable};
use gltap_glsl_source::{Stage, Token};
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::interface::is_per_vertex;
use crate::shader::Shader;
use crate::types::{initializer_length, literal_dimensions};

/// Turns `attribute` and `varying` into `in` and `out`, and gives each declaration the qualifiers
/// that stand in other declarations.
pub(crate) fn qualifiers(shader: &mut Shader) -> Result<()> {
    let varying = if shader.stage == Stage::Fragment { "in" } else { "out" };
    shader.edit_variables(|variable| {
        let qualifiers = &mut variable.qualifiers;
        // EXT_gpu_shader4 spells a fragment output `varying out`.
        let has_direction = qualifiers.has("in") || qualifiers.has("out");
        qualifiers.words.retain(|word| !(has_direction && word == "varying"));
        for word in &mut qualifiers.words {
            match &**word {
                "attribute" => *word = "in".into(),
                "varying" => *word = varying.into(),
                _ => {}
            }
        }
    });
    fold_defaults(shader)?;
    fold_invariance(shader);
    Ok(())
}

fn fold_defaults(shader: &mut Shader) -> Result<()> {
    const INHERITED: [(&str, &[&str]); 3] = [
        ("uniform", &["shared", "packed", "std140", "std430", "row_major", "column_major"]),
        ("buffer", &["shared", "packed", "std140", "std430", "row_major", "column_major"]),
        ("out", &["stream"]),
    ];
    // The layout of feedback comes from the driver's account of it, and blending is not a shader's.
    let is_dropped = |name: &Token| name.starts_with("xfb_") || name.starts_with("blend_support");
    shader.edit_variables(|variable| {
        variable.qualifiers.layout.retain(|(name, _)| !is_dropped(name))
    });
    let mut defaults: [FxHashMap<Token, (usize, Vec<Token>)>; 3] = Default::default();
    let mut order = 0;
    shader.replace_items(|_, mut item| {
        let is_block = matches!(item, Item::Block(_));
        for ((storage, names), defaults) in INHERITED.iter().zip(&mut defaults) {
            match &mut item {
                Item::Defaults(qualifiers) if qualifiers.has(storage) => {
                    for (name, value) in
                        qualifiers.layout.extract_if(.., |(name, _)| names.contains(&&**name))
                    {
                        order += 1;
                        defaults.insert(name, (order, value));
                    }
                    qualifiers.layout.retain(|(name, _)| !is_dropped(name));
                }
                _ => {
                    let inherits =
                        |own: &&mut Qualifiers| own.has(storage) && (is_block || *storage == "out");
                    if let Some(own) =
                        declared(&mut item).map(|v| &mut v.qualifiers).filter(inherits)
                    {
                        let mut inherited: Vec<_> = defaults.iter().collect();
                        inherited.sort_by_key(|(_, (order, _))| *order);
                        let inherited = inherited
                            .into_iter()
                            .map(|(name, (_, value))| (name.clone(), value.clone()));
                        own.layout.splice(..0, inherited);
                    }
                }
            }
        }
        let is_empty = matches!(&item, Item::Defaults(qualifiers) if qualifiers.layout.is_empty());
        Ok(if is_empty { Vec::new() } else { vec![item] })
    })
}

/// A global variable, or the instance of a block.
pub(crate) fn declared(item: &mut Item) -> Option<&mut Variable> {
    match item {
        Item::Variable(variable) => Some(variable),
        Item::Block(block) => Some(&mut block.instance),
        _ => None,
    }
}

/// Invariance is kept where it decides which fragments pass a depth test: on `gl_Position`.
fn fold_invariance(shader: &mut Shader) {
    let mut is_invariant = shader.unit.directives.all_invariant;
    let mut note = |qualifiers: &Qualifiers, name: &str| {
        is_invariant |= name == "gl_Position" && qualifiers.has("invariant");
    };
    shader.edit_variables(|variable| {
        note(&variable.qualifiers, &variable.name);
        variable.qualifiers.words.retain(|word| word != "invariant");
    });
    shader.unit.items.retain(|item| {
        let Item::Requalified { qualifiers, name } = item else { return true };
        note(qualifiers, name);
        !qualifiers.has("invariant") && !name.starts_with("gl_")
    });
    shader.unit.directives.all_invariant = is_invariant;
}

/// Gives a size to each array that was declared without one, and takes it from its subscripts.
pub(crate) fn array_sizes(shader: &mut Shader) {
    let stage = shader.stage;
    let mut sizes: FxHashMap<Token, u32> = FxHashMap::default();
    let declarations = shader.unit.items.iter().filter(|item| !matches!(item, Item::Function(_)));
    let mut items: Vec<Item> = declarations.cloned().collect();
    for variable in items.iter_mut().flat_map(|item| implicitly_sized(stage, item)) {
        let name = &variable.name;
        let size = match variable.initializer {
            Some(_) => initializer_length(variable),
            None => shader.implicit_size(name),
        };
        sizes.extend(size.map(|size| (name.clone(), size)));
    }
    for variable in shader.unit.items.iter_mut().flat_map(|item| implicitly_sized(stage, item)) {
        if let Some(size) = sizes.get(&variable.name) {
            variable.dimensions.splice(..1, literal_dimensions(&[*size]));
        }
    }
}

fn implicitly_sized(stage: Stage, item: &mut Item) -> Vec<&mut Variable> {
    let mut variables = match item {
        Item::Variable(variable) => vec![variable],
        Item::Block(block) => {
            // The last member of a storage block takes its size from the buffer.
            let fixed =
                block.members.len().saturating_sub(block.instance.qualifiers.has("buffer").into());
            block.members[..fixed].iter_mut().chain([&mut block.instance]).collect()
        }
        _ => Vec::new(),
    };
    variables.retain(|variable| {
        variable.dimensions.first().is_some_and(Vec::is_empty)
            && !variable.name.starts_with("gl_")
            && !is_per_vertex(stage, &variable.qualifiers)
    });
    variables
}

/// Removes the functions that `main` cannot reach.
pub(crate) fn unreached_functions(shader: &mut Shader) {
    let Shader { unit, reached, .. } = shader;
    unit.items.retain(|item| match item {
        Item::Function(function) => {
            reached.contains(&function.header.name)
                || function.header.qualifiers.subroutine.is_some()
        }
        _ => true,
    });
}

/// Removes the uniforms, buffers and inputs that nothing uses. A uniform's initializer goes too:
/// its value is among the program's uniform values.
pub(crate) fn unused_declarations(shader: &mut Shader) {
    let Shader { unit, reached, .. } = shader;
    let is_removable = |variable: &Variable| {
        ["uniform", "buffer", "in"].iter().any(|word| variable.qualifiers.has(word))
            && !variable.name.starts_with("gl_")
    };
    unit.items.retain_mut(|item| match item {
        Item::Variable(variable) if is_removable(variable) => {
            variable.initializer = None;
            reached.contains(&variable.name)
        }
        Item::Block(block) if is_removable(&block.instance) => {
            block.global_names().any(|name| reached.contains(name))
        }
        Item::Requalified { name, .. } => reached.contains(name),
        _ => true,
    });
}
