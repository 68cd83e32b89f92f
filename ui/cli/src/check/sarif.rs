//! A check as SARIF: a result for each thing that fails it, at the line to blame.

use std::collections::HashSet;

use gltap_analysis::Severity;
use gltap_check::{Limit, Outcome, Project, Status};
use serde_json::Value;

use super::words;
use crate::sarif::{Log, Place};

/// What has no source line is shown on the baseline's file.
pub fn log(outcome: &Outcome, project: &Project, baseline: &str) -> Value {
    let mut log = Log::new(project);
    // Several traces often show one mistake.
    let mut seen = HashSet::new();
    for trace in &outcome.traces {
        for finding in &trace.verdict.new_findings {
            let label = finding.buffer.as_ref().map(|buffer| &buffer.label);
            if seen.insert((&finding.rule, words::place(finding.location.as_ref()), label)) {
                let result = log.finding(finding, baseline);
                (result["baselineState"], result["properties"]["trace"]) =
                    ("new".into(), trace.trace.as_str().into());
            }
        }
        for gate in words::failed_gates(trace) {
            let rule = describe(&mut log, [gate.metric.key(), gate.metric.noun()], gate.against);
            let blame: Vec<_> = gate
                .blame
                .iter()
                .map(|it| (it.location.as_ref(), words::culprit(gate, it)))
                .collect();
            let headline = format!("{}: {}", trace.trace, words::failure(gate));
            let lines = blame
                .iter()
                .map(|(location, text)| format!("at {}, {text}", words::place(*location)));
            let lines: Vec<_> = [headline].into_iter().chain(lines).collect();
            let place = Place {
                location: blame.first().and_then(|(location, _)| *location),
                fallback: baseline,
            };
            log.result(
                &rule,
                Severity::Error,
                &lines,
                place,
                blame.into_iter().skip(1).collect(),
            )["baselineState"] = "new".into();
        }
        trace
            .verdict
            .remarks
            .iter()
            .for_each(|it| log.notification(Severity::Note, &format!("{}: {it}", trace.trace)));
    }
    for gate in &outcome.timings {
        let sentence = format!("{}: {}", words::status(gate.status), words::timing(gate));
        if gate.status == Status::Failed {
            let rule = describe(&mut log, [gate.metric.key(), gate.metric.noun()], gate.against);
            let place = Place { location: None, fallback: baseline };
            log.result(&rule, Severity::Error, &[sentence], place, Vec::new())["baselineState"] =
                "new".into();
        } else {
            log.notification(Severity::Note, &sentence);
        }
    }
    outcome.errors.iter().for_each(|error| log.notification(Severity::Error, &error.message));
    outcome.remarks.iter().for_each(|remark| log.notification(Severity::Warning, remark));
    log.finish()
}

/// Adds the rule that stands for a gate, and gives its id.
fn describe(log: &mut Log<'_>, [key, noun]: [&str; 2], against: Limit) -> String {
    let (limit, help) = match against {
        Limit::Baseline => {
            ("the baseline allows", "If the change is meant, run `gltap check` with --update.")
        }
        Limit::Budget => ("the budget allows", "Budgets are set in gltap.toml."),
    };
    let rule = words::rule(key, against);
    log.rule(&rule, &format!("More {noun} than {limit}."), help);
    rule
}
