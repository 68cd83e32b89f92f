//! However the program or gltap ends, and however much is recorded, no call is lost.

use gltap_registry::Command;
use gltap_test_support::{Run, Running, Sandbox};
use gltap_trace::Trace;

use crate::{GL, count, counted, gather, record, recorded, wait_until, with_program};

fn unfinished(trace: &Trace) -> Vec<(Command, bool)> {
    gather(trace, |call| {
        call.unfinished.then(|| (call.command, call.index.0 + 1 == trace.call_count()))
    })
}

fn start_and_meet(sandbox: &Sandbox, how: &str) -> Running {
    let running = record(sandbox, &format!("./lives {how}")).start();
    wait_until(|| sandbox.path("ready").exists());
    running
}

#[test]
fn a_sudden_end_loses_no_call() {
    let sandbox = with_program("lives", GL);
    for (how, status) in
        [("_exit", 7), ("abort", 128 + libc::SIGABRT), ("kill", 128 + libc::SIGKILL)]
    {
        record(&sandbox, &format!("./lives {how}")).run().exits(status);
        let trace = recorded(&sandbox);
        assert_eq!((counted(&trace), trace.frame_count(), unfinished(&trace)), (1000, 1, vec![]));
        let ending = trace.ending().unwrap();
        assert_eq!(ending.exit_status.or(ending.signal.map(|signal| 128 + signal)), Some(status));
    }
}

#[test]
fn the_call_that_crashed_is_the_last_and_is_marked() {
    let sandbox = with_program("lives", GL);
    for (how, command) in
        [("bad-pointer", Command::glBufferData), ("crash-in-short-call", Command::glLineWidth)]
    {
        record(&sandbox, &format!("./lives {how}")).run().exits(128 + libc::SIGSEGV);
        let trace = recorded(&sandbox);
        assert_eq!((counted(&trace), unfinished(&trace)), (1000, vec![(command, true)]));
    }
}

#[test]
fn recording_goes_on_after_a_jump_out_of_a_callback() {
    let sandbox = with_program("lives", GL);
    record(&sandbox, "./lives jump").run().succeeds();
    assert_eq!(counted(&recorded(&sandbox)), 2000);
}

#[test]
fn signals_reach_the_program_and_the_trace_is_finished() {
    let sandbox = with_program("lives", GL);
    let running = start_and_meet(&sandbox, "catch-interrupt");
    running.signal_group(libc::SIGINT);
    running.wait().succeeds();
    assert_eq!(counted(&recorded(&sandbox)), 2000);

    for signal in [libc::SIGINT, libc::SIGTERM] {
        std::fs::remove_file(sandbox.path("ready")).unwrap();
        let running = start_and_meet(&sandbox, "wait");
        running.signal(signal);
        running.wait().exits(128 + signal);
        let trace = recorded(&sandbox);
        assert!(trace.is_complete() && counted(&trace) == 1000);
    }
}

#[test]
fn the_program_outlives_gltap_and_what_was_written_opens() {
    let sandbox = with_program("lives", GL);
    // A gltap that is killed leaves its folder behind.
    let running = record(&sandbox, "./lives wait").env("TMPDIR", sandbox.path("")).start();
    wait_until(|| {
        Trace::open(sandbox.path("out.gltap")).is_ok_and(|trace| trace.frame_count() == 1)
    });
    running.signal(libc::SIGKILL);
    sandbox.write("go", "");
    wait_until(|| sandbox.path("done").exists());
    let trace = recorded(&sandbox);
    assert!(!trace.is_complete() && counted(&trace) >= 1000);
}

#[test]
fn the_program_runs_on_when_the_disk_is_full() {
    let sandbox = with_program("lives", GL);
    let mut limited = sandbox.command("prlimit");
    limited.arg("--fsize=6000000").arg(sandbox.gltap_path());
    limited
        .args("record -o out.gltap ./lives upload".split(' '))
        .run()
        .exits(2)
        .remarks("stopped early");
    let trace = recorded(&sandbox);
    assert!(!trace.is_complete() && counted(&trace) >= 1000);
    std::fs::remove_file(sandbox.path("done")).expect("the program got to its end");

    sandbox.gltap("record -o /dev/full ./lives upload").run().exits(2).remarks("No space left");
    assert!(sandbox.path("done").exists());
}

#[test]
fn the_program_waits_for_a_slow_recorder_and_the_trace_says_how_long() {
    let sandbox = with_program("lives", GL);
    let running = start_and_meet(&sandbox, "wait");
    running.signal(libc::SIGSTOP);
    sandbox.write("go", "");
    // Only a thread that waits for room naps for so short a time, and so often.
    let status = format!("/proc/{}/status", recorded(&sandbox).process().pid);
    let naps = || -> u64 {
        let status = std::fs::read_to_string(&status).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
        line.unwrap().trim().parse().unwrap()
    };
    let before = naps();
    wait_until(|| naps() > before + 1500);
    running.signal(libc::SIGCONT);
    running.wait().succeeds();
    let trace = recorded(&sandbox);
    assert_eq!(counted(&trace), 2040);
    let waits =
        gather(&trace, |call| (call.command == Command::glBufferData).then_some(call.overhead_us));
    assert!(waits.iter().any(|&overhead_us| overhead_us >= 200_000), "{waits:?}");
}

#[test]
fn a_million_polls_in_one_frame_are_all_there() {
    let sandbox = with_program("lives", GL);
    record(&sandbox, "./lives poll").run().succeeds();
    assert_eq!(count(&recorded(&sandbox), Command::glClientWaitSync), 1_000_000);
}

#[test]
fn an_upload_may_be_larger_than_the_memory_of_the_recorder() {
    let sandbox = with_program("lives", GL);
    let script = "./lives huge-upload; grep VmHWM /proc/$PPID/status";
    let run = record(&sandbox, "-- sh -c").arg(script).run().succeeds();
    let peak_kib: u64 = run.stdout.split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!(peak_kib < 256 << 10, "{run}");
    let sizes =
        gather(&recorded(&sandbox), |call| Some(call.data(2)?.len()).filter(|&len| len > 1000));
    assert_eq!(sizes, [400 << 20]);
}
