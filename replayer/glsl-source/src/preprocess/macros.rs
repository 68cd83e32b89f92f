//! Macros and their expansion, which follows C++ but has no `#` operator.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::token::{Token, Tokens, is_word, lex, token_length};
use crate::{MAX_NESTING, MAX_TOKENS, SourceError};

struct Macro {
    parameters: Option<Vec<Token>>,
    body: Vec<Token>,
}

/// A token, and whether it has lost its chance to expand by turning up inside its own expansion.
#[derive(Clone)]
struct Scanned {
    token: Token,
    is_final: bool,
}

enum Pending {
    Token(Scanned),
    EndOfMacro(Token),
}

#[derive(Default)]
pub(super) struct Macros {
    defined: FxHashMap<Token, Rc<Macro>>,
    expanding: FxHashSet<Token>,
    /// All the tokens that expansions have made, which a few lines can drive into the billions.
    made_tokens: usize,
}

impl Macros {
    /// Takes what follows `#define`.
    pub fn define(&mut self, definition: &str) -> Option<()> {
        let definition = definition.trim_start();
        let (name, rest) = definition.split_at(token_length(definition));
        let (parameters, body) = match rest.strip_prefix('(') {
            Some(rest) => {
                let (names, body) = rest.split_once(')')?;
                (Some(lex(names).into_iter().filter(Token::is_word).collect()), body)
            }
            None => (None, rest),
        };
        self.defined.insert(name.into(), Rc::new(Macro { parameters, body: lex(body) }));
        is_word(name).then_some(())
    }

    pub fn undefine(&mut self, name: &str) {
        self.defined.remove(name);
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name)
    }

    pub fn expand(&mut self, tokens: Vec<Token>) -> Result<Vec<Token>, SourceError> {
        let input = tokens.into_iter().map(|token| Scanned { token, is_final: false }).collect();
        Ok(self.scan(input, 0)?.into_iter().map(|scanned| scanned.token).collect())
    }

    fn scan(&mut self, input: Vec<Scanned>, depth: usize) -> Result<Vec<Scanned>, SourceError> {
        if depth > MAX_NESTING {
            return Err(SourceError::TooDeep { limit: MAX_NESTING });
        }
        let mut output: Vec<Scanned> = Vec::with_capacity(input.len());
        let mut pending: Vec<Pending> = input.into_iter().rev().map(Pending::Token).collect();
        while let Some(next) = self.pop(&mut pending) {
            // The operand of `defined` is not expanded, even where a macro brought the operator.
            let back = |count: usize| output.iter().rev().nth(count).map_or("", |last| &last.token);
            let is_operand = back(0) == "defined" || (back(0) == "(" && back(1) == "defined");
            let definition =
                self.defined.get(&next.token).filter(|_| !next.is_final && !is_operand);
            let Some(definition) = definition.cloned() else {
                output.push(next);
                continue;
            };
            let arguments = match &definition.parameters {
                None => Vec::new(),
                Some(parameters) if opens_arguments(&pending) => self
                    .arguments(&mut pending, parameters.len())
                    .ok_or_else(|| SourceError::MacroArguments { name: next.token.to_string() })?,
                Some(_) => {
                    output.push(next);
                    continue;
                }
            };
            let replacement = self.substitute(&definition, &arguments, depth)?;
            self.expanding.insert(next.token.clone());
            pending.push(Pending::EndOfMacro(next.token));
            pending.extend(replacement.into_iter().rev().map(Pending::Token));
        }
        Ok(output)
    }

    fn pop(&mut self, pending: &mut Vec<Pending>) -> Option<Scanned> {
        loop {
            match pending.pop()? {
                Pending::EndOfMacro(name) => drop(self.expanding.remove(&name)),
                Pending::Token(mut next) => {
                    next.is_final |= self.expanding.contains(&next.token);
                    return Some(next);
                }
            }
        }
    }

    fn arguments(&mut self, pending: &mut Vec<Pending>, count: usize) -> Option<Vec<Vec<Scanned>>> {
        self.pop(pending)?;
        let (mut arguments, mut argument) = (Vec::new(), Vec::new());
        let mut depth = 0;
        loop {
            let next = self.pop(pending)?;
            match (&*next.token, depth) {
                (")", 0) => break,
                (",", 0) => {
                    arguments.push(std::mem::take(&mut argument));
                    continue;
                }
                ("(", _) => depth += 1,
                (")", _) => depth -= 1,
                _ => {}
            }
            argument.push(next);
        }
        if count > 0 || !argument.is_empty() {
            arguments.push(argument);
        }
        (arguments.len() == count).then_some(arguments)
    }

    fn substitute(
        &mut self,
        definition: &Macro,
        arguments: &[Vec<Scanned>],
        depth: usize,
    ) -> Result<Vec<Scanned>, SourceError> {
        let body = &definition.body[..];
        let mut output: Vec<Scanned> = Vec::new();
        let mut left_is_empty = true;
        for (at, token) in body.iter().enumerate().filter(|(_, token)| *token != "##") {
            let pastes_left = body.before(at) == "##";
            let mut parameters = definition.parameters.iter().flatten();
            let mut piece = match parameters.position(|parameter| parameter == token) {
                None => vec![Scanned { token: token.clone(), is_final: false }],
                Some(index) if pastes_left || body.at(at + 1) == "##" => arguments[index].clone(),
                Some(index) => {
                    self.count(arguments[index].len())?;
                    self.scan(arguments[index].clone(), depth + 1)?
                }
            };
            self.count(piece.len().max(1))?;
            if pastes_left
                && !left_is_empty
                && let Some(right) = piece.first_mut()
                && let Some(left) = output.pop()
            {
                let pasted = format!("{}{}", left.token, right.token);
                self.count(pasted.len())?;
                *right = Scanned { token: pasted.into(), is_final: false };
            }
            left_is_empty = piece.is_empty() && (left_is_empty || !pastes_left);
            output.append(&mut piece);
        }
        Ok(output)
    }

    fn count(&mut self, tokens: usize) -> Result<(), SourceError> {
        self.made_tokens += tokens;
        // Arguments are counted again at each level that passes them on.
        if self.made_tokens > 8 * MAX_TOKENS {
            return Err(SourceError::TooLong { limit: MAX_TOKENS });
        }
        Ok(())
    }
}

fn opens_arguments(pending: &[Pending]) -> bool {
    let next = pending.iter().rev().find_map(|next| match next {
        Pending::Token(scanned) => Some(&scanned.token),
        Pending::EndOfMacro(_) => None,
    });
    next.is_some_and(|token| token == "(")
}
