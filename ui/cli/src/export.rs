//! `gltap export`: a trace in another tool's format.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use gltap_index::Index;
use gltap_trace::OutputFile;

use crate::{convert, index, open};

/// Write a trace in another tool's format
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap export game.gltap --format apitrace -o game.trace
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
    /// A file that `glretrace` plays on the machine's own driver
    Apitrace,
    /// A timeline of threads, frames, debug groups, blocking calls, counters and findings
    Perfetto,
    /// The database that `gltap query` reads
    Sqlite,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let trace = open::trace(&args.trace)?;
    let cannot_write = || format!("cannot write {}", args.output.display());
    let from_index = |write: &dyn Fn(&Index, &mut OutputFile) -> anyhow::Result<()>| {
        let mut file =
            OutputFile::create(&args.output, &[&args.trace]).with_context(cannot_write)?;
        write(&index::open(&trace)?, &mut file).with_context(cannot_write)?;
        file.finish().with_context(cannot_write)
    };
    match args.format {
        Format::Apitrace => convert::to_file(&args.trace, &args.output, |file, progress| {
            gltap_convert::export(&trace, file, progress).with_context(cannot_write)
        }),
        Format::Perfetto => from_index(&|index, file| Ok(index.write_perfetto(&trace, file)?)),
        Format::Sqlite => from_index(&|index, file| Ok(index.write_database(file)?)),
    }?;
    Ok(ExitCode::SUCCESS)
}
