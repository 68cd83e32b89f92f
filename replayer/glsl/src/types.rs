//! Resolves a shader's declarations to types whose array sizes are numbers.

use std::rc::Rc;

use gltap_glsl_source::constant::{Constant, Scope, evaluate};
use gltap_glsl_source::syntax::{Item, Qualifiers, Variable};
use gltap_glsl_source::{BasicType, MAX_NESTING, Token, Tokens};
use rustc_hash::FxHashMap;

use crate::error::{Problem, Result};

/// The most members that a structure may have, counting those of its members. Each level of
/// nesting can double them, and every walk over a type visits them all.
const MAX_MEMBERS: usize = 1 << 14;

#[derive(Clone, Debug)]
pub(crate) enum Type {
    Basic(BasicType),
    /// The length is 0 where it is only known at run time.
    Array(Rc<Type>, u32),
    Struct(Rc<StructType>),
}

#[derive(Debug)]
pub(crate) struct StructType {
    pub name: Token,
    pub members: Vec<Member>,
    all_members: usize,
    depth: usize,
    has_opaque: bool,
}

#[derive(Debug)]
pub(crate) struct Member {
    pub name: Token,
    pub ty: Type,
}

impl Type {
    /// The type with all its array dimensions taken off.
    pub fn element(&self) -> &Self {
        match self {
            Self::Array(element, _) => element.element(),
            _ => self,
        }
    }

    /// Outermost first.
    pub fn dimensions(&self) -> Vec<u32> {
        match self {
            Self::Array(element, length) => [vec![*length], element.dimensions()].concat(),
            _ => Vec::new(),
        }
    }

    /// An array of structures or arrays, cut to its first element. Any other type stays.
    pub fn with_one_outer_element(&self) -> Self {
        match self {
            Self::Array(element, _) if !matches!(**element, Self::Basic(_)) => {
                Self::Array(element.clone(), 1)
            }
            _ => self.clone(),
        }
    }

    /// The product of its dimensions.
    pub fn elements(&self) -> u32 {
        self.dimensions().into_iter().fold(1, u32::saturating_mul)
    }

    /// Whether it is or holds a sampler or an image.
    pub fn has_opaque(&self) -> bool {
        match self.element() {
            Self::Struct(structure) => structure.has_opaque,
            element => matches!(element, Self::Basic(BasicType::Sampler(_) | BasicType::Image(_))),
        }
    }

    pub fn member(&self, name: &str) -> Option<&Self> {
        let Self::Struct(structure) = self else { return None };
        structure.members.iter().find(|member| member.name == name).map(|member| &member.ty)
    }
}

/// The global structures, constants and array lengths of a shader.
#[derive(Default)]
pub(crate) struct Types {
    structs: FxHashMap<Token, Rc<StructType>>,
    constants: FxHashMap<Token, Constant>,
    lengths: FxHashMap<Token, u32>,
}

impl Scope for Types {
    fn value(&self, name: &str) -> Option<Constant> {
        self.constants.get(name).cloned()
    }

    fn length(&self, name: &str) -> Option<u32> {
        self.lengths.get(name).copied()
    }
}

impl Types {
    /// What cannot be resolved is left out, and is an error only if it is asked for.
    pub fn new(items: &[Item]) -> Result<Self> {
        let mut types = Self::default();
        for item in items {
            match item {
                Item::Struct(structure) => match types
                    .structure(&structure.name, &structure.members)
                {
                    Ok(resolved) => drop(types.structs.insert(structure.name.clone(), resolved)),
                    Err(problem @ Problem::TooLarge(_)) => return Err(problem),
                    Err(_) => {}
                },
                Item::Variable(variable) => types.note(variable),
                _ => {}
            }
        }
        Ok(types)
    }

    fn note(&mut self, variable: &Variable) {
        let name = variable.name.clone();
        if let Some(size) = variable.dimensions.first() {
            let length = self.number(size).ok().or_else(|| initializer_length(variable));
            self.lengths.extend(length.map(|length| (name, length)));
        } else if let Some(value) = variable.constant_value(self) {
            self.constants.insert(name, value);
        }
    }

    pub fn number(&self, expression: &[Token]) -> Result<u32> {
        let value = evaluate(expression, self).and_then(|value| value.to_integer());
        value
            .and_then(|value| value.try_into().ok())
            .ok_or_else(|| Problem::NotConstant(expression.text()))
    }

    /// The value of a layout qualifier, if it is there.
    pub fn layout(&self, qualifiers: &Qualifiers, name: &str) -> Result<Option<u32>> {
        qualifiers.layout(name).map(|expression| self.number(expression)).transpose()
    }

    pub fn of(&self, variable: &Variable) -> Result<Type> {
        let element = match (BasicType::from_name(&variable.ty), self.structs.get(&variable.ty)) {
            (Some(basic), _) => Type::Basic(basic),
            (_, Some(structure)) => Type::Struct(structure.clone()),
            _ => return Err(Problem::Type(variable.ty.to_string())),
        };
        self.array_of(element, &variable.dimensions)
    }

    pub fn array_of(&self, element: Type, dimensions: &[Vec<Token>]) -> Result<Type> {
        dimensions.iter().rev().try_fold(element, |element, size| {
            let length = if size.is_empty() { 0 } else { self.number(size)? };
            Ok(Type::Array(Rc::new(element), length))
        })
    }

    /// The type of a structure or a block with these members.
    pub fn structure(&self, name: &Token, members: &[Variable]) -> Result<Rc<StructType>> {
        let resolve =
            |member: &Variable| Ok(Member { name: member.name.clone(), ty: self.of(member)? });
        let members = members.iter().map(resolve).collect::<Result<Vec<_>>>()?;
        let (mut all_members, mut depth) = (members.len(), 0);
        for member in &members {
            let mut member_depth = member.ty.dimensions().len() + 1;
            if let Type::Struct(inner) = member.ty.element() {
                all_members += inner.all_members;
                member_depth += inner.depth;
            }
            depth = depth.max(member_depth);
        }
        if all_members > MAX_MEMBERS || depth > MAX_NESTING {
            return Err(Problem::TooLarge(name.to_string()));
        }
        let has_opaque = members.iter().any(|member| member.ty.has_opaque());
        Ok(Rc::new(StructType { name: name.clone(), members, all_members, depth, has_opaque }))
    }
}

/// The parts of `float[](1.0, 2.0)`, `Light(a, b)` or `{1.0, 2.0}`.
pub(crate) fn constructor_arguments(tokens: &[Token]) -> Option<Vec<&[Token]>> {
    let mut open = usize::from(tokens.at(0) != "{");
    while tokens.at(open) == "[" {
        open = tokens.closing(open) + 1;
    }
    let mut parts = tokens.get(open + 1..tokens.closing(open))?.split_commas();
    parts.retain(|part| !part.is_empty());
    Some(parts)
}

/// The elements that an array's initializer lists.
pub(crate) fn initializer_length(variable: &Variable) -> Option<u32> {
    constructor_arguments(variable.initializer.as_deref()?)?.len().try_into().ok()
}

/// Array sizes as a declaration holds them.
pub(crate) fn literal_dimensions(dimensions: &[u32]) -> Vec<Vec<Token>> {
    dimensions.iter().map(|length| vec![length.to_string().into()]).collect()
}
