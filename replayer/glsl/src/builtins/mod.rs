//! Replaces the built-ins that GL's GLSL has and Vulkan's lacks, or has with another meaning.

mod compatibility;
mod textures;

use gltap_glsl_source::syntax::Item;
use gltap_glsl_source::{Legacy, Numeric, ScalarKind, Stage};
use gltap_registry::facts::ContextInfo;

pub(crate) use compatibility::{feedback_name, former_name};

use crate::error::{Result, unsupported};
use crate::shader::{Shader, emit};

/// Each extension that GLSL 4.60 did not take in, with the name that glslang knows it by.
const EXTENSIONS: [(&str, &str); 15] = [
    ("GL_AMD_shader_stencil_export", "GL_ARB_shader_stencil_export"),
    ("GL_AMD_vertex_shader_layer", "GL_ARB_shader_viewport_layer_array"),
    ("GL_AMD_vertex_shader_viewport_index", "GL_ARB_shader_viewport_layer_array"),
    ("GL_ARB_fragment_shader_interlock", "GL_ARB_fragment_shader_interlock"),
    ("GL_ARB_gpu_shader_int64", "GL_ARB_gpu_shader_int64"),
    ("GL_ARB_post_depth_coverage", "GL_ARB_post_depth_coverage"),
    ("GL_ARB_shader_ballot", "GL_ARB_shader_ballot"),
    ("GL_ARB_shader_clock", "GL_ARB_shader_clock"),
    ("GL_ARB_shader_group_vote", "GL_ARB_shader_group_vote"),
    ("GL_ARB_shader_stencil_export", "GL_ARB_shader_stencil_export"),
    ("GL_ARB_shader_viewport_layer_array", "GL_ARB_shader_viewport_layer_array"),
    ("GL_EXT_demote_to_helper_invocation", "GL_EXT_demote_to_helper_invocation"),
    ("GL_EXT_texture_shadow_lod", "GL_EXT_texture_shadow_lod"),
    ("GL_NV_shader_atomic_float", "GL_EXT_shader_atomic_float"),
    ("GL_NV_shader_atomic_int64", "GL_EXT_shader_atomic_int64"),
];

/// `gl_PointCoord`. In Vulkan it always grows away from row 0.
const POINT_COORDINATES: &str = "vec2(gl_PointCoord.x, gltap_state.point_origin_upper_left ? 1.0 - gl_PointCoord.y : gl_PointCoord.y)";

/// Replaces constants such as `gl_MaxDrawBuffers` with the recorded driver's limits.
pub(crate) fn limits(shader: &mut Shader) {
    let context = &shader.source.context;
    shader.replace_words(|word| limit(word, context));
}

fn limit(word: &str, context: &ContextInfo) -> Option<String> {
    let name = word
        .strip_prefix("gl_")
        .filter(|name| name.starts_with("Max") || name.starts_with("Min"))?;
    let mut query = "GL".to_owned();
    for letter in name.trim_end_matches("EXT").trim_end_matches("OES").chars() {
        query.extend(letter.is_ascii_uppercase().then_some('_'));
        query.push(letter.to_ascii_uppercase());
    }
    // Some limits have two names, and only one of them is recorded.
    let other_name = query.replace("CLIP_PLANES", "CLIP_DISTANCES").replace("FLOATS", "COMPONENTS");
    match context.limits.get(&query).or_else(|| context.limits.get(&other_name)).map(Vec::as_slice)
    {
        Some([x, y, z]) => Some(format!("ivec3({x}, {y}, {z})")),
        Some([value]) => Some(format!("({})", *value as i32)),
        _ => match name {
            "MaxLights" | "MaxClipPlanes" | "MaxTextureUnits" | "MaxTextureCoords" => {
                Some("8".to_owned())
            }
            "MaxDualSourceDrawBuffersEXT" => Some("1".to_owned()),
            _ => None,
        },
    }
}

pub(crate) fn lower(
    shader: &mut Shader,
    legacy: &Legacy,
    is_last_before_raster: bool,
) -> Result<()> {
    for extension in &shader.unit.directives.extensions {
        let known = EXTENSIONS.iter().find(|(name, _)| extension == name).map(|(_, ours)| *ours);
        let is_subgroup = extension.starts_with("GL_KHR_shader_subgroup");
        shader.extensions.extend(known.or(is_subgroup.then_some(extension)).map(str::to_owned));
    }
    if shader.uses("gl_LastFragData")
        || shader.unit.variables().any(|global| global.qualifiers.has("inout"))
    {
        return unsupported("framebuffer fetch", "EXT_shader_framebuffer_fetch");
    }
    textures::lower(shader)?;
    compatibility::lower(shader, legacy, is_last_before_raster)?;
    fragment_coordinates(shader);
    variables(shader);
    functions(shader);
    // What is left of the redeclarations is either written afresh or changes nothing.
    shader.unit.items.retain(|item| match item {
        Item::Variable(variable) => {
            !variable.name.starts_with("gl_")
                || matches!(&*variable.name, "gl_FragDepth" | "gl_ClipDistance" | "gl_CullDistance")
        }
        _ => true,
    });
    shader.resolve_types()
}

fn variables(shader: &mut Shader) {
    if shader.uses("gl_DepthRange") {
        emit!(shader.header, "struct gltap_DepthRange {{ float near; float far; float diff; }};");
    }
    if shader.stage == Stage::TessControl
        && shader.reached.iter().any(|word| word.starts_with("gl_BoundingBox"))
    {
        // The box is only a hint.
        emit!(shader.header, "vec4 gltap_BoundingBox[2];");
    }
    shader.replace_words(|word| {
        let name = word.strip_prefix("gl_")?;
        let name = ["ARB", "EXT", "OES"]
            .iter()
            .find_map(|suffix| name.strip_suffix(suffix))
            .unwrap_or(name);
        let replacement = match name {
            "VertexID" => "gl_VertexIndex",
            "InstanceID" => "(gl_InstanceIndex - gl_BaseInstance)",
            "BaseInstance" => "gl_BaseInstance",
            "BaseVertex" => "(gltap_state.indexed ? gl_BaseVertex : 0)",
            "DrawID" => "(gl_DrawID + gltap_state.first_draw_id)",
            "NumSamples" => "gltap_state.samples",
            "FragDepth" => "gl_FragDepth",
            "FragStencilRefAMD" => "gl_FragStencilRefARB",
            "BoundingBox" => "gltap_BoundingBox",
            "DepthRangeParameters" => "gltap_DepthRange",
            "DepthRange" => {
                "gltap_DepthRange(gltap_state.depth_range.x, gltap_state.depth_range.y,
                    gltap_state.depth_range.y - gltap_state.depth_range.x)"
            }
            "PointCoord" => POINT_COORDINATES,
            _ => return None,
        };
        Some(replacement.to_owned())
    });
}

/// Applies the layout qualifiers of `gl_FragCoord`, which Vulkan does not take.
fn fragment_coordinates(shader: &mut Shader) {
    let redeclared = shader.unit.variables().find(|variable| variable.name == "gl_FragCoord");
    let has = |name| redeclared.is_some_and(|variable| variable.qualifiers.layout(name).is_some());
    let mut value = "gl_FragCoord".to_owned();
    if has("origin_upper_left") {
        value = "vec4(gl_FragCoord.x, gltap_state.framebuffer_height - gl_FragCoord.y, gl_FragCoord.zw)".to_owned();
    }
    if has("pixel_center_integer") {
        value = format!("({value} - vec4(0.5, 0.5, 0.0, 0.0))");
    }
    if redeclared.is_some() {
        shader.replace_word("gl_FragCoord", &value);
    }
}

fn functions(shader: &mut Shader) {
    const MACROS: [(&str, &str); 9] = [
        ("texture4", "(from, at) textureGather(from, at)"),
        // Since GLSL 4.40 the noise functions return zero.
        ("noise1", "(x) 0.0"),
        ("noise2", "(x) vec2(0.0)"),
        ("noise3", "(x) vec3(0.0)"),
        ("noise4", "(x) vec4(0.0)"),
        ("truncate", "(x) trunc(x)"),
        ("min3", "(a, b, c) min(min(a, b), c)"),
        ("max3", "(a, b, c) max(max(a, b), c)"),
        ("memoryBarrierAtomicCounter", "() memoryBarrierBuffer()"),
    ];
    if shader.uses("mid3") && !shader.defines("mid3") {
        let kinds = [ScalarKind::Float, ScalarKind::Int, ScalarKind::Uint];
        for ty in (1..=4).flat_map(|rows| kinds.map(|kind| Numeric::vector(kind, rows).name())) {
            emit!(
                shader.header,
                "{ty} mid3({ty} a, {ty} b, {ty} c) {{ return clamp(c, min(a, b), max(a, b)); }}"
            );
        }
    }
    for (name, definition) in MACROS {
        if shader.uses(name) && !shader.defines(name) {
            emit!(shader.header, "#define {name}{definition}");
        }
    }
}
