//! Changes and translates shaders. The file has the sections of piglit's `.shader_test`.

use std::sync::Arc;

use gltap_glsl::{KnownInterface, Legacy, Options, ProgramStages, ScalarKind, Stage};
use gltap_glsl_source::{Accesses, Assembly, Declared, LinkedSource, ShaderSource};
use gltap_registry::facts::{ContextInfo, Profile};

use crate::Chooser;

const SEED: &str = include_str!("valid.shader_test");

/// In the order of [`Stage::ALL`].
const STAGES: [&str; 6] = [
    "vertex",
    "tessellation control",
    "tessellation evaluation",
    "geometry",
    "fragment",
    "compute",
];

pub fn seed() -> Vec<u8> {
    SEED.into()
}

pub fn change(file: &[u8], chooser: &mut Chooser) -> Option<Vec<u8>> {
    // What follows is for piglit to run.
    let text = String::from_utf8_lossy(file).split("[test]").next()?.to_owned();
    Some(
        (0..chooser.any(&[1, 1, 2, 4]))
            .fold(text, |text, _| chooser.change_text(&text, SEED))
            .into(),
    )
}

pub fn read(file: &[u8]) -> bool {
    let context = ContextInfo { profile: Profile::Compatibility, ..ContextInfo::default() };
    let mut source = LinkedSource { context: Arc::new(context), ..LinkedSource::default() };
    let mut known = KnownInterface::default();
    for section in format!("\n{}", String::from_utf8_lossy(file)).split("\n[") {
        let Some((title, text)) = section.split_once("]\n") else { continue };
        match Stage::ALL.into_iter().zip(STAGES).find(|(_, name)| title.starts_with(name)) {
            Some((stage @ (Stage::Vertex | Stage::Fragment), _)) if title.ends_with("program") => {
                drop(Assembly::translate(stage, text))
            }
            Some((stage, _)) => source.shaders.push(ShaderSource { stage, text: text.into() }),
            None if title == "feedback" => {
                known.feedback_varyings = text.lines().map(Into::into).collect()
            }
            None => {}
        }
    }
    drop((Accesses::scan(&source), Declared::scan(&source)));
    // A trace can claim any interface, so one that cannot be worked out ends nothing.
    source.interface = gltap_glsl::reflect(&source, &known).unwrap_or_default();
    let mut chooser = Chooser::new(file.len() as u64);
    let is_on = chooser.one_in(2);
    let kinds = [ScalarKind::Float, ScalarKind::Float, ScalarKind::Int];
    let options = Options {
        draw_buffers: std::array::from_fn(|at| (at < 2).then(|| chooser.any(&kinds))),
        dual_source_blend: chooser.one_in(8),
        patch_vertices: 3,
        alpha_test: is_on.then_some(gltap_registry::gl::GREATER),
        legacy: Legacy {
            two_sided: is_on,
            clamps_vertex_colors: is_on,
            clip_planes: chooser.any(&[0, 5]),
            sprite_coordinates: chooser.any(&[0, 2]),
            ..Legacy::default()
        },
        was_top_down: chooser.one_in(2),
        hides_uniforms: chooser.one_in(2),
    };
    gltap_glsl::translate(&[ProgramStages { source: &source, stages: u32::MAX }], &options).is_ok()
}
