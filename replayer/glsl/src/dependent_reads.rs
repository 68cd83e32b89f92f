//! Gives dependent texture reads the level of detail that they have in a window of Mesa's.
//!
//! A block of 2×2 pixels takes its horizontal derivative from the row that is first in memory. Mesa
//! stores a window with the top row first, and we store it with the bottom row first. The two rows
//! agree where a coordinate is smooth, but not where it was computed from another texel.

use gltap_glsl_source::{Token, Tokens};
use rustc_hash::FxHashSet;

use crate::shader::{Shader, rewrite_calls};

const LOOKUP: &str = "\
vec4 gltap_from_upper_row(sampler2D image, vec2 at) {
    vec2 across = dFdxFine(at), odd = vec2(ivec2(gl_FragCoord.xy) & 1);
    vec2 twist = dFdyFine(across);
    return textureGrad(image, at, across + (1.0 - odd.y) * twist, dFdyFine(at) - odd.x * twist);
}
";

/// The variables that a statement assigns to after it has read a texture, or such a variable.
fn dependent_names(code: &[Token]) -> FxHashSet<Token> {
    let mut names = FxHashSet::default();
    for statement in code.split(|token| matches!(&**token, ";" | "{" | "}")) {
        let Some(at) = statement.iter().position(|token| token == "=") else { continue };
        let (target, value) = statement.split_at(at);
        if value.iter().any(|token| token == "texture" || names.contains(token)) {
            let root = target.split(|token| token == "." || token == "[").next();
            names.extend(root.and_then(<[Token]>::last).cloned());
        }
    }
    names
}

pub(crate) fn lower(shader: &mut Shader) {
    let is_plain = |name: &str| {
        let mut parameters = shader.unit.functions().flat_map(|function| &function.parameters);
        !parameters.any(|parameter| parameter.name == name)
    };
    let samplers = shader.unit.variables().filter(|it| it.ty == "sampler2D" && is_plain(&it.name));
    let samplers: FxHashSet<Token> = samplers.map(|sampler| sampler.name.clone()).collect();
    shader.edit_code(|code| {
        let names = dependent_names(code);
        let replacement = |function: &str, arguments: &[&[Token]]| {
            let is_dependent = matches!(arguments, [[sampler], at]
                if samplers.contains(sampler) && at.iter().any(|token| names.contains(token)));
            let texts: Vec<String> = arguments.iter().map(|argument| argument.text()).collect();
            format!(
                "{}({})",
                if is_dependent { "gltap_from_upper_row" } else { function },
                texts.join(", ")
            )
        };
        if !names.is_empty() {
            rewrite_calls(code, &|function| function == "texture", &replacement);
        }
    });
    if shader.code().flatten().any(|token| token == "gltap_from_upper_row") {
        shader.header.push_str(LOOKUP);
    }
}
