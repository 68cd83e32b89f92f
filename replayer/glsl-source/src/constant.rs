//! Evaluates the constant expressions of `#if`, array sizes and layout qualifiers.

use crate::token::{Token, Tokens, is_word};
use crate::{BasicType, MAX_NESTING, ScalarKind};

/// A scalar or a vector. Every 32-bit integer is exact as a double.
#[derive(Clone, Debug, PartialEq)]
pub struct Constant {
    components: Vec<f64>,
    is_float: bool,
}

impl Constant {
    pub fn integer(value: i64) -> Self {
        Self { components: vec![value as f64], is_float: false }
    }

    pub fn components(&self) -> &[f64] {
        &self.components
    }

    /// The value of a scalar that is a whole number.
    pub fn to_integer(&self) -> Option<i64> {
        match self.components[..] {
            [value] if value.fract() == 0.0 => Some(value as i64),
            _ => None,
        }
    }

    /// The value as the constructor of this type makes it.
    pub fn converted(mut self, type_name: &str) -> Option<Self> {
        let BasicType::Numeric(ty) = BasicType::from_name(type_name)? else { return None };
        self.is_float = matches!(ty.kind, ScalarKind::Float | ScalarKind::Double);
        let convert = |value: f64| match ty.kind {
            ScalarKind::Float | ScalarKind::Double => value,
            ScalarKind::Bool => f64::from(value != 0.0),
            _ => value.trunc(),
        };
        let components = (0..usize::from(ty.rows)).map(|at| self.component(at).map(convert));
        self.components = components.collect::<Option<_>>()?;
        (ty.columns == 1).then_some(self)
    }

    /// A scalar stands for all the components of a vector.
    fn component(&self, index: usize) -> Option<f64> {
        self.components.get(if self.components.len() == 1 { 0 } else { index }).copied()
    }

    fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        self.components.iter_mut().for_each(|value| *value = function(*value));
        self
    }

    fn zip(&self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Option<Self> {
        let components = (0..self.components.len().max(other.components.len()))
            .map(|at| Some(function(self.component(at)?, other.component(at)?)))
            .collect::<Option<_>>()?;
        Some(Self { components, is_float: self.is_float || other.is_float })
    }
}

/// What the names in an expression stand for.
pub trait Scope {
    fn value(&self, name: &str) -> Option<Constant>;

    /// The result of `name.length()`.
    fn length(&self, _name: &str) -> Option<u32> {
        None
    }
}

/// The value of an expression, if it is made of what this module knows.
pub fn evaluate(tokens: &[Token], scope: &dyn Scope) -> Option<Constant> {
    let mut parser = Parser { tokens, next: 0, depth: 0, scope };
    let value = parser.expression()?;
    (parser.next == tokens.len()).then_some(value)
}

/// The binary operators, from the loosest to the tightest.
const PRECEDENCE: [&[&str]; 11] = [
    &["||"],
    &["^^"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

struct Parser<'a> {
    tokens: &'a [Token],
    next: usize,
    depth: usize,
    scope: &'a dyn Scope,
}

impl<'a> Parser<'a> {
    fn take(&mut self) -> &'a str {
        self.next += 1;
        self.tokens.at(self.next - 1)
    }

    fn accept(&mut self, text: &str) -> Option<()> {
        (self.tokens.at(self.next) == text).then(|| self.next += 1)
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Option<Constant>) -> Option<Constant> {
        self.depth += 1;
        let value = if self.depth > MAX_NESTING { None } else { parse(self) };
        self.depth -= 1;
        value
    }

    fn expression(&mut self) -> Option<Constant> {
        let condition = self.binary(0)?;
        if self.accept("?").is_none() {
            return Some(condition);
        }
        let when_true = self.nested(Self::expression)?;
        self.accept(":")?;
        let when_false = self.nested(Self::expression)?;
        Some(if condition.to_integer()? != 0 { when_true } else { when_false })
    }

    fn binary(&mut self, least_precedence: usize) -> Option<Constant> {
        let mut left = self.unary()?;
        loop {
            let operator = self.tokens.at(self.next);
            let precedence = PRECEDENCE.iter().position(|level| level.contains(&operator));
            let Some(precedence) = precedence.filter(|level| *level >= least_precedence) else {
                return Some(left);
            };
            self.next += 1;
            let right = self.binary(precedence + 1)?;
            let is_float = left.is_float || right.is_float;
            left = left.zip(&right, |a, b| operate(operator, a, b, is_float))?;
        }
    }

    fn unary(&mut self) -> Option<Constant> {
        let function: fn(f64) -> f64 = match self.tokens.at(self.next) {
            "+" => |value| value,
            "-" => |value| -value,
            "!" => |value| f64::from(value == 0.0),
            "~" => |value| !(value as i64) as f64,
            _ => return self.postfix(),
        };
        self.next += 1;
        Some(self.nested(Self::unary)?.map(function))
    }

    fn postfix(&mut self) -> Option<Constant> {
        let mut value = self.primary()?;
        loop {
            let indices: Vec<usize> = if self.accept(".").is_some() {
                let index = |letter| Some("xyzwrgbastpq".find(letter)? % 4);
                self.take().chars().map(index).collect::<Option<_>>()?
            } else if self.accept("[").is_some() {
                let index = self.nested(Self::expression)?.to_integer()?;
                self.accept("]")?;
                vec![usize::try_from(index).ok()?]
            } else {
                return Some(value);
            };
            value.components =
                indices.into_iter().map(|at| value.component(at)).collect::<Option<_>>()?;
        }
    }

    fn primary(&mut self) -> Option<Constant> {
        let token = self.take();
        if token == "(" {
            let value = self.nested(Self::expression)?;
            return self.accept(")").map(|()| value);
        }
        if !is_word(token) {
            return literal(token);
        }
        if [".", "length", "(", ")"].iter().zip(self.next..).all(|(t, at)| self.tokens.at(at) == *t)
        {
            self.next += 4;
            return self.scope.length(token).map(|length| Constant::integer(length.into()));
        }
        if self.accept("(").is_none() {
            return self.scope.value(token);
        }
        let mut arguments = vec![self.nested(Self::expression)?];
        while self.accept(",").is_some() {
            arguments.push(self.nested(Self::expression)?);
        }
        self.accept(")")?;
        call(token, &arguments)
    }
}

fn operate(operator: &str, a: f64, b: f64, is_float: bool) -> f64 {
    let (whole_a, whole_b) = (a as i64, b as i64);
    match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" if is_float => a / b,
        // A division by zero may stand in the operand of `||` or `?:` that is not chosen.
        "/" => whole_a.checked_div(whole_b).unwrap_or(0) as f64,
        "%" => whole_a.checked_rem(whole_b).unwrap_or(0) as f64,
        "<<" => whole_a.wrapping_shl(whole_b as u32) as f64,
        ">>" => whole_a.wrapping_shr(whole_b as u32) as f64,
        "&" => (whole_a & whole_b) as f64,
        "|" => (whole_a | whole_b) as f64,
        "^" => (whole_a ^ whole_b) as f64,
        "<" => f64::from(a < b),
        ">" => f64::from(a > b),
        "<=" => f64::from(a <= b),
        ">=" => f64::from(a >= b),
        "==" => f64::from(a == b),
        "!=" => f64::from(a != b),
        "&&" => f64::from(a != 0.0 && b != 0.0),
        "||" => f64::from(a != 0.0 || b != 0.0),
        _ => f64::from((a != 0.0) != (b != 0.0)),
    }
}

fn call(name: &str, arguments: &[Constant]) -> Option<Constant> {
    let unary = |function: fn(f64) -> f64| Some(arguments.first()?.clone().map(function));
    match (name, arguments) {
        ("abs", _) => unary(f64::abs),
        ("ceil", _) => unary(f64::ceil),
        ("exp2", _) => unary(f64::exp2),
        ("floor", _) => unary(f64::floor),
        ("log2", _) => unary(f64::log2),
        ("round" | "roundEven", _) => unary(f64::round_ties_even),
        ("sqrt", _) => unary(f64::sqrt),
        ("trunc", _) => unary(f64::trunc),
        ("min", [a, b]) => a.zip(b, f64::min),
        ("max", [a, b]) => a.zip(b, f64::max),
        ("pow", [a, b]) => a.zip(b, f64::powf),
        ("mod", [a, b]) => a.zip(b, |a, b| a - b * (a / b).floor()),
        ("clamp", [value, low, high]) => value.zip(low, f64::max)?.zip(high, f64::min),
        _ => {
            let components = arguments.iter().flat_map(|value| value.components.clone()).collect();
            Constant { components, is_float: false }.converted(name)
        }
    }
}

fn literal(text: &str) -> Option<Constant> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let whole = match digits.strip_prefix("0x").or_else(|| digits.strip_prefix("0X")) {
        Some(digits) => i64::from_str_radix(digits, 16),
        None => i64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    whole.map(Constant::integer).ok().or_else(|| {
        let value = text.trim_end_matches(['f', 'F', 'l', 'L']).parse().ok()?;
        Some(Constant { components: vec![value], is_float: true })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lex;

    struct Names;

    impl Scope for Names {
        fn value(&self, name: &str) -> Option<Constant> {
            (name == "N").then(|| Constant::integer(7))
        }

        fn length(&self, _name: &str) -> Option<u32> {
            Some(5)
        }
    }

    fn value(text: &str) -> Option<i64> {
        evaluate(&lex(text), &Names)?.to_integer()
    }

    #[test]
    fn follows_the_precedence_and_types_of_glsl() {
        assert_eq!(value("1 + N / 2 * 2 << 1"), Some(14));
        assert_eq!(value("int(N / 2.0 * 2.0)"), Some(7));
        assert_eq!(value("0x10u + 010 - -1"), Some(25));
        assert_eq!(value("N > 3 && !0 ? max(N, 9) : 1 / 0"), Some(9));
        assert_eq!(value("(ivec2(3, 4) * 2).y + weights.length()"), Some(13));
    }

    #[test]
    fn has_no_value_for_what_it_does_not_know() {
        for text in ["M", "1 +", "1 2", "f(1)", "", &"(".repeat(100_000)] {
            assert_eq!(value(text), None);
        }
    }
}
