//! Gives each active vertex input a location, and notes the attribute that feeds it.

use std::ops::Range;

use gltap_glsl_source::syntax::Item;
use gltap_glsl_source::{BasicType, Numeric, ScalarKind, built_in_attribute, original_name};

use crate::VertexInput;
use crate::builtins::former_name;
use crate::error::{Problem, Result};
use crate::resources::split_root;
use crate::shader::{Shader, emit, make_private};
use crate::types::Type;

/// More attributes than any driver has.
const MAX_ATTRIBUTES: u32 = 64;

pub(crate) fn lower(shader: &mut Shader) -> Result<Vec<VertexInput>> {
    let mut inputs = Vec::new();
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
        let first_component =
            shader.types.layout(&variable.qualifiers, "component")?.unwrap_or(0).min(3);
        let components = numeric.rows + (first_component / numeric.kind.words()) as u8;
        if numeric.kind.words() == 1 {
            variable.qualifiers.set_layout("location", inputs.len() as u32);
        } else {
            make_private(variable);
        }
        for column in 0..columns {
            let (location, attribute) = (inputs.len() as u32, first_attribute + column);
            let input =
                VertexInput { location, attribute, kind: numeric.kind, components, half: None };
            if numeric.kind.words() == 1 {
                inputs.push(input);
                continue;
            }
            for half in 0..components.div_ceil(2) {
                let location = inputs.len() as u32;
                inputs.push(VertexInput {
                    location,
                    kind: ScalarKind::Uint,
                    components: 4,
                    half: Some(half),
                    ..input
                });
                emit!(
                    shader.header,
                    "layout(location = {location}) in uvec4 gltap_words{location};"
                );
            }
            let value = joined(numeric, location, components - numeric.rows..components);
            let element = column / u32::from(numeric.columns);
            let element =
                if variable.dimensions.is_empty() { String::new() } else { format!("[{element}]") };
            let column = column % u32::from(numeric.columns);
            let column = if numeric.columns == 1 { String::new() } else { format!("[{column}]") };
            emit!(shader.prologue, "{}{element}{column} = {value};", variable.name);
        }
    }
    Ok(inputs)
}

/// A vector of 64-bit components, from the inputs that hold their words from `location` on. Few
/// devices fetch such components themselves.
fn joined(ty: Numeric, location: u32, components: Range<u8>) -> String {
    let pack = if ty.kind == ScalarKind::Double { "packDouble2x32" } else { "packUint2x32" };
    let component = |at: u8| {
        format!(
            "{pack}(gltap_words{}.{})",
            location + u32::from(at / 2),
            ["xy", "zw"][usize::from(at % 2)]
        )
    };
    let all: Vec<String> = components.map(component).collect();
    format!("{}({})", Numeric::vector(ty.kind, ty.rows).name(), all.join(", "))
}
