//! Piglit as a test of our GL: each program runs on Mesa under `gltap record`, and its trace must
//! then verify, with the Vulkan validation layer silent.
//!
//! A line of a list is a program of Debian's `piglit` with its arguments. `known-failures.txt`
//! gives the cause of each line that does not verify. `PIGLIT_ONLY=WORD` runs the lines with a word.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;
use std::thread;

use gltap_test_support::{Run, sandbox};

/// With several rasterizer threads, the order of fragments' atomic operations changes from run to run.
const ONE_THREAD: (&str, &str) = ("LP_NUM_THREADS", "1");

#[test]
fn core_and_es_programs_verify() {
    check(include_str!("core.txt"), 97);
}

#[test]
fn compatibility_programs_verify() {
    check(include_str!("compat.txt"), 92);
}

#[test]
fn programs_for_corners_of_gl_verify() {
    check(include_str!("corners.txt"), 100);
}

#[test]
fn each_known_failure_is_in_a_list() {
    let lists = [include_str!("core.txt"), include_str!("compat.txt")];
    for test in known_failures().keys() {
        assert!(lists.iter().any(|list| list.lines().any(|line| line == *test)), "{test}");
    }
}

/// The cause of each known failure.
fn known_failures() -> BTreeMap<&'static str, &'static str> {
    let lines = include_str!("known-failures.txt").lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split_once(": ").expect("a known failure reads `TEST: CAUSE`")).collect()
}

fn check(list: &str, least_percent: usize) {
    let known = known_failures();
    let excused = list.lines().filter(|test| known.contains_key(test)).count();
    assert!(
        100 * excused <= (100 - least_percent) * list.lines().count(),
        "{excused} known failures"
    );

    let word = std::env::var("PIGLIT_ONLY").unwrap_or_default();
    let waiting = Mutex::new(list.lines().filter(|test| test.contains(&word)));
    let next = || waiting.lock().expect("no worker panics with the lock").next();
    let work = || {
        let surprise = |test| match (record_and_verify(test), known.get(test)) {
            (Err(why), None) => Some(format!("{test}: {why}")),
            (Ok(()), Some(_)) => {
                Some(format!("{test}: verifies now; take it off the known failures"))
            }
            _ => None,
        };
        std::iter::from_fn(next).filter_map(surprise).collect::<Vec<_>>()
    };
    let workers = thread::available_parallelism().map_or(1, usize::from);
    let surprises: Vec<String> = thread::scope(|scope| {
        let running: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
        running.into_iter().flat_map(|worker| worker.join().expect("a worker panicked")).collect()
    });
    assert!(surprises.is_empty(), "{} surprises:\n{}", surprises.len(), surprises.join("\n\n"));
}

fn piglit_folder() -> PathBuf {
    let folder = PathBuf::from(format!("/usr/lib/{}-linux-gnu/piglit", std::env::consts::ARCH));
    assert!(folder.is_dir(), "piglit is not in {}; tests/run installs it", folder.display());
    folder
}

fn record_and_verify(test: &str) -> Result<(), String> {
    let (sandbox, piglit) = (sandbox!(), piglit_folder());
    let (program, arguments) = test.split_once(' ').unwrap_or((test, ""));
    let recorded = sandbox
        .gltap("record -o test.gltap --")
        .arg(piglit.join("bin").join(program))
        .args(arguments.split_whitespace().chain(["-auto", "-fbo"]))
        .env("PIGLIT_PLATFORM", "surfaceless_egl")
        .env("PIGLIT_SOURCE_DIR", &piglit)
        .envs([ONE_THREAD])
        .run();
    if recorded.status != 0 || !recorded.stdout.contains(r#"PIGLIT: {"result": "pass" }"#) {
        return Err(format!("does not pass while it is recorded: {recorded}"));
    }
    let mut replay = sandbox.gltap("replay test.gltap --verify --validate --format json");
    let replayed = replay.envs([ONE_THREAD]).run();
    if replayed.status != 0 {
        return Err(replayed.to_string());
    }
    let report = replayed.json();
    let is_clean =
        report["mismatches"] == 0 && report["unsupported"] == 0 && report["compared"] != 0;
    if is_clean { Ok(()) } else { Err(replayed.to_string()) }
}
