//! `gltap record`: runs a program and writes its GL calls to a trace.

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use gltap_recorder::{MapTracking, Options, Progress, Recorded, Settings};
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};

use crate::output;

/// Run a program, unchanged, and record its OpenGL calls
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap record -- ./game --level 3                      writes game.gltap
  gltap record --stacks -o slow.gltap -- ./game         with the callers of an engine's wrappers
  gltap record --checkpoint-every 20 -- ./game          with images, for replay --verify
  gltap record -o /home/me/game.gltap -- %command%      as a launch option in Steam")]
pub struct Args {
    /// The trace to write [default: PROGRAM.gltap]. Further GL processes get FILE.PID.gltap
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also store the driver's image and hashes of its buffers in every Nth frame, from frame 0
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    checkpoint_every: Option<u32>,
    /// Keep whole call stacks for updates, maps, waits and draws
    #[arg(long)]
    stacks: bool,
    /// Leave out the contents of textures. Analysis is the same; replay draws without them
    #[arg(long)]
    no_pixels: bool,
    /// Make program binaries fail to load, so that a program with a shader cache compiles its sources
    #[arg(long)]
    reject_binaries: bool,
    /// How writes through persistent maps are found
    #[arg(long, value_name = "HOW", value_enum, default_value_t)]
    map_tracking: Tracking,
    /// The program and its arguments
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Tracking {
    /// The cheapest way that suits the driver and the kernel
    #[default]
    Auto,
    /// Watch the pages of the driver's memory; for software drivers
    InPlace,
    /// Watch the pages of a copy
    Shadow,
    /// Compare a copy where each call can read it; for kernels before 6.7 and sandboxes
    Compare,
}

impl Args {
    fn options(&self) -> Options {
        let program = self.command[0].clone();
        let mut name = Path::new(&program).file_name().unwrap_or("program".as_ref()).to_owned();
        name.push(".gltap");
        let settings = Settings {
            checkpoint_every: self.checkpoint_every.unwrap_or(0),
            stacks: self.stacks,
            no_pixels: self.no_pixels,
            reject_binaries: self.reject_binaries,
            map_tracking: match self.map_tracking {
                Tracking::Auto => MapTracking::Auto,
                Tracking::InPlace => MapTracking::InPlace,
                Tracking::Shadow => MapTracking::Shadow,
                Tracking::Compare => MapTracking::Compare,
            },
        };
        let output = self.output.clone().unwrap_or(name.into());
        Options { program, arguments: self.command[1..].to_vec(), output, settings }
    }
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let options = args.options();
    let line = ProgressBar::no_length().with_style(ProgressStyle::with_template("gltap: {msg}")?);
    let mut has_explained_wait = false;
    let recording = gltap_recorder::record(&options, |progress| {
        if progress.awaits_children && !std::mem::replace(&mut has_explained_wait, true) {
            output::remark("the program has ended; waiting for what it started (Ctrl-C stops)");
        }
        if progress.calls > 0 {
            line.set_message(format!("recording: {}", amounts(progress)));
        }
    })?;
    line.finish_and_clear();

    if let Some(silence) = recording.silence {
        let program = options.program.display();
        output::remark(format!(
            "{program} made no OpenGL calls, so no trace was written.\n{silence}"
        ));
    }
    recording.traces.iter().for_each(|trace| summarize(trace, recording.traces.len() > 1));
    if let Some(main) = recording.traces.first().filter(|trace| trace.calls > 0) {
        output::remark(format!("next: gltap analyze {}", quoted(&main.path)));
    }
    let status = recording.status;
    Ok(ExitCode::from(match status.code().or(status.signal().map(|signal| 128 + signal)) {
        Some(0) if recording.traces.iter().any(|trace| trace.error.is_some()) => output::NOT_DONE,
        code => code.map_or(output::NOT_DONE, |code| code as u8),
    }))
}

fn amounts(Progress { calls, frames, bytes, .. }: Progress) -> String {
    let count = |count: u64, noun| {
        format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
    };
    format!("{}, {}, {}", count(frames, "frame"), count(calls, "call"), HumanBytes(bytes))
}

fn summarize(trace: &Recorded, names_process: bool) {
    let Recorded { calls, frames, bytes, .. } = *trace;
    let path = trace.path.display();
    let amounts = amounts(Progress { calls, frames, bytes, ..Progress::default() });
    let process =
        if names_process { format!(" from {}", trace.process.executable) } else { String::new() };
    match &trace.error {
        None => output::remark(format!("wrote {path}{process}: {amounts}")),
        Some(error) => output::error(&anyhow::anyhow!(
            "recording to {path} stopped early: {error}\n\
             The program ran on, and what was written before can be opened."
        )),
    }
    trace.remarks.iter().for_each(output::remark);
}

/// A path as it is typed into a shell.
fn quoted(path: &Path) -> String {
    let path = path.to_string_lossy();
    let is_plain = path.chars().all(|c| c.is_alphanumeric() || "/._-+".contains(c));
    if is_plain { path.into_owned() } else { format!("'{}'", path.replace('\'', r"'\''")) }
}
