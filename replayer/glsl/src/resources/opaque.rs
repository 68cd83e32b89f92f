//! Binds samplers and images.

use gltap_glsl_source::syntax::Item;
use gltap_glsl_source::{BasicType, Token, original_name};
use rustc_hash::FxHashMap;

use super::{Resources, element_names};
use crate::Resource;
use crate::error::Result;
use crate::shader::Shader;

/// For each array that stands for the parts of a larger variable, the names that its elements have
/// in the API.
pub(super) type ElementNames = FxHashMap<Token, Vec<String>>;

pub(super) fn lower(
    shader: &mut Shader,
    flattened: &ElementNames,
    resources: &mut Resources,
) -> Result<()> {
    let units = unit_words(shader);
    shader.replace_items(|shader, mut item| {
        if let Item::Variable(variable) = &mut item
            && let Some(basic @ (BasicType::Sampler(ty) | BasicType::Image(ty))) =
                BasicType::from_name(&variable.ty)
        {
            let names = match flattened.get(&variable.name) {
                Some(names) => names.clone(),
                None => element_names(
                    original_name(&variable.name),
                    &shader.types.of(variable)?.dimensions(),
                )?,
            };
            let unit_words = names.iter().map(|name| units.get(name).copied()).collect();
            let resource = match basic {
                BasicType::Sampler(_) => Resource::Samplers { ty, unit_words },
                _ => Resource::Images { ty, unit_words },
            };
            variable.qualifiers.remove_layout(&["location", "bound_sampler", "bound_image"]);
            variable.qualifiers.set_layout("set", 0);
            variable.qualifiers.set_layout("binding", resources.bind(shader, resource));
        }
        Ok(vec![item])
    })?;
    // Vulkan has neither rectangle nor external textures.
    shader.edit_variables(|variable| {
        if variable.ty == "samplerExternalOES" {
            variable.ty = "sampler2D".into();
        } else if variable.ty.contains("2DRect") && BasicType::from_name(&variable.ty).is_some() {
            variable.ty = variable.ty.replace("2DRect", "2D").into();
        }
    });
    Ok(())
}

/// Where the unit of each active sampler and image is kept, by the name of each element.
fn unit_words(shader: &Shader) -> FxHashMap<String, u32> {
    let interface = &shader.source.interface;
    let mut words = FxHashMap::default();
    for (uniform, first_word) in
        interface.uniforms.iter().zip(shader.layout.first_words.iter().copied())
    {
        if let Some(first_word) = first_word
            && let Some(BasicType::Sampler(_) | BasicType::Image(_)) =
                BasicType::from_gl_type(uniform.gl_type)
        {
            let name = uniform.name.strip_suffix("[0]").unwrap_or(&uniform.name);
            words.insert(name.to_owned(), first_word);
            let indices = 0..uniform.locations.len() as u32;
            words.extend(indices.map(|index| (format!("{name}[{index}]"), first_word + index)));
        }
    }
    words
}
