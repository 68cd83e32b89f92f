//! Works out a program's interface from its text, for traces that do not hold the driver's.
//!
//! All that `main` can reach counts as active, and `shared` and `packed` blocks are laid out as
//! `std140`. What the traced program was told of locations and indices holds.

mod blocks;
mod uniforms;
mod vertices;

use std::collections::BTreeMap;

use gltap_glsl_source::syntax::Item;
use gltap_glsl_source::{BasicType, LinkedSource, Stage, original_name};
use gltap_registry::facts::{ProgramInterface, Subroutines, Variable};

use crate::TranslateError;
use crate::error::{Problem, Result};
use crate::pipeline::{in_stage, read_stage};
use crate::shader::Shader;
use crate::types::Type;

/// What a trace shows of a program's interface.
#[derive(Clone, Debug, Default)]
pub struct KnownInterface {
    /// By the name that was asked for, such as `a`, `a[3]` or `s[1].x`; -1 for what is inactive.
    pub uniform_locations: BTreeMap<String, i32>,
    pub attribute_locations: BTreeMap<String, i32>,
    /// The attributes that are not listed are inactive.
    pub attributes_are_complete: bool,
    /// `GL_INVALID_INDEX` for a block that is inactive.
    pub uniform_block_indices: BTreeMap<String, u32>,
    pub storage_block_indices: BTreeMap<String, u32>,
    pub feedback_varyings: Vec<String>,
    pub feedback_separate: bool,
}

/// The interface of a program whose `source` has none yet.
pub fn reflect(
    source: &LinkedSource,
    known: &KnownInterface,
) -> std::result::Result<ProgramInterface, TranslateError> {
    let stages = Stage::ALL.into_iter().filter(|stage| source.stages() & stage.bit() != 0);
    let last_before_raster = stages.clone().rfind(|stage| *stage < Stage::Fragment);
    let mut interface = ProgramInterface { linked: true, inferred: true, ..Default::default() };
    let mut uniforms = uniforms::Uniforms::default();
    let mut blocks = blocks::Blocks::default();
    for stage in stages {
        let mut add = || {
            let shader = read_stage(stage, 0, source)?;
            uniforms.add(&shader)?;
            blocks.add(&shader)?;
            interface.subroutines.extend(subroutines(&shader)?);
            if stage == Stage::Vertex {
                interface.inputs = vertices::inputs(&shader, known)?;
            }
            if Some(stage) == last_before_raster {
                vertices::add_feedback(&shader, known, &mut interface)?;
            }
            Ok(())
        };
        add().map_err(in_stage(stage))?;
    }
    uniforms.finish(known, &mut interface);
    blocks.finish(known, &mut interface);
    Ok(interface)
}

/// No driver has room for more variables, or elements of uniforms, than this.
const MAX_ELEMENTS: usize = 1 << 17;

/// A part of a variable that the API lists: a basic type, or an array of one.
struct Leaf {
    /// From the variable to it. That of an array ends in `[0]`.
    path: String,
    ty: BasicType,
    /// 1 for what is no array, and 0 for an array without a size.
    elements: u32,
}

impl Leaf {
    fn all(ty: &Type) -> Result<Vec<Self>> {
        let mut leaves = Vec::new();
        Self::collect(ty, String::new(), &mut leaves)?;
        Ok(leaves)
    }

    fn collect(ty: &Type, path: String, leaves: &mut Vec<Self>) -> Result<()> {
        if leaves.len() >= MAX_ELEMENTS || ty.elements() as usize > MAX_ELEMENTS << 10 {
            return Err(Problem::TooLarge(path));
        }
        match ty {
            Type::Basic(ty) => leaves.push(Self { path, ty: *ty, elements: 1 }),
            Type::Array(element, length) => match **element {
                Type::Basic(ty) => leaves.push(Self { path: path + "[0]", ty, elements: *length }),
                _ => (0..*length.max(&1))
                    .try_for_each(|at| Self::collect(element, format!("{path}[{at}]"), leaves))?,
            },
            Type::Struct(structure) if structure.members.is_empty() => {
                return Err(Problem::Type(path));
            }
            Type::Struct(structure) => {
                for member in &structure.members {
                    Self::collect(
                        &member.ty,
                        format!("{path}.{}", original_name(&member.name)),
                        leaves,
                    )?;
                }
            }
        }
        Ok(())
    }

    /// It, as a part of the variable `root`.
    fn describe(&self, root: &str) -> Variable {
        let name = format!("{root}{}", self.path);
        Variable {
            name,
            gl_type: self.ty.gl_type(),
            array_size: self.elements,
            ..Variable::default()
        }
    }
}

/// The first `count` numbers in a row of which none is taken.
fn free_run(count: u32, is_taken: impl Fn(i32) -> bool, from: i32) -> i32 {
    let (mut first, mut next) = (from, from);
    while next.abs_diff(first) < count && next < i32::MAX {
        next += 1;
        if is_taken(next - 1) {
            first = next;
        }
    }
    first
}

/// Indices and locations are given out in the order of the text, unless it states them.
fn subroutines(shader: &Shader) -> Result<Option<Subroutines>> {
    let mut found = Subroutines { shader_type: shader.stage.shader_type(), ..Default::default() };
    let mut next_location = 0;
    for item in &shader.unit.items {
        match item {
            Item::Function(function)
                if function.body.is_some() && function.header.qualifiers.subroutine.is_some() =>
            {
                let stated = shader.types.layout(&function.header.qualifiers, "index")?;
                let index = stated.unwrap_or(found.functions.len() as u32);
                found.functions.insert(original_name(&function.header.name).to_owned(), index);
            }
            Item::Variable(variable) if variable.qualifiers.subroutine.is_some() => {
                let ty = shader
                    .types
                    .array_of(Type::Basic(BasicType::AtomicCounter), &variable.dimensions)?;
                let first =
                    shader.types.layout(&variable.qualifiers, "location")?.unwrap_or(next_location);
                next_location = first.saturating_add(ty.elements());
                if next_location > 1024 {
                    return Err(Problem::TooLarge(variable.name.to_string()));
                }
                found.uniforms.push(Variable {
                    name: original_name(&variable.name).to_owned()
                        + &"[0]".repeat(variable.dimensions.len()),
                    array_size: ty.elements(),
                    locations: (first as i32..next_location as i32).collect(),
                    ..Variable::default()
                });
            }
            _ => {}
        }
    }
    Ok((!found.functions.is_empty()).then_some(found))
}
