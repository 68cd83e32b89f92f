//! Programs of others: one on Wayland, and one of piglit, which finds GL through waffle.

use gltap_registry::Command;
use gltap_registry::facts::Fact;
use gltap_test_support::{Run, sandbox};

use crate::{count, facts, record, recorded, wait_until};

#[test]
fn glmark2_records_under_weston() {
    let sandbox = sandbox!();
    let mut weston = sandbox.command("weston");
    weston.args([
        "--backend=headless-backend.so",
        "--socket=wayland-0",
        "--no-config",
        "--use-pixman",
    ]);
    let _weston =
        weston.arg("--shell=kiosk-shell.so").env("XDG_RUNTIME_DIR", sandbox.path("")).start();
    wait_until(|| sandbox.path("wayland-0").exists());

    let mut run = record(
        &sandbox,
        "--checkpoint-every 5 glmark2-es2-wayland -b buffer:nframes=10:duration=1000",
    );
    run.env("XDG_RUNTIME_DIR", sandbox.path("")).run().succeeds().prints("glmark2 Score");
    let trace = recorded(&sandbox);
    assert_eq!((trace.frame_count(), count(&trace, Command::glDrawArrays)), (10, 10));
    let has_image =
        |fact: &&Fact| matches!(fact, Fact::Checkpoint(checkpoint) if checkpoint.width > 0);
    assert_eq!(facts(&trace).iter().filter(has_image).count(), 2);
}

#[test]
fn a_piglit_test_records_its_own_calls_without_a_display() {
    let sandbox = sandbox!();
    let test = format!(
        "/usr/lib/{}-linux-gnu/piglit/bin/bufferstorage-persistent",
        std::env::consts::ARCH
    );
    let mut run = record(&sandbox, &format!("{test} draw coherent -auto -fbo"));
    run.env("PIGLIT_PLATFORM", "surfaceless_egl").run().succeeds().prints(r#""result": "pass""#);
    assert_eq!(count(&recorded(&sandbox), Command::glBufferStorage), 1);
}
