//! Materials that change between `glBegin` and `glEnd`. They become arrays of the draw.

use gltap_registry::facts::Variable;
use gltap_registry::gl;

use super::Fixed;
use super::lighting::Material;
use crate::draw::OwnArrays;
use crate::vertex::{VertexFormat, slot};

/// The members of `gl_MaterialParameters`, each with the swizzle that makes it from a `vec4`.
const MEMBERS: [(&str, &str); 5] =
    [("emission", ""), ("ambient", ""), ("diffuse", ""), ("specular", ""), ("shininess", ".x")];

/// One for each member of each face.
const PARTS: u32 = 2 * MEMBERS.len() as u32;

/// The arrays take the last generic attributes, which the fixed-function stage does not read.
const FIRST_SLOT: u32 = slot::GENERIC_COUNT - PARTS;

fn value(materials: &[Material; 2], part: u32) -> [f32; 4] {
    let material = &materials[part as usize / MEMBERS.len()];
    let [ambient, diffuse, specular] = material.colors;
    [material.emission, ambient, diffuse, specular, [material.shininess; 4]]
        [part as usize % MEMBERS.len()]
}

/// The earlier materials of a primitive, each with the number of vertices when it ended.
#[derive(Clone, Default)]
pub(crate) struct MaterialRuns(Vec<(usize, [Material; 2])>);

/// A bit for each part of the materials that comes from an array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct VaryingMaterials(u16);

impl MaterialRuns {
    /// Before a change of the materials.
    pub fn end_run(&mut self, vertices: usize, fixed: &Fixed) {
        if self.0.last().map_or(0, |(end, _)| *end) < vertices {
            self.0.push((vertices, fixed.lighting.materials));
        }
    }

    /// The room that they take, counted in values of attributes.
    pub fn values(&self) -> usize {
        self.0.len() * PARTS as usize
    }

    /// Adds an array for each part that is not the present one at every vertex.
    pub fn into_arrays(
        mut self,
        vertices: usize,
        fixed: &Fixed,
        arrays: &mut OwnArrays,
    ) -> VaryingMaterials {
        if self.0.is_empty() || !fixed.is_on(gl::LIGHTING) {
            return VaryingMaterials::default();
        }
        self.end_run(vertices, fixed);
        let mut varying = 0;
        for part in 0..PARTS {
            let last = value(&fixed.lighting.materials, part);
            if self.0.iter().any(|(_, materials)| value(materials, part) != last) {
                let mut values = Vec::with_capacity(vertices);
                self.0.iter().for_each(|(end, it)| values.resize(*end, value(it, part)));
                let bytes = bytemuck::cast_slice(&values).to_vec();
                arrays.add(FIRST_SLOT + part, VertexFormat::default(), bytes.into());
                varying |= 1 << part;
            }
        }
        VaryingMaterials(varying)
    }
}

impl VaryingMaterials {
    fn parts(self) -> impl Iterator<Item = u32> {
        (0..PARTS).filter(move |part| self.0 >> part & 1 != 0)
    }

    /// The attributes of the shader, as a driver would describe them.
    pub fn inputs(self) -> Vec<Variable> {
        let describe = |part| Variable {
            name: format!("material{part}"),
            gl_type: gl::FLOAT_VEC4,
            array_size: 1,
            locations: vec![(FIRST_SLOT + part) as i32],
            ..Variable::default()
        };
        self.parts().map(describe).collect()
    }

    pub(super) fn declarations(self) -> String {
        self.parts().map(|part| format!("attribute vec4 material{part};\n")).collect()
    }

    /// The statements that give the shader's `material` the parts of the front, 0, or the back.
    pub(super) fn assignments(self, face: usize) -> String {
        let of_face = self.parts().filter(|part| *part as usize / MEMBERS.len() == face);
        let assign = |part: u32| {
            let (member, swizzle) = MEMBERS[part as usize % MEMBERS.len()];
            format!("material.{member} = material{part}{swizzle};")
        };
        of_face.map(assign).collect()
    }
}
