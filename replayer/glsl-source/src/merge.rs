//! Joins the shaders of one stage into a single unit, as the linker does.

use rustc_hash::FxHashMap;

use crate::syntax::{Function, Item, Unit, Variable};
use crate::{LinkedSource, SourceError, Stage, Token};

impl LinkedSource {
    /// The declarations of all its shaders of a stage, each global once.
    pub fn parse_stage(&self, stage: Stage) -> Result<Unit, SourceError> {
        let mut merged = Unit::default();
        let mut places = FxHashMap::default();
        for shader in self.shaders.iter().filter(|shader| shader.stage == stage) {
            let Unit { mut directives, mut items } = Unit::parse(&shader.text, &self.context)?;
            if directives.version.number > merged.directives.version.number {
                merged.directives.version = directives.version;
            }
            merged.directives.extensions.append(&mut directives.extensions);
            merged.directives.all_invariant |= directives.all_invariant;
            unify_instance_names(&merged.items, &places, &mut items);
            for item in items {
                let end = merged.items.len();
                let place = key(&item).map_or(end, |key| *places.entry(key).or_insert(end));
                match (merged.items.get_mut(place), item) {
                    (None, item) => merged.items.push(item),
                    (Some(Item::Variable(first)), Item::Variable(again)) => complete(first, again),
                    _ => {}
                }
            }
        }
        Ok(merged)
    }
}

/// Each shader may give a block an instance name of its own. The first one stays.
fn unify_instance_names(
    earlier: &[Item],
    places: &FxHashMap<(&str, Token), usize>,
    items: &mut [Item],
) {
    let first_name = |item: &Item| match (item, earlier.get(*places.get(&key(item)?)?)?) {
        (Item::Block(again), Item::Block(first)) if again.instance.name != first.instance.name => {
            Some((again.instance.name.clone(), first.instance.name.clone()))
        }
        _ => None,
    };
    let renamed: FxHashMap<Token, Token> = items.iter().filter_map(first_name).collect();
    for item in items {
        let Item::Function(Function { body: Some(body), .. }) = item else { continue };
        for at in 1..body.len() {
            if let Some(name) = renamed.get(&body[at]).filter(|_| body[at - 1] != ".") {
                body[at] = name.clone();
            }
        }
    }
}

/// What two declarations of the same thing have in common.
fn key(item: &Item) -> Option<(&'static str, Token)> {
    match item {
        Item::Variable(variable) => Some(("variable", variable.name.clone())),
        Item::Struct(structure) => Some(("struct", structure.name.clone())),
        Item::Block(block) => {
            let mut kinds = ["in", "out", "uniform", "buffer"].into_iter();
            let storage = kinds.find(|word| block.instance.qualifiers.has(word))?;
            Some((storage, block.instance.ty.clone()))
        }
        _ => None,
    }
}

/// Takes from a later declaration what the first one left out.
fn complete(first: &mut Variable, again: Variable) {
    if first.dimensions.iter().any(Vec::is_empty) {
        first.dimensions = again.dimensions;
    }
    if first.qualifiers.layout.is_empty() {
        first.qualifiers.layout = again.qualifiers.layout;
    }
    first.initializer = first.initializer.take().or(again.initializer);
}
