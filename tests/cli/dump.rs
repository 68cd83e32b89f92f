//! `gltap dump`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use gltap_test_support::{Run, sandbox};
use gltap_trace::Script;
use serde_json::json;

use crate::with_trace;

fn dumped(options: &str) -> Vec<u64> {
    let run = with_trace().gltap(&format!("dump a.gltap {options}")).run().succeeds();
    run.stdout.lines().map(|line| line.split(' ').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn prints_a_call_a_line() {
    insta::assert_snapshot!(with_trace().gltap("dump a.gltap").run().succeeds().stdout, @r#"
    0 glGenBuffers(n = 2, buffers = {3, 4})
    1 glBindBuffer(target = GL_ARRAY_BUFFER, buffer = 3)
    2 glBufferData(target = GL_ARRAY_BUFFER, size = 64, data = <64 bytes>, usage = GL_STREAM_DRAW)
    3 eglSwapBuffers(dpy = 0x1, surface = 0x1) = EGL_TRUE
    4 glMapBufferRange(target = GL_ARRAY_BUFFER, offset = 0, length = 8, access = GL_MAP_WRITE_BIT) = 0x1000
    5 glUnmapBuffer(target = GL_ARRAY_BUFFER) = GL_TRUE
    6 eglSwapBuffers(dpy = 0x1, surface = 0x1) = EGL_TRUE
    7 glObjectLabel(identifier = GL_BUFFER, name = 3, length = -1, label = "two\nlines \u{1b}[31m\u{9b}")
    "#);
}

#[test]
fn ranges_include_both_ends_and_combine() {
    assert_eq!(dumped("--calls 1-3"), [1, 2, 3]);
    assert_eq!(dumped("--calls 6-"), [6, 7]);
    assert_eq!(dumped("--calls 6-99"), [6, 7]);
    assert_eq!(dumped("--frames 1"), [4, 5, 6]);
    assert_eq!(dumped("--frames 2"), [7]);
    assert_eq!(dumped("--frames 1-2 --calls 2-5"), [4, 5]);
    assert_eq!(dumped("--function *map*"), [4, 5]);
    assert_eq!(dumped("--function glGenBuffers,egl* --frames 0"), [0, 3]);
}

#[test]
fn a_selection_that_cannot_match_is_refused() {
    let sandbox = with_trace();
    let refused = |options: &str| sandbox.gltap(&format!("dump a.gltap {options}")).run().exits(2);
    refused("--calls 8").remarks("the trace has calls 0-7");
    refused("--calls 5-2").remarks("write 2-5");
    refused("--frames x").remarks("such as 7, 7-9 or 7-");
    refused("--function Buffer").remarks("write '*Buffer*'");
}

#[test]
fn verbose_adds_where_and_when() {
    let run = with_trace().gltap("dump a.gltap --calls 4-5 -v").run().succeeds();
    run.prints("// frame 1, thread 0, context 1, 25 µs, at script.c:5\n")
        .prints("// 2 bytes written at offset 4 of the map at 0x1000\n5 ");
}

#[test]
fn json_has_typed_arguments_and_no_control_characters() {
    let run = with_trace().gltap("dump a.gltap --format json").run().succeeds();
    assert!(!run.stdout.contains(['\u{1b}', '\u{9b}']));
    let calls = &run.json()["calls"];
    assert_eq!(calls[0]["arguments"], json!({"n": 2, "buffers": [3, 4]}));
    assert_eq!(calls[1]["arguments"]["target"], "GL_ARRAY_BUFFER");
    assert_eq!(calls[4]["duration_us"], 25);
    assert_eq!(calls[7]["arguments"]["label"], "two\nlines \u{1b}[31m\u{9b}");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = sandbox!();
    sandbox.write("a.gltap", Script::new().calls(&"glFlush()\n".repeat(30_000)).into_bytes());
    for format in ["text", "json"] {
        let mut dump = sandbox.gltap(&format!("dump a.gltap --format {format}"));
        let mut child = dump.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
    }
}
