//! `gltap export` to SQLite and Perfetto.

use std::collections::BTreeMap;

use gltap_test_support::Run;
use serde_json::Value;

use crate::{Game, with_mistake};

#[test]
fn another_sqlite_reads_the_database() {
    let sandbox = with_mistake("hud");
    sandbox.gltap("export bad.gltap --format sqlite -o bad.db").run().succeeds();
    let script = "import sqlite3
db = sqlite3.connect('bad.db')
print(db.execute('PRAGMA integrity_check').fetchall())
print(db.execute('SELECT c.function, label FROM findings JOIN calls c USING (call) JOIN buffers USING (buffer)').fetchall())";
    let run = sandbox.command("/usr/bin/python3").args(["-c", script]).run().succeeds();
    run.prints("[('ok',)]").prints("('glBufferSubData', 'hud')");
    sandbox
        .gltap("export bad.gltap --format sqlite -o bad.gltap")
        .run()
        .exits(2)
        .remarks("also the input");
}

/// Asserts what Perfetto demands: on each track, two slices lie apart or one holds the other.
fn assert_nested(events: &[Value]) {
    let mut tracks = BTreeMap::<_, Vec<_>>::new();
    for slice in events.iter().filter(|event| event["ph"] == "X") {
        let [tid, start, duration] = ["tid", "ts", "dur"].map(|key| slice[key].as_u64().unwrap());
        tracks.entry(tid).or_default().push((start, start + duration));
    }
    for slices in tracks.values() {
        for (a, b) in slices.iter().flat_map(|a| slices.iter().map(move |b| (a, b))) {
            assert!(!(a.0 < b.0 && b.0 < a.1 && a.1 < b.1), "{a:?} and {b:?} overlap");
        }
    }
}

#[test]
fn the_timeline_has_every_kind_of_track() {
    let game = Game::new();
    game.record("game", "2 10 stall");
    game.gltap("export game.gltap --format perfetto -o game.json").succeeds();
    let timeline: Value = serde_json::from_slice(&game.sandbox.read("game.json")).unwrap();
    let events = timeline["traceEvents"].as_array().unwrap();
    assert_nested(events);
    let named = |phase: &str, name: &str| -> Vec<_> {
        events.iter().filter(|it| it["ph"] == phase && it["name"] == name).collect()
    };
    let tracks: Vec<_> = named("M", "thread_name").iter().map(|it| &it["args"]["name"]).collect();
    assert_eq!(tracks, ["thread 0", "frames", "debug groups of context 1", "findings"]);
    assert_eq!(named("C", "draws")[5]["args"]["value"], 25);
    assert_eq!(named("i", "map-busy-buffer").len(), 9);

    let span = |it: &Value| {
        it["ts"].as_u64().unwrap()..=it["ts"].as_u64().unwrap() + it["dur"].as_u64().unwrap()
    };
    let inward = [
        named("X", "frame 11")[0],
        named("X", "world")[9],
        named("X", "sparks")[9],
        named("X", "glMapBufferRange")[10],
    ];
    for pair in inward.map(span).windows(2) {
        assert!(pair[0].contains(pair[1].start()) && pair[0].contains(pair[1].end()), "{pair:?}");
    }
    assert_eq!(named("i", "map-busy-buffer")[8]["ts"], inward[3]["ts"]);
}

#[test]
fn a_trace_without_timings_gets_a_microsecond_a_call() {
    let sandbox = with_mistake("");
    let timeline = sandbox.gltap("export bad.gltap --format perfetto -o a.json").run().succeeds();
    let events: Value = serde_json::from_slice(&sandbox.read("a.json")).unwrap();
    let frame = events["traceEvents"].as_array().unwrap().iter().find(|it| it["name"] == "frame 1");
    assert_eq!(frame.map(|it| (&it["ts"], &it["dur"])), Some((&6.into(), &2.into())), "{timeline}");
}
