//! A real program passes however it runs, and fails at the right line when it changes.

use crate::Game;

#[test]
fn runs_of_any_length_pass() {
    let game = Game::new();
    game.accept("4 40");
    let baseline = game.sandbox.read("base");
    for arguments in ["4 40", "1 15", "25 20", "12 90"] {
        game.check(arguments).succeeds().prints("1 trace passed");
    }
    game.accept("4 40");
    assert_eq!(String::from_utf8(game.sandbox.read("base")), String::from_utf8(baseline));
}

#[test]
fn each_regression_fails_with_its_cause_and_its_line() {
    let game = Game::new();
    game.accept("4 40");
    let regressions = [
        ("stall", "new warning[map-busy-buffer]", "<- stall"),
        ("race", "new warning[mapped-write-race]", "<- race"),
        ("draws", "draws grew from 25 to 30 a frame (+20%)", "<- draws"),
        ("bytes", "chiefly buffer 3 \"sparks\"", "<- stall, bytes"),
    ];
    for (change, cause, mark) in regressions {
        let run = game.check(&format!("9 25 {change}")).exits(1).prints(cause);
        run.prints(&format!("--> {}:", game.line(mark))).prints("--update");
    }
    game.check("4 40 memory").exits(1).prints("peak buffer memory grew").prints("\"level\"");
}

#[test]
fn a_fix_passes_and_asks_for_an_update() {
    let game = Game::new();
    game.accept("2 20 stall");
    game.check("2 30 stall").succeeds().prints("1 known finding");
    let run = game.check("2 20").succeeds().prints("improved").prints("to keep the gain");
    run.prints("fixed: warning[map-busy-buffer] at glMapBufferRange in draw_sparks, src/game.c");
}

#[test]
fn a_budget_names_the_frame_and_the_line() {
    let game = Game::new();
    game.accept("4 20");
    game.sandbox.write("gltap.toml", "[budgets]\ndraws = 25\nuploaded_bytes = '12 KiB'");
    game.check("4 20").succeeds().prints("draws budget");
    game.sandbox.write("gltap.toml", "[budgets]\ndraws = 99\n[scenes.game.budgets]\ndraws = 24");
    let run = game.gltap("check new.gltap --baseline base").exits(1);
    let line = game.line("glDrawArrays(GL_TRIANGLES, 0, 3);");
    run.prints("draws: 25 in frame 4, over the budget of 24")
        .prints(&format!("{line}: glDrawArrays: 23"));
}

#[test]
fn replays_give_times_with_an_interval() {
    let game = Game::new();
    game.record("game", "1 8");
    game.gltap("check game.gltap --baseline base --update --replays 3").succeeds();
    game.sandbox.write("gltap.toml", "[tolerances]\nreplay_time = 'off'");
    let report = game.gltap("check game.gltap --baseline base --replays 3 --format json");
    let gate = &report.succeeds().json()["timings"][0];
    assert_eq!((&gate["metric"], &gate["runs"]), (&"replay_time".into(), &3.into()));
    assert!(gate["actual_us"].as_f64() > Some(0.0), "{gate}");
    assert!(gate["interval"][0].as_f64() < gate["interval"][1].as_f64(), "{gate}");
}
