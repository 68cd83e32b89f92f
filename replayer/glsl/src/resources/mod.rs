//! Gives every uniform and buffer a descriptor, and notes what the back end must bind there.

mod blocks;
mod counters;
mod default_block;
mod flatten;
pub(crate) mod layout;
mod opaque;
mod rectangle;
mod texel_arrays;

pub(crate) use blocks::is_row_major;

use crate::error::Result;
use crate::shader::Shader;
use crate::{Descriptor, Resource};

/// The most descriptors that one array may take. No driver has this many texture units.
const MAX_ARRAY_DESCRIPTORS: u32 = 1024;

/// The descriptors of all the stages of a translation.
#[derive(Default)]
pub(crate) struct Resources {
    descriptors: Vec<Descriptor>,
    default_blocks: default_block::Placements,
}

impl Resources {
    pub fn lower(&mut self, shader: &mut Shader) -> Result<()> {
        let element_names = flatten::lower(shader)?;
        rectangle::lower(shader);
        opaque::lower(shader, &element_names, self)?;
        texel_arrays::lower(shader);
        counters::lower(shader, self)?;
        blocks::lower(shader, self)?;
        default_block::lower(shader, self)
    }

    pub fn into_descriptors(self) -> Vec<Descriptor> {
        self.descriptors
    }

    /// The binding of a resource. Stages that declare the same one share it.
    fn bind(&mut self, shader: &Shader, resource: Resource) -> u32 {
        let is_same = |known: &Descriptor| {
            let both_default = matches!(
                (&known.resource, &resource),
                (Resource::DefaultBlock(_), Resource::DefaultBlock(_))
            );
            known.program == shader.program && (both_default || known.resource == resource)
        };
        let binding = self.descriptors.iter().position(is_same).unwrap_or(self.descriptors.len());
        let mut descriptor =
            Descriptor { stages: shader.stage.bit(), program: shader.program, resource };
        match self.descriptors.get_mut(binding) {
            Some(known) => {
                // A default block grows with each stage, so the later description holds.
                descriptor.stages |= known.stages;
                *known = descriptor;
            }
            None => self.descriptors.push(descriptor),
        }
        binding as u32
    }
}

/// `name[0][0]`, `name[0][1]` and so on, for each element of an array with these dimensions.
pub(crate) fn element_names(name: &str, dimensions: &[u32]) -> Result<Vec<String>> {
    if dimensions.iter().fold(1, |count: u32, length| count.saturating_mul(*length.max(&1)))
        > MAX_ARRAY_DESCRIPTORS
    {
        return Err(crate::Problem::TooLarge(name.to_owned()));
    }
    Ok(dimensions.iter().fold(vec![name.to_owned()], |names, length| {
        names
            .iter()
            .flat_map(|name| (0..*length).map(move |index| format!("{name}[{index}]")))
            .collect()
    }))
}

/// Splits a name that the driver reports into the variable and the path within it.
pub(crate) fn split_root(name: &str) -> (&str, &str) {
    name.split_at(name.find(['.', '[']).unwrap_or(name.len()))
}
