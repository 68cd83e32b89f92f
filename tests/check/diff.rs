//! `gltap diff`.

use gltap_test_support::Run;
use serde_json::json;

use crate::{AWKWARD, Game, assert_inert, with_mistake};

#[test]
fn names_the_sites_and_buffers_that_changed_though_lines_moved() {
    let mut game = Game::new();
    game.record("old", "2 20");
    game.edit("static void load", "\n\n\nstatic void load");
    game.record("new", "7 30 bytes");
    let diff = game.gltap("diff old.gltap new.gltap --format json").succeeds().json();
    let changed = |list: &str, figures: [&str; 2]| -> Vec<_> {
        let differs =
            |it: &&serde_json::Value| figures.iter().any(|&key| it["old"][key] != it["new"][key]);
        diff[list].as_array().unwrap().iter().filter(differs).cloned().collect()
    };
    let bytes =
        |it: &serde_json::Value| json!([it["old"]["uploaded_bytes"], it["new"]["uploaded_bytes"]]);
    let (site, buffer) = (
        &changed("sites", ["calls", "uploaded_bytes"])[0],
        &changed("buffers", ["size_bytes", "uploaded_bytes"])[0],
    );
    assert_eq!(
        (&site["function"], bytes(site)),
        (&json!("glMapBufferRange"), json!([12000.0, 14400.0]))
    );
    assert_eq!(
        (&buffer["buffer"]["label"], bytes(buffer)),
        (&json!("sparks"), json!([12000.0, 14400.0]))
    );
    let run = game.gltap("diff old.gltap new.gltap").succeeds();
    run.prints("11.7 KiB → 14.1 KiB").prints(&game.line("<- stall, bytes")).prints("frame time");
}

#[test]
fn lists_findings_gained_and_lost() {
    let sandbox = with_mistake(AWKWARD);
    let cases = [
        ("good", "bad", "1 finding gained, 0 lost"),
        ("bad", "good", "0 findings gained, 1 lost"),
        ("bad", "bad", "0 findings gained, 0 lost"),
    ];
    for (old, new, summary) in cases {
        let run = sandbox
            .gltap(&format!("diff {old}.gltap {new}.gltap"))
            .run()
            .succeeds()
            .prints(summary);
        assert_inert(&run.stdout);
        assert_eq!(run.stdout.contains("invalid-buffer-call"), old != new, "{run}");
    }
}
