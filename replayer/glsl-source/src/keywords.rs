//! Renames the identifiers that a later GLSL, or GLSL for Vulkan, took as keywords, and drops
//! precision qualifiers. What is left means the same in every version.

use rustc_hash::FxHashSet;

use crate::token::{Token, Tokens, is_word};
use crate::{BasicType, Directives};

const RENAMED_PREFIX: &str = "gltap_id_";

/// The qualifiers that are single words.
const QUALIFIERS: [&str; 22] = [
    "const",
    "in",
    "out",
    "inout",
    "uniform",
    "attribute",
    "varying",
    "buffer",
    "shared",
    "centroid",
    "sample",
    "patch",
    "flat",
    "smooth",
    "noperspective",
    "invariant",
    "precise",
    "coherent",
    "volatile",
    "restrict",
    "readonly",
    "writeonly",
];

/// Words that GLSL 4.60 keeps, and that a shader may have declared as its own in some version.
const RESERVED: [&str; 34] = [
    "active",
    "asm",
    "case",
    "cast",
    "class",
    "common",
    "default",
    "enum",
    "extern",
    "external",
    "filter",
    "fixed",
    "goto",
    "half",
    "inline",
    "input",
    "interface",
    "layout",
    "long",
    "namespace",
    "noinline",
    "output",
    "partition",
    "public",
    "resource",
    "sampler",
    "samplerShadow",
    "short",
    "sizeof",
    "static",
    "subroutine",
    "superp",
    "switch",
    "this",
];

/// What the names of other kept words begin with: Vulkan's separate textures, and the built-in
/// functions that the old texture functions become, which a variable of that name would hide.
const RESERVED_PREFIXES: [&str; 5] =
    ["texture", "itexture", "utexture", "subpassInput", "texelFetch"];

pub(crate) fn is_qualifier(word: &str) -> bool {
    QUALIFIERS.contains(&word)
}

/// The name that a renamed identifier has in the shader's text and in the API.
pub fn original_name(name: &str) -> &str {
    name.strip_prefix(RENAMED_PREFIX).unwrap_or(name)
}

pub(crate) fn normalize(tokens: &[Token], directives: &Directives) -> Vec<Token> {
    let mut tokens = without_precision(tokens);
    // From GLSL 1.30 on, `texture` can be a variable in one scope and the function in another.
    let has_new_functions = directives.version.at_least(130, 300);
    let declared: FxHashSet<Token> = (0..tokens.len())
        .filter(|at| is_declared(&tokens, *at))
        .map(|at| tokens[at].clone())
        .filter(|word| RESERVED.contains(&&**word) || BasicType::from_name(word).is_some())
        .collect();
    // Extensions give old shaders some of the new functions, which they then do not define.
    let defined: FxHashSet<Token> = (0..tokens.len())
        .filter(|at| !has_new_functions && tokens.at(at + 1) == "(" && is_declared(&tokens, *at))
        .map(|at| tokens[at].clone())
        .collect();
    let mut layout_end = 0;
    for at in 0..tokens.len() {
        let (word, next) = (tokens.at(at), tokens.at(at + 1));
        if word == "layout" && next == "(" && !declared.contains(word) {
            layout_end = tokens.closing(at + 1);
        }
        let is_identifier = if at < layout_end {
            false
        } else if is_qualifier(word) {
            // A qualifier is followed by a word, but for `layout(...) in;` and its kin.
            !is_word(next) && (tokens.before(at) != ")" || next != ";")
        } else if RESERVED_PREFIXES.iter().any(|prefix| word.starts_with(prefix)) {
            next != "(" || defined.contains(word) && is_new_texture_function(word)
        } else {
            declared.contains(word)
        };
        if is_identifier {
            tokens[at] = format!("{RENAMED_PREFIX}{word}").into();
        }
    }
    tokens
}

/// Whether it is `texture`, `textureLod` or the like, which old shaders define for themselves.
fn is_new_texture_function(word: &str) -> bool {
    let rest = ["Proj", "Lod", "Grad", "Offset"]
        .iter()
        .fold(word.trim_start_matches("texture"), |rest, part| rest.trim_start_matches(part));
    rest.is_empty()
}

/// Whether the word at `at` follows a type, as the name in a declaration does.
fn is_declared(tokens: &[Token], at: usize) -> bool {
    let before = tokens.before(at);
    tokens[at].is_word()
        && is_word(before)
        && matches!(tokens.at(at + 1), ";" | "," | "=" | "[" | "(" | ")" | "{")
        && !matches!(before, "return" | "else" | "do" | "case")
        && !is_qualifier(before)
}

fn without_precision(tokens: &[Token]) -> Vec<Token> {
    let is_precision = |at: usize| {
        matches!(tokens.at(at), "lowp" | "mediump" | "highp") && is_word(tokens.at(at + 1))
    };
    let mut kept = Vec::with_capacity(tokens.len());
    let mut at = 0;
    while let Some(token) = tokens.get(at) {
        if token == "precision" && is_precision(at + 1) {
            // The qualifier and the type go; the semicolon stays, as an empty statement.
            at += 3;
            continue;
        }
        if token == "unsigned" && tokens.at(at + 1) == "int" {
            // EXT_gpu_shader4's spelling.
            kept.push("uint".into());
            at += 1;
        } else if !is_precision(at) {
            let is_name = matches!(&**token, "precision" | "lowp" | "mediump" | "highp");
            kept.push(if is_name {
                format!("{RENAMED_PREFIX}{token}").into()
            } else {
                token.clone()
            });
        }
        at += 1;
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Version, lex};

    #[track_caller]
    fn check(number: u32, text: &str, expected: &str) {
        let directives =
            Directives { version: Version { number, es: false }, ..Directives::default() };
        let expected = lex(&expected.replace('@', RENAMED_PREFIX));
        assert_eq!(normalize(&lex(text), &directives).text(), expected.text());
    }

    #[test]
    fn a_qualifier_is_told_from_a_variable_of_its_name() {
        check(330, "vec4 a, sample = buffer.x;", "vec4 a, @sample = @buffer.x;");
        check(
            430,
            "layout(shared) buffer; sample in vec4 a;",
            "layout(shared) buffer; sample in vec4 a;",
        );
    }

    #[test]
    fn a_type_is_renamed_only_where_the_shader_declares_it() {
        check(110, "uniform sampler2D image2D; uint a;", "uniform sampler2D @image2D; uint a;");
    }

    #[test]
    fn texture_is_a_built_in_function_unless_an_old_shader_defines_it() {
        check(
            120,
            "vec4 texture(); texture2D(texture, texture())",
            "vec4 @texture(); texture2D(@texture, @texture())",
        );
        check(120, "texture(cubes, p)", "texture(cubes, p)");
        check(130, "texture(texture2D, p)", "texture(@texture2D, p)");
    }

    #[test]
    fn precision_goes() {
        check(130, "precision highp float; in lowp vec4 a;", "; in vec4 a;");
    }
}
