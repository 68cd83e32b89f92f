//! Records each sample and each case in both forms, and compares the findings with its marks.

use std::collections::BTreeSet;
use std::path::Path;

use gltap_analysis::{RULES, Report, Severity};
use gltap_test_support::{Run, Sandbox, repository, sandbox};

pub const LIBRARIES: &str = "-lEGL -lOpenGL -lm -pthread";

/// A line, a severity and a rule.
type Mark = (u32, String, String);

pub fn record(sandbox: &Sandbox, program: &Path, arguments: &str) {
    let mut record = sandbox.gltap("record -o a.gltap --");
    record.arg(program).args(arguments.split_whitespace()).run().succeeds();
}

/// The findings, after checking that the exit status tells of errors.
fn analyze(sandbox: &Sandbox, program: &Path, arguments: &str) -> BTreeSet<Mark> {
    record(sandbox, program, arguments);
    let run = sandbox.gltap("analyze a.gltap --format json").run();
    let report: Report = serde_json::from_value(run.json()).expect("the JSON is a report");
    assert!(report.calls > 0, "{arguments} is no case");
    run.exits(i32::from(report.count(Severity::Error) > 0));
    let marks = report.findings.into_iter().map(|finding| {
        let location = finding.location.expect("the program has debug information");
        let is_own =
            Path::new(&location.file.unwrap_or_default()).file_stem() == program.file_stem();
        (location.line.filter(|_| is_own).unwrap_or(0), finding.severity.to_string(), finding.rule)
    });
    marks.collect()
}

fn marks<'a>(lines: impl Iterator<Item = (u32, &'a str)>, rule: &str) -> BTreeSet<Mark> {
    let marked = lines.filter_map(|(line, text)| {
        let mark = text.split_once("// <- ")?.1;
        let (severity, rule) = mark.split_once(' ').unwrap_or((mark, rule));
        Some((line, severity.into(), rule.into()))
    });
    marked.collect()
}

/// What is missing, and what is too much. Notes count only where they are marked, unless `strict`.
fn differences(
    name: &str,
    wanted: &BTreeSet<Mark>,
    found: &BTreeSet<Mark>,
    strict: bool,
) -> Vec<String> {
    let missed = wanted.difference(found).map(|mark| format!("{name}: missed {mark:?}"));
    let extra = found.difference(wanted).filter(|(_, severity, _)| strict || severity != "note");
    missed.chain(extra.map(|mark| format!("{name}: false alarm {mark:?}"))).collect()
}

#[test]
fn each_sample_gets_its_finding_and_is_silent_once_fixed() {
    let (sandbox, mut faults) = (sandbox!(), Vec::new());
    for rule in RULES {
        let program = sandbox.compile(format!("samples/{}.c", rule.name), LIBRARIES);
        let wanted = marks((1..).zip(rule.sample.lines()), rule.name);
        assert_eq!(wanted.len(), 1, "{} marks one line", rule.name);
        faults.extend(differences(rule.name, &wanted, &analyze(&sandbox, &program, ""), false));
        faults.extend(differences(
            rule.name,
            &BTreeSet::new(),
            &analyze(&sandbox, &program, "--fixed"),
            true,
        ));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

fn check_cases(file: &str) {
    let (sandbox, mut faults) = (sandbox!(), Vec::new());
    let program = sandbox.compile(file, LIBRARIES);
    let source = std::fs::read_to_string(repository(file)).expect("the cases can be read");
    let lines: Vec<_> = (1..).zip(source.lines()).collect();
    let name_on =
        |line: &str| Some(line.trim().strip_prefix("CASE(")?.split_once(')')?.0.to_owned());
    let cases: Vec<_> = lines.chunk_by(|_, (_, next)| name_on(next).is_none()).skip(1).collect();
    assert!(cases.len() > 10, "{file} has its cases");
    for case in cases {
        let (name, wanted) =
            (name_on(case[0].1).unwrap_or_default(), marks(case.iter().copied(), ""));
        faults.extend(differences(&name, &wanted, &analyze(&sandbox, &program, &name), false));
        if case.iter().any(|(_, line)| line.contains("fixed")) {
            let fixed = format!("{name} --fixed");
            faults.extend(differences(
                &fixed,
                &BTreeSet::new(),
                &analyze(&sandbox, &program, &fixed),
                false,
            ));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn tells_right_from_wrong_streaming() {
    check_cases("tests/analyze/cases/streaming.c");
}

#[test]
fn tells_right_from_wrong_bindings() {
    check_cases("tests/analyze/cases/bindings.c");
}
