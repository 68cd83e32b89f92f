//! Declares `gl_PerVertex` alike in all stages, and applies the GL state that governs its members.

use gltap_glsl_source::syntax::{Item, Variable};
use gltap_glsl_source::{Stage, Tokens};

use crate::shader::{Shader, emit};

const DISTANCES: [&str; 2] = ["gl_ClipDistance", "gl_CullDistance"];

/// The most clip and cull distances that there can be, together.
const MAX_DISTANCES: u32 = 8;

pub(crate) fn declare(shaders: &mut [Shader], attenuates_points: bool) {
    let sizes =
        DISTANCES.map(|name| shaders.iter().map(|shader| size(shader, name)).max().unwrap_or(0));
    let last = shaders.iter().rposition(|shader| shader.stage < Stage::Fragment);
    let mut written_before = [false; 2];
    for (index, shader) in shaders.iter_mut().enumerate() {
        shader.unit.items.retain(|item| match item {
            Item::Variable(variable) => !DISTANCES.contains(&&*variable.name),
            Item::Block(block) => !block.instance.ty.starts_with("gl_"),
            _ => true,
        });
        let written = DISTANCES.map(|name| writes(shader, name));
        let arrays = |wanted: [bool; 2]| {
            (0..2)
                .filter(move |at| wanted[*at])
                .map(move |at| format!("float {}[{}];", DISTANCES[at], sizes[at]))
        };
        let block = |wanted| {
            format!(
                "gl_PerVertex {{ vec4 gl_Position; float gl_PointSize; {} }}",
                arrays(wanted).collect::<String>()
            )
        };
        let mentioned = DISTANCES.map(|name| shader.uses(name));
        let read = [0, 1].map(|at| written_before[at] || mentioned[at] && !written[at]);
        match shader.stage {
            Stage::Vertex => emit!(shader.header, "out {};", block(written)),
            Stage::TessControl => emit!(
                shader.header,
                "in {} gl_in[];\nout {} gl_out[];",
                block(read),
                block(written)
            ),
            Stage::TessEvaluation | Stage::Geometry => {
                emit!(shader.header, "in {} gl_in[];\nout {};", block(read), block(written));
            }
            Stage::Fragment => {
                arrays(mentioned).for_each(|array| emit!(shader.header, "in {array}"))
            }
            Stage::Compute => {}
        }
        if Some(index) == last {
            if !attenuates_points {
                point_size(shader);
            }
            finish_vertex(shader, [0, 1].map(|at| if written[at] { sizes[at] } else { 0 }));
        }
        written_before = written;
    }
}

/// How many distances of one kind a shader declares or uses.
pub(crate) fn size(shader: &Shader, name: &str) -> u32 {
    if !shader.uses(name) {
        return 0;
    }
    let members = shader.unit.blocks().flat_map(|block| &block.members);
    let declared_size =
        |variable: &Variable| shader.types.number(variable.dimensions.first()?).ok();
    let declared = shader
        .unit
        .variables()
        .chain(members)
        .filter(|variable| variable.name == name)
        .filter_map(declared_size);
    declared
        .max()
        .or_else(|| shader.implicit_size(name))
        .unwrap_or(MAX_DISTANCES)
        .min(MAX_DISTANCES)
}

/// Whether a shader names a member other than as a part of `gl_in`.
fn writes(shader: &Shader, name: &str) -> bool {
    shader.uses(name)
        && shader.code().any(|code| {
            let all = code.iter().filter(|token| *token == name).count();
            let is_input =
                |at: &usize| code[*at] == "gl_in" && code.at(code.closing(at + 1) + 2) == name;
            all > (0..code.len()).filter(is_input).count()
        })
}

fn point_size(shader: &mut Shader) {
    if shader.uses("gl_PointSize") {
        emit!(shader.prologue, "gl_PointSize = gltap_state.point_size;");
        emit!(shader.epilogue, "if (!gltap_state.program_point_size)");
    }
    emit!(shader.epilogue, "gl_PointSize = gltap_state.point_size;");
}

/// Sets what the rasterizer reads, in the last stage before it.
fn finish_vertex(shader: &mut Shader, sizes: [u32; 2]) {
    if shader.unit.directives.all_invariant {
        emit!(shader.header, "invariant gl_Position;");
    }
    // Vulkan applies every distance that is declared, and a positive one removes nothing.
    for (name, size) in DISTANCES.iter().zip(sizes) {
        (0..size).for_each(|index| emit!(shader.prologue, "{name}[{index}] = 1.0;"));
    }
    for index in 0..sizes[0] {
        emit!(
            shader.epilogue,
            "if ((gltap_state.clip_distance_mask & {}u) == 0u) gl_ClipDistance[{index}] = 1.0;",
            1 << index
        );
    }
}
