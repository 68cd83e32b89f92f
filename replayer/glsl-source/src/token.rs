//! GLSL's tokens, and the bracket structure of a run of them.

use std::borrow::Borrow;
use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

/// An identifier, keyword, number or operator. It is cheap to clone.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Token(Rc<str>);

impl Token {
    /// Whether it is an identifier or a keyword.
    pub fn is_word(&self) -> bool {
        is_word(self)
    }
}

impl Deref for Token {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for Token {
    fn borrow(&self) -> &str {
        self
    }
}

impl From<&str> for Token {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl From<String> for Token {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

impl PartialEq<str> for Token {
    fn eq(&self, other: &str) -> bool {
        *self.0 == *other
    }
}

impl PartialEq<&str> for Token {
    fn eq(&self, other: &&str) -> bool {
        *self.0 == **other
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self)
    }
}

pub fn is_word(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
}

/// Splits text that has no comments into tokens.
pub fn lex(text: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest));
        tokens.push(token.into());
        rest = after.trim_start();
    }
    tokens
}

/// The length in bytes of the token that `text` begins with.
pub(crate) fn token_length(text: &str) -> usize {
    const OPERATORS: [&str; 22] = [
        "<<=", ">>=", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "^^", "++", "--", "+=", "-=",
        "*=", "/=", "%=", "&=", "|=", "^=", "##",
    ];
    let bytes = text.as_bytes();
    let in_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    match bytes {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let hexadecimal = matches!(bytes, [b'0', b'x' | b'X', ..]);
            let continues = |at: &usize| match bytes[*at] {
                b'+' | b'-' => !hexadecimal && matches!(bytes[at - 1], b'e' | b'E'),
                byte => in_word(byte) || byte == b'.',
            };
            1 + (1..bytes.len()).take_while(continues).count()
        }
        _ if is_word(text) => bytes.iter().take_while(|byte| in_word(**byte)).count(),
        _ => match OPERATORS.iter().find(|operator| text.starts_with(**operator)) {
            Some(operator) => operator.len(),
            None => text.chars().next().map_or(0, char::len_utf8),
        },
    }
}

/// Ways to look around in a run of tokens.
pub trait Tokens {
    /// The token at `index`, or an empty text past the end.
    fn at(&self, index: usize) -> &str;

    /// The token before `index`, or an empty text at the start.
    fn before(&self, index: usize) -> &str {
        self.at(index.wrapping_sub(1))
    }

    /// Where the bracket that opens at `open` closes, or the length if it never does.
    fn closing(&self, open: usize) -> usize;

    /// The pieces between the commas that are outside all brackets. An empty run has none.
    fn split_commas(&self) -> Vec<&[Token]>;

    /// The tokens with spaces between them.
    fn text(&self) -> String;
}

/// How a token changes the depth of brackets.
pub(crate) fn nesting(token: &str) -> isize {
    match token {
        "(" | "[" | "{" => 1,
        ")" | "]" | "}" => -1,
        _ => 0,
    }
}

impl Tokens for [Token] {
    fn at(&self, index: usize) -> &str {
        self.get(index).map_or("", |token| token)
    }

    fn closing(&self, open: usize) -> usize {
        let mut depth = 0;
        let closes = |at: &usize| {
            depth += nesting(&self[*at]);
            depth <= 0
        };
        (open..self.len()).find(closes).unwrap_or(self.len())
    }

    fn split_commas(&self) -> Vec<&[Token]> {
        if self.is_empty() {
            return Vec::new();
        }
        let mut depth = 0;
        let separates = |token: &Token| {
            depth += nesting(token);
            depth == 0 && token == ","
        };
        self.split(separates).collect()
    }

    fn text(&self) -> String {
        self.iter().map(|token| &**token).collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_exponents_and_operators_are_greedy() {
        let tokens = lex("a.x<<=1.5e-3f+.5-0xE+1u;é");
        assert_eq!(tokens.text(), "a . x <<= 1.5e-3f + .5 - 0xE + 1u ; é");
    }

    #[test]
    fn commas_inside_brackets_do_not_split() {
        let tokens = lex("f(a, b), c[d, e]");
        let pieces: Vec<_> = tokens.split_commas().iter().map(|piece| piece.text()).collect();
        assert_eq!(pieces, ["f ( a , b )", "c [ d , e ]"]);
    }
}
