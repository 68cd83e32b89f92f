//! Traces that were altered, or that hold what cannot be replayed.

use gltap_registry::Command;
use gltap_test_support::{Run, sandbox};
use gltap_trace::Script;

use crate::{names, pixels, recorded, rewrite, triangles};

#[test]
fn one_altered_upload_fails_at_the_first_call_that_shows_it() {
    let sandbox = triangles();
    let (mut upload, mut swap) = (None, None);
    rewrite(&sandbox, |call, parts| {
        if call.frame.0 == 1 && call.command == Command::glBufferSubData {
            // The lowest bit of a coordinate moves no pixel.
            parts[0].1[0] ^= 1;
            upload = Some(call.index);
        }
        swap = swap.or((call.frame.0 == 1 && call.command.ends_frame()).then_some(call.index));
        true
    });
    let (upload, swap) = (upload.unwrap(), swap.unwrap());
    let run = sandbox.gltap("replay b.gltap --verify").run().exits(1);
    run.prints(&format!("to {upload}, are not the driver's"))
        .prints(&format!("first at call {swap}."));
    sandbox.gltap("replay b.gltap").run().succeeds();
}

#[test]
fn one_missing_object_fails_and_its_images_are_written() {
    let sandbox = triangles();
    rewrite(&sandbox, |call, _| {
        !(call.frame.0 == 2 && call.command == Command::glDrawArrays && call.arg::<i32>(1) == 3)
    });
    let report = sandbox.gltap("replay b.gltap --verify --format json").run().exits(1).json();
    let mismatch = &report["first_mismatches"][0];
    assert_eq!((&report["mismatches"], &mismatch["frame"]), (&1.into(), &2.into()));
    let file = |kind| format!("call-{}-{kind}.png", mismatch["call"]);
    assert_eq!(
        names(&sandbox.path("b-mismatches")),
        ["actual", "difference", "expected"].map(file)
    );
    let difference = pixels(&sandbox.path("b-mismatches").join(file("difference"))).0;
    let red = difference.iter().filter(|pixel| **pixel == [255, 0, 0, 255]).count();
    assert!(red.abs_diff(difference.len() / 100) < 100, "{red} pixels are marked");

    sandbox.gltap("replay b.gltap --verify --tolerance 1.5").run().succeeds();
}

#[test]
fn a_call_that_is_not_implemented_is_counted_and_named() {
    let sandbox = sandbox!();
    let script =
        Script::new().calls("glFlush()\nglCoverFillPathNV(1, 0)\nglCoverFillPathNV(2, 0)\nswap");
    sandbox.write("a.gltap", script.into_bytes());
    let named = "call 1 (frame 0) glCoverFillPathNV: not implemented (2 times)";
    sandbox.gltap("replay a.gltap").run().succeeds().prints(named);
    let report = sandbox.gltap("replay a.gltap --verify --format json").run().exits(1).json();
    assert_eq!((&report["unsupported"], &report["mismatches"]), (&2.into(), &0.into()));
}

#[test]
fn a_faulty_program_gets_messages_and_no_crash() {
    let sandbox = recorded("tests/replay/faulty.c", "");
    let run = sandbox.gltap("replay a.gltap --validate").run().succeeds();
    run.prints("failed to link")
        .prints("fetches attribute 0 up to byte")
        .prints("fetches the indices up to byte");
}

#[test]
fn a_size_that_no_device_has_is_refused() {
    let sandbox = sandbox!();
    let script = Script::new().calls(
        "glBindBuffer(GL_ARRAY_BUFFER, 1)
         glBufferData(GL_ARRAY_BUFFER, 0x1000000000, NULL, GL_STATIC_DRAW)
         glBufferSubData(GL_ARRAY_BUFFER, 0x800000000, 4, u8{1; 4})",
    );
    sandbox.write("a.gltap", script.into_bytes());
    sandbox
        .gltap("replay a.gltap --verify")
        .run()
        .exits(1)
        .prints("glBufferData: more memory than the device has");
}

#[test]
fn a_window_keeps_what_fits_when_its_size_changes() {
    let surface = |width| {
        let surface = format!(
            r#"{{"handle": 1, "width": {width}, "height": 2, "color_bits": [8, 8, 8, 8], "double_buffered": true}}"#
        );
        format!(
            r#"fact {{"fact": "surfaces", "context": 1, "draw": {surface}, "read": {surface}}}"#
        )
    };
    let lines = [
        "glFlush()",
        &surface(2),
        "glClearColor(0, 1, 0, 1)",
        "glClear(GL_COLOR_BUFFER_BIT)",
        &surface(3),
        "swap",
        "swap",
    ];
    let sandbox = sandbox!();
    sandbox.write("a.gltap", Script::new().calls(&lines.join("\n")).into_bytes());
    sandbox.gltap("replay a.gltap --validate --screenshots shots").run().succeeds();
    let (green, black) = ([0, 255, 0, 255], [0, 0, 0, 255]);
    assert_eq!(pixels(&sandbox.path("shots/000000.png")).0, [green; 4]);
    assert_eq!(pixels(&sandbox.path("shots/000001.png")).0, [green, green, black].repeat(2));
}

#[test]
fn a_trace_that_is_cut_is_replayed_but_does_not_verify() {
    let sandbox = triangles();
    let whole = sandbox.read("a.gltap");
    sandbox.write("b.gltap", &whole[..whole.len() - 1]);
    sandbox.gltap("replay b.gltap").run().succeeds().remarks("the calls before it are used");
    sandbox.gltap("replay b.gltap --verify").run().exits(2).remarks("not all could be verified");
}
