//! A check as JUnit XML: a suite for each trace, and a case for each gate and new finding.

use std::io::Write;

use gltap_check::{Checked, Outcome, Status};
use gltap_trace::{Location, printable};
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::words;

pub fn write(out: &mut dyn Write, outcome: &Outcome) -> anyhow::Result<()> {
    let mut report = Report::new("gltap check");
    report.add_test_suites(outcome.traces.iter().map(trace));
    for gate in &outcome.timings {
        let sentence = words::timing(gate);
        let mut case = case(
            &words::name(gate.metric.noun(), gate.against),
            status(gate.status, || vec![sentence.clone()]),
            None,
        );
        case.set_system_out(text(&sentence));
        report.add_test_suite(suite(&format!("{} {}", gate.scene, case.name.as_str()), vec![case]));
    }
    for error in &outcome.errors {
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
        status.set_message(text(&error.message));
        report.add_test_suite(suite(&error.name, vec![case("check", status, None)]));
    }
    Ok(out.write_all(report.to_string()?.as_bytes())?)
}

fn trace(trace: &Checked) -> TestSuite {
    let mut cases = Vec::new();
    for finding in &trace.verdict.new_findings {
        let location = finding.location.as_ref();
        let buffer = finding.buffer.as_ref().map_or(String::new(), |buffer| format!(", {buffer}"));
        let name = format!("{} at {}{buffer}", finding.rule, words::place(location));
        cases.push(case(&name, status(Status::Failed, || words::finding(finding)), location));
    }
    if cases.is_empty() {
        cases.push(case("findings", TestCaseStatus::success(), None));
    }
    for gate in &trace.verdict.gates {
        let blame = gate.blame.iter().map(|it| {
            format!("at {}, {}", words::place(it.location.as_ref()), words::culprit(gate, it))
        });
        let status =
            status(gate.status, || [words::failure(gate)].into_iter().chain(blame).collect());
        let location = gate.blame.first().and_then(|culprit| culprit.location.as_ref());
        cases.push(case(&words::name(gate.metric.noun(), gate.against), status, location));
    }
    let mut suite = suite(&trace.trace, cases);
    let lines = [words::extent(trace)].into_iter().chain(trace.verdict.remarks.iter().cloned());
    suite.set_system_out(paragraph(&lines.collect::<Vec<_>>()));
    suite
}

fn suite(name: &str, mut cases: Vec<TestCase>) -> TestSuite {
    cases.iter_mut().for_each(|case| _ = case.set_classname(text(name)));
    let mut suite = TestSuite::new(text(name));
    suite.add_test_cases(cases);
    suite
}

fn case(name: &str, status: TestCaseStatus, location: Option<&Location>) -> TestCase {
    let mut case = TestCase::new(text(name), status);
    if let Some(Location { file: Some(file), line: Some(line), .. }) = location {
        case.extra
            .extend([("file".into(), text(file).into()), ("line".into(), line.to_string().into())]);
    }
    case
}

/// `lines` say why it failed, the first of them in short.
fn status(status: Status, lines: impl FnOnce() -> Vec<String>) -> TestCaseStatus {
    let (mut junit, lines) = match status {
        Status::Passed | Status::Improved => return TestCaseStatus::success(),
        Status::Failed => (TestCaseStatus::non_success(NonSuccessKind::Failure), lines()),
        Status::TooNoisy | Status::Off => {
            (TestCaseStatus::skipped(), vec![words::status(status).into()])
        }
    };
    junit.set_message(paragraph(&lines[..1])).set_description(paragraph(&lines));
    junit
}

fn paragraph(lines: &[String]) -> String {
    lines.iter().map(|line| text(line)).collect::<Vec<_>>().join("\n")
}

/// XML has no way to write control characters, U+FFFE or U+FFFF.
fn text(text: &str) -> String {
    printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
