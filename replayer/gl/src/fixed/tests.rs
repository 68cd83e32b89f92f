//! The fixed-function state, through the calls that a trace holds.

use gltap_glsl_source::{BuiltIn, Transform};
use gltap_registry::facts::ContextId;
use gltap_trace::Script;

use crate::program::running;
use crate::program::tests::run;
use crate::vertex::slot;
use crate::{Machine, Work};

const DRAW: &str = "glDrawArrays(GL_POINTS, 0, 0)";

/// The state after valid calls and a draw.
fn after(calls: &str) -> Machine {
    let (machine, errors) = run(Script::new().calls(calls).calls(DRAW));
    assert_eq!(errors, "");
    machine
}

fn slots_read(calls: &str) -> Vec<u32> {
    let machine = after(calls);
    let usage = machine.context(ContextId(1)).and_then(|current| current.usage(Work::Draw));
    slot::each(usage.expect("it can draw").inputs).collect()
}

#[test]
fn lights_and_planes_keep_the_matrix_that_they_were_given_under() {
    after(
        "glTranslatef(1, 2, 3)
        glPushMatrix()
        glRotatef(90, 0, 0, 5)
        glLightfv(GL_LIGHT1, GL_POSITION, {1, 0, 0, 1})
        glPopMatrix()
        glClipPlane(GL_CLIP_PLANE2, {0, 1, 0, 0})
        glLoadIdentity()
        glGetLightfv(GL_LIGHT1, GL_POSITION, {1, 3, 3, 1})
        glGetClipPlane(GL_CLIP_PLANE2, {0, 1, 0, -2})",
    );
}

#[test]
fn a_matrix_stack_has_two_ends() {
    let pushes = "glPushMatrix()\n".repeat(32);
    insta::assert_snapshot!(run(Script::new().calls("glPopMatrix()").calls(&pushes)).1, @r"
    glPopMatrix: GL_STACK_UNDERFLOW: no matrix was pushed
    glPushMatrix: GL_STACK_OVERFLOW: GL_MAX_MODELVIEW_STACK_DEPTH is reached
    ");
}

#[test]
fn a_draw_reads_only_the_arrays_that_the_state_needs() {
    let texture =
        "glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL)";
    assert_eq!(slots_read("glEnable(GL_LIGHTING)"), [slot::POSITION, slot::NORMAL]);
    // A unit without a complete texture is off.
    assert_eq!(slots_read("glEnable(GL_TEXTURE_2D)"), [slot::POSITION, slot::COLOR]);
    assert_eq!(
        slots_read(&format!(
            "glActiveTexture(GL_TEXTURE1)\nglEnable(GL_TEXTURE_2D)\n{DRAW}\n{texture}"
        )),
        [slot::POSITION, slot::COLOR, slot::TEX_COORD + 1]
    );
}

#[test]
fn built_in_uniforms_follow_the_matrices() {
    let machine = after(&format!(
        "{DRAW}\nglScalef(2, 3, 4)\nglMatrixMode(GL_PROJECTION)\nglOrtho(0, 4, 0, 2, -1, 1)"
    ));
    let vertex = running(machine.context(ContextId(1)).expect("it exists"), Work::Draw)[0];
    let product =
        BuiltIn::Matrix { of: Transform::ModelViewProjection, inverse: false, transpose: false };
    let built_ins = &vertex.executable.layout.built_ins;
    let (_, first) = built_ins.iter().find(|(own, _)| *own == product).expect("it is read");
    let words = &vertex.program.values[*first as usize..];
    assert_eq!([0, 5, 10, 12].map(|at| f32::from_bits(words[at])), [1.0, 3.0, -4.0, -1.0]);
}
