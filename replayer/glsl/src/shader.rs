//! One stage on its way from GL's GLSL to Vulkan's, and the edits that the passes make to it.

use std::collections::BTreeSet;

use gltap_glsl_source::syntax::{Item, Unit, Variable};
use gltap_glsl_source::{LinkedSource, Stage, Token, Tokens, UniformLayout, lex, parse_items};
use rustc_hash::FxHashSet;

use crate::error::Result;
use crate::types::Types;

/// The longest expression that a pass writes more than once. Nested ones would double without end.
pub(crate) const MAX_COPIED_TOKENS: usize = 1024;

pub(crate) struct Shader<'a> {
    pub stage: Stage,
    /// Its place among the programs that are translated together.
    pub program: usize,
    pub source: &'a LinkedSource,
    pub layout: UniformLayout,
    pub unit: Unit,
    pub types: Types,
    /// The words that `main` could reach in the text as it was written.
    pub reached: FxHashSet<Token>,
    /// The extensions of glslang that it needs.
    pub extensions: BTreeSet<String>,
    /// Generated declarations that come before the shader's own, and after them.
    pub header: String,
    pub footer: String,
    /// Generated statements that run when `main` begins.
    pub prologue: String,
    /// Those that run when `main` ends or, in a geometry shader, before each vertex is emitted.
    pub epilogue: String,
}

impl<'a> Shader<'a> {
    pub fn new(stage: Stage, program: usize, source: &'a LinkedSource, unit: Unit) -> Self {
        Self {
            stage,
            program,
            source,
            layout: UniformLayout::new(source),
            reached: unit.reachable_words(),
            unit,
            types: Types::default(),
            extensions: BTreeSet::new(),
            header: String::new(),
            footer: String::new(),
            prologue: String::new(),
            epilogue: String::new(),
        }
    }

    /// Brings [`Self::types`] up to date with the declarations.
    pub fn resolve_types(&mut self) -> Result<()> {
        self.types = Types::new(&self.unit.items)?;
        Ok(())
    }

    pub fn uses(&self, word: &str) -> bool {
        self.reached.contains(word)
    }

    /// Adds declarations before the shader's own, where later passes see them.
    pub fn declare(&mut self, text: &str) -> Result<()> {
        let items = parse_items(&lex(text))?;
        self.unit.items.splice(..0, items);
        Ok(())
    }

    /// The same, but after them.
    pub fn append(&mut self, text: &str) -> Result<()> {
        self.unit.items.append(&mut parse_items(&lex(text))?);
        Ok(())
    }

    /// Whether it has a function of its own by this name.
    pub fn defines(&self, function: &str) -> bool {
        self.unit.functions().any(|own| own.header.name == function)
    }

    /// Replaces each item with those that `replace` returns for it.
    pub fn replace_items(
        &mut self,
        mut replace: impl FnMut(&mut Self, Item) -> Result<Vec<Item>>,
    ) -> Result<()> {
        let mut replaced = Vec::new();
        for item in std::mem::take(&mut self.unit.items) {
            replaced.append(&mut replace(self, item)?);
        }
        self.unit.items = replaced;
        Ok(())
    }

    /// Visits every global variable, member, parameter and function header.
    pub fn edit_variables(&mut self, mut edit: impl FnMut(&mut Variable)) {
        for item in &mut self.unit.items {
            match item {
                Item::Variable(variable) => edit(variable),
                Item::Struct(structure) => structure.members.iter_mut().for_each(&mut edit),
                Item::Block(block) => {
                    block.members.iter_mut().chain([&mut block.instance]).for_each(&mut edit)
                }
                Item::Function(function) => {
                    function
                        .parameters
                        .iter_mut()
                        .chain([&mut function.header])
                        .for_each(&mut edit);
                }
                Item::Defaults(_) | Item::Requalified { .. } => {}
            }
        }
    }

    /// Visits every function body and every expression outside one.
    pub fn edit_code(&mut self, mut edit: impl FnMut(&mut Vec<Token>)) {
        self.edit_variables(|variable| {
            let layout = variable.qualifiers.layout.iter_mut().map(|(_, value)| value);
            layout
                .chain(&mut variable.dimensions)
                .chain(&mut variable.initializer)
                .for_each(&mut edit);
        });
        for item in &mut self.unit.items {
            match item {
                Item::Function(function) => function.body.iter_mut().for_each(&mut edit),
                Item::Defaults(qualifiers) => {
                    qualifiers.layout.iter_mut().for_each(|(_, value)| edit(value))
                }
                _ => {}
            }
        }
    }

    /// Function bodies and the initializers of globals.
    pub fn code(&self) -> impl Iterator<Item = &[Token]> {
        let bodies = self.unit.functions().filter_map(|function| function.body.as_deref());
        bodies.chain(self.unit.variables().filter_map(|variable| variable.initializer.as_deref()))
    }

    /// Replaces words, but for those after a dot, with the text that `replacement` gives.
    pub fn replace_words(&mut self, mut replacement: impl FnMut(&str) -> Option<String>) {
        self.edit_code(|code| {
            rewrite(code, |code, at| {
                let is_free = code[at].is_word() && code.before(at) != ".";
                is_free.then(|| replacement(&code[at]))?.map(|text| (lex(&text), at + 1))
            });
        });
    }

    pub fn replace_word(&mut self, word: &str, text: &str) {
        self.replace_words(|found| (found == word).then(|| text.to_owned()));
    }

    /// The subscripts that the array `name` is used with, if all are constant and it is never
    /// used whole.
    pub fn constant_subscripts(&self, name: &str) -> Option<BTreeSet<u32>> {
        let mut subscripts = BTreeSet::new();
        for code in self.code() {
            // `length()` uses no element.
            for at in (0..code.len()).filter(|at| code[*at] == name && code.at(at + 1) != ".") {
                let inside =
                    (code.at(at + 1) == "[").then(|| code.get(at + 2..code.closing(at + 1)))??;
                subscripts.insert(self.types.number(inside).ok()?);
            }
        }
        Some(subscripts)
    }

    /// Whether it calls `length()` on any array.
    pub fn asks_length(&self) -> bool {
        self.code().any(|code| {
            code.windows(3).any(|run| run[0] == "." && run[1] == "length" && run[2] == "(")
        })
    }

    /// The size that an array without one takes from its subscripts (GLSL 4.60, section 4.1.9).
    pub fn implicit_size(&self, name: &str) -> Option<u32> {
        Some(self.constant_subscripts(name)?.last().map_or(1, |last| last.saturating_add(1)))
    }
}

/// Goes through `code`. Where `replacement` returns tokens and an end, those tokens take the place
/// of all from there to that end.
pub(crate) fn rewrite(
    code: &mut Vec<Token>,
    mut replacement: impl FnMut(&[Token], usize) -> Option<(Vec<Token>, usize)>,
) {
    let mut rewritten = Vec::with_capacity(code.len());
    let mut at = 0;
    while at < code.len() {
        match replacement(code, at) {
            Some((mut tokens, end)) => {
                rewritten.append(&mut tokens);
                at = end;
            }
            None => {
                rewritten.push(code[at].clone());
                at += 1;
            }
        }
    }
    *code = rewritten;
}

/// Rewrites calls, innermost first. `replacement` gets the function's name and its arguments, and
/// is asked only about the names that `is_wanted`.
pub(crate) fn rewrite_calls(
    code: &mut Vec<Token>,
    is_wanted: &dyn Fn(&str) -> bool,
    replacement: &dyn Fn(&str, &[&[Token]]) -> String,
) {
    rewrite(code, |code, at| {
        if code.at(at + 1) != "(" || code.before(at) == "." || !is_wanted(&code[at]) {
            return None;
        }
        let close = code.closing(at + 1);
        let mut inside = code.get(at + 2..close)?.to_vec();
        rewrite_calls(&mut inside, is_wanted, replacement);
        Some((lex(&replacement(&code[at], &inside.split_commas())), close + 1))
    });
}

/// Turns a variable of a shader's interface into an ordinary global.
pub(crate) fn make_private(variable: &mut Variable) {
    variable.qualifiers.layout.clear();
    variable.qualifiers.words.retain(|word| word == "precise");
}

/// Appends a formatted line to generated text.
macro_rules! emit {
    ($text:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $text.push_str(&line);
        $text.push('\n');
    }};
}
pub(crate) use emit;
