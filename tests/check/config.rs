//! `check` and `analyze` obey `gltap.toml`.

use gltap_test_support::Run;

use crate::{Game, HARMLESS, manual, repeated, with_mistake};

#[test]
fn severities_and_exceptions_hold_for_both_commands() {
    let sandbox = with_mistake("hud text");
    let cases = [
        ("", 1, 1),
        ("[rules]\ninvalid-buffer-call = 'warning'", 0, 1),
        ("[rules]\ninvalid-buffer-call = 'note'", 0, 0),
        ("[rules]\ninvalid-buffer-call = 'off'", 0, 0),
        ("[[exceptions]]\nrule = 'invalid-*'", 0, 0),
        ("[[exceptions]]\nlabel = ['sky', 'hud*']", 0, 0),
        ("[[exceptions]]\npath = '**/script.c'\nreason = 'old'", 0, 0),
        ("[[exceptions]]\nlabel = 'hud*'\npath = 'other.c'", 1, 1),
        ("[[exceptions]]\nlabel = 'hud'", 1, 1),
    ];
    for (config, analyze, check) in cases {
        sandbox.write("gltap.toml", config);
        let status = |command| sandbox.gltap(command).run().status;
        let statuses = (status("analyze bad.gltap"), status("check bad.gltap --baseline base"));
        assert_eq!(statuses, (analyze, check), "{config}");
    }
}

#[test]
fn a_path_may_name_a_folder_and_the_file_may_lie_further_up() {
    let game = Game::new();
    game.record("game", "1 12 stall");
    let analyze = |config: &str| {
        game.sandbox.write("gltap.toml", config);
        game.sandbox.gltap("analyze ../game.gltap").current_dir(game.sandbox.path("src")).run()
    };
    for path in ["src", "src/", "./src/*.c", r"src\game.c", "game.c", "src/**"] {
        let run = analyze(&format!("[[exceptions]]\npath = '{path}'")).remarks("gltap.toml hides");
        assert!(!run.stdout.contains("map-busy-buffer"), "{run}");
    }
    for path in ["sr", "tmp", "ame.c"] {
        analyze(&format!("[[exceptions]]\npath = '{path}'")).prints("warning[map-busy-buffer]");
    }
    analyze("[rules]\nmap-busy-buffer = 'error'").exits(1).prints("error[map-busy-buffer]");
    analyze("driver = 'v3d'").prints("v3d waits");
}

#[test]
fn tolerances_widen_and_narrow_a_gate() {
    let sandbox = with_mistake("");
    sandbox.write("more.gltap", repeated("", &format!("{HARMLESS}\n{HARMLESS}")));
    for (tolerance, status) in [("'49%'", 1), ("'50 %'", 0), ("'+1'", 0), ("0", 1), ("'off'", 0)] {
        sandbox.write("other.toml", format!("tolerances.calls = {tolerance}"));
        sandbox.gltap("check more.gltap --baseline base --config other.toml").run().exits(status);
    }
}

#[test]
fn a_wrong_key_stops_every_command_with_its_line() {
    let sandbox = with_mistake("");
    sandbox.write("gltap.toml", "\u{feff}# limits\r\n[budgets]\r\ndarws = 3\r\n");
    for command in
        ["analyze good.gltap", "check good.gltap --baseline base", "diff good.gltap bad.gltap"]
    {
        let run = sandbox.gltap(command).run().exits(2);
        run.remarks("gltap.toml:3: unknown key `darws`; did you mean `draws`?");
    }
    sandbox
        .gltap("analyze good.gltap --config none.toml")
        .run()
        .exits(2)
        .remarks("cannot read none.toml");
}

#[test]
fn the_manuals_examples_are_valid() {
    let sandbox = with_mistake("");
    let examples = manual("configuration.md", "toml");
    assert!(!examples.is_empty());
    for example in examples {
        sandbox.write("gltap.toml", example);
        sandbox.gltap("analyze good.gltap").run().succeeds();
    }
    sandbox.write("gltap.toml", "");
    sandbox.write("base", &manual("baseline.md", "toml")[0]);
    sandbox.gltap("check good.gltap --baseline base").run().exits(2).remarks("has no draws");
}
