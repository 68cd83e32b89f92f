//! `gltap gui`: the graphical viewer, in builds with the `gui` feature.

use std::path::PathBuf;
use std::process::ExitCode;

/// Look at a trace in a window, with each buffer's bytes against time and the replayed image
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap gui game.gltap    opens on the findings
  gltap gui               asks for a trace, or takes one that is dropped on it")]
pub struct Args {
    /// The trace to look at
    trace: Option<PathBuf>,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let trace = args.trace.as_deref().map(crate::open::trace_quietly).transpose()?;
    show(trace.zip(args.trace.clone()))?;
    crate::tui::leave()
}

#[cfg(feature = "gui")]
fn show(trace: Option<(gltap_trace::Trace, PathBuf)>) -> anyhow::Result<()> {
    Ok(gltap_gui::run(trace, gltap_view::Config::find(None)?)?)
}

#[cfg(not(feature = "gui"))]
fn show(_: Option<(gltap_trace::Trace, PathBuf)>) -> anyhow::Result<()> {
    anyhow::bail!("this gltap was built without its `gui` feature; use `gltap tui`")
}
