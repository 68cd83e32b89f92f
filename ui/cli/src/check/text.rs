//! A check as text for a terminal or a job's log.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use gltap_check::{Checked, Outcome, Project, Status};
use gltap_trace::printable;

use super::words;
use crate::diagnostic::{self, Printer};
use crate::profile::table;

const BOLD: Style = Style::new().bold();
const GOOD: Style = AnsiColor::Green.on_default().bold();
const BAD: Style = AnsiColor::BrightRed.on_default().bold();

pub fn write(out: &mut dyn Write, outcome: &Outcome, project: &Project) -> io::Result<()> {
    let mut printer = Printer::default();
    for trace in &outcome.traces {
        let (style, word) = if trace.passed { (GOOD, "passed") } else { (BAD, "FAILED") };
        writeln!(
            out,
            "{style}{word}{style:#} {BOLD}{}{BOLD:#}: {}",
            printable(&trace.trace),
            words::extent(trace)
        )?;
        trace
            .verdict
            .remarks
            .iter()
            .try_for_each(|remark| writeln!(out, "  note: {}", printable(remark)))?;
        for finding in &trace.verdict.fixed_findings {
            writeln!(out, "  {GOOD}fixed:{GOOD:#} {}", words::fixed(finding))?;
        }
        let has_gains = trace.verdict.gates.iter().any(|gate| gate.status == Status::Improved);
        if !trace.passed || has_gains || outcome.traces.len() == 1 {
            let rows = words::shown_gates(trace).map(|gate| words::row(gate).into());
            table(out, "Each frame", &["", ">expected", ">now", ">change", ""], rows, usize::MAX)?;
            writeln!(out)?;
        }
        failures(out, trace, project, &mut printer)?;
    }
    for gate in &outcome.timings {
        let style = if gate.status == Status::Failed { BAD } else { BOLD };
        writeln!(out, "{style}{}{style:#}: {}", words::status(gate.status), words::timing(gate))?;
    }
    outcome.remarks.iter().try_for_each(|remark| writeln!(out, "note: {}", printable(remark)))?;
    let style = if outcome.passed { GOOD } else { BAD };
    writeln!(out, "{style}{}.{style:#}", words::summary(outcome))?;
    words::advice(outcome).map_or(Ok(()), |advice| writeln!(out, "Next: {advice}."))
}

fn failures(
    out: &mut dyn Write,
    trace: &Checked,
    project: &Project,
    printer: &mut Printer,
) -> io::Result<()> {
    for finding in &trace.verdict.new_findings {
        write!(out, "{BAD}new{BAD:#} ")?;
        printer.full(out, &project.localized(finding))?;
    }
    for gate in words::failed_gates(trace) {
        let rule = words::rule(gate.metric.key(), gate.against);
        writeln!(out, "{BAD}error[{rule}]{BAD:#}{BOLD}: {}{BOLD:#}", words::failure(gate))?;
        for culprit in &gate.blame {
            let place =
                culprit.location.as_ref().map_or_else(|| words::place(None), diagnostic::place);
            writeln!(out, "  --> {place}: {}", words::culprit(gate, culprit))?;
        }
        writeln!(out)?;
    }
    Ok(())
}
