//! The sentences that every format of a check's report shares. All are safe to print.

use gltap_analysis::Finding;
use gltap_analysis::units::counted;
use gltap_check::{Accepted, Checked, Culprit, Gate, Limit, Outcome, Status, TimingGate, Unit};
use gltap_trace::{Location, printable};

/// `+21%`, `-3%` or `new`, and nothing for no change.
pub fn change(old: f64, new: f64) -> String {
    let percent = (new / old - 1.0) * 100.0;
    match percent.abs() {
        _ if old == new => String::new(),
        _ if old == 0.0 => "new".into(),
        ..0.05 => String::new(),
        ..0.95 => format!("{percent:+.1}%"),
        _ => format!("{percent:+.0}%"),
    }
}

pub fn status(status: Status) -> &'static str {
    match status {
        Status::Passed => "ok",
        Status::Improved => "improved",
        Status::Failed => "FAILED",
        Status::TooNoisy => "too noisy to tell",
        Status::Off => "off",
    }
}

/// `draws`, or `draws budget`.
pub fn name(noun: &str, against: Limit) -> String {
    format!("{noun}{}", if against == Limit::Budget { " budget" } else { "" })
}

/// What stands for a gate where a finding has its rule: `more-draws`, or `draws-budget`.
pub fn rule(key: &str, against: Limit) -> String {
    match against {
        Limit::Baseline => format!("more-{key}"),
        Limit::Budget => format!("{key}-budget"),
    }
    .replace('_', "-")
}

/// What a gate that failed found.
pub fn failure(gate: &Gate) -> String {
    let (noun, unit) = (gate.metric.noun(), gate.metric.unit());
    let [expected, actual] = [gate.expected, gate.actual].map(|value| unit.show(value));
    if let Some(frame) = gate.frame {
        return format!("{noun}: {actual} in frame {frame}, over the budget of {expected}");
    }
    let each = if gate.metric.is_peak() { "" } else { " a frame" };
    let share = match change(gate.expected, gate.actual) {
        _ if gate.expected == 0.0 => String::new(),
        share => format!(" ({share})"),
    };
    let allowed = unit.show(gate.allowed.unwrap_or_default());
    let limit =
        if gate.expected == 0.0 { String::new() } else { format!("; the limit is {allowed}") };
    format!("{noun} grew from {expected} to {actual}{each}{share}{limit}")
}

/// What one site adds to a gate's figure.
pub fn culprit(gate: &Gate, culprit: &Culprit) -> String {
    let unit = gate.metric.unit();
    let buffer =
        culprit.buffer.as_ref().map_or(String::new(), |buffer| format!(", chiefly {buffer}"));
    let (function, actual) = (&culprit.function, unit.show(culprit.actual));
    match (gate.against, culprit.expected) {
        (Limit::Budget, _) => format!("{function}: {actual}{buffer}"),
        (_, Some(0.0)) => format!("{function}: {actual}, all new{buffer}"),
        (_, Some(expected)) => {
            format!("{function}: from {} to {actual}{buffer}", unit.show(expected))
        }
        (_, None) => format!("{function}: {actual}, not in the baseline{buffer}"),
    }
}

pub fn place(location: Option<&Location>) -> String {
    location.map_or("an unknown place".into(), Location::to_string)
}

/// The name, the expected figure, the actual one, the change and the status.
pub fn row(gate: &Gate) -> [String; 5] {
    let [expected, actual] =
        [gate.expected, gate.actual].map(|value| gate.metric.unit().show(value));
    let name = name(gate.metric.noun(), gate.against);
    [name, expected, actual, change(gate.expected, gate.actual), status(gate.status).into()]
}

/// The gates that have anything to say.
pub fn shown_gates(trace: &Checked) -> impl Iterator<Item = &Gate> {
    trace.verdict.gates.iter().filter(|gate| gate.expected > 0.0 || gate.actual > 0.0)
}

pub fn failed_gates(trace: &Checked) -> impl Iterator<Item = &Gate> {
    trace.verdict.gates.iter().filter(|gate| gate.status == Status::Failed)
}

pub fn timing(gate: &TimingGate) -> String {
    let show = |time_us| Unit::Microseconds.show(time_us);
    let [low, high] = gate.interval.map(|ratio| (ratio - 1.0) * 100.0);
    let source = if gate.against == Limit::Budget { "a budget" } else { "a baseline" };
    let allowed = gate.allowed_us.filter(|_| gate.against == Limit::Baseline);
    let allowed = allowed.map_or(String::new(), |it| {
        format!("; up to {:+.0}% passes", (it / gate.expected_us - 1.0) * 100.0)
    });
    format!(
        "{} of scene {}: {} in {} runs against {source} of {}, 95% interval {low:+.1}% to {high:+.1}%{allowed}",
        gate.metric.noun(),
        printable(&gate.scene),
        show(gate.actual_us),
        gate.runs,
        show(gate.expected_us),
    )
}

/// A finding as plain lines, for formats that show no source.
pub fn finding(finding: &Finding) -> Vec<String> {
    let Finding { severity, rule, message, function, frame, .. } = finding;
    let at = place(finding.location.as_ref());
    let head = [
        format!("{severity}[{rule}]: {message}"),
        format!("at {at}, {function}: {}, first in frame {frame}", counted(finding.count, "time")),
    ];
    let related = finding
        .related
        .iter()
        .map(|it| format!("at {}, {}: {}", place(it.location.as_ref()), it.function, it.message));
    let notes = finding.notes.iter().map(|note| format!("note: {note}"));
    head.into_iter()
        .chain(related)
        .chain(notes)
        .chain([format!("help: {}", finding.help)])
        .collect()
}

pub fn fixed(finding: &Accepted) -> String {
    format!("{}[{}] at {}", finding.severity, finding.rule, finding.identity)
}

/// `scene menu, 59 of 60 frames measured, 2 known findings`
pub fn extent(trace: &Checked) -> String {
    let (extent, known) = (trace.verdict.extent, trace.verdict.known_findings.len() as u64);
    let frames = counted(extent.frames, "frame");
    let known =
        if known == 0 { String::new() } else { format!(", {}", counted(known, "known finding")) };
    format!(
        "scene {}, {} of {frames} measured{known}",
        printable(&trace.scene),
        extent.measured_frames
    )
}

/// The last line.
pub fn summary(outcome: &Outcome) -> String {
    let failed = outcome.traces.iter().filter(|trace| !trace.passed).count();
    let traces = counted(outcome.traces.len() as u64, "trace");
    let timings =
        |status| outcome.timings.iter().filter(|gate| gate.status == status).count() as u64;
    let others = [
        (timings(Status::Failed), "timing gate", "failed"),
        (timings(Status::TooNoisy), "timing gate", "too noisy to tell"),
        (outcome.errors.len() as u64, "check", "could not be done"),
    ];
    let others = others.iter().filter(|(count, ..)| *count > 0);
    let first = if failed == 0 {
        format!("{traces} passed")
    } else {
        format!("{failed} of {traces} failed")
    };
    others.fold(first, |text, (count, noun, what)| {
        format!("{text}; {} {what}", counted(*count, noun))
    })
}

/// What to do next, if anything.
pub fn advice(outcome: &Outcome) -> Option<&'static str> {
    let gates = outcome
        .traces
        .iter()
        .flat_map(|trace| &trace.verdict.gates)
        .map(|it| (it.against, it.status));
    let gates: Vec<_> =
        gates.chain(outcome.timings.iter().map(|it| (it.against, it.status))).collect();
    let any = |has: fn(&Checked) -> bool| outcome.traces.iter().any(has);
    if gates.contains(&(Limit::Budget, Status::Failed)) {
        Some("budgets are set in gltap.toml; --update does not change them")
    } else if outcome.has_regressions() {
        Some("if the change is meant, run the same command with --update and commit the baseline")
    } else if gates.iter().any(|&(_, status)| status == Status::TooNoisy) {
        Some("more runs, or a quieter machine, narrow the interval")
    } else if gates.contains(&(Limit::Baseline, Status::Improved))
        || any(|it| !it.verdict.fixed_findings.is_empty())
    {
        Some("to keep the gain, run the same command with --update and commit the baseline")
    } else {
        None
    }
}
