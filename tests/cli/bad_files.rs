//! How every command treats a file that is cut, damaged or no trace.

use gltap_test_support::Run;

use crate::with_trace;

/// Each command that reads a trace, with `{}` in its place.
const READERS: &[&str] = &[
    "info {}",
    "analyze {}",
    "profile {}",
    "dump {}",
    "trim {} --frames 0 -o part.gltap",
    "export {} --format apitrace -o a.trace",
    "check {} --baseline base --update",
    "diff a.gltap {}",
    "query {} VALUES(1)",
    "export {} --format sqlite -o a.db",
    "tui {}",
    "gui {}",
    "replay {}",
    "state {} --call 0",
];

#[test]
fn a_file_that_is_no_trace_gets_one_clear_line() {
    let sandbox = with_trace();
    let mut newer = sandbox.read("a.gltap");
    newer[8] = 200;
    sandbox.write("newer", newer);
    sandbox.write("empty", "");
    sandbox.write("foreign", "a text that is long enough");
    let causes = [
        ("newer", "upgrade gltap"),
        ("empty", "the file is empty"),
        ("foreign", "not a gltap trace"),
        ("missing", "No such file"),
        (".", "not a regular file"),
    ];
    for command in READERS {
        for (file, cause) in causes {
            let run = sandbox.gltap(&command.replace("{}", file)).run().exits(2).remarks(cause);
            assert_eq!((run.stderr.lines().count(), run.stdout.as_str()), (1, ""), "{run}");
        }
    }
}

#[test]
fn a_cut_trace_gives_its_calls_and_says_where_it_stops() {
    let sandbox = with_trace();
    let whole = sandbox.read("a.gltap");
    sandbox.write("cut", &whole[..whole.len() - 5]);
    let info = sandbox.gltap("info cut --format json").run().succeeds().json();
    assert_eq!((&info["calls"], &info["complete"]), (&8.into(), &false.into()));
    let dump = sandbox.gltap("dump cut").run().succeeds();
    dump.prints("7 glObjectLabel").remarks("the trace stops before call 8");
}

#[test]
fn every_command_says_where_a_cut_or_damaged_trace_stops() {
    let sandbox = with_trace();
    let mut bytes = sandbox.read("a.gltap");
    let near_end = bytes.len() - 5;
    sandbox.write("cut", &bytes[..near_end]);
    bytes[near_end] ^= 1;
    sandbox.write("damaged", bytes);
    for command in READERS.iter().filter(|it| !it.starts_with("tui") && !it.starts_with("gui")) {
        for (file, cause) in [("cut", "remain"), ("damaged", "checksum")] {
            let run = sandbox.gltap(&command.replace("{}", file)).run();
            let said = format!("{}{}", run.stdout, run.stderr);
            assert!(said.contains("stops before call 8") && said.contains(cause), "{run}");
            // Only a check cannot do with a part.
            assert_eq!(run.status == 2, command.starts_with("check"), "{run}");
        }
    }
}

#[test]
fn every_command_takes_an_apitrace_file() {
    let sandbox = with_trace();
    sandbox.gltap("export a.gltap --format apitrace -o theirs").run().succeeds();
    for command in READERS.iter().filter(|it| !it.starts_with("tui") && !it.starts_with("gui")) {
        let run = sandbox.gltap(&command.replace("{}", "theirs")).run();
        assert_ne!(run.status, 2, "{run}");
    }
}

#[test]
fn a_command_ends_when_it_needs_more_memory_than_the_trace_justifies() {
    let endless =
        "WITH RECURSIVE n(i) AS (VALUES(1) UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n";
    let sandbox = with_trace();
    let mut query = sandbox.gltap("query a.gltap");
    let run = query.arg(endless).env("GLTAP_MEMORY_MIB", "0").run().exits(2);
    run.remarks("which the trace's size does not justify").remarks("GLTAP_MEMORY_MIB");
}
