//! Opens the trace that a command names.

use std::path::Path;

use anyhow::Context;
use gltap_trace::Trace;

use crate::output;

/// Opens a trace, and says where it stops if it is cut or damaged.
pub fn trace(path: &Path) -> anyhow::Result<Trace> {
    let trace = trace_quietly(path)?;
    if let Some(damage) = trace.damage() {
        output::remark(format_args!("{}: {damage}; the calls before it are used", path.display()));
    }
    Ok(trace)
}

/// Opens a trace for a command that reports damage itself.
pub fn trace_quietly(path: &Path) -> anyhow::Result<Trace> {
    Trace::open(path).with_context(|| format!("cannot open {}", path.display()))
}
