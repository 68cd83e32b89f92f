//! `gltap export`: a trace in another tool's format.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use gltap_trace::OutputFile;

use crate::{index, open};

/// Write a trace in another tool's format
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap export game.gltap --format perfetto -o game.json
  gltap export game.gltap --format sqlite -o game.db")]
pub struct Args {
    trace: PathBuf,
    #[arg(long, value_enum)]
    format: Format,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A timeline of threads, frames, debug groups, blocking calls, counters and findings
    Perfetto,
    /// The database that `gltap query` reads
    Sqlite,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let trace = open::trace(&args.trace)?;
    let cannot_write = || format!("cannot write {}", args.output.display());
    let mut out = OutputFile::create(&args.output, &[&args.trace]).with_context(cannot_write)?;
    match args.format {
        Format::Perfetto => {
            index::open(&trace)?.write_perfetto(&trace, &mut out).with_context(cannot_write)?;
        }
        Format::Sqlite => {
            index::open(&trace)?.write_database(&mut out).with_context(cannot_write)?
        }
    }
    out.finish().with_context(cannot_write)?;
    Ok(ExitCode::SUCCESS)
}
