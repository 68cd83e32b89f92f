//! Programs, through the calls that a trace holds.

use gltap_registry::facts::{Block, ContextId, Fact, ProgramInterface, Variable};
use gltap_registry::gl;
use gltap_trace::Script;

use super::Program;
use crate::{Machine, Outcome, Verdict, Work};

fn uniform(name: &str, gl_type: u32, locations: &[i32]) -> Variable {
    let (name, array_size) = (name.to_owned(), locations.len() as u32);
    Variable { name, gl_type, array_size, locations: locations.to_vec(), ..Variable::default() }
}

fn interface() -> ProgramInterface {
    ProgramInterface {
        linked: true,
        inputs: vec![uniform("placement", gl::FLOAT_MAT2, &[3])],
        uniforms: vec![
            uniform("weights[0]", gl::FLOAT, &[0, 1, 2]),
            uniform("skew", gl::FLOAT_MAT2x3, &[3]),
            uniform("lit", gl::BOOL, &[4]),
            uniform("flat_map", gl::SAMPLER_2D, &[5]),
            Variable { unit: Some(1), ..uniform("cube_map", gl::SAMPLER_CUBE, &[6]) },
        ],
        storage_blocks: vec![Block { name: "Log".into(), ..Block::default() }],
        ..ProgramInterface::default()
    }
}

/// Program 2 is linked from one vertex shader, and in use.
fn linked() -> Script {
    Script::new()
        .calls(
            r#"glCreateShader(GL_VERTEX_SHADER) = 1
            glShaderSource(1, 1, {"buffer Log { int n[]; }; void main() { n[0] = 1; }"}, NULL)
            glCompileShader(1)
            glCreateProgram() = 2
            glAttachShader(2, 1)"#,
        )
        .fact(&Fact::Program(Box::new(interface())))
        .calls("glLinkProgram(2)\nglUseProgram(2)")
}

/// The state after the calls, and a line for each error. Each answer must be the recorded one.
pub(crate) fn run(script: Script) -> (Machine, String) {
    let (trace, mut errors) = (script.trace(), String::new());
    let (mut machine, mut outcome) = (Machine::new(), Outcome::default());
    let mut cursor = trace.calls();
    while let Some(call) = cursor.next_call().expect("the trace is whole") {
        machine.step(&call, &mut outcome);
        assert!(!outcome.unsupported, "{}", call.command);
        errors.extend(outcome.errors.iter().map(|error| format!("{}: {error}\n", call.command)));
        for verdict in outcome.answers.iter().map(|answer| answer.verdict(&call, &machine)) {
            assert!(
                !matches!(verdict, Verdict::Differs { .. }),
                "call {}: {verdict:?}",
                call.index
            );
        }
    }
    (machine, errors)
}

fn program(machine: &Machine) -> &Program {
    machine.context(ContextId(1)).and_then(|it| it.shared.programs.program(2)).expect("it exists")
}

#[test]
fn uniforms_are_cut_transposed_and_converted() {
    let (machine, errors) = run(linked().calls(
        "glUniform1fv(1, 4, {1, 2, 3, 4})
        glUniformMatrix2x3fv(3, 1, 1, {1, 2, 3, 4, 5, 6})
        glUniform1f(4, -0.5)
        glUniform4f(-1, 0, 0, 0, 0)
        glGetUniformiv(2, 2, {2})",
    ));
    assert_eq!(errors, "");
    let floats = [0.0, 1.0, 2.0, 1.0, 3.0, 5.0, 2.0, 4.0, 6.0].map(f32::to_bits);
    assert_eq!(program(&machine).values[..12], [&floats[..], &[1, 0, 1]].concat());
}

#[test]
fn a_wrong_uniform_call_is_explained_and_changes_nothing() {
    let (machine, errors) = run(linked().calls(
        "glUniform1i(0, 1)
        glUniform1iv(4, 2, {1, 1})
        glUniform1i(5, 100000)
        glUniform1f(9, 1)
        glProgramUniform1f(1, 0, 1)
        glUseProgram(0)
        glUniform1f(0, 1)",
    ));
    insta::assert_snapshot!(errors, @r#"
    glUniform1i: GL_INVALID_OPERATION: uniform "weights[0]" is GL_FLOAT, and is given int
    glUniform1iv: GL_INVALID_OPERATION: uniform "lit" is no array
    glUniform1i: GL_INVALID_VALUE: the unit is 100000, but GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS is 96
    glUniform1f: GL_INVALID_OPERATION: the program has no uniform at location 9
    glProgramUniform1f: GL_INVALID_OPERATION: object 1 is not a program
    glUniform1f: GL_INVALID_OPERATION: no program is in use
    "#);
    assert_eq!(program(&machine).values[..11], [0; 11]);
}

#[test]
fn deleted_objects_live_while_they_are_held() {
    let (_, errors) = run(linked().calls(
        "glDeleteShader(1)
        glDeleteProgram(2)
        glIsShader(1) = 1
        glGetProgramiv(2, GL_DELETE_STATUS, {1})
        glUseProgram(0)
        glIsProgram(2) = 0
        glIsShader(1) = 0",
    ));
    assert_eq!(errors, "");
}

#[test]
fn usage_follows_the_bindings_and_survives_a_failed_link() {
    let script = linked()
        .calls("glDrawArrays(GL_POINTS, 0, 0)\nglShaderStorageBlockBinding(2, 0, 5)")
        .fact(&Fact::Program(Box::default()))
        .calls("glLinkProgram(2)\nglDrawArrays(GL_POINTS, 0, 0)");
    let (machine, errors) = run(script);
    assert_eq!(errors, "");
    let usage = machine.context(ContextId(1)).and_then(|it| it.usage(Work::Draw)).expect("it runs");
    assert_eq!(usage.inputs, 0b11000);
    let log = &usage.storage_blocks[0];
    assert_eq!((log.binding, log.reads, log.writes, log.open_ended), (5, false, true, true));
}

#[test]
fn two_kinds_of_sampler_cannot_share_a_unit() {
    let (_, errors) = run(linked().calls("glUniform1i(5, 1)\nglDrawArrays(GL_POINTS, 0, 0)"));
    assert_eq!(
        errors,
        "glDrawArrays: GL_INVALID_OPERATION: samplers of different types read texture unit 1\n"
    );
}

#[test]
fn a_pipeline_takes_only_separable_programs() {
    let script = linked()
        .calls("glUseProgram(0)\nglGenProgramPipelines(1, {7})\nglBindProgramPipeline(7)")
        .calls("glUseProgramStages(7, GL_ALL_SHADER_BITS, 2)\nglDrawArrays(GL_POINTS, 0, 0)")
        .fact(&Fact::Program(Box::new(interface())))
        .calls(
            r#"glCreateShaderProgramv(GL_VERTEX_SHADER, 1, {"void main() {}"}) = 3
            glUseProgramStages(7, GL_ALL_SHADER_BITS, 3)
            glGetProgramPipelineiv(7, GL_VERTEX_SHADER, {3})
            glGetProgramPipelineiv(7, GL_FRAGMENT_SHADER, {0})
            glActiveShaderProgram(7, 3)
            glUniform1f(0, 2)
            glGetUniformfv(3, 0, {2})
            glDrawArrays(GL_POINTS, 0, 0)"#,
        );
    insta::assert_snapshot!(run(script).1, @r"
    glUseProgramStages: GL_INVALID_OPERATION: the program is not separable
    glDrawArrays: GL_INVALID_OPERATION: the pipeline has no program
    ");
}

#[test]
fn a_binary_that_the_trace_saved_brings_its_text_back() {
    let load = |bytes: &str| {
        let script = linked()
            .calls("glGetProgramBinary(2, 4, {3}, {1}, u8{7, 8, 9, 0})")
            .fact(&Fact::Program(Box::new(interface())))
            .calls(&format!("glProgramBinary(2, 1, u8{{{bytes}}}, 3)"));
        program(&run(script).0).executable.as_ref().is_some_and(|it| it.has_text())
    };
    assert_eq!([load("7, 8, 9"), load("7, 8, 0")], [true, false]);
}

#[test]
fn a_binary_is_refused_by_a_pipeline_only_if_it_is_known_not_to_be_separable() {
    let errors = |separable: u8, bytes: &str| {
        let script = linked()
            .calls(&format!("glProgramParameteri(2, GL_PROGRAM_SEPARABLE, {separable})"))
            .calls("glLinkProgram(2)\nglGetProgramBinary(2, 3, {3}, {1}, u8{7, 8, 9})")
            .calls(&format!("glCreateProgram() = 3\nglProgramBinary(3, 1, u8{{{bytes}}}, 3)"))
            .calls("glGenProgramPipelines(1, {7})\nglUseProgramStages(7, GL_ALL_SHADER_BITS, 3)");
        run(script).1.lines().count()
    };
    assert_eq!([errors(1, "7, 8, 9"), errors(0, "7, 8, 9"), errors(0, "1, 2, 3")], [0, 1, 0]);
}
