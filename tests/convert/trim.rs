use gltap_test_support::{Run, sandbox};
use gltap_trace::Script;

use crate::{pictures, with_scene};

#[test]
fn late_frames_keep_their_pixels_and_little_else() {
    let sandbox = with_scene();
    sandbox.gltap("trim scene.gltap --frames 50-55 -o late.gltap").run().succeeds();
    let replay = sandbox.gltap("replay late.gltap --verify --screenshots late --format json");
    assert_eq!({ replay }.run().succeeds().json()["images_compared"], 2);
    sandbox.gltap("replay scene.gltap --frames 50-55 --screenshots whole").run().succeeds();
    assert!(pictures(&sandbox, "late") == pictures(&sandbox, "whole"));

    let info = sandbox.gltap("info late.gltap --format json").run().succeeds().json();
    assert_eq!((&info["frames"], &info["process"]["first_frame"]), (&6.into(), &50.into()));
    assert!(sandbox.read("late.gltap").len() < sandbox.read("scene.gltap").len() / 10);
    // Five draws painted the texture before frame 50, which has five of its own.
    let draws = sandbox.gltap("dump late.gltap --frames 0 --function glDraw*").run().succeeds();
    assert_eq!(draws.stdout.lines().count(), 5 + 5, "{draws}");

    let report = sandbox.gltap("analyze late.gltap --format json").run().succeeds().json();
    let findings = report["findings"].as_array().unwrap();
    assert!(findings.iter().all(|finding| finding["severity"] == "note"), "{report:#}");

    sandbox.gltap("trim late.gltap --frames 5 -o last.gltap").run().succeeds();
    sandbox.gltap("replay last.gltap --verify").run().succeeds();
}

/// The calls that open the trim of the last frame.
fn snapshot(before: &str, last_frame: &str) -> String {
    let script = Script::new().calls(before).calls("swap").calls(last_frame).calls("swap");
    let sandbox = sandbox!();
    sandbox.write("a.gltap", script.into_bytes());
    sandbox.gltap("trim a.gltap --frames 1 -o b.gltap").run().succeeds();
    let trace = gltap_trace::Trace::open(sandbox.path("b.gltap")).unwrap();
    let (mut calls, mut lines) = (trace.calls(), String::new());
    while let Some(call) = calls.next_call().unwrap().filter(|call| call.synthetic) {
        let args: Vec<_> =
            (0..call.raw_args.len()).map(|at| call.argument_text(at).to_string()).collect();
        lines += &format!("{}({})\n", call.command, args.join(", "));
    }
    lines
}

#[test]
fn only_the_writes_that_are_still_seen_stay() {
    let before = "
        glGenBuffers(1, {1})
        glGenBuffers(1, {2})
        glBindBuffer(GL_ARRAY_BUFFER, 2)
        glBufferData(GL_ARRAY_BUFFER, 32, u8{9; 32}, GL_STATIC_DRAW)
        glBindBuffer(GL_ARRAY_BUFFER, 1)
        glBufferData(GL_ARRAY_BUFFER, 32, NULL, GL_STREAM_DRAW)
        glBufferData(GL_ARRAY_BUFFER, 16, NULL, GL_STREAM_DRAW)
        glBufferSubData(GL_ARRAY_BUFFER, 0, 4, u8{1; 4})
        glBufferSubData(GL_ARRAY_BUFFER, 2, 8, u8{2; 8})
        glMapBufferRange(GL_ARRAY_BUFFER, 0, 6, GL_MAP_WRITE_BIT) = 0x1000
        write 0x1000 0 u8{3; 6}
        glUnmapBuffer(GL_ARRAY_BUFFER) = 1
        glDeleteBuffers(1, {2})
        glLineWidth(2)
        glLineWidth(3)";
    insta::assert_snapshot!(snapshot(before, "glGetBufferSubData(GL_ARRAY_BUFFER, 0, 2, u8{3, 3})"), @r"
    glGenBuffers(1, {1})
    glBindBuffer(GL_ARRAY_BUFFER, 1)
    glBufferData(GL_ARRAY_BUFFER, 16, NULL, GL_STREAM_DRAW)
    glBufferSubData(GL_ARRAY_BUFFER, 2, 8, <8 bytes>)
    glMapBufferRange(GL_ARRAY_BUFFER, 0, 6, GL_MAP_WRITE_BIT)
    glUnmapBuffer(GL_ARRAY_BUFFER)
    glLineWidth(3.0)
    ");
}

#[test]
fn an_error_that_waits_to_be_fetched_stays() {
    let before = "glCullFace(0x1)\n glGetError() = GL_INVALID_ENUM\n glLineWidth(-1)";
    assert_eq!(snapshot(before, "glGetError() = GL_INVALID_VALUE"), "glLineWidth(-1.0)\n");
    assert_eq!(snapshot(before, "glFlush()"), "");
}

#[test]
fn the_input_is_never_overwritten_and_a_wrong_range_leaves_no_file() {
    let sandbox = sandbox!();
    let whole = Script::new().calls("swap\nswap").into_bytes();
    sandbox.write("a.gltap", &whole);
    sandbox.gltap("trim a.gltap --frames 1 -o ./a.gltap").run().exits(2).remarks("also the input");
    sandbox.gltap("trim a.gltap --frames 2-3 -o b.gltap").run().exits(2).remarks("has frames 0-1");
    assert_eq!((sandbox.read("a.gltap"), sandbox.path("b.gltap").exists()), (whole, false));
}
