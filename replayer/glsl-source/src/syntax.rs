//! The global declarations of a shader. Function bodies and expressions stay runs of tokens.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::constant::{Constant, Scope, evaluate};
use crate::{Directives, Token};

/// A shader, or all the shaders of one stage.
#[derive(Clone, Debug, Default)]
pub struct Unit {
    pub directives: Directives,
    pub items: Vec<Item>,
}

/// One global declaration. A declaration of several names is an item for each.
#[derive(Clone, Debug)]
pub enum Item {
    Variable(Variable),
    Struct(Struct),
    Block(Block),
    Function(Function),
    /// Such as `layout(triangles) in;`.
    Defaults(Qualifiers),
    /// Such as `invariant gl_Position;`.
    Requalified {
        qualifiers: Qualifiers,
        name: Token,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Qualifiers {
    /// Such as `flat` and `in`.
    pub words: Vec<Token>,
    /// Each layout qualifier in lower case, with its expression, which may be empty.
    pub layout: Vec<(Token, Vec<Token>)>,
    /// After `subroutine`: the types that a function implements, if it names any.
    pub subroutine: Option<Vec<Token>>,
}

impl Qualifiers {
    pub fn has(&self, word: &str) -> bool {
        self.words.iter().any(|own| own == word)
    }

    /// The expression of a layout qualifier. The last one counts.
    pub fn layout(&self, name: &str) -> Option<&[Token]> {
        self.layout.iter().rev().find(|(own, _)| own == name).map(|(_, value)| &value[..])
    }

    pub fn remove_layout(&mut self, names: &[&str]) {
        self.layout.retain(|(name, _)| !names.contains(&&**name));
    }

    pub fn set_layout(&mut self, name: &str, value: u32) {
        self.remove_layout(&[name]);
        self.layout.push((name.into(), vec![value.to_string().into()]));
    }
}

/// A variable, a member or a parameter.
#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub qualifiers: Qualifiers,
    /// The type of its elements.
    pub ty: Token,
    /// Empty for a parameter or a block instance without a name.
    pub name: Token,
    /// The expression of each array size, outermost first; empty where it is left out.
    pub dimensions: Vec<Vec<Token>>,
    pub initializer: Option<Vec<Token>>,
}

impl Variable {
    /// The value of a constant that is a scalar or a vector.
    pub fn constant_value(&self, scope: &dyn Scope) -> Option<Constant> {
        if !self.qualifiers.has("const") || !self.dimensions.is_empty() {
            return None;
        }
        evaluate(self.initializer.as_ref()?, scope)?.converted(&self.ty)
    }
}

#[derive(Clone, Debug)]
pub struct Struct {
    pub name: Token,
    pub members: Vec<Variable>,
}

/// An interface block.
#[derive(Clone, Debug)]
pub struct Block {
    /// The block's qualifiers and array sizes, with the block name as its type.
    pub instance: Variable,
    pub members: Vec<Variable>,
}

impl Block {
    /// The names that it brings into the global scope.
    pub fn global_names(&self) -> impl Iterator<Item = &Token> {
        let is_named = !self.instance.name.is_empty();
        let variables = if is_named { std::slice::from_ref(&self.instance) } else { &self.members };
        variables.iter().map(|variable| &variable.name)
    }
}

/// A function or its prototype.
#[derive(Clone, Debug)]
pub struct Function {
    /// The function's name, with the type of its result.
    pub header: Variable,
    pub parameters: Vec<Variable>,
    /// With its braces.
    pub body: Option<Vec<Token>>,
}

impl Unit {
    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        self.items.iter().filter_map(|item| match item {
            Item::Function(function) => Some(function),
            _ => None,
        })
    }

    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.items.iter().filter_map(|item| match item {
            Item::Variable(variable) => Some(variable),
            _ => None,
        })
    }

    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.items.iter().filter_map(|item| match item {
            Item::Block(block) => Some(block),
            _ => None,
        })
    }

    /// The layout qualifier that a declaration such as `layout(triangles) in;` gives.
    pub fn default_layout(&self, storage: &str, name: &str) -> Option<&[Token]> {
        self.items.iter().find_map(|item| match item {
            Item::Defaults(qualifiers) if qualifiers.has(storage) => qualifiers.layout(name),
            _ => None,
        })
    }

    /// Every word in `main`, in the subroutines, and in what those name, directly or not. Overloads
    /// and scopes are not told apart, so it may hold too much.
    pub fn reachable_words(&self) -> FxHashSet<Token> {
        let mut definitions: FxHashMap<&str, Vec<&[Token]>> = FxHashMap::default();
        let mut pending = vec![Token::from("main")];
        for function in self.functions() {
            let runs = definitions.entry(&function.header.name).or_default();
            runs.extend(function.body.as_deref());
            runs.extend(function.parameters.iter().flat_map(|p| &p.dimensions).map(Vec::as_slice));
            if function.header.qualifiers.subroutine.is_some() {
                pending.push(function.header.name.clone());
            }
        }
        for variable in self.variables() {
            let runs = variable.initializer.iter().chain(&variable.dimensions);
            pending.extend(runs.flatten().filter(|token| token.is_word()).cloned());
        }
        let mut reached = FxHashSet::default();
        while let Some(word) = pending.pop() {
            if let Some(runs) = definitions.remove(&*word) {
                pending.extend(runs.into_iter().flatten().filter(|token| token.is_word()).cloned());
            }
            reached.insert(word);
        }
        reached
    }
}
