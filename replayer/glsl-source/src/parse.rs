//! Reads a shader's global declarations. It trusts the recorded driver to have checked them.

use gltap_registry::facts::ContextInfo;

use crate::keywords::{is_qualifier, normalize};
use crate::preprocess::preprocess;
use crate::syntax::{Block, Function, Item, Qualifiers, Struct, Unit, Variable};
use crate::token::{Token, Tokens, is_word, nesting};
use crate::{MAX_NESTING, SourceError};

/// Later passes copy qualifiers and array sizes, and compare declarations in pairs. These bounds
/// keep that in proportion to the text.
const MAX_DECLARED: usize = 1 << 15;
const MAX_SHARED_TOKENS: usize = 256;

type Result<T> = std::result::Result<T, SourceError>;

impl Unit {
    /// Preprocesses and parses a shader that `context` compiled.
    pub fn parse(text: &str, context: &ContextInfo) -> Result<Self> {
        let (directives, tokens) = preprocess(text, context)?;
        let mut depth = 0;
        for token in &tokens {
            depth = (depth + nesting(token)).max(0);
            if depth > MAX_NESTING as isize {
                return Err(SourceError::TooDeep { limit: MAX_NESTING });
            }
        }
        let items = parse_items(&normalize(&tokens, &directives))?;
        Ok(Self { directives, items })
    }
}

/// Parses declarations that need no preprocessing.
pub fn parse_items(tokens: &[Token]) -> Result<Vec<Item>> {
    let mut parser = Parser { rest: tokens, items: Vec::new(), declared: 0 };
    while !parser.rest.is_empty() {
        parser.item()?;
    }
    Ok(parser.items)
}

struct Parser<'a> {
    rest: &'a [Token],
    items: Vec<Item>,
    /// The variables, members and parameters so far.
    declared: usize,
}

impl<'a> Parser<'a> {
    fn accept(&mut self, text: &str) -> bool {
        let is_next = self.rest.at(0) == text;
        if is_next {
            self.rest = &self.rest[1..];
        }
        is_next
    }

    fn expected<T>(&self, expected: &'static str) -> Result<T> {
        let found = self.rest[..self.rest.len().min(8)].text();
        Err(SourceError::Syntax { expected, found })
    }

    fn expect(&mut self, text: &'static str) -> Result<()> {
        if self.accept(text) { Ok(()) } else { self.expected(text) }
    }

    fn optional_word(&mut self) -> Option<Token> {
        let (word, rest) = self.rest.split_first().filter(|(word, _)| word.is_word())?;
        self.rest = rest;
        Some(word.clone())
    }

    fn word(&mut self) -> Result<Token> {
        self.optional_word().map_or_else(|| self.expected("a name"), Ok)
    }

    /// The bracket that comes next, and all up to its partner.
    fn group(&mut self) -> Result<&'a [Token]> {
        let close = self.rest.closing(0);
        if close == 0 || close == self.rest.len() {
            return self.expected("a pair of brackets");
        }
        let (group, rest) = self.rest.split_at(close + 1);
        self.rest = rest;
        Ok(group)
    }

    fn inside_group(&mut self) -> Result<&'a [Token]> {
        self.group().map(|group| &group[1..group.len() - 1])
    }

    fn item(&mut self) -> Result<()> {
        let qualifiers = self.qualifiers()?;
        let is_qualified = !qualifiers.words.is_empty();
        if self.accept(";") {
            self.count(&qualifiers, 0)?;
            self.items.extend(is_qualified.then_some(Item::Defaults(qualifiers)));
            return Ok(());
        }
        match (self.rest.at(0), self.rest.at(1)) {
            ("struct", _) => {}
            (_, "{") => return self.block(qualifiers),
            (_, ";" | ",") if is_qualified => return self.requalified(&qualifiers),
            _ => {}
        }
        let base = self.typed(qualifiers)?;
        if is_word(self.rest.at(0)) && self.rest.at(1) == "(" {
            return self.function(base);
        }
        let variables = self.declarators(&base)?;
        self.items.extend(variables.into_iter().map(Item::Variable));
        Ok(())
    }

    fn qualifiers(&mut self) -> Result<Qualifiers> {
        let mut qualifiers = Qualifiers::default();
        loop {
            if self.accept("layout") {
                for entry in self.inside_group()?.split_commas() {
                    let value = entry.get(2..).unwrap_or_default().to_vec();
                    qualifiers.layout.push((entry.at(0).to_lowercase().into(), value));
                }
            } else if self.accept("subroutine") {
                let types = if self.rest.at(0) == "(" { self.inside_group()? } else { &[] };
                qualifiers.subroutine =
                    Some(types.iter().filter(|t| t.is_word()).cloned().collect());
            } else if is_qualifier(self.rest.at(0)) {
                qualifiers.words.push(self.word()?);
            } else {
                return Ok(qualifiers);
            }
        }
    }

    /// Reads a type, and gives a variable of it that has no name yet.
    fn typed(&mut self, qualifiers: Qualifiers) -> Result<Variable> {
        let ty = if self.accept("struct") {
            let name = self.optional_word();
            let members = self.members()?;
            // Named after its first variable, so that the shaders of a stage agree.
            let name = name.unwrap_or_else(|| {
                let first_member = members.first().map_or("", |member| &member.name);
                let variable = Some(self.rest.at(0)).filter(|word| is_word(word)).unwrap_or("");
                format!("gltap_struct_{variable}_{first_member}").into()
            });
            self.items.push(Item::Struct(Struct { name: name.clone(), members }));
            name
        } else {
            self.word()?
        };
        Ok(Variable { qualifiers, ty, dimensions: self.dimensions()?, ..Variable::default() })
    }

    fn dimensions(&mut self) -> Result<Vec<Vec<Token>>> {
        let mut dimensions = Vec::new();
        while self.rest.at(0) == "[" {
            dimensions.push(self.inside_group()?.to_vec());
        }
        Ok(dimensions)
    }

    /// Reads a name, if there is one, and its array sizes, which come before those of its type.
    fn named(&mut self, base: &Variable) -> Result<Variable> {
        let name = self.optional_word().unwrap_or_default();
        let mut dimensions = self.dimensions()?;
        dimensions.extend_from_slice(&base.dimensions);
        if dimensions.len() > MAX_NESTING {
            return Err(SourceError::TooDeep { limit: MAX_NESTING });
        }
        self.count(&base.qualifiers, base.dimensions.iter().map(Vec::len).sum())?;
        Ok(Variable { name, dimensions, ..base.clone() })
    }

    /// Notes one more declaration that gets a copy of these qualifiers and of some other tokens.
    fn count(&mut self, qualifiers: &Qualifiers, other_tokens: usize) -> Result<()> {
        let layout: usize = qualifiers.layout.iter().map(|(_, value)| 1 + value.len()).sum();
        let types = qualifiers.subroutine.as_ref().map_or(0, Vec::len);
        if qualifiers.words.len() + layout + types + other_tokens > MAX_SHARED_TOKENS {
            return self.expected("fewer qualifiers");
        }
        self.declared += 1;
        if self.declared > MAX_DECLARED {
            Err(SourceError::TooMany { limit: MAX_DECLARED })
        } else {
            Ok(())
        }
    }

    fn declarators(&mut self, base: &Variable) -> Result<Vec<Variable>> {
        let mut variables = Vec::new();
        while !self.accept(";") {
            if !variables.is_empty() {
                self.expect(",")?;
            }
            let mut variable = self.named(base)?;
            if variable.name.is_empty() {
                return self.expected("a name");
            }
            if self.accept("=") {
                let mut end = 0;
                while !matches!(self.rest.at(end), "," | ";" | "") {
                    end = (self.rest.closing(end) + 1).min(self.rest.len());
                }
                variable.initializer = Some(self.rest[..end].to_vec());
                self.rest = &self.rest[end..];
            }
            variables.push(variable);
        }
        Ok(variables)
    }

    fn members(&mut self) -> Result<Vec<Variable>> {
        self.expect("{")?;
        let mut members = Vec::new();
        while !self.accept("}") {
            if !self.accept(";") {
                let qualifiers = self.qualifiers()?;
                let base = self.typed(qualifiers)?;
                members.append(&mut self.declarators(&base)?);
            }
        }
        Ok(members)
    }

    fn block(&mut self, qualifiers: Qualifiers) -> Result<()> {
        let ty = self.word()?;
        let members = self.members()?;
        let instance = self.named(&Variable { qualifiers, ty, ..Variable::default() })?;
        self.items.push(Item::Block(Block { instance, members }));
        self.expect(";")
    }

    fn requalified(&mut self, qualifiers: &Qualifiers) -> Result<()> {
        loop {
            let name = self.word()?;
            self.count(qualifiers, 0)?;
            self.items.push(Item::Requalified { qualifiers: qualifiers.clone(), name });
            if !self.accept(",") {
                return self.expect(";");
            }
        }
    }

    fn function(&mut self, result: Variable) -> Result<()> {
        let header = Variable { name: self.word()?, ..result };
        self.expect("(")?;
        let mut parameters = Vec::new();
        while !self.accept(")") {
            let qualifiers = self.qualifiers()?;
            let base = self.typed(qualifiers)?;
            parameters.push(self.named(&base)?);
            self.accept(",");
        }
        parameters.retain(|parameter| parameter.ty != "void");
        let body = if self.accept(";") { None } else { Some(self.group()?.to_vec()) };
        self.items.push(Item::Function(Function { header, parameters, body }));
        Ok(())
    }
}
