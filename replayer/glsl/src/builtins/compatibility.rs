//! The built-in variables of the compatibility profile, which become ordinary attributes, varyings
//! and uniforms, and the fixed state that acts on them.

use std::collections::BTreeSet;

use gltap_glsl_source::{
    BuiltIn, LEGACY_ARRAY_LENGTH, LEGACY_STRUCTS, Legacy, Stage, Token, Tokens, built_in_attribute,
    lex,
};

use super::POINT_COORDINATES;
use crate::error::Result;
use crate::shader::{Shader, emit, rewrite};

/// What the name of a former built-in attribute, uniform or structure has in place of `gl_`.
const PREFIX: &str = "gltap_gl_";

/// Each varying, with its type.
const VARYINGS: [(&str, &str); 7] = [
    ("FrontColor", "vec4"),
    ("FrontSecondaryColor", "vec4"),
    ("BackColor", "vec4"),
    ("BackSecondaryColor", "vec4"),
    ("TexCoord", "vec4"),
    ("FogFragCoord", "float"),
    ("ClipVertex", "vec4"),
];

/// The variable that stands for a built-in output, as transform feedback names it.
pub(crate) fn feedback_name(name: &str) -> Option<String> {
    let name = name.strip_prefix("gl_")?;
    VARYINGS.iter().any(|(varying, _)| *varying == name).then(|| format!("gltap_out_{name}"))
}

/// What follows `gl_` in the name of the attribute or uniform that a variable stands for.
pub(crate) fn former_name(name: &str) -> Option<&str> {
    name.strip_prefix(PREFIX)
}

pub(super) fn lower(
    shader: &mut Shader,
    legacy: &Legacy,
    is_last_before_raster: bool,
) -> Result<()> {
    if shader.uses("ftransform") && !shader.defines("ftransform") {
        let product = lex("(gl_ModelViewProjectionMatrix * gl_Vertex)");
        shader.edit_code(|code| {
            rewrite(code, |code, at| {
                let is_call = code[at] == "ftransform" && code.at(at + 1) == "(";
                is_call.then(|| (product.clone(), code.closing(at + 1) + 1))
            });
        });
        shader.reached.extend(product);
    }
    if shader.stage == Stage::Fragment {
        fragment_inputs(shader, legacy)?;
        if legacy.stipples_polygons {
            uniform(shader, "PolygonStipple", None)?;
            emit!(
                shader.prologue,
                "if (int({PREFIX}PolygonStipple[int(gl_FragCoord.y) & 31] << (int(gl_FragCoord.x) & 31)) >= 0) discard;"
            );
        }
    } else {
        for (name, ty) in VARYINGS {
            varying(shader, name, ty, is_last_before_raster && legacy.clamps_vertex_colors)?;
        }
    }
    if is_last_before_raster && legacy.clip_planes != 0 && !shader.uses("gl_ClipDistance") {
        clip_planes(shader, legacy.clip_planes)?;
    }
    attributes_and_uniforms(shader)
}

fn attributes_and_uniforms(shader: &mut Shader) -> Result<()> {
    let names = shader.reached.iter().filter_map(|word| word.strip_prefix("gl_"));
    let mut renamed = BTreeSet::new();
    for name in names.map(str::to_owned).collect::<BTreeSet<_>>() {
        if BuiltIn::from_name(&name).is_some() {
            let needed =
                shader.implicit_size(&format!("gl_{name}")).filter(|_| !shader.asks_length());
            uniform(shader, &name, needed)?;
        } else if shader.stage == Stage::Vertex && built_in_attribute(&name).is_some() {
            let ty = match &*name {
                "Normal" => "vec3",
                "FogCoord" => "float",
                _ => "vec4",
            };
            shader.declare(&format!("in {ty} {PREFIX}{name};"))?;
        } else {
            continue;
        }
        renamed.insert(format!("gl_{name}"));
    }
    let rename = |word: &str| format!("{PREFIX}{}", &word["gl_".len()..]);
    for (name, members) in LEGACY_STRUCTS {
        let mut is_used = shader.uses(name);
        shader.edit_variables(|variable| {
            if variable.ty == name {
                (variable.ty, is_used) = (rename(name).into(), true);
            }
        });
        if is_used {
            shader.declare(&format!("struct {} {{ {members} }};", rename(name)))?;
            renamed.insert(name.to_owned());
        }
    }
    if !renamed.is_empty() {
        shader.replace_words(|word| renamed.contains(word).then(|| rename(word)));
    }
    Ok(())
}

/// Declares a built-in uniform once. Of an array, `needed` elements are enough.
fn uniform(shader: &mut Shader, name: &str, needed: Option<u32>) -> Result<()> {
    let is_declared =
        shader.unit.variables().any(|variable| former_name(&variable.name) == Some(name));
    let Some((ty, _, length)) =
        BuiltIn::from_name(name).filter(|_| !is_declared).map(BuiltIn::shape)
    else {
        return Ok(());
    };
    let size = length.map(|length| format!("[{}]", needed.unwrap_or(length).min(length)));
    shader.declare(&format!("uniform {ty} {PREFIX}{name}{};", size.unwrap_or_default()))
}

/// Gives each enabled plane a clip distance. Without `gl_ClipVertex`, drivers clip the position.
fn clip_planes(shader: &mut Shader, enabled: u8) -> Result<()> {
    let has_clip_vertex =
        shader.unit.variables().any(|global| global.name == "gltap_out_ClipVertex");
    let (planes, vertex) = match has_clip_vertex {
        true => ("ClipPlane", "gltap_out_ClipVertex"),
        false => ("ClipSpacePlane", "gl_Position"),
    };
    uniform(shader, planes, None)?;
    let distances = (0..u8::BITS - enabled.leading_zeros()).map(|plane| {
        format!("gl_ClipDistance[{plane}] = dot({PREFIX}{planes}[{plane}], {vertex});")
    });
    shader.append(&format!("void gltap_clip() {{ {} }}", distances.collect::<String>()))?;
    shader.reached.insert("gl_ClipDistance".into());
    emit!(shader.epilogue, "gltap_clip();");
    Ok(())
}

fn texture_coordinates(shader: &Shader) -> u32 {
    let most = LEGACY_ARRAY_LENGTH as u32;
    shader.implicit_size("gl_TexCoord").unwrap_or(most).min(most)
}

fn fragment_inputs(shader: &mut Shader, legacy: &Legacy) -> Result<()> {
    for color in ["Color", "SecondaryColor"] {
        let built_in = format!("gl_{color}");
        if !shader.uses(&built_in) {
            continue;
        }
        let redeclared = shader.unit.variables().find(|variable| variable.name == *built_in);
        let mut qualifiers = redeclared.map_or("in".to_owned(), |it| it.qualifiers.words.text());
        let has_own_mode =
            ["flat", "smooth", "noperspective"].iter().any(|it| qualifiers.contains(it));
        if legacy.flat_colors && !has_own_mode {
            qualifiers = "flat in".to_owned();
        }
        let mut value = format!("gltap_in_Front{color}");
        shader.declare(&format!("{qualifiers} vec4 {value};"))?;
        if legacy.two_sided {
            shader.declare(&format!("{qualifiers} vec4 gltap_in_Back{color};"))?;
            value = format!("(gl_FrontFacing ? {value} : gltap_in_Back{color})");
        }
        shader.replace_word(&built_in, &value);
    }
    if shader.uses("gl_FogFragCoord") {
        shader.declare("in float gltap_in_FogFragCoord;")?;
        shader.replace_word("gl_FogFragCoord", "gltap_in_FogFragCoord");
    }
    if shader.uses("gl_TexCoord") {
        let count = texture_coordinates(shader);
        shader.declare(&format!("in vec4 gltap_in_TexCoord[{count}];"))?;
        if legacy.sprite_coordinates == 0 {
            shader.replace_word("gl_TexCoord", "gltap_in_TexCoord");
            return Ok(());
        }
        shader.replace_word("gl_TexCoord", "gltap_TexCoord");
        emit!(shader.header, "vec4 gltap_TexCoord[{count}];");
        for unit in 0..count {
            let value = match legacy.sprite_coordinates >> unit & 1 {
                0 => format!("gltap_in_TexCoord[{unit}]"),
                _ => format!("vec4({POINT_COORDINATES}, 0.0, 1.0)"),
            };
            emit!(shader.prologue, "gltap_TexCoord[{unit}] = {value};");
        }
    }
    Ok(())
}

fn varying(shader: &mut Shader, name: &str, ty: &str, clamps_colors: bool) -> Result<()> {
    let built_in = format!("gl_{name}");
    if !shader.uses(&built_in) {
        return Ok(());
    }
    let size = if name == "TexCoord" {
        format!("[{}]", texture_coordinates(shader))
    } else {
        String::new()
    };
    let [mut is_input, mut is_output_array, mut is_output] = [false; 3];
    shader.edit_code(|code| {
        rewrite(code, |code, at| {
            let (direction, is_used) = match &*code[at] {
                "gl_in" => ("in", &mut is_input),
                "gl_out" => ("out", &mut is_output_array),
                word if word == built_in => {
                    is_output = true;
                    return Some((vec![Token::from(format!("gltap_out_{name}"))], at + 1));
                }
                _ => return None,
            };
            let close = code.closing(at + 1);
            (code.at(close + 2) == built_in).then(|| {
                *is_used = true;
                let subscript = code[at + 1..=close].text();
                (lex(&format!("gltap_{direction}_{name}{subscript}")), close + 3)
            })
        });
    });
    if is_input {
        shader.declare(&format!("in {ty} gltap_in_{name}[]{size};"))?;
    }
    if is_output_array {
        shader.declare(&format!("out {ty} gltap_out_{name}[]{size};"))?;
    } else if is_output {
        shader.declare(&format!("out {ty} gltap_out_{name}{size};"))?;
        if clamps_colors && name.ends_with("Color") {
            emit!(shader.epilogue, "gltap_out_{name} = clamp(gltap_out_{name}, 0.0, 1.0);");
        }
    }
    Ok(())
}
