//! GLSL's preprocessor, with the macros that the recorded driver predefined.

mod lines;
mod macros;

use gltap_registry::facts::{ContextInfo, Profile};

use crate::constant::{Constant, Scope, evaluate};
use crate::token::{Token, Tokens, lex, token_length};
use crate::{MAX_TOKENS, SourceError};
use macros::Macros;

/// The language that a shader is written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Version {
    /// Such as 330.
    pub number: u32,
    pub es: bool,
}

impl Version {
    /// Whether it is at least this desktop version, or this one of ES.
    pub fn at_least(self, desktop: u32, es: u32) -> bool {
        self.number >= if self.es { es } else { desktop }
    }
}

/// What the directives of a shader say about it.
#[derive(Clone, Debug, Default)]
pub struct Directives {
    pub version: Version,
    /// The extensions that it turns on and that the driver has.
    pub extensions: Vec<Token>,
    /// It has `#pragma STDGL invariant(all)`.
    pub all_invariant: bool,
}

/// An `#if` that has not ended.
struct Conditional {
    /// The lines of the present branch count.
    is_active: bool,
    /// No later branch can.
    is_settled: bool,
}

struct Preprocessor<'a> {
    context: &'a ContextInfo,
    directives: Directives,
    macros: Macros,
    conditionals: Vec<Conditional>,
    /// What `#line` added to the numbers of lines.
    line_shift: i64,
    /// Tokens wait here until a macro changes, since a macro's arguments can span lines.
    unexpanded: Vec<Token>,
    output: Vec<Token>,
}

pub fn preprocess(
    text: &str,
    context: &ContextInfo,
) -> Result<(Directives, Vec<Token>), SourceError> {
    let lines = lines::logical_lines(text);
    let mut preprocessor = Preprocessor {
        context,
        directives: Directives::default(),
        macros: Macros::default(),
        conditionals: Vec::new(),
        line_shift: 0,
        unexpanded: Vec::new(),
        output: Vec::new(),
    };
    let version = lines.iter().find_map(|(_, line)| match directive(line) {
        Some(("version", rest)) => Some(lex(rest)),
        _ => None,
    });
    preprocessor.predefine(&version.unwrap_or_default());
    for (number, line) in &lines {
        preprocessor.line(*number, line)?;
    }
    preprocessor.flush()?;
    Ok((preprocessor.directives, preprocessor.output))
}

/// The name of a line's directive, and the rest of the line.
fn directive(line: &str) -> Option<(&str, &str)> {
    let rest = line.trim_start().strip_prefix('#')?.trim_start();
    Some(rest.split_at(token_length(rest)))
}

impl Preprocessor<'_> {
    fn predefine(&mut self, version: &[Token]) {
        let default = if self.context.profile == Profile::Es { 100 } else { 110 };
        let number = version.at(0).parse().unwrap_or(default);
        let es = number == 100 || version.at(1) == "es";
        self.directives.version = Version { number, es };
        let flags = [
            ("GL_ES", es),
            ("GL_es_profile", es && number >= 300),
            ("GL_FRAGMENT_PRECISION_HIGH", es || number >= 130),
            ("GL_compatibility_profile", version.at(1) == "compatibility"),
            ("GL_core_profile", !es && number >= 150 && version.at(1) != "compatibility"),
        ];
        let flags = flags.into_iter().filter_map(|(name, is_set)| is_set.then_some(name));
        // A desktop driver keeps its own extensions from the ES shaders that it also accepts.
        let extensions = self.context.extensions.iter().map(String::as_str);
        for name in flags.chain(extensions.filter(|name| !(es && name.starts_with("GL_ARB_")))) {
            self.macros.define(&format!("{name} 1"));
        }
        self.macros.define(&format!("__VERSION__ {number}"));
        self.macros.define("__FILE__ 0");
        self.macros.define("__LINE__ 0");
    }

    fn is_active(&self) -> bool {
        self.conditionals.last().is_none_or(|conditional| conditional.is_active)
    }

    fn line(&mut self, number: usize, line: &str) -> Result<(), SourceError> {
        let Some((name, rest)) = directive(line) else {
            if self.is_active() {
                let tokens = self.lex(number, line);
                self.unexpanded.extend(tokens);
            }
            return Ok(());
        };
        let refused = || SourceError::Directive { line: number, directive: line.trim().to_owned() };
        match name {
            "if" | "ifdef" | "ifndef" => {
                let is_skipped = !self.is_active();
                let is_active =
                    !is_skipped && self.holds(number, name, rest)?.ok_or_else(refused)?;
                self.conditionals
                    .push(Conditional { is_active, is_settled: is_skipped || is_active });
            }
            "elif" | "else" => {
                let Conditional { is_settled, .. } = self.conditionals.pop().ok_or_else(refused)?;
                let is_active =
                    !is_settled && self.holds(number, name, rest)?.ok_or_else(refused)?;
                self.conditionals
                    .push(Conditional { is_active, is_settled: is_settled || is_active });
            }
            "endif" => {
                self.conditionals.pop().ok_or_else(refused)?;
            }
            _ if !self.is_active() => {}
            "define" => {
                self.flush()?;
                self.macros.define(rest).ok_or_else(refused)?;
            }
            "undef" => {
                self.flush()?;
                self.macros.undefine(rest.trim());
            }
            "extension" => self.extension(&lex(rest)),
            "pragma" => {
                self.directives.all_invariant |= lex(rest).text() == "STDGL invariant ( all )"
            }
            "line" => self.renumber(number, rest)?,
            "" | "version" => {}
            _ => return Err(refused()),
        }
        Ok(())
    }

    fn lex(&self, number: usize, text: &str) -> Vec<Token> {
        let mut tokens = lex(text);
        for token in tokens.iter_mut().filter(|token| *token == "__LINE__") {
            *token = (number as i64 + self.line_shift).to_string().into();
        }
        tokens
    }

    /// Whether the condition of a directive holds, if it can be evaluated.
    fn holds(
        &mut self,
        number: usize,
        name: &str,
        rest: &str,
    ) -> Result<Option<bool>, SourceError> {
        match name {
            "else" => return Ok(Some(true)),
            "ifdef" => return Ok(Some(self.macros.is_defined(lex(rest).at(0)))),
            "ifndef" => return Ok(Some(!self.macros.is_defined(lex(rest).at(0)))),
            _ => {}
        }
        let tokens = self.macros.expand(self.lex(number, rest))?;
        let mut resolved = Vec::new();
        let mut at = 0;
        while let Some(token) = tokens.get(at) {
            let bracketed = usize::from(tokens.at(at + 1) == "(");
            if token == "defined" {
                let is_defined = self.macros.is_defined(tokens.at(at + 1 + bracketed));
                resolved.push(if is_defined { "1" } else { "0" }.into());
                at += 2 + 2 * bracketed;
            } else {
                resolved.push(token.clone());
                at += 1;
            }
        }
        Ok(evaluate(&resolved, &Undefined).and_then(|value| Some(value.to_integer()? != 0)))
    }

    fn extension(&mut self, tokens: &[Token]) {
        if let [name, _, behavior, ..] = tokens
            && behavior != "disable"
            && self.context.extensions.iter().any(|known| name == known.as_str())
            && !self.directives.extensions.contains(name)
        {
            self.directives.extensions.push(name.clone());
        }
    }

    fn renumber(&mut self, number: usize, rest: &str) -> Result<(), SourceError> {
        if let Ok(given) = self.macros.expand(lex(rest))?.at(0).parse::<i32>() {
            // Before GLSL 3.30, the number given is that of the directive's own line.
            let names_next_line = self.directives.version.at_least(330, 100);
            self.line_shift = i64::from(given) - number as i64 - i64::from(names_next_line);
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), SourceError> {
        let mut expanded = self.macros.expand(std::mem::take(&mut self.unexpanded))?;
        self.output.append(&mut expanded);
        if self.output.len() > MAX_TOKENS {
            return Err(SourceError::TooLong { limit: MAX_TOKENS });
        }
        Ok(())
    }
}

/// In a condition, a name that is no macro is 0.
struct Undefined;

impl Scope for Undefined {
    fn value(&self, _name: &str) -> Option<Constant> {
        Some(Constant::integer(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(text: &str) -> Result<String, SourceError> {
        let extensions = vec!["GL_ARB_gpu_shader5".to_owned()];
        let context = ContextInfo { extensions, ..ContextInfo::default() };
        preprocess(text, &context).map(|(_, tokens)| tokens.text())
    }

    #[track_caller]
    fn check(text: &str, expected: &str) {
        assert_eq!(run(text).as_deref(), Ok(expected));
    }

    #[test]
    fn expands_arguments_first_and_never_recurses() {
        check("#define A A + B\n#define B A\nA", "A + A");
        check("#define F(x, y) x * y\n#define G F\nG(F(1, 2),\n(3, 4)) F", "1 * 2 * ( 3 , 4 ) F");
        check("#define F (x)\nF\n#undef F\nF", "( x ) F");
    }

    #[test]
    fn pastes_without_expanding() {
        check(
            "#define N 3\n#define P(a, b) a ## b\n#define Q(a, b) P(a, b)\nP(v, N) Q(v, N) P(, w)",
            "vN v3 w",
        );
    }

    #[test]
    fn conditions_see_the_version_and_the_extensions_of_the_driver() {
        let text = "#if defined GL_ES\nes\n#elif __VERSION__ >= 130 && defined(GL_ARB_gpu_shader5)\n\
                    new\n#if 0\n#bad\n#else\ninner\n#endif\n#else\nold\n#endif";
        check(text, "old");
        check(&format!("#version 330 core\n{text}"), "new inner");
        check(&format!("#version 100\n{text}"), "es");
    }

    #[test]
    fn comments_and_continuations_keep_the_line_numbers() {
        check("a /* \n */ b // c \\\n d\r\n__LINE__ e\\\nf\n#line 9\n__LINE__", "a b 4 ef 10");
    }

    #[test]
    fn refuses_a_macro_that_explodes() {
        let doubling: String =
            (0..40).map(|n| format!("#define M{n} M{0} M{0}\n", n + 1)).collect();
        assert_eq!(run(&format!("{doubling}M0")), Err(SourceError::TooLong { limit: MAX_TOKENS }));
    }
}
