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
