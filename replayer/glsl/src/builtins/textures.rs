//! Replaces the texture functions from before GLSL 1.30, which name their sampler's type.

use gltap_glsl_source::syntax::Item;
use gltap_glsl_source::{BuiltIn, Token, Tokens};
use rustc_hash::FxHashSet;

use crate::error::Result;
use crate::shader::{Shader, rewrite_calls};

pub(super) fn lower(shader: &mut Shader) -> Result<()> {
    // A core shader may define `texture2D` for itself, but Vulkan's GLSL has a type of that name.
    let mut own: FxHashSet<Token> = FxHashSet::default();
    for item in &mut shader.unit.items {
        if let Item::Function(function) = item
            && modern_name(&function.header.name).is_some()
        {
            let renamed = format!("gltap_own_{}", function.header.name).into();
            own.insert(std::mem::replace(&mut function.header.name, renamed));
        }
    }
    let replacement = |name: &str, arguments: &[&[Token]]| {
        let arguments =
            arguments.iter().map(|argument| argument.text()).collect::<Vec<_>>().join(", ");
        let modern = modern_name(name).unwrap_or_default();
        if own.contains(name) {
            format!("gltap_own_{name}({arguments})")
        } else if name.starts_with("shadow") && !name.ends_with("EXT") {
            format!("gltap_spread({modern}({arguments}))")
        } else {
            format!("{modern}({arguments})")
        }
    };
    shader.edit_code(|code| rewrite_calls(code, &|name| modern_name(name).is_some(), &replacement));
    if shader.code().flatten().any(|token| token == "gltap_spread") {
        // The old shadow lookups return a colour. Only old contexts can choose which.
        let has_mode =
            shader.layout.built_ins.iter().any(|(built_in, _)| *built_in == BuiltIn::DepthMode);
        let mode = if has_mode { "gl_DepthMode" } else { "vec4(1.0, 1.0, 1.0, 0.0)" };
        shader.reached.extend(has_mode.then(|| mode.into()));
        shader.declare(&format!("vec4 gltap_spread(float value) {{ return mix(vec4(0.0, 0.0, 0.0, 1.0), vec4(value), {mode}); }}"))?;
    }
    Ok(())
}

/// `textureProjLod` for `texture2DProjLodEXT`, and so on.
fn modern_name(name: &str) -> Option<String> {
    const FAMILIES: [(&str, &str); 4] = [
        ("textureSize", "textureSize"),
        ("texelFetch", "texelFetch"),
        ("texture", "texture"),
        ("shadow", "texture"),
    ];
    if name == "textureQueryLOD" {
        return Some("textureQueryLod".to_owned());
    }
    let (rest, family) =
        FAMILIES.iter().find_map(|(old, new)| Some((name.strip_prefix(old)?, *new)))?;
    let mut rest =
        ["1D", "2D", "3D", "Cube", "Buffer"].iter().find_map(|shape| rest.strip_prefix(shape))?;
    let mut modern = family.to_owned();
    for part in ["Rect", "Array", "Proj", "Lod", "Grad", "Offset", "ARB", "EXT", "OES"] {
        if let Some(after) = rest.strip_prefix(part) {
            rest = after;
            if matches!(part, "Proj" | "Lod" | "Grad" | "Offset") {
                modern.push_str(part);
            }
        }
    }
    rest.is_empty().then_some(modern)
}
