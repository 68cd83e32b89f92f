//! Many traces, shards, timing, and what `--update` does to the file.

use gltap_test_support::{Run, Sandbox, sandbox};

use crate::{HARMLESS, MISTAKE, repeated, scripted, with_mistake};

fn flushes(count: usize) -> Vec<u8> {
    repeated("", &vec![HARMLESS; count].join("\n"))
}

/// The traces that a check took, and the scenes that it compared them with.
fn checked(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    let report =
        sandbox.gltap(&format!("check {arguments} --baseline base --format json")).run().json();
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let traces = report["traces"].as_array().unwrap().iter();
    traces
        .map(|it| format!("{} {} {}", text(&it["trace"]), text(&it["scene"]), it["passed"]))
        .collect()
}

#[test]
fn each_trace_is_compared_with_its_scene() {
    let sandbox = sandbox!();
    for (name, calls) in [("a", 1), ("b", 5), ("new/a", 5), ("new/b", 5), ("c", 1)] {
        sandbox.write(&format!("{name}.gltap"), flushes(calls));
    }
    sandbox.gltap("check a.gltap b.gltap --baseline base --update").run().succeeds();
    assert_eq!(
        checked(&sandbox, "new/b.gltap new/a.gltap"),
        ["new/b.gltap b true", "new/a.gltap a false"]
    );
    assert_eq!(checked(&sandbox, "c.gltap --scene b"), ["c.gltap b true"]);
    let run = sandbox.gltap("check a.gltap c.gltap --baseline base").run().exits(2);
    run.prints("passed a.gltap").remarks("no scene `c`").remarks("one of `a`, `b`");

    sandbox.gltap("check new/a.gltap --baseline base --update").run().remarks("updated scene `a`");
    assert_eq!(checked(&sandbox, "new/a.gltap b.gltap"), ["new/a.gltap a true", "b.gltap b true"]);
}

#[test]
fn shards_take_each_trace_once_in_any_order() {
    let sandbox = with_mistake("");
    for name in ["a", "b", "c", "d", "e"] {
        sandbox.write(name, flushes(1));
    }
    let shard = |arguments: &str| {
        checked(&sandbox, arguments).iter().map(|it| &it[..1]).collect::<String>()
    };
    assert_eq!(shard("a b c d e --shard 1/2"), "ace");
    assert_eq!(shard("e d c b a --shard 2/2"), "db");
    sandbox.gltap("check a --baseline base --shard 2/2").run().succeeds().prints("0 traces passed");
    for wrong in ["0/2", "3/2", "1/0", "2"] {
        sandbox
            .gltap(&format!("check a --baseline base --shard {wrong}"))
            .run()
            .exits(2)
            .remarks("from 1 to N");
    }
}

#[test]
fn timing_is_opt_in_and_says_when_it_cannot_tell() {
    let sandbox = sandbox!();
    let check = |frame_times_us: [u64; 3], more: &str| {
        for (run, time_us) in frame_times_us.into_iter().enumerate() {
            let frames = (0..10).map(|frame| format!("{HARMLESS}\n time {} 5", frame * time_us));
            sandbox.write(&format!("a.run{run}.gltap"), scripted("", frames));
        }
        sandbox
            .gltap(&format!("check a.run0.gltap a.run1.gltap a.run2.gltap --baseline base {more}"))
            .run()
    };
    check([1000, 1010, 990], "--update").succeeds();
    check([1000, 1010, 990], "--timing").exits(2).remarks("the baseline has no frame time");
    check([1000, 1010, 990], "--timing --update").succeeds();
    check([1020, 1010, 1030], "--timing").succeeds().prints("ok: frame time of scene a");
    check([1500, 1510, 1490], "").succeeds();
    check([1500, 1510, 1490], "--timing").exits(1).prints("95% interval +47.0% to +53.1%");
    check([1000, 2500, 1300], "--timing").succeeds().prints("too noisy to tell");
    check([1500, 1510, 1490], "--timing --shard 1/2").exits(1).prints("in 3 runs");
    sandbox
        .gltap("check a.run0.gltap --baseline base --timing")
        .run()
        .exits(2)
        .remarks("at least 3 runs");
    sandbox.write("gltap.toml", "budgets.frame_time = '0.9 ms'");
    check([1000, 1010, 990], "--timing").exits(1).prints("against a budget of 900 µs");
}

#[test]
fn a_cut_or_empty_trace_never_passes() {
    let sandbox = with_mistake("");
    for name in ["good", "bad"] {
        let whole = sandbox.read(&format!("{name}.gltap"));
        sandbox.write(&format!("cut-{name}"), &whole[..whole.len() - 5]);
    }
    sandbox.write("empty", gltap_trace::Script::new().into_bytes());
    sandbox.gltap("check cut-good --baseline base").run().exits(2).remarks("may hide a regression");
    sandbox.gltap("check cut-bad --baseline base").run().exits(1).prints("the trace stops before");
    sandbox.gltap("check empty --baseline base").run().exits(2).remarks("has no GL calls");
    sandbox.gltap("check cut-good --baseline other --update").run().exits(2);
    assert!(!sandbox.path("other").exists());
}

#[test]
fn an_update_replaces_a_baseline_and_nothing_else() {
    let sandbox = with_mistake("");
    let update =
        |file: &str| sandbox.gltap(&format!("check bad.gltap --baseline {file} --update")).run();
    sandbox.gltap("check bad.gltap --baseline none").run().exits(2).remarks("--update");
    sandbox.write("notes", "version = 1 of my notes");
    sandbox.write("newer", "version = 2\n[whatever]");
    for (file, cause) in [
        ("notes", "left as it is"),
        ("newer", "upgrade"),
        ("good.gltap", "not a text file"),
        ("bad.gltap", "also the input"),
    ] {
        let before = sandbox.read(file);
        update(file).exits(2).remarks(cause);
        assert_eq!(sandbox.read(file), before);
    }
    sandbox
        .gltap("check bad.gltap --baseline base --report json=base")
        .run()
        .exits(2)
        .remarks("also the input");

    update("base").succeeds().remarks("updated scene `good`");
    sandbox.write("again", repeated("", MISTAKE));
    sandbox.gltap("check again --baseline base").run().succeeds();

    sandbox.write("base", [&b"<<<<<<< HEAD\n"[..], &sandbox.read("base")].concat());
    sandbox
        .gltap("check again --baseline base")
        .run()
        .exits(2)
        .remarks("base:1: this is a mark of a merge conflict");
    update("base").succeeds().remarks("written anew");
}
