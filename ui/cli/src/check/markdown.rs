//! A check as Markdown, for a pull request's comment or a job's summary.
//!
//! Whatever may hold text from a trace stands in a code span or a code block. Only there does a
//! forge make no links, mentions or HTML of it.

use std::io::{self, Write};

use gltap_check::{Checked, Outcome, Status};
use gltap_trace::printable;

use super::words;

/// A comment on GitHub holds 65,536 characters.
const MOST_DETAIL_BYTES: usize = 50_000;
const MOST_FINDINGS: usize = 10;

pub fn write(out: &mut dyn Write, outcome: &Outcome) -> io::Result<()> {
    writeln!(out, "## gltap check: {}", words::summary(outcome))?;
    for error in &outcome.errors {
        writeln!(out, "\n**Could not be done:** {}", code(&error.message))?;
    }
    for gate in &outcome.timings {
        writeln!(out, "\n**{}:** {}", words::status(gate.status), code(&words::timing(gate)))?;
    }
    let mut traces: Vec<_> = outcome.traces.iter().collect();
    traces.sort_by_key(|trace| trace.passed);
    let mut written_bytes = 0;
    for (at, checked) in traces.iter().enumerate() {
        if written_bytes > MOST_DETAIL_BYTES {
            writeln!(out, "\nThe job's log has the other {} traces.", traces.len() - at)?;
            break;
        }
        let mut section = Vec::new();
        trace(&mut section, checked)?;
        written_bytes += section.len();
        out.write_all(&section)?;
    }
    outcome.remarks.iter().try_for_each(|remark| writeln!(out, "\n{}", code(remark)))?;
    words::advice(outcome).map_or(Ok(()), |advice| {
        writeln!(out, "\nNext: {}.", advice.replace("--update", "`--update`"))
    })
}

fn trace(out: &mut dyn Write, trace: &Checked) -> io::Result<()> {
    let verdict = &trace.verdict;
    writeln!(
        out,
        "\n### {} {}",
        code(&trace.trace),
        if trace.passed { "passed" } else { "failed" }
    )?;
    for finding in verdict.new_findings.iter().take(MOST_FINDINGS) {
        let place = code(&words::place(finding.location.as_ref()));
        writeln!(out, "\n**New {}** {} at {place}\n", finding.severity, code(&finding.rule))?;
        block(out, &words::finding(finding))?;
    }
    if let Some(more @ 1..) = verdict.new_findings.len().checked_sub(MOST_FINDINGS) {
        writeln!(out, "\nThe job's log has {more} more.")?;
    }
    for gate in words::failed_gates(trace) {
        writeln!(out, "\n**{}**\n", words::failure(gate))?;
        for culprit in &gate.blame {
            writeln!(
                out,
                "- {} {}",
                code(&words::place(culprit.location.as_ref())),
                code(&words::culprit(gate, culprit))
            )?;
        }
    }
    writeln!(out, "\n| Each frame | Expected | Now | Change | |\n|---|--:|--:|--:|---|")?;
    for gate in words::shown_gates(trace) {
        let [name, expected, actual, change, status] = words::row(gate);
        let mark = if gate.status == Status::Failed { "**" } else { "" };
        writeln!(out, "| {name} | {expected} | {actual} | {change} | {mark}{status}{mark} |")?;
    }
    writeln!(out, "\n- {}", code(&words::extent(trace)))?;
    for finding in verdict.fixed_findings.iter().take(MOST_FINDINGS) {
        writeln!(out, "- Fixed: {}", code(&words::fixed(finding)))?;
    }
    verdict.remarks.iter().try_for_each(|remark| writeln!(out, "- {}", code(remark)))
}

/// More backticks than any run of them in the text.
fn fence(text: &str, least: usize) -> String {
    let longest = text.split(|it| it != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(least.max(longest + 1))
}

fn code(text: &str) -> String {
    let (text, fence) = (printable(text), fence(text, 1));
    let space = if fence.len() > 1 { " " } else { "" };
    format!("{fence}{space}{text}{space}{fence}")
}

fn block(out: &mut dyn Write, lines: &[String]) -> io::Result<()> {
    let text = lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n");
    let fence = fence(&text, 3);
    writeln!(out, "{fence}text\n{text}\n{fence}")
}
