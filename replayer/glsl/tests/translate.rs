//! Whole programs, from GL's GLSL to SPIR-V that `spirv-val` accepts.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;

use gltap_glsl::{
    KnownInterface, Legacy, Options, ProgramStages, Resource, ScalarKind, Stage, TranslateError,
    Translation, reflect, translate,
};
use gltap_glsl_source::{LinkedSource, ShaderSource};
use gltap_registry::facts::{ContextInfo, Profile};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const POSITION_ONLY: (Stage, &str) = (Stage::Vertex, "void main() { gl_Position = vec4(0.0); }");

fn link(shaders: &[(Stage, &str)], known: &KnownInterface) -> Result<LinkedSource, TranslateError> {
    let mut source = LinkedSource {
        shaders: shaders
            .iter()
            .map(|&(stage, text)| ShaderSource { stage, text: text.into() })
            .collect(),
        context: Arc::new(ContextInfo {
            profile: Profile::Compatibility,
            ..ContextInfo::default()
        }),
        ..LinkedSource::default()
    };
    source.interface = reflect(&source, known)?;
    Ok(source)
}

fn try_translate(source: &LinkedSource, legacy: Legacy) -> Result<Translation, TranslateError> {
    let mut options =
        Options { patch_vertices: 3, legacy, hides_uniforms: true, ..Options::default() };
    options.draw_buffers[..2].fill(Some(ScalarKind::Float));
    translate(&[ProgramStages { source, stages: u32::MAX }], &options)
}

#[track_caller]
fn validated(source: &LinkedSource, legacy: Legacy) -> Translation {
    let translation = try_translate(source, legacy).unwrap_or_else(|error| panic!("{error}"));
    for module in &translation.modules {
        let mut validator = Command::new("spirv-val")
            .args(["--target-env", "vulkan1.3", "--scalar-block-layout", "-"])
            .stdin(Stdio::piped())
            .spawn()
            .expect("cannot start spirv-val; tests/run installs it");
        let input = validator.stdin.take();
        input
            .expect("it is piped")
            .write_all(bytemuck::cast_slice(&module.spirv))
            .expect("it reads");
        assert!(validator.wait().expect("it ends").success(), "the {} shader", module.stage);
    }
    translation
}

#[track_caller]
fn check(shaders: &[(Stage, &str)]) -> Translation {
    let source =
        link(shaders, &KnownInterface::default()).unwrap_or_else(|error| panic!("{error}"));
    validated(&source, Legacy::default())
}

fn counts(translation: &Translation) -> Vec<usize> {
    translation.descriptors.iter().map(|descriptor| descriptor.resource.count()).collect()
}

#[test]
fn es_100_may_use_later_keywords_and_define_later_functions() {
    let translation = check(&[
        (
            Stage::Vertex,
            "#version 100\nattribute mat2 sample; varying lowp vec2 texture;
            highp float round(float x) { return floor(x + 0.5); }
            void main() { texture = sample[1]; gl_Position = vec4(round(texture.x)); }",
        ),
        (
            Stage::Fragment,
            "#version 100\nprecision mediump float; uniform sampler2D image2D;
            varying lowp vec2 texture; void main() { gl_FragColor = texture2D(image2D, texture); }",
        ),
    ]);
    let attributes: Vec<u32> =
        translation.vertex_inputs.iter().map(|input| input.attribute).collect();
    assert_eq!((attributes, translation.written_draw_buffers), (vec![0, 1], 0b11));
}

#[test]
fn the_default_block_gets_each_value_where_the_shader_reads_it() {
    let vertex = "#version 330\nstruct Spot { float size; sampler2D map; vec2 at; };
        uniform float unused, gain = 2.0; uniform Spot spots[2];
        void main() { gl_Position = gain * spots[1].size * texture(spots[1].map, spots[0].at); }";
    let source = link(&[(Stage::Vertex, vertex)], &KnownInterface::default()).expect("it links");
    assert_eq!(source.interface.uniforms[0].initial_words, [2.0_f32.to_bits()]);
    let translation = validated(&source, Legacy::default());
    let [Resource::Samplers { unit_words, .. }, Resource::DefaultBlock(block)] =
        &translation.descriptors.iter().map(|descriptor| &descriptor.resource).collect::<Vec<_>>()
            [..]
    else {
        panic!("{:?}", translation.descriptors);
    };
    assert_eq!(unit_words, &[Some(2), Some(6)]);
    let mut buffer = vec![0_u32; block.size_bytes as usize / 4];
    block.fill(&[10, 11, 12, 13, 14, 15, 16, 17, 18], &[], bytemuck::cast_slice_mut(&mut buffer));
    assert_eq!(buffer, [10, 11, 13, 14, 15, 17, 18]);
}

#[test]
fn blocks_counters_and_images_get_descriptors() {
    let translation = check(&[(Stage::Compute, "#version 430\nlayout(local_size_x = 2) in;
        uniform Grid { layout(row_major) mat2x3 turn; } grid[2][3];
        buffer Log { int sized[]; vec4 rest[]; };
        layout(binding = 1) uniform atomic_uint hits[2]; layout(r32f) uniform image2DRect canvas;
        void main() {
            rest[atomicCounterIncrement(hits[sized[2]])].xyz = grid[1][2].turn[grid[0].length() - 2];
            imageStore(canvas, ivec2(0), rest[0]);
        }")]);
    assert_eq!(counts(&translation), [1, 1, 6, 1]);
}

#[test]
fn buffer_textures_are_chosen_without_a_variable_subscript() {
    let translation = check(&[(
        Stage::Compute,
        "#version 430\nlayout(local_size_x = 1) in; uniform int at;
        uniform samplerBuffer from[3]; writeonly uniform imageBuffer to[2];
        void main() { imageStore(to[at], 0, texelFetch(from[at + 1], imageSize(to[1]))); }",
    )]);
    // `OpCapability` with `UniformTexelBufferArrayDynamicIndexing` or its storage twin.
    let asks_for_it = |words: &[u32]| matches!(words, [0x2_0011, 5304 | 5305]);
    assert!(!translation.modules[0].spirv.windows(2).any(asks_for_it));
}

#[test]
fn wide_attributes_are_fetched_as_words() {
    let translation = check(&[(
        Stage::Vertex,
        "#version 410\nlayout(location = 2) in dmat2x3 wide; in float narrow;
        void main() { gl_Position = vec4(wide[1], narrow); }",
    )]);
    let inputs: Vec<_> =
        translation.vertex_inputs.iter().map(|it| (it.attribute, it.half)).collect();
    assert_eq!(inputs, [(2, Some(0)), (2, Some(1)), (3, Some(0)), (3, Some(1)), (0, None)]);
}

#[test]
fn a_missing_control_shader_is_made() {
    let translation = check(&[
        (Stage::Vertex, "#version 400\nout Data { vec3 normal; } data; void main() { data.normal = vec3(1); }"),
        (Stage::TessEvaluation, "#version 400\nlayout(quads) in; in Data { vec3 normal; } data[];
            out float shade; void main() { shade = data[2].normal.x; gl_Position = gl_in[0].gl_Position; }"),
        (Stage::Geometry, "#version 400\nlayout(triangles) in; layout(points, max_vertices = 1) out;
            in float shade[]; void main() { gl_ClipDistance[1] = shade[0]; EmitVertex(); }"),
    ]);
    let stages: Vec<Stage> = translation.modules.iter().map(|module| module.stage).collect();
    assert_eq!(stages, Stage::ALL[..4]);
}

#[test]
fn feedback_captures_parts_of_outputs_with_gaps() {
    let names = ["pair[1]", "gl_SkipComponents2", "gl_Position", "gl_NextBuffer", "wide"];
    let known =
        KnownInterface { feedback_varyings: names.map(String::from).into(), ..Default::default() };
    let vertex = "#version 400\nout ivec3 pair[2]; out dvec2 wide;
        void main() { pair[1] = ivec3(1); wide = dvec2(2); gl_Position = vec4(3); }";
    let source = link(&[(Stage::Vertex, vertex)], &known).expect("it links");
    let buffers = validated(&source, Legacy::default()).feedback_buffers;
    assert_eq!(
        buffers.iter().map(|it| (it.binding, it.stride_bytes)).collect::<Vec<_>>(),
        [(0, 36), (1, 16)]
    );
}

#[test]
fn subroutines_and_several_shaders_of_a_stage_are_joined() {
    let translation = check(&[
        POSITION_ONLY,
        (Stage::Fragment, "#version 400\nuniform Tint { vec4 value; } first; out vec4 color; vec4 other();
            subroutine vec4 Pick(); subroutine uniform Pick pick[2];
            subroutine(Pick) vec4 own() { return first.value; } subroutine(Pick) vec4 far() { return other(); }
            void main() { color = pick[1](); }"),
        (Stage::Fragment, "#version 400\nuniform Tint { vec4 value; } second; vec4 other() { return second.value; }"),
    ]);
    assert_eq!((counts(&translation), translation.written_draw_buffers), (vec![1, 1], 1));
}

#[test]
fn old_built_ins_work_under_every_switch() {
    let shaders = [
        (Stage::Vertex, "vec4 shine(gl_LightSourceParameters light) { return light.diffuse; }
            void main() {
                gl_Position = ftransform(); gl_ClipVertex = gl_ModelViewMatrixInverse * gl_Vertex;
                gl_BackColor = gl_FrontColor = shine(gl_LightSource[1]); gl_TexCoord[1] = gl_MultiTexCoord2;
            }"),
        (Stage::Fragment, "uniform sampler2DRectShadow depth;
            void main() { gl_FragData[1] = gl_Color * gl_Fog.color * shadow2DRectProj(depth, gl_TexCoord[1]); }"),
    ];
    let source = link(&shaders, &KnownInterface::default()).expect("it links");
    let all = Legacy {
        two_sided: true,
        flat_colors: true,
        clamps_vertex_colors: true,
        clamps_fragment_colors: true,
        clip_planes: 0b101,
        sprite_coordinates: 0b10,
        attenuates_points: false,
        stipples_polygons: true,
    };
    for legacy in [Legacy::default(), all] {
        let mut attributes: Vec<u32> =
            validated(&source, legacy).vertex_inputs.iter().map(|it| it.attribute).collect();
        attributes.sort_unstable();
        assert_eq!(attributes, [32, 41]);
    }
}

#[test]
fn reflection_keeps_to_what_the_program_was_told() {
    let told =
        [("weights[2]", 7), ("gone", -1), ("next", 8)].map(|(name, at)| (name.to_owned(), at));
    let known = KnownInterface { uniform_locations: told.into(), ..KnownInterface::default() };
    let vertex = "#version 140\nuniform float gone, weights[4], next, unasked;
        uniform Scene { float a; vec3 b[2]; mat2 c; };
        void main() { gl_Position = vec4(gone + a, weights[2], next, unasked); }";
    let interface = link(&[(Stage::Vertex, vertex)], &known).expect("it links").interface;
    let describe = |it: &gltap_registry::facts::Variable| match it.layout {
        Some(layout) => format!("{} at byte {}", it.name, layout.offset_bytes),
        None => format!("{} {:?}", it.name, it.locations),
    };
    assert_eq!(
        interface.uniforms.iter().map(describe).collect::<Vec<_>>(),
        [
            "weights[0] [5, 6, 7]",
            "next [8]",
            "unasked [0]",
            "a at byte 0",
            "b[0] at byte 16",
            "c at byte 48"
        ]
    );
    assert_eq!(interface.uniform_blocks[0].size_bytes, 80);
}

#[test]
fn a_shader_that_cannot_be_translated_says_why() {
    let why = |text: &str| {
        let linked = link(&[(Stage::Vertex, text)], &KnownInterface::default());
        linked
            .and_then(|source| try_translate(&source, Legacy::default()))
            .expect_err(text)
            .to_string()
    };
    let doubling: String =
        (0..40).map(|n| format!("struct S{} {{ S{n} a, b; }};", n + 1)).collect();
    let reasons = [
        why("void main() { gl_Position = missing; }"),
        why(&format!("void main() {{ int a = {}1{}; }}", "(".repeat(9999), ")".repeat(9999))),
        why(&format!("struct S0 {{ int a; }}; {doubling} void main() {{}}")),
        why("uniform vec4 all[1 << 30]; void main() { gl_Position = all[0]; }"),
    ];
    insta::assert_snapshot!(reasons.join("\n"), @r#"
    in its vertex shader: glslang says "'missing' : undeclared identifier" of "gl_Position = missing ;"
    in its vertex shader: it nests more than 128 levels deep
    in its vertex shader: "S13" is too large
    in its vertex shader: "" is too large
    "#);
}

#[test]
fn a_long_expression_does_not_overflow_the_stack() {
    let sum = " + a".repeat(20_000);
    check(&[(
        Stage::Vertex,
        &format!("attribute vec4 a; void main() {{ gl_Position = a{sum}; }}"),
    )]);
}

#[test]
fn text_cannot_make_a_pass_grow_without_end() {
    let nested = format!("{}0{}", "int(texture(r[".repeat(40), "], vec2(0)).x)".repeat(40));
    let lookups =
        format!("#version 400\nuniform sampler2DRect r[2]; void main() {{ int a = {nested}; }}");
    check(&[(Stage::Vertex, &lookups)]);
    let long_type = format!("float[1{}] a{};", "+1".repeat(20_000), ",a".repeat(20_000));
    for text in [long_type, format!("float a{};", ",a".repeat(40_000))] {
        assert!(link(&[(Stage::Vertex, &text)], &KnownInterface::default()).is_err());
    }
}

const DAMAGED: &str = "#version 430 \n #define F( x ) x ## 2 \n struct S { sampler2DRect t [ 2 ] ; vec4 v ; } ; \
    uniform S s [ 2 ] ; layout ( binding = 1 ) uniform B { mat3 m [ ] ; } b [ 2 ] [ 2 ] ; in F( vec ) p ; \
    subroutine void T ( ) ; subroutine uniform T u [ 2 ] ; subroutine ( T ) void f ( ) { } \
    uniform atomic_uint c ; uniform mat2 k = mat2 ( 1 ) ; out V { float w [ ] ; } o ; \
    void main ( ) { u [ 1 ] ( ) ; o . w [ 1 ] = b [ 1 ] [ 0 ] . m [ 1 ] [ 0 ] . x + k [ 0 ] . x ; \
    gl_TexCoord [ 1 ] = ftransform ( ) ; atomicCounter ( c ) ; \
    gl_Position = texture2DRect ( s [ 1 ] . t [ s . length ( ) - 1 ] , p ) ; return ; }";

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// A trace can claim that any text compiled.
    #[test]
    fn damaged_text_is_translated_or_refused(edits in prop::collection::vec(any::<(usize, usize, bool)>(), 1..4)) {
        let known = KnownInterface { feedback_varyings: vec!["V.w".into()], ..KnownInterface::default() };
        let mut source = link(&[(Stage::Vertex, DAMAGED)], &known).expect("it links");
        let mut words: Vec<&str> = DAMAGED.split(' ').collect();
        for (at, from, removes) in edits {
            let (at, from) = (at % words.len(), from % words.len());
            words[at] = if removes { "" } else { words[from] };
        }
        source.shaders[0].text = words.join(" ").into();
        let outcomes = [reflect(&source, &known).err(), try_translate(&source, Legacy::default()).err()];
        for error in outcomes.into_iter().flatten() {
            prop_assert!(error.to_string().starts_with("in its vertex shader: "), "{error}");
        }
    }
}
