//! Connects the stages to each other, to the vertex arrays, to feedback and to the draw buffers.

pub(crate) mod feedback;
pub(crate) mod fragment_outputs;
pub(crate) mod pass_through;
pub(crate) mod per_vertex;
pub(crate) mod varyings;
pub(crate) mod vertex_inputs;

use gltap_glsl_source::Stage;
use gltap_glsl_source::syntax::Qualifiers;

/// Whether the outermost array of an input or output counts the vertices of a primitive.
pub(crate) fn is_per_vertex(stage: Stage, qualifiers: &Qualifiers) -> bool {
    let has_vertices = match stage {
        Stage::TessControl => qualifiers.has("in") || qualifiers.has("out"),
        Stage::TessEvaluation | Stage::Geometry => qualifiers.has("in"),
        _ => false,
    };
    has_vertices && !qualifiers.has("patch")
}
