//! Gates, baselines and `gltap.toml`, on scripted traces.

mod files;
mod gates;

use gltap_check::{Baseline, Config, Run, Scene, Status, Verdict, judge};
use gltap_trace::{Script, Trace};

/// A trace with a buffer bound, and this many frames.
fn trace(frames: u32, frame: impl Fn(u32) -> String) -> Trace {
    let start = Script::new().calls(
        "glGenBuffers(1, {1})
        glBindBuffer(GL_ARRAY_BUFFER, 1)
        glBufferData(GL_ARRAY_BUFFER, 100000, NULL, GL_STREAM_DRAW)",
    );
    (0..frames).fold(start, |script, at| script.calls(&frame(at)).calls("line 99\n swap")).trace()
}

fn upload(bytes: u32) -> String {
    format!("line 10\n glBufferSubData(GL_ARRAY_BUFFER, 0, {bytes}, u8{{1; {bytes}}})\n")
}

fn baseline(trace: &Trace) -> Baseline {
    let scene = Scene::of(&Run::of(trace, &Config::default(), "a"));
    Baseline { scenes: [("a".into(), scene)].into() }
}

fn verdict(baseline: &Baseline, trace: &Trace) -> Verdict {
    judge(&Run::of(trace, &Config::default(), "a"), &baseline.scenes["a"])
}

/// The rules and the metrics that fail `new` against a written and reread baseline of `old`.
fn failures(old: &Trace, new: &Trace) -> Vec<String> {
    let verdict = verdict(&Baseline::parse(baseline(old).to_string().as_bytes()).unwrap(), new);
    let gates = verdict.gates.iter().filter(|gate| gate.status == Status::Failed);
    let rules = verdict.new_findings.iter().map(|finding| finding.rule.clone());
    rules.chain(gates.map(|gate| gate.metric.key().into())).collect()
}
