use gltap_test_support::{Display, Run, Sandbox, sandbox};

use crate::{assert_alike, pictures, with_scene};

const GLMARK2: &str = "glmark2 -s 160x120 -b build:use-vbo=false:nframes=3:duration=100 \
    -b buffer:columns=20:update-method=map:nframes=4:duration=100 -b shadow:nframes=3:duration=100";

/// The frames that `glretrace` draws from a file.
fn retraced(sandbox: &Sandbox, display: &Display, name: &str) -> Vec<Vec<[u8; 3]>> {
    let folder = format!("{name}.frames/");
    std::fs::create_dir(sandbox.path(&folder)).unwrap();
    let mut glretrace = sandbox.command("glretrace");
    let run = glretrace.args(["-s", &folder, name]).env("DISPLAY", display.name()).run().succeeds();
    assert!(!run.stderr.contains("error"), "{run}");
    pictures(sandbox, &folder)
}

fn replayed(sandbox: &Sandbox, name: &str) -> Vec<Vec<[u8; 3]>> {
    let run =
        sandbox.gltap(&format!("replay {name} --screenshots {name}.ours --format json")).run();
    assert_eq!(run.succeeds().json()["unsupported"], 0);
    pictures(sandbox, &format!("{name}.ours"))
}

fn trace_with_apitrace(sandbox: &Sandbox, display: &Display, api: &str, program: &str) {
    let mut apitrace = sandbox.command("apitrace");
    apitrace.args(["trace", "-a", api, "-o", "a.trace"]).args(program.split_whitespace());
    apitrace
        .env("DISPLAY", display.name())
        .env("APITRACE_BACKTRACE", "glMapBuffer*")
        .run()
        .succeeds();
}

#[test]
fn a_real_program_goes_in_and_out_with_the_same_pictures() {
    let (sandbox, display) = (sandbox!(), Display::start());
    trace_with_apitrace(&sandbox, &display, "gl", GLMARK2);
    sandbox.gltap("import a.trace -o a.gltap").run().succeeds().remarks("no timings");
    let theirs = retraced(&sandbox, &display, "a.trace");
    assert_alike(&replayed(&sandbox, "a.gltap"), &theirs);
    sandbox.gltap("export a.gltap --format apitrace -o b.trace").run().succeeds();
    assert_alike(&retraced(&sandbox, &display, "b.trace"), &theirs);

    let report = sandbox.gltap("analyze a.trace --format json").run().succeeds().json();
    let findings = report["findings"].as_array().unwrap();
    let stall = findings.iter().find(|finding| finding["rule"] == "map-busy-buffer").unwrap();
    assert!(stall["location"]["module"].as_str().unwrap().contains("glmark2"), "{stall}");
}

#[test]
fn every_compression_and_a_cut_file_import() {
    let (sandbox, display) = (sandbox!(), Display::start());
    sandbox.compile("samples/map-busy-buffer.c", "-lEGL -lOpenGL -lm");
    trace_with_apitrace(&sandbox, &display, "egl", "./map-busy-buffer");
    let info =
        |name: &str| sandbox.gltap(&format!("info {name} --format json")).run().succeeds().json();
    let whole = info("a.trace");
    assert_eq!((&whole["frames"], &whole["complete"]), (&60.into(), &true.into()));
    for compression in ["--zlib", "--brotli=1"] {
        sandbox
            .command("apitrace")
            .args(["repack", compression, "a.trace", "b.trace"])
            .run()
            .succeeds();
        assert_eq!(info("b.trace")["calls"], whole["calls"], "{compression}");
    }
    let bytes = sandbox.read("a.trace");
    sandbox.write("cut.trace", &bytes[..bytes.len() / 2]);
    sandbox
        .gltap("import cut.trace -o cut.gltap")
        .run()
        .succeeds()
        .remarks("the file was cut short");
    let cut = info("cut.gltap");
    assert!(
        (20..40).contains(&cut["frames"].as_u64().unwrap()) && cut["complete"] == false,
        "{cut}"
    );
    sandbox.gltap("import cut.gltap -o again.gltap").run().exits(2).remarks("no apitrace file");
}

#[test]
fn an_import_raises_no_finding_that_a_recording_does_not() {
    let (sandbox, display) = (with_scene(), Display::start());
    trace_with_apitrace(&sandbox, &display, "egl", "./scene");
    let rules = |name: &str| {
        let report =
            sandbox.gltap(&format!("analyze {name} --format json")).run().succeeds().json();
        report["findings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|finding| finding["rule"].clone())
            .collect::<Vec<_>>()
    };
    let (recorded, imported) = (rules("scene.gltap"), rules("a.trace"));
    assert!(
        imported.iter().all(|rule| recorded.contains(rule)),
        "{imported:?} beside {recorded:?}"
    );
    assert_alike(&replayed(&sandbox, "a.trace"), &replayed(&sandbox, "scene.gltap"));
}

#[test]
fn a_trimmed_recording_plays_in_glretrace() {
    let (sandbox, display) = (with_scene(), Display::start());
    sandbox.gltap("trim scene.gltap --frames 42-44 -o late.gltap").run().succeeds();
    sandbox.gltap("export late.gltap --format apitrace -o late.trace").run().succeeds();
    assert_alike(&retraced(&sandbox, &display, "late.trace"), &replayed(&sandbox, "late.gltap"));
}
