//! The built-in variables of the compatibility profile.
//!
//! Its varyings become ordinary ones, and `gl_Vertex` is generic attribute 0. The fixed-function
//! matrices and the other attributes have their initial values, since the calls that change them
//! are not implemented.

use gltap_glsl_source::{Stage, Token, Tokens, lex};

use crate::error::Result;
use crate::shader::{Shader, emit, rewrite};

/// Each varying, with its type and its name in a fragment shader.
const VARYINGS: [(&str, &str, &str); 7] = [
    ("FrontColor", "vec4", "gl_Color"),
    ("FrontSecondaryColor", "vec4", "gl_SecondaryColor"),
    ("BackColor", "vec4", ""),
    ("BackSecondaryColor", "vec4", ""),
    ("TexCoord", "vec4", "gl_TexCoord"),
    ("FogFragCoord", "float", "gl_FogFragCoord"),
    ("ClipVertex", "vec4", ""),
];

/// `gl_MaxTextureCoords` on every driver.
const TEXTURE_COORDINATES: u32 = 8;

/// The variable that stands for a built-in output, as transform feedback names it.
pub(crate) fn feedback_name(name: &str) -> Option<String> {
    let name = name.strip_prefix("gl_")?;
    VARYINGS.iter().any(|(varying, ..)| *varying == name).then(|| format!("gltap_out_{name}"))
}

pub(super) fn lower(shader: &mut Shader) -> Result<()> {
    for (name, ty, fragment_name) in VARYINGS {
        if shader.stage == Stage::Fragment {
            fragment_input(shader, name, ty, fragment_name)?;
        } else {
            varying(shader, name, ty)?;
        }
    }
    if shader.uses("gl_Vertex") || shader.uses("ftransform") && is_built_in(shader, "ftransform") {
        shader.declare("layout(location = 0) in vec4 gltap_Vertex;")?;
        emit!(shader.header, "#define ftransform() gltap_Vertex");
    }
    shader.replace_words(initial_value);
    Ok(())
}

fn is_built_in(shader: &Shader, function: &str) -> bool {
    shader.unit.functions().all(|own| own.header.name != function)
}

/// The array size that follows a varying's name.
fn size(shader: &Shader, name: &str) -> String {
    match name {
        "TexCoord" => {
            let size = shader.implicit_size("gl_TexCoord").unwrap_or(TEXTURE_COORDINATES);
            format!("[{size}]")
        }
        _ => String::new(),
    }
}

fn fragment_input(shader: &mut Shader, name: &str, ty: &str, built_in: &str) -> Result<()> {
    if shader.uses(built_in) {
        let redeclared = shader.unit.variables().find(|variable| variable.name == built_in);
        let qualifiers =
            redeclared.map_or("in".to_owned(), |variable| variable.qualifiers.words.text());
        shader.declare(&format!("{qualifiers} {ty} gltap_in_{name}{};", size(shader, name)))?;
        shader.replace_word(built_in, &format!("gltap_in_{name}"));
    }
    Ok(())
}

fn varying(shader: &mut Shader, name: &str, ty: &str) -> Result<()> {
    let built_in = format!("gl_{name}");
    if !shader.uses(&built_in) {
        return Ok(());
    }
    let size = size(shader, name);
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
                (
                    lex(&format!("gltap_{direction}_{name}{}", code[at + 1..=close].text())),
                    close + 3,
                )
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
        if name.ends_with("Color") {
            // `GL_CLAMP_VERTEX_COLOR` is on by default.
            emit!(shader.epilogue, "gltap_out_{name} = clamp(gltap_out_{name}, 0.0, 1.0);");
        }
    }
    Ok(())
}

fn initial_value(word: &str) -> Option<String> {
    let name = word.strip_prefix("gl_")?;
    let value = match name.trim_end_matches("Transpose").trim_end_matches("Inverse") {
        "Vertex" => "gltap_Vertex",
        "Color" => "vec4(1.0)",
        "Normal" => "vec3(0.0, 0.0, 1.0)",
        "FogCoord" => "0.0",
        "SecondaryColor" => "vec4(0.0, 0.0, 0.0, 1.0)",
        name if name.starts_with("MultiTexCoord") => "vec4(0.0, 0.0, 0.0, 1.0)",
        "ModelViewMatrix" | "ProjectionMatrix" | "ModelViewProjectionMatrix" => "mat4(1.0)",
        "NormalMatrix" => "mat3(1.0)",
        "NormalScale" => "1.0",
        "TextureMatrix" => {
            return Some(format!(
                "mat4[]({})",
                ["mat4(1.0)"; TEXTURE_COORDINATES as usize].join(", ")
            ));
        }
        _ => return None,
    };
    Some(value.to_owned())
}
