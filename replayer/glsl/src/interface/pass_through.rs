//! Makes the tessellation control shader that GL lets a program leave out and Vulkan does not.

use gltap_glsl_source::syntax::{Item, Unit};
use gltap_glsl_source::{Stage, lex, parse_items};

use super::per_vertex;
use super::varyings::{is_varying, plain_name};
use crate::error::Result;
use crate::shader::{Shader, emit};
use crate::tidy::declared;

/// A control shader that hands `evaluation` each vertex of a patch as it came.
pub(crate) fn control_shader<'a>(
    evaluation: &Shader<'a>,
    patch_vertices: u32,
) -> Result<Shader<'a>> {
    let mut items = Vec::new();
    let mut body = String::new();
    let mut copy = |to: &str, from: &str, part: &str| {
        emit!(body, "{to}[gl_InvocationID]{part} = {from}[gl_InvocationID]{part};");
    };
    for item in &evaluation.unit.items {
        match item {
            Item::Struct(_) => items.push(item.clone()),
            Item::Variable(variable) if variable.qualifiers.has("const") => {
                items.push(item.clone())
            }
            _ if is_varying(item, "in") => {
                let Some(((input, from), (output, to))) = side(item, "in").zip(side(item, "out"))
                else {
                    continue;
                };
                match item {
                    Item::Block(block) => block
                        .members
                        .iter()
                        .for_each(|member| copy(&to, &from, &format!(".{}", member.name))),
                    _ => copy(&to, &from, ""),
                }
                items.extend([input, output]);
            }
            _ => {}
        }
    }
    for member in
        ["gl_Position", "gl_PointSize"].into_iter().filter(|member| evaluation.uses(member))
    {
        copy("gl_out", "gl_in", &format!(".{member}"));
    }
    for member in ["gl_ClipDistance", "gl_CullDistance"] {
        (0..per_vertex::size(evaluation, member))
            .for_each(|index| copy("gl_out", "gl_in", &format!(".{member}[{index}]")));
    }
    for index in 0..6 {
        let level =
            if index < 4 { format!("Outer[{index}]") } else { format!("Inner[{}]", index - 4) };
        emit!(body, "gl_TessLevel{level} = gltap_state.default_tess_levels[{index}];");
    }
    let main = format!("layout(vertices = {patch_vertices}) out; void main() {{ {body} }}");
    items.append(&mut parse_items(&lex(&main))?);
    let unit = Unit { items, ..Unit::default() };
    let mut shader = Shader::new(Stage::TessControl, evaluation.program, evaluation.source, unit);
    shader.resolve_types()?;
    Ok(shader)
}

/// An input of the evaluation shader as an input or output of ours, with its name. There is none
/// for a per-patch input, which nothing can write.
fn side(item: &Item, direction: &str) -> Option<(Item, String)> {
    let mut item = item.clone();
    if let Item::Block(block) = &mut item {
        block
            .members
            .iter_mut()
            .for_each(|member| member.qualifiers.words.retain(|word| word != "in"));
    }
    let variable = declared(&mut item).filter(|variable| !variable.qualifiers.has("patch"))?;
    let name = format!("gltap_{direction}_{}", plain_name(&variable.name));
    variable.name = name.as_str().into();
    variable.qualifiers.words = vec![direction.into()];
    variable.dimensions.first_mut()?.clear();
    Some((item, name))
}
