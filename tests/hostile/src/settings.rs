//! Changes a baseline and a `gltap.toml`, which are one file here, and checks a trace with them.

use std::sync::LazyLock;

use gltap_check::{Baseline, Config, Run, Scene};
use gltap_trace::{Script, Trace};

use crate::Chooser;

const BASELINE: &str = include_str!("../../../analyzer/check/tests/check/version-1.baseline");
const MANUAL: &str = include_str!("../../../docs/configuration.md");
const SEPARATOR: u8 = 0x1e;

static TRACE: LazyLock<Trace> = LazyLock::new(|| {
    let frame =
        "line 3\n glBufferSubData(GL_ARRAY_BUFFER, 0, 4, u8{1; 4})\n glBindBuffer(0, 0)\n swap\n";
    let start = "glBindBuffer(GL_ARRAY_BUFFER, 1)\n glBufferData(GL_ARRAY_BUFFER, 64, NULL, GL_STATIC_DRAW)";
    Script::new().calls(start).calls(&frame.repeat(12)).trace()
});

fn example() -> &'static str {
    let (_, rest) = MANUAL.split_once("```toml").expect("the manual has an example");
    rest.split("```").next().unwrap_or(rest)
}

pub fn seed() -> Vec<u8> {
    [BASELINE, example()].map(str::as_bytes).join(&SEPARATOR)
}

pub fn change(file: &[u8], chooser: &mut Chooser) -> Option<Vec<u8>> {
    let mut files: Vec<_> = file.split(|&byte| byte == SEPARATOR).map(<[u8]>::to_vec).collect();
    let at = chooser.below(2);
    let (file, others) = (files.get_mut(at)?, [BASELINE, example()][at]);
    match chooser.one_in(8) {
        true => chooser.change_bytes(file),
        false => *file = chooser.change_text(&String::from_utf8_lossy(file), others).into(),
    }
    Some(files.join(&SEPARATOR))
}

pub fn read(file: &[u8]) -> bool {
    let mut files = file.split(|&byte| byte == SEPARATOR);
    let baseline = Baseline::parse(files.next().unwrap_or_default());
    let config = Config::parse(files.next().unwrap_or_default());
    for error in [baseline.as_ref().err(), config.as_ref().err()].into_iter().flatten() {
        assert!(!error.to_string().contains(char::is_control), "{error:?}");
    }
    let is_read = baseline.is_ok() && config.is_ok();
    let (baseline, config) = (baseline.unwrap_or_default(), config.unwrap_or_default());
    let run = Run::of(&TRACE, &config, "menu");
    for scene in baseline.scenes.values().chain([&Scene::of(&run)]) {
        gltap_check::judge(&run, scene);
    }
    drop(baseline.to_string());
    is_read
}
