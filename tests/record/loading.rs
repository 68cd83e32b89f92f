//! However a program finds GL, its calls are recorded once, and the loader answers as before.

use gltap_registry::Command;
use gltap_registry::facts::Fact;
use gltap_test_support::{Display, Finished, Run, Sandbox};

use crate::{GL, build, count, facts, record, recorded, with_program};

const PIXEL: &str = "255 51 0\n";

#[track_caller]
fn assert_drew(sandbox: &Sandbox, run: Finished, times: usize) -> Finished {
    let (run, trace) = (run.succeeds().prints(PIXEL), recorded(sandbox));
    for command in [Command::glClearColor, Command::glClear, Command::glReadPixels] {
        assert_eq!(count(&trace, command), times, "{command} in {run}");
    }
    run
}

#[test]
fn each_library_can_be_opened_by_hand() {
    let (sandbox, display) = (with_program("lookup", "-lX11"), Display::start());
    for libraries in [
        "egl libEGL.so.1 libOpenGL.so.0",
        "egl libEGL.so.1 libGLESv2.so.2",
        "egl libEGL.so.1 libGL.so.1",
        "egl libEGL.so.1 proc-address",
        "glx libGL.so.1 libGL.so.1",
        "glx libGLX.so.0 libOpenGL.so.0",
        "glx libGLX.so.0 proc-address",
    ] {
        let run =
            record(&sandbox, &format!("./lookup {libraries}")).env("DISPLAY", display.name()).run();
        assert_drew(&sandbox, run, 1);
        assert_eq!(recorded(&sandbox).frame_count(), 1, "{libraries}");
    }
}

#[test]
fn a_program_may_use_both_window_systems_and_reopen_their_libraries() {
    let (sandbox, display) = (with_program("lookup", "-lX11"), Display::start());
    let both = "egl libEGL.so.1 libGLESv2.so.2 glx libGL.so.1 libGL.so.1";
    let run =
        record(&sandbox, &format!("./lookup {both} {both}")).env("DISPLAY", display.name()).run();
    assert_drew(&sandbox, run, 4);
    let story = facts(&recorded(&sandbox)).into_iter().filter_map(|fact| match fact {
        Fact::Context(info) => Some(format!("{:?}", info.profile)),
        Fact::Surfaces { draw: Some(draw), .. } => Some(format!("{}x{}", draw.width, draw.height)),
        Fact::ContextDestroyed { context } => Some(format!("-{}", context.0)),
        _ => None,
    });
    assert_eq!(
        story.collect::<Vec<_>>().join(" "),
        "Es 8x4 -1 Compatibility 8x4 16x12 -2 Es 8x4 -3 Compatibility 8x4 16x12 -4"
    );
}

#[test]
fn toolkits_find_the_wrappers() {
    let libraries = "-I/usr/include/waffle-1 -lwaffle-1 -lglfw -lepoxy -l:libSDL2-2.0.so.0";
    let (sandbox, display) = (with_program("toolkits", libraries), Display::start());
    for toolkit in ["sdl", "glfw", "epoxy", "waffle"] {
        let mut command = record(&sandbox, &format!("./toolkits {toolkit}"));
        command.env("DISPLAY", display.name()).env("DBUS_SESSION_BUS_ADDRESS", "disabled:");
        let run = command.run().succeeds().prints(PIXEL);
        let trace = recorded(&sandbox);
        assert_eq!(count(&trace, Command::glReadPixels), 1, "{run}");
    }
}

#[test]
fn plugins_are_recorded_and_the_loader_answers_as_without_gltap() {
    let sandbox = with_program("host", "-Wl,--enable-new-dtags,-rpath,$ORIGIN/lib");
    std::fs::create_dir(sandbox.path("lib")).unwrap();
    for binding in ["-Wl,-z,lazy", "-Wl,-z,now,-z,relro -fno-plt"] {
        build(&sandbox, "plugin", &format!("-shared -fPIC {binding} {GL}"));
        std::fs::rename(sandbox.path("plugin"), sandbox.path("lib/plugin.so")).unwrap();
        for plugin in ["plugin.so", "./lib/plugin.so", "$ORIGIN/lib/plugin.so"] {
            for scope in ["local", "deep"] {
                let native = sandbox.command("./host").args([plugin, scope]).run();
                let run = record(&sandbox, &format!("./host {plugin} {scope}")).run();
                assert_eq!(assert_drew(&sandbox, run, 1).stdout, native.stdout);
            }
        }
    }
}

#[test]
fn an_overlay_works_before_and_after_the_interposer() {
    let sandbox = with_program("overlay", "-shared -fPIC");
    build(&sandbox, "lookup", "-lX11");
    build(&sandbox, "plugin", GL);
    for order in ["./overlay:$LD_PRELOAD", "$LD_PRELOAD:./overlay"] {
        for early in ["", "OVERLAY_LOADS_EARLY=1"] {
            for program in ["./plugin", "./lookup egl libEGL.so.1 libGLESv2.so.2"] {
                let script = format!("LD_PRELOAD={order} {early} exec {program}");
                let run = assert_drew(&sandbox, record(&sandbox, "-- sh -c").arg(script).run(), 1);
                assert_eq!(run.stdout.matches("overlay").count(), 1, "{run}");
                assert_eq!(recorded(&sandbox).frame_count(), 1, "{run}");
            }
        }
    }
}

#[test]
fn the_library_is_private_and_needs_only_public_symbols_of_glibc_2_34() {
    let sandbox = gltap_test_support::sandbox!();
    let script = r#"stat -c %a "${LD_PRELOAD%/*}"; echo "$LD_PRELOAD"; objdump -p "$LD_PRELOAD""#;
    let run = record(&sandbox, "-- sh -c").arg(script).run().succeeds();
    let lines: Vec<_> = run.stdout.lines().collect();
    assert_eq!(lines[0], "700");
    assert!(!std::path::Path::new(lines[1]).exists(), "the library is left behind");
    let versions: Vec<_> =
        lines.iter().filter_map(|line| Some(line.split_once("GLIBC_")?.1)).collect();
    assert!(!versions.is_empty());
    for version in versions {
        let minor = version.split('.').nth(1).and_then(|minor| minor.parse::<u32>().ok());
        assert!(minor.is_some_and(|minor| minor <= 34), "it needs GLIBC_{version}");
    }
}
