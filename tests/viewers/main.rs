//! The view model, `gltap tui` and `gltap gui`, driven by keys and clicks.

#[cfg(feature = "gui")]
mod gui;
mod model;
mod pictures;
mod tmux;
mod tui;
#[cfg(feature = "gui")]
mod window;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use gltap_test_support::{Run, Sandbox, sandbox};
use gltap_trace::Trace;
use gltap_view::{Config, Viewer, Wake};

/// The recordings of `scene.c`: as it is, and with `--fixed`.
///
/// Call 46 draws the cube and call 50 the first sparks. Without fences a frame has 12 calls, and
/// the sparks of call 86 race with those of call 50.
fn scenes() -> &'static [Vec<u8>; 2] {
    static SCENES: OnceLock<[Vec<u8>; 2]> = OnceLock::new();
    SCENES.get_or_init(|| {
        let sandbox = sandbox!();
        sandbox.compile("tests/viewers/scene.c", "-lEGL -lOpenGL -lm");
        [("race", ""), ("fixed", "--fixed")].map(|(name, flag)| {
            sandbox.gltap(&format!("record -o {name} -- ./scene {flag}")).run().succeeds();
            sandbox.read(name)
        })
    })
}

/// A folder with `race.gltap` and `fixed.gltap`.
fn with_scenes() -> Sandbox {
    let sandbox = sandbox!();
    sandbox.write("race.gltap", &scenes()[0]);
    sandbox.write("fixed.gltap", &scenes()[1]);
    sandbox
}

fn race() -> Trace {
    Trace::from_bytes(scenes()[0].clone()).unwrap()
}

/// A viewer that has only just started to index.
fn viewer(trace: Trace) -> Viewer {
    Viewer::new(trace, "race.gltap".into(), Config::default(), &(Arc::new(|| {}) as Wake))
}

/// Asks again and again until another process has come so far. The error says what was last seen.
#[track_caller]
fn eventually<T>(mut look: impl FnMut() -> Result<T, String>) -> T {
    let start = Instant::now();
    loop {
        match look() {
            Ok(seen) => return seen,
            Err(seen) => assert!(start.elapsed() < Duration::from_secs(90), "{seen}"),
        }
        std::thread::sleep(Duration::from_millis(30));
    }
}

#[track_caller]
fn assert_has(screen: &str, texts: &[&str]) {
    for text in texts {
        assert!(screen.contains(text), "{text:?} is not in\n{screen}");
    }
}
