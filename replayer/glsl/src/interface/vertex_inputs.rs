//! Gives each active vertex input a location, and notes the attribute that feeds it.

use gltap_glsl_source::syntax::Item;
use gltap_glsl_source::{BasicType, built_in_attribute, original_name};

use crate::VertexInput;
use crate::builtins::former_name;
use crate::error::{Problem, Result};
use crate::resources::split_root;
use crate::shader::{Shader, make_private};
use crate::types::Type;

/// More attributes than any driver has.
const MAX_ATTRIBUTES: u32 = 64;

pub(crate) fn lower(shader: &mut Shader) -> Result<Vec<VertexInput>> {
    let mut inputs = Vec::new();
    let mut location = 0;
    for item in &mut shader.unit.items {
        let Item::Variable(variable) = item else { continue };
        if !variable.qualifiers.has("in") {
            continue;
        }
        let name = original_name(&variable.name);
        let active =
            shader.source.interface.inputs.iter().find(|input| split_root(&input.name).0 == name);
        let first_attribute = match active {
            None => former_name(name).and_then(built_in_attribute),
            Some(input) => {
                input.locations.first().and_then(|location| u32::try_from(*location).ok())
            }
        };
        let Some(first_attribute) = first_attribute else {
            make_private(variable);
            continue;
        };
        let ty = shader.types.of(variable)?;
        let Type::Basic(BasicType::Numeric(numeric)) = *ty.element() else {
            return Err(Problem::Type(variable.ty.to_string()));
        };
        let columns = ty.elements().saturating_mul(numeric.columns.into());
        if first_attribute.saturating_add(columns) > MAX_ATTRIBUTES {
            return Err(Problem::TooLarge(name.to_owned()));
        }
        variable.qualifiers.set_layout("location", location);
        let first_component =
            shader.types.layout(&variable.qualifiers, "component")?.unwrap_or(0).min(3);
        let components = numeric.rows + (first_component / numeric.kind.words()) as u8;
        for attribute in first_attribute..first_attribute + columns {
            inputs.push(VertexInput { location, attribute, kind: numeric.kind, components });
            location += (u32::from(numeric.rows) * numeric.kind.words()).div_ceil(4);
        }
    }
    Ok(inputs)
}
