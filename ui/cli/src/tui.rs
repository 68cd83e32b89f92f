//! `gltap tui`: the terminal viewer.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, ensure};
use gltap_view::{Config, Viewer, Wake};

/// Look through a trace's findings, frames, calls, state and buffers in the terminal
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap tui game.gltap                  opens on the findings; ? lists the keys
  ssh -t rig gltap tui game.gltap       the same on another machine")]
pub struct Args {
    /// The trace to look at
    trace: PathBuf,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let (trace, config) = (crate::open::trace_quietly(&args.trace)?, Config::find(None)?);
    ensure!(
        std::io::stdout().is_terminal(),
        "standard output is not a terminal; pass -t to ssh, or use `gltap analyze` for a report"
    );
    // The terminal viewer looks for answers while it waits for keys, so nothing has to wake it.
    let wake: Wake = Arc::new(|| {});
    let viewer = Viewer::new(trace, args.trace.clone(), config, &wake);
    gltap_tui::run(viewer).context("cannot use the terminal")?;
    leave()
}

/// Ends the process once a viewer has closed. A replay may still be running in the background, and
/// the exit handlers of a driver would pull its state from under it.
pub fn leave() -> ! {
    // SAFETY: `_exit` has no preconditions, and a viewer leaves nothing to be flushed.
    unsafe { libc::_exit(0) }
}
