//! `gltap info`.

use gltap_test_support::Run;

use crate::with_trace;

#[test]
fn counts_calls_and_frames() {
    let info = with_trace().gltap("info a.gltap --format json").run().succeeds().json();
    assert_eq!((&info["calls"], &info["frames"]), (&8.into(), &2.into()));
    assert_eq!(info["complete"], true);
}

#[test]
fn text_from_the_trace_stays_text() {
    let run = with_trace().gltap("info a.gltap").run().succeeds();
    run.prints("context 1   OpenGL 4.5 core on a\\u{1b}[2Jb\n").prints("complete    yes\n");
}
