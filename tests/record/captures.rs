//! Captures in the middle of a run: by range, on demand, and by the flight recorder.

use std::ops::Range;

use gltap_registry::Command;
use gltap_test_support::{Display, Run, Sandbox};
use gltap_trace::Trace;

use crate::{GL, gather, record, recorded, wait_until, with_program};

/// The frames of `programs/scene.c` that a trace has calls of. None may be missing.
#[track_caller]
pub fn frames(trace: &Trace) -> Range<u64> {
    let numbers = gather(trace, |call| {
        (call.command == Command::glStencilMask && !call.synthetic).then(|| call.arg(0))
    });
    let range = numbers[0]..numbers[0] + numbers.len() as u64;
    assert_eq!(numbers, range.clone().collect::<Vec<_>>());
    range
}

/// Checks that a trace replays to the driver's pictures, and that nothing in it counts as a fault.
#[track_caller]
pub fn assert_sound(sandbox: &Sandbox, name: &str) {
    let replay = sandbox.gltap(&format!("replay {name} --verify --format json")).run().succeeds();
    let report = replay.json();
    assert!(report["images_compared"].as_u64() > Some(0), "{replay}");
    assert_eq!(report["images_compared"], report["frames"], "{replay}");
    let analysis = sandbox.gltap(&format!("analyze {name} --format json")).run().succeeds();
    let findings = analysis.json()["findings"].as_array().unwrap().clone();
    assert!(findings.iter().all(|finding| finding["severity"] == "note"), "{analysis}");
}

/// The names of the traces that triggers have made after the first.
fn later_traces(sandbox: &Sandbox) -> Vec<String> {
    let names =
        std::fs::read_dir(sandbox.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    names
        .filter_map(|name| name.into_string().ok())
        .filter(|name| name.starts_with("out.frame-"))
        .collect()
}

fn is_complete(sandbox: &Sandbox, name: &str) -> bool {
    Trace::open(sandbox.path(name)).is_ok_and(|trace| trace.is_complete())
}

#[test]
fn a_range_opens_with_all_that_its_frames_need_and_leaves_the_program_alone() {
    let sandbox = with_program("scene", GL);
    for profile in ["core", "compatibility", "es"] {
        let native = sandbox.command("./scene").args([profile, "30"]).run().succeeds();
        let run =
            record(&sandbox, &format!("--frames 20-22 --checkpoint-every 1 ./scene {profile} 30"))
                .run();
        assert_eq!(run.succeeds().remarks("from frame 20").stdout, native.stdout);
        let trace = recorded(&sandbox);
        assert_eq!(
            (frames(&trace), trace.frame_count(), trace.process().first_frame),
            (20..23, 3, 20)
        );
        assert_eq!(trace.ending().unwrap().remarks, [""; 0]);
        assert_sound(&sandbox, "out.gltap");
    }
}

#[test]
fn a_range_may_start_at_once_run_to_the_end_or_never_come() {
    let sandbox = with_program("scene", GL);
    record(&sandbox, "--frames 50-60 ./scene core 5")
        .run()
        .succeeds()
        .remarks("ended before frame 50");
    assert!(!sandbox.path("out.gltap").exists());
    for (range, expected) in [("0-1", 0..2), ("3-", 3..5)] {
        record(&sandbox, &format!("--frames {range} ./scene core 5")).run().succeeds();
        assert_eq!(frames(&recorded(&sandbox)), expected);
    }
}

#[test]
fn a_command_and_a_hotkey_capture_as_often_as_asked() {
    let (sandbox, display) = (with_program("scene", GL), Display::start());
    let trigger = || sandbox.gltap("trigger").env("TMPDIR", sandbox.path("")).arg("1").run();
    trigger().exits(2).remarks("--on-demand");
    let mut command = record(&sandbox, "--on-demand --checkpoint-every 1 ./scene core 0");
    let running = command.env("DISPLAY", display.name()).start();
    wait_until(|| sandbox.path("ready").exists());
    let trigger = || sandbox.gltap(&format!("trigger {}", running.pid())).run().succeeds();
    let press = || {
        let keys = ["keydown", "F12", "sleep", "0.3", "keyup", "F12", "sleep", "0.3"];
        sandbox.command("xdotool").env("DISPLAY", display.name()).args(keys).run().succeeds();
    };

    trigger();
    wait_until(|| sandbox.path("out.gltap").exists());
    trigger();
    wait_until(|| is_complete(&sandbox, "out.gltap"));
    press();
    wait_until(|| later_traces(&sandbox).len() == 1);
    trigger();
    let second = &later_traces(&sandbox)[0];
    wait_until(|| is_complete(&sandbox, second));
    sandbox.write("go", "");
    running.wait().succeeds().remarks("press F12");

    let later = frames(&Trace::open(sandbox.path(second)).unwrap());
    assert!(frames(&recorded(&sandbox)).end <= later.start);
    assert_eq!(*second, format!("out.frame-{}.gltap", later.start));
    assert_sound(&sandbox, second);
}

#[test]
fn the_flight_recorder_saves_the_frames_before_a_hitch_or_a_crash_and_nothing_otherwise() {
    let sandbox = with_program("scene", GL);
    record(&sandbox, "--last 4 ./scene core 8").run().succeeds().remarks("nothing triggered");
    assert!(!sandbox.path("out.gltap").exists());

    record(&sandbox, "--last 4 --hitch 1400 --checkpoint-every 1 ./scene core 33 hitch")
        .run()
        .succeeds();
    assert_eq!(frames(&recorded(&sandbox)), 27..31);
    assert_sound(&sandbox, "out.gltap");

    record(&sandbox, "--last 4 ./scene core 40 crash").run().exits(128 + libc::SIGABRT);
    let trace = recorded(&sandbox);
    assert_eq!((frames(&trace), trace.ending().unwrap().signal), (27..31, Some(libc::SIGABRT)));
}

#[test]
fn the_flight_recorder_forgets_old_frames_and_saves_at_a_trigger() {
    let sandbox = with_program("scene", GL);
    let running = record(&sandbox, "--last 3 --checkpoint-every 1 ./scene core 0 noise").start();
    wait_until(|| sandbox.path("noisy").exists());
    let files = std::fs::read_dir(format!("/proc/{}/fd", running.pid()))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let is_scratch = |link: &std::path::PathBuf| {
        link.read_link().is_ok_and(|file| file.starts_with(sandbox.path("")))
    };
    let largest =
        files.filter(is_scratch).filter_map(|link| Some(link.metadata().ok()?.len())).max();
    assert!(
        largest.is_some_and(|bytes| bytes < 150 << 20),
        "{largest:?} bytes of 240 MiB are kept"
    );
    sandbox.gltap(&format!("trigger {}", running.pid())).run().succeeds();
    wait_until(|| is_complete(&sandbox, "out.gltap"));
    sandbox.write("go", "");
    running.wait().succeeds();
    assert_eq!(frames(&recorded(&sandbox)).count(), 3);
    assert_sound(&sandbox, "out.gltap");
}
