//! Turns a lookup in an array of buffer textures into a choice between lookups with constant
//! subscripts. Vulkan devices need not allow any other subscript there.

use gltap_glsl_source::{BasicType, Dimension, Token, Tokens};
use rustc_hash::FxHashMap;

use crate::shader::{MAX_COPIED_TOKENS, Shader, rewrite_calls};

pub(super) fn lower(shader: &mut Shader) {
    let is_buffer = |ty: &str| matches!(BasicType::from_name(ty), Some(BasicType::Sampler(it) | BasicType::Image(it)) if it.dimension == Dimension::Buffer);
    let arrays = shader.unit.variables().filter(|global| is_buffer(&global.ty));
    let lengths: FxHashMap<Token, u32> = arrays
        .filter_map(|global| {
            Some((global.name.clone(), shader.types.number(global.dimensions.first()?).ok()?))
        })
        .collect();
    if lengths.is_empty() {
        return;
    }
    let is_lookup =
        |name: &str| matches!(name, "texelFetch" | "textureSize") || name.starts_with("image");
    let replacement = |function: &str, arguments: &[&[Token]]| {
        let texts: Vec<String> = arguments.iter().map(|argument| argument.text()).collect();
        let whole = format!("{function}({})", texts.join(", "));
        let Some([array, _, subscript @ .., _]) = arguments.first() else { return whole };
        let is_literal = subscript.text().parse::<u32>().is_ok();
        let fits = |length: &&u32| {
            !is_literal && **length as usize * arguments.concat().len() <= 8 * MAX_COPIED_TOKENS
        };
        let Some(length) = lengths.get(array).filter(fits) else { return whole };
        let rest: String = texts[1..].iter().map(|text| format!(", {text}")).collect();
        let lookup = |element: u32| format!("{function}({array}[{element}]{rest})");
        let choices =
            (1..*length).map(|at| format!("int({}) == {at} ? {} : ", subscript.text(), lookup(at)));
        format!("({}{})", choices.collect::<String>(), lookup(0))
    };
    shader.edit_code(|code| rewrite_calls(code, &is_lookup, &replacement));
}
