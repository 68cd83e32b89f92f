//! `gltap trigger`: does from another terminal what the hotkey of `record` does.

use std::process::ExitCode;

use anyhow::ensure;

use crate::output;

/// Start or stop a capture of `record --on-demand`, or save the frames of `record --last`
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap trigger         every recorder of yours that waits for one
  gltap trigger 4711    only the gltap with this process id")]
pub struct Args {
    /// The process id that `record` has printed
    pid: Option<i32>,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let recorders = gltap_recorder::trigger(args.pid);
    ensure!(
        !recorders.is_empty(),
        "no such recorder is waiting; start one with gltap record --on-demand or --last, as the \
         same user and with the same TMPDIR"
    );
    recorders.iter().for_each(|pid| output::remark(format!("triggered recorder {pid}")));
    Ok(ExitCode::SUCCESS)
}
