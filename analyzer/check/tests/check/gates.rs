//! What fails a check, and what must not.

use crate::{failures, trace, upload};

const NONE: [&str; 0] = [];
const BYTES: [&str; 1] = ["uploaded_bytes"];

#[test]
fn a_fifth_more_fails_at_any_length_and_a_twentieth_passes() {
    let steady = |frames, bytes| trace(frames, |_| upload(bytes));
    for frames in [2, 5, 60, 300] {
        assert_eq!(failures(&steady(60, 100), &steady(frames, 105)), NONE, "{frames}");
        assert_eq!(failures(&steady(60, 100), &steady(frames, 120)), BYTES, "{frames}");
    }
}

#[test]
fn an_upload_in_every_seventh_frame_counts() {
    let weekly = |frames, bytes| trace(frames, |at| upload(if at % 7 == 6 { bytes } else { 10 }));
    for frames in [9, 30, 100, 250] {
        assert_eq!(failures(&weekly(100, 5000), &weekly(frames, 5000)), NONE, "{frames}");
    }
    for frames in [70, 100, 250] {
        assert_eq!(failures(&weekly(100, 5000), &weekly(frames, 6000)), BYTES, "{frames}");
    }
}

#[test]
fn a_scene_that_changes_is_compared_over_the_frames_that_both_runs_have() {
    let rising = |frames, factor| trace(frames, |at| upload(factor * (100 + 10 * at)));
    let falling = |frames, factor| trace(frames, |at| upload(factor * (3000 - 10 * at)));
    assert_eq!(failures(&rising(100, 5), &rising(200, 5)), NONE);
    assert_eq!(failures(&rising(100, 5), &rising(200, 6)), BYTES);
    assert_eq!(failures(&falling(200, 5), &falling(65, 5)), NONE);
    assert_eq!(failures(&falling(200, 5), &falling(65, 6)), BYTES);
    assert_eq!(failures(&rising(200, 5), &rising(100, 6)), BYTES);
}

#[test]
fn a_scene_that_the_clock_drives_passes_at_any_frame_rate() {
    let scene = |frames, factor| trace(frames, |at| upload(factor * (100 + 3000 * at / frames)));
    for frames in [50, 400] {
        assert_eq!(failures(&scene(200, 5), &scene(frames, 5)), NONE, "{frames}");
        assert_eq!(failures(&scene(200, 5), &scene(frames, 6)), BYTES, "{frames}");
    }
}

#[test]
fn more_frequent_bursts_pass_but_not_larger_ones_or_more_in_each_frame() {
    let bursty = |bursts: &'static [u32], usual, burst| {
        trace(100, move |at| upload(if bursts.contains(&at) { burst } else { usual }))
    };
    let (few, many) = (&[20, 33, 71, 90], &[15, 22, 31, 48, 52, 66, 79, 85, 93]);
    assert_eq!(failures(&bursty(few, 1000, 9000), &bursty(many, 1000, 9000)), NONE);
    assert_eq!(failures(&bursty(few, 1000, 9000), &bursty(many, 1200, 9000)), BYTES);
    assert_eq!(failures(&bursty(few, 1000, 9000), &bursty(few, 1000, 18000)), BYTES);
    assert_eq!(failures(&bursty(&[], 1000, 9000), &bursty(few, 1000, 9000)), BYTES);
}

#[test]
fn a_slow_gpu_adds_no_calls_and_no_waits() {
    let ring = |is_slow: bool| {
        trace(30, move |at| {
            let fence = format!("glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0) = {}\n", at + 1);
            let Some(old @ 1..) = at.checked_sub(2) else { return fence };
            let wait =
                |timeout, result| format!("glClientWaitSync({old}, 1, {timeout}) = {result}\n");
            let waits = match is_slow {
                true => {
                    wait(0, "GL_TIMEOUT_EXPIRED").repeat(9) + &wait(99, "GL_CONDITION_SATISFIED")
                }
                false => wait(0, "GL_ALREADY_SIGNALED"),
            };
            format!("{waits} glDeleteSync({old})\n {fence}")
        })
    };
    assert_eq!(failures(&ring(false), &ring(true)), NONE);
}

#[test]
fn a_known_mistake_that_spreads_is_new() {
    let mistakes = |count: fn(u32) -> usize| {
        trace(30, move |at| {
            "glFlush()\n".repeat(50) + &"line 7\n glBindBuffer(0, 0)\n".repeat(count(at))
        })
    };
    assert_eq!(failures(&mistakes(|_| 2), &mistakes(|_| 2)), NONE);
    let spread = ["invalid-buffer-call", "binds"];
    assert_eq!(failures(&mistakes(|_| 1), &mistakes(|_| 2)), spread);
    assert_eq!(failures(&mistakes(|at| usize::from(at == 0)), &mistakes(|_| 1)), spread);
}
