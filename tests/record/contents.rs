//! A trace has the data behind each pointer, and what the driver said about itself.

use gltap_registry::facts::{Fact, Profile, ProgramInterface, Variable};
use gltap_registry::{Command, EnumName, Length, Type};
use gltap_test_support::Run;
use gltap_trace::{Call, PartKind, Trace};

use crate::{GL, announced, facts, gather, record, recorded, with_program};

fn client_bytes(call: &Call<'_>) -> usize {
    let parts = call.parts().filter(|part| matches!(part.kind, PartKind::ClientMemory { .. }));
    parts.map(|part| part.data.len()).sum()
}

#[track_caller]
fn assert_as_announced(trace: &Trace, calls: usize, measure: impl Fn(&Call<'_>) -> usize) {
    let sizes = announced(trace, measure);
    let wrong: Vec<_> = sizes.iter().filter(|(_, said, stored)| said != stored).collect();
    assert!(wrong.is_empty() && sizes.len() == calls, "of {} calls: {wrong:#?}", sizes.len());
}

/// The resources of the first program, a line each.
fn interface(trace: &Trace) -> String {
    let program = facts(trace).into_iter().find_map(|fact| match fact {
        Fact::Program(program) => Some(*program),
        _ => None,
    });
    let ProgramInterface { inputs, outputs, uniforms, buffer_variables, feedback_varyings, .. } =
        program.as_ref().unwrap();
    let variable = |each: &Variable| {
        let mut line = format!("{} {} x{}", EnumName(each.gl_type), each.name, each.array_size);
        line.extend((!each.locations.is_empty()).then(|| format!(" at {:?}", each.locations)));
        line.extend(
            each.layout.map(|layout| format!(" in {}+{}", layout.block, layout.offset_bytes)),
        );
        line.extend(each.unit.map(|unit| format!(" unit {unit}")));
        line.extend(each.initial_words.iter().map(|&word| format!(" {}", f32::from_bits(word))));
        line
    };
    let variables = [inputs, outputs, uniforms, buffer_variables, feedback_varyings];
    let mut lines: Vec<_> = variables.into_iter().flatten().map(variable).collect();
    let program = program.as_ref().unwrap();
    let blocks =
        [&program.uniform_blocks, &program.storage_blocks, &program.atomic_counter_buffers];
    lines.extend(
        blocks.into_iter().flatten().map(|block| {
            format!("{:?} at {}, {} bytes", block.name, block.binding, block.size_bytes)
        }),
    );
    for stage in &program.subroutines {
        lines.push(format!("{:?} for {}", stage.functions, variable(&stage.uniforms[0])));
    }
    lines.push(format!("strides {:?}", program.feedback_strides));
    lines.join("\n")
}

#[test]
fn each_pointer_has_exactly_its_data() {
    let sandbox = with_program("data", GL);
    record(&sandbox, "./data").run().succeeds();
    assert_as_announced(&recorded(&sandbox), 19, |call| {
        call.parts().map(|part| part.data.len()).sum()
    });
}

#[test]
fn client_arrays_are_stored_as_far_as_they_are_read() {
    let sandbox = with_program("arrays", GL);
    record(&sandbox, "./arrays").run().succeeds();
    assert_as_announced(&recorded(&sandbox), 12, client_bytes);
}

#[test]
fn textures_can_be_left_out() {
    let sandbox = with_program("data", GL);
    record(&sandbox, "--no-pixels ./data").run().succeeds().remarks("left out");
    let stored = gather(&recorded(&sandbox), |call| call.has_parts().then_some(call.command));
    assert!(stored.contains(&Command::glBufferSubData));
    assert!(!stored.contains(&Command::glTexImage2D) && !stored.contains(&Command::glGetTexImage));
}

#[test]
fn a_program_has_its_whole_interface() {
    let sandbox = with_program("data", GL);
    record(&sandbox, "./data").run().succeeds();
    insta::assert_snapshot!(interface(&recorded(&sandbox)), @r#"
    GL_INT gl_VertexID x1
    GL_FLOAT_VEC3 position x1 at [2]
    GL_FLOAT_VEC4 color x1 at [1]
    GL_FLOAT_MAT4 view x1 in 0+16
    GL_FLOAT_VEC4 light x1 in 0+0
    GL_FLOAT_MAT2x3 turn x1 at [2]
    GL_FLOAT weights[0] x3 at [3, 4, 5] 1 2 3
    GL_SAMPLER_2D image x1 at [6] unit 5
    GL_UNSIGNED_INT_ATOMIC_COUNTER hits x1 in 0+8
    GL_UNSIGNED_INT entries[0] x0 in 0+0
    GL_FLOAT_VEC3 first x1 in 0+0
    GL_NONE gl_NextBuffer x0
    GL_NONE gl_SkipComponents2 x2
    GL_FLOAT second x1 in 1+8
    "Scene" at 4, 80 bytes
    "Log" at 3, 16 bytes
    "" at 2, 12 bytes
    {"one": 0} for GL_NONE shape x1 at [0]
    strides [12, 12]
    "#);
}

#[test]
fn old_versions_of_es_have_facts_too_and_see_no_error() {
    let sandbox = with_program("old", GL);
    for (text, version) in [("2.0", [2, 0]), ("3.0", [3, 0])] {
        record(&sandbox, "--checkpoint-every 1 ./old")
            .env("MESA_GLES_VERSION_OVERRIDE", text)
            .run()
            .succeeds();
        let trace = recorded(&sandbox);
        insta::allow_duplicates! { insta::assert_snapshot!(interface(&trace), @r"
        GL_FLOAT_VEC4 position x1 at [0]
        GL_FLOAT_VEC4 shifts[0] x2 at [0, 1]
        GL_SAMPLER_2D image x1 at [2] unit 0
        strides []
        "); }
        assert_eq!(gather(&trace, |call| Some(client_bytes(call))).iter().sum::<usize>(), 24);
        let mut checked = 0;
        for fact in facts(&trace) {
            match fact {
                Fact::Context(info) if info.profile == Profile::Es => {
                    assert_eq!(
                        (info.version, info.limits["GL_MAX_VIEWPORT_DIMS"].len()),
                        (version, 2)
                    );
                    assert_eq!(info.float_limits["GL_ALIASED_POINT_SIZE_RANGE"].len(), 2);
                }
                Fact::Surfaces { draw, .. } => assert!(draw.unwrap().color_bits[0] >= 8),
                Fact::Checkpoint(all) => assert_eq!((all.width, all.buffers.len()), (640, 1)),
                _ => continue,
            }
            checked += 1;
        }
        assert_eq!(checked, 4);
    }
}

#[test]
fn every_pointer_of_a_core_command_has_a_length_or_is_kept_by_the_driver() {
    // Addresses that the driver keeps or only passes on, and offsets into buffers.
    let kept = ["pointer", "buffer", "userParam", "ptr", "indirect"];
    let imaging = ["ColorTable", "ConvolutionFilter", "SeparableFilter", "Histogram", "Minmax"];
    let is_core = |name: &str| !name[name.len() - 2..].chars().all(|c| c.is_ascii_uppercase());
    let mut unknown = Vec::new();
    for &command in Command::all() {
        let name = command.name();
        for (place, param) in command.signature().params.iter().enumerate() {
            let is_opaque = matches!(command.length(place), Length::Opaque)
                && !matches!(param.ty, Type::Value(_));
            let is_known = kept.contains(&param.name)
                || param.name.starts_with("native_")
                || (name.starts_with("glGet") && imaging.iter().any(|end| name.ends_with(end)));
            if is_opaque && is_core(name) && !is_known {
                unknown.push(format!("{name}({})", param.name));
            }
        }
    }
    assert_eq!(unknown, [""; 0]);
}

#[test]
fn data_that_is_sent_again_keeps_each_small_change() {
    let sandbox = with_program("lives", GL);
    record(&sandbox, "-- ./lives repeat-uploads").run().succeeds();
    let (mut expected, mut upload) = (vec![0u8; 100_000], 0);
    let are_right = gather(&recorded(&sandbox), |call| {
        let data = call.data(2).filter(|data| data.len() == expected.len())?;
        expected[upload * 7919 % 100_000] += u8::from(upload % 4 == 0);
        upload += 1;
        Some(*data.bytes() == *expected)
    });
    assert_eq!(are_right, [true; 4000]);
}
