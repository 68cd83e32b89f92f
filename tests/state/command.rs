//! `gltap state` on a trace made from a script.

use gltap_test_support::{Run, Sandbox, sandbox};
use gltap_trace::Script;
use serde_json::json;

fn with_trace() -> Sandbox {
    let script = Script::new().calls(
        r#"
        glGenBuffers(3, {1, 2, 3})
        glGenVertexArrays(1, {5})
        glBindVertexArray(5)
        glBindBuffer(GL_ARRAY_BUFFER, 1)
        glBufferStorage(GL_ARRAY_BUFFER, 256, NULL, GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT)
        glObjectLabel(GL_BUFFER, 1, -1, "ring\u001b[2J")
        glVertexAttribPointer(1, 4, GL_UNSIGNED_BYTE, GL_TRUE, 0, 16)
        glEnableVertexAttribArray(1)
        glVertexAttribDivisor(1, 2)
        glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 2)
        glBindBufferRange(GL_UNIFORM_BUFFER, 4, 3, 256, 64)
        glMapBufferRange(GL_ARRAY_BUFFER, 64, 128, GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT) = 0x1000
        swap
        write 0x1000 4 u8{1, 2, 3}
        glDeleteBuffers(1, {2})
        glBufferData(GL_ARRAY_BUFFER, 8, NULL, GL_STATIC_DRAW)
        context 0
        eglGetError() = 0x3000
        "#,
    );
    let sandbox = sandbox!();
    sandbox.write("a.gltap", script.into_bytes());
    sandbox
}

#[test]
fn each_value_is_shown_with_the_call_that_set_it() {
    let run = with_trace().gltap("state a.gltap --call 13").run().succeeds();
    insta::assert_snapshot!(run.stdout, @r#"
    After call 13, in frame 1: glDeleteBuffers(n = 1, buffers = {2})

    Context 1
                 program                   none
                 draw framebuffer          default
                 read framebuffer          default

    Vertex array
      call 2     bound                     5
      this call  elements                  none: buffer 2 was deleted

    Attributes
      call 7     attribute 1               enabled, 4 × GL_UNSIGNED_BYTE, normalized, binding 1

    Vertex buffer bindings
      call 8     binding 1                 buffer 1 "ring\u{1b}[2J", offset 16, stride 4, divisor 2

    Binding points
      call 3     GL_ARRAY_BUFFER           buffer 1 "ring\u{1b}[2J"
      call 10    GL_UNIFORM_BUFFER         buffer 3

    Indexed bindings
      call 10    GL_UNIFORM_BUFFER 4       buffer 3, bytes 256..320

    Open maps
      call 11    buffer 1 "ring\u{1b}[2J"  bytes 64..192, GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT, 3 bytes not flushed

    Buffers
      call 4     buffer 1 "ring\u{1b}[2J"  256 bytes, immutable, GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT
      call 10    buffer 3                  0 bytes, GL_STATIC_DRAW
    "#);
}

#[test]
fn json_holds_the_values_as_numbers_and_names() {
    let state = with_trace().gltap("state a.gltap --call 11 --format json").run().succeeds().json();
    let array = &state["vertex_array"];
    assert_eq!(
        (&state["call"], &state["context"], &array["name"]),
        (&json!(11), &json!(1), &json!(5))
    );
    assert_eq!(array["elements"], json!({"buffer": 2, "set_by": 9}));
    assert_eq!(array["attributes"][0]["type"], "GL_UNSIGNED_BYTE");
    assert_eq!(array["bindings"][0]["stride_bytes"], 4);
    let range = json!({
        "target": "GL_UNIFORM_BUFFER", "index": 4, "buffer": 3, "set_by": 10,
        "offset_bytes": 256, "size_bytes": 64,
    });
    assert_eq!(state["indexed_bindings"], json!([range]));
    assert_eq!(state["maps"][0]["offset_bytes"], 64);
}

#[test]
fn a_refused_call_shows_its_error_and_changes_nothing() {
    let run = with_trace().gltap("state a.gltap --call 14").run().succeeds();
    let run = run.prints("GL_INVALID_OPERATION: buffer 1").prints("256 bytes, immutable");
    assert!(!run.stdout.contains("this call") && !run.stdout.contains('\u{1b}'), "{run}");
}

#[test]
fn a_call_without_a_context_can_show_another() {
    let sandbox = with_trace();
    sandbox.gltap("state a.gltap --call 15").run().succeeds().prints("--context");
    sandbox.gltap("state a.gltap --call 15 --context 1").run().succeeds().prints("Open maps");
    sandbox.gltap("state a.gltap --call 15 --context 2").run().exits(2).remarks("those that do: 1");
}

#[test]
fn a_call_past_the_end_names_the_last() {
    with_trace().gltap("state a.gltap --call 16").run().exits(2).remarks("the last one is 15");
}
