//! What a program's text declares that the state machine needs and the driver's interface lacks.

use std::collections::BTreeSet;

use gltap_registry::gl;
use rustc_hash::FxHashMap;

use crate::constant::{Constant, Scope, evaluate};
use crate::syntax::Unit;
use crate::{LegacyInputs, LinkedSource, Stage, Token, original_name};

/// The layout qualifiers of a program's stages. What is not declared, or cannot be read, is none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Declared {
    /// Such as `GL_LINES_ADJACENCY`.
    pub geometry_input: Option<u32>,
    /// Such as `GL_TRIANGLE_STRIP`.
    pub geometry_output: Option<u32>,
    pub geometry_max_vertices: Option<u32>,
    pub geometry_invocations: Option<u32>,
    pub control_vertices: Option<u32>,
    /// `GL_TRIANGLES`, `GL_QUADS` or `GL_ISOLINES`.
    pub tessellation_mode: Option<u32>,
    pub tessellation_spacing: Option<u32>,
    pub tessellation_order: Option<u32>,
    pub tessellation_points: bool,
    pub work_group_size: Option<[u32; 3]>,
    pub legacy_inputs: LegacyInputs,
    /// Some uniform has `layout(location)`. It keeps that location even where it is inactive.
    pub has_uniform_locations: bool,
    /// The samplers and images that have `layout(binding)`.
    pub bound_uniforms: BTreeSet<String>,
    /// The storage blocks that end in an array without a size.
    pub open_ended_blocks: BTreeSet<String>,
}

const PRIMITIVES: [(&str, u32); 9] = [
    ("points", gl::POINTS),
    ("lines", gl::LINES),
    ("lines_adjacency", gl::LINES_ADJACENCY),
    ("triangles", gl::TRIANGLES),
    ("triangles_adjacency", gl::TRIANGLES_ADJACENCY),
    ("line_strip", gl::LINE_STRIP),
    ("triangle_strip", gl::TRIANGLE_STRIP),
    ("quads", gl::QUADS),
    ("isolines", gl::ISOLINES),
];

impl Declared {
    pub fn scan(source: &LinkedSource) -> Self {
        let mut declared = Self::default();
        for stage in Stage::ALL.into_iter().filter(|stage| source.stages() & stage.bit() != 0) {
            if let Ok(unit) = source.parse_stage(stage) {
                declared.add(stage, &unit);
            }
        }
        declared
    }

    fn add(&mut self, stage: Stage, unit: &Unit) {
        let constants = Constants::new(unit);
        let number = |storage, name, default: Option<u32>| match unit.default_layout(storage, name)
        {
            Some(tokens) => evaluate(tokens, &constants)?.to_integer()?.try_into().ok(),
            None => default,
        };
        let choice = |storage, among: &[(&str, u32)]| {
            let is_given = |(name, _): &&(&str, u32)| unit.default_layout(storage, name).is_some();
            among.iter().find(is_given).map(|(_, value)| *value)
        };
        match stage {
            Stage::Geometry => {
                self.geometry_input = choice("in", &PRIMITIVES);
                self.geometry_output = choice("out", &PRIMITIVES);
                self.geometry_max_vertices = number("out", "max_vertices", None);
                self.geometry_invocations = number("in", "invocations", Some(1));
            }
            Stage::TessControl => self.control_vertices = number("out", "vertices", None),
            Stage::TessEvaluation => {
                let spacings = [
                    ("fractional_even_spacing", gl::FRACTIONAL_EVEN),
                    ("fractional_odd_spacing", gl::FRACTIONAL_ODD),
                ];
                self.tessellation_mode = choice("in", &PRIMITIVES);
                self.tessellation_spacing = choice("in", &spacings).or(Some(gl::EQUAL));
                self.tessellation_order = choice("in", &[("cw", gl::CW)]).or(Some(gl::CCW));
                self.tessellation_points = unit.default_layout("in", "point_mode").is_some();
            }
            Stage::Compute => {
                let names = ["local_size_x", "local_size_y", "local_size_z"];
                let [x, y, z] = names.map(|name| number("in", name, Some(1)));
                self.work_group_size = x.zip(y).zip(z).map(|((x, y), z)| [x, y, z]);
            }
            Stage::Fragment => self.legacy_inputs = LegacyInputs::of(unit),
            Stage::Vertex => {}
        }
        for uniform in unit.variables().filter(|variable| variable.qualifiers.has("uniform")) {
            self.has_uniform_locations |= uniform.qualifiers.layout("location").is_some();
            if uniform.qualifiers.layout("binding").is_some() {
                self.bound_uniforms.insert(original_name(&uniform.name).to_owned());
            }
        }
        for block in unit.blocks().filter(|block| block.instance.qualifiers.has("buffer")) {
            let size = block.members.last().and_then(|last| last.dimensions.first());
            if size.is_some_and(Vec::is_empty) {
                self.open_ended_blocks.insert(original_name(&block.instance.ty).to_owned());
            }
        }
    }
}

/// The global constants that are scalars or vectors.
struct Constants(FxHashMap<Token, Constant>);

impl Constants {
    fn new(unit: &Unit) -> Self {
        let mut constants = Self(FxHashMap::default());
        for variable in unit.variables() {
            let value = variable.constant_value(&constants);
            constants.0.extend(value.map(|value| (variable.name.clone(), value)));
        }
        constants
    }
}

impl Scope for Constants {
    fn value(&self, name: &str) -> Option<Constant> {
        self.0.get(name).cloned()
    }
}
