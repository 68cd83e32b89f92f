//! Makes lookups in rectangle textures work on the 2D textures that stand for them.

use gltap_glsl_source::syntax::{Item, Variable};
use gltap_glsl_source::{BasicType, Dimension, Token, Tokens};
use rustc_hash::FxHashSet;

use crate::shader::{MAX_COPIED_TOKENS, Shader, rewrite_calls};

/// Scales the first two components of a coordinate; the others are a reference and a divisor.
const NORMALIZE: &str = "\
vec2 gltap_normalized(vec2 at, ivec2 size) { return at / vec2(size); }
vec3 gltap_normalized(vec3 at, ivec2 size) { return at / vec3(size, 1.0); }
vec4 gltap_normalized(vec4 at, ivec2 size) { return at / vec4(size, 1.0, 1.0); }
";

fn is_rectangle(variable: &Variable) -> bool {
    matches!(BasicType::from_name(&variable.ty), Some(BasicType::Sampler(ty)) if ty.dimension == Dimension::Rectangle)
}

pub(super) fn lower(shader: &mut Shader) {
    let uniforms: FxHashSet<Token> = shader
        .unit
        .variables()
        .filter(|global| is_rectangle(global))
        .map(|global| global.name.clone())
        .collect();
    if uniforms.is_empty() {
        return;
    }
    shader.header.push_str(NORMALIZE);
    for item in &mut shader.unit.items {
        let (code, parameters) = match item {
            Item::Function(function) => (&mut function.body, &function.parameters[..]),
            Item::Variable(variable) => (&mut variable.initializer, &[][..]),
            _ => continue,
        };
        // A sampler is a uniform or a parameter, so its name tells its type.
        let names_rectangle =
            |name: &str| match parameters.iter().find(|parameter| parameter.name == name) {
                Some(parameter) => is_rectangle(parameter),
                None => uniforms.contains(name),
            };
        let replacement = |function: &str, arguments: &[&[Token]]| {
            let root =
                arguments.first().and_then(|sampler| sampler.iter().find(|token| token.is_word()));
            let mut texts: Vec<String> = arguments.iter().map(|argument| argument.text()).collect();
            if root.is_some_and(|root| names_rectangle(root))
                && arguments[0].len() <= MAX_COPIED_TOKENS
            {
                adapt(function, &mut texts);
            }
            format!("{function}({})", texts.join(", "))
        };
        code.iter_mut().for_each(|code| rewrite_calls(code, &is_lookup, &replacement));
    }
}

fn is_lookup(function: &str) -> bool {
    let parts = ["Size", "Gather", "Proj", "Grad", "Offsets", "Offset"];
    let rest = function.strip_prefix("texture").or_else(|| function.strip_prefix("texelFetch"));
    rest.is_some_and(|rest| {
        parts.iter().fold(rest, |rest, part| rest.trim_start_matches(part)).is_empty()
    })
}

fn adapt(function: &str, arguments: &mut Vec<String>) {
    if function == "textureSize" {
        arguments.push("0".to_owned());
    } else if function.starts_with("texelFetch") {
        arguments.insert(arguments.len().min(2), "0".to_owned());
    } else {
        let size = format!("textureSize({}, 0)", arguments[0]);
        let scaled = if function.contains("Grad") { 3 } else { 1 };
        for argument in arguments.iter_mut().skip(1).take(scaled) {
            *argument = format!("gltap_normalized({argument}, {size})");
        }
    }
}
