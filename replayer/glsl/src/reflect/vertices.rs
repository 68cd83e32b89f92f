//! What goes into the vertex stages, and what transform feedback takes out of them.

use gltap_glsl_source::{BasicType, built_in_attribute, lex, original_name};
use gltap_registry::facts::{MemberLayout, ProgramInterface, Variable};
use gltap_registry::gl;

use super::{KnownInterface, Leaf, free_run};
use crate::error::{Problem, Result};
use crate::interface::{feedback, per_vertex};
use crate::shader::Shader;

pub(super) fn inputs(shader: &Shader, known: &KnownInterface) -> Result<Vec<Variable>> {
    let mut inputs = Vec::new();
    for variable in
        shader.unit.variables().filter(|it| it.qualifiers.has("in") && shader.uses(&it.name))
    {
        let name = original_name(&variable.name);
        let told = [name.to_owned(), format!("{name}[0]")]
            .iter()
            .find_map(|it| known.attribute_locations.get(it));
        let stated =
            shader.types.layout(&variable.qualifiers, "location")?.map(|location| location as i32);
        if told == Some(&-1)
            || (told.is_none() && stated.is_none() && known.attributes_are_complete)
        {
            continue;
        }
        let ty = shader.types.of(variable)?;
        let Some(leaf @ Leaf { ty: BasicType::Numeric(numeric), .. }) =
            Leaf::all(&ty)?.into_iter().next()
        else {
            return Err(Problem::Type(variable.ty.to_string()));
        };
        let input = Variable {
            locations: stated.or(told.copied()).into_iter().collect(),
            ..leaf.describe(name)
        };
        inputs.push((input, ty.elements().saturating_mul(numeric.columns.into()).min(u64::BITS)));
    }
    // Linkers place the larger ones first.
    let mut unplaced: Vec<usize> =
        (0..inputs.len()).filter(|at| inputs[*at].0.locations.is_empty()).collect();
    unplaced.sort_by_key(|at| std::cmp::Reverse(inputs[*at].1));
    let has_vertex =
        shader.uses("gl_Vertex") || (shader.uses("ftransform") && !shader.defines("ftransform"));
    for at in unplaced.into_iter().take(u64::BITS as usize) {
        let is_taken = |location: i32| {
            let mut placed =
                inputs.iter().filter_map(|(it, slots)| Some((*it.locations.first()?, *slots)));
            placed.any(|(first, slots)| {
                (first..first.saturating_add_unsigned(slots)).contains(&location)
            })
        };
        // Attribute 0 is another name for the vertex position.
        let location = free_run(inputs[at].1, is_taken, has_vertex.into());
        inputs[at].0.locations.push(location);
    }
    let is_built_in = |word: &&str| word.strip_prefix("gl_").and_then(built_in_attribute).is_some();
    let used = shader.reached.iter().map(|word| &**word).chain(has_vertex.then_some("gl_Vertex"));
    let built_ins: std::collections::BTreeSet<&str> = used.filter(is_built_in).collect();
    let describe = |name: &str| {
        let gl_type = built_in_type(name);
        Variable { name: name.to_owned(), gl_type, array_size: 1, ..Variable::default() }
    };
    Ok(inputs
        .into_iter()
        .map(|(input, _)| input)
        .chain(built_ins.into_iter().map(describe))
        .collect())
}

fn built_in_type(name: &str) -> u32 {
    match name {
        "gl_Normal" => gl::FLOAT_VEC3,
        "gl_PointSize" | "gl_FogCoord" | "gl_FogFragCoord" | "gl_ClipDistance"
        | "gl_CullDistance" => gl::FLOAT,
        "gl_Layer" | "gl_ViewportIndex" | "gl_PrimitiveID" => gl::INT,
        _ => gl::FLOAT_VEC4,
    }
}

pub(super) fn add_feedback(
    shader: &Shader,
    known: &KnownInterface,
    interface: &mut ProgramInterface,
) -> Result<()> {
    let mut buffer = 0;
    for name in &known.feedback_varyings {
        let mut varying = Variable { name: name.clone(), ..Variable::default() };
        let skipped =
            name.strip_prefix("gl_SkipComponents").and_then(|count| count.parse::<u8>().ok());
        let mut path = lex(name);
        if let Some(root) = path.first().filter(|root| root.starts_with("gl_")) {
            varying.gl_type =
                if skipped.is_some() || name == "gl_NextBuffer" { 0 } else { built_in_type(root) };
            varying.array_size = match name.as_str() {
                "gl_NextBuffer" => 0,
                "gl_ClipDistance" | "gl_CullDistance" | "gl_TexCoord" => {
                    per_vertex::size(shader, name)
                }
                _ => skipped.unwrap_or(1).into(),
            };
        } else if let Some((ty, _)) = feedback::resolve(shader, &mut path)?
            && let Some(leaf) = Leaf::all(&ty)?.first()
        {
            (varying.gl_type, varying.array_size) = (leaf.ty.gl_type(), leaf.elements);
        }
        let strides = &mut interface.feedback_strides;
        strides.resize(buffer + 1, 0);
        let words = BasicType::from_gl_type(varying.gl_type).map_or(1, BasicType::words);
        let offset_bytes = strides[buffer];
        strides[buffer] = offset_bytes.saturating_add(varying.array_size.saturating_mul(4 * words));
        varying.layout =
            Some(MemberLayout { block: buffer as u32, offset_bytes, ..MemberLayout::default() });
        interface.feedback_varyings.push(varying);
        buffer += usize::from(known.feedback_separate || name == "gl_NextBuffer");
    }
    Ok(())
}
