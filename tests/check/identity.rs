//! A known finding stays known through harmless edits, and hides no new one.

use gltap_test_support::Run;

use crate::Game;

const MAP: &str = "    memcpy(glMapBufferRange(";

#[test]
fn moved_lines_new_numbers_and_new_names_keep_a_finding_known() {
    let mut game = Game::new();
    game.edit("\"sparks\");\n    feed", "\"sparks 1\");\n    feed");
    game.accept("2 12 stall");
    game.edit("static void load", "\n\n\n\nstatic void load");
    game.edit(
        "    props_array = new",
        "    GLuint spare[9];\n    glGenBuffers(9, spare);\n    props_array = new",
    );
    game.edit("sparks 1", "sparks 22");
    game.check("2 12 stall").succeeds().prints("1 known finding");
    game.edit("draw_sparks", "render_particles");
    game.edit("sparks 22", "particles");
    game.edit("access", "flags");
    game.check("2 12 stall").succeeds().prints("1 known finding");
}

#[test]
fn another_checkout_with_other_flags_has_the_same_findings_and_paths() {
    let (here, there) = (Game::new(), Game::new());
    here.accept("2 12 stall");
    there.sandbox.compile(there.sandbox.path("src/game.c"), "-O2 -lEGL -lOpenGL -lm");
    for (name, change) in [("same", "stall"), ("worse", "race")] {
        there.record(name, &format!("2 12 {change}"));
        here.sandbox.write(name, there.sandbox.read(&format!("{name}.gltap")));
    }
    drop(there);
    here.gltap("check same --baseline base").succeeds().prints("1 known finding");
    let run = here.gltap("check worse --baseline base").exits(1);
    run.prints(&format!("--> {}:", here.line("<- race"))).prints("3 * part, 3); // <- race");
    assert!(!String::from_utf8(here.sandbox.read("base")).unwrap().contains("gltap-test-"));

    here.sandbox.command("strip").arg("game").run().succeeds();
    here.check("2 12 stall").succeeds().prints("1 known finding");
}

#[test]
fn a_second_stall_beside_a_known_one_is_the_one_to_blame() {
    let mut game = Game::new();
    game.accept("2 12 stall");
    let added = "    glMapBufferRange(GL_ARRAY_BUFFER, 0, 8, GL_MAP_WRITE_BIT); // added
    glUnmapBuffer(GL_ARRAY_BUFFER);
    glDrawArrays(GL_TRIANGLES, 0, 3);\n";
    game.edit(MAP, &format!("{added}{MAP}"));
    game.record("new", "2 12 stall");
    let report = game.gltap("check new.gltap --baseline base --format json").exits(1).json();
    let places = |list: &str| -> Vec<_> {
        let findings = report["traces"][0][list].as_array().unwrap().iter();
        let findings = findings.filter(|it| it["rule"] == "map-busy-buffer");
        findings
            .map(|it| {
                format!("{}:{}", it["location"]["file"].as_str().unwrap(), it["location"]["line"])
            })
            .collect()
    };
    assert_eq!(places("new_findings"), [game.line("// added")]);
    assert_eq!(places("known_findings"), [game.line("<- stall")]);

    // With the known one fixed, the added one is still new.
    game.check("2 12").exits(1).prints("new warning[map-busy-buffer]").prints("fixed: warning");
}
