//! `gltap dump`: the calls of a trace, one a line.

mod json;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use gltap_registry::Command;
use gltap_trace::{Call, CallIndex, FrameIndex, PartKind, Trace};
use wildmatch::WildMatch;

use crate::open;
use crate::output::{self, Format};
use crate::span::Span;

/// Print the calls of a trace
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap dump game.gltap --frames 120
  gltap dump game.gltap --calls 5000-5100 --verbose
  gltap dump game.gltap --function 'glMap*' --function glUnmapBuffer")]
pub struct Args {
    trace: PathBuf,
    /// Only these calls: 7, 7-9 or 7-
    #[arg(long, value_name = "A-B")]
    calls: Option<Span>,
    /// Only the calls of these frames
    #[arg(long, value_name = "A-B")]
    frames: Option<Span>,
    /// Only functions whose name matches; * and ? are wildcards, and case does not count
    #[arg(long, value_name = "PATTERN", value_delimiter = ',')]
    function: Vec<String>,
    /// Add whole arrays, and each call's frame, thread, context, time, site and mapped writes
    #[arg(short, long)]
    verbose: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let trace = open::trace(&args.trace)?;
    let selection = Selection::new(args, &trace)?;
    output::print_plain(|out| match args.format {
        Format::Text if args.verbose => selection.each(|call| write_verbose(out, &trace, call)),
        Format::Text => selection.each(|call| {
            let mark = if call.unfinished { NEVER_RETURNED } else { "" };
            writeln!(out, "{} {call}{mark}", call.index)
        }),
        Format::Json => {
            let mut separator = "";
            write!(out, "{{\"calls\": [")?;
            let result = selection.each(|call| {
                writeln!(out, "{}", std::mem::replace(&mut separator, ","))?;
                json::write(out, &trace, call)
            });
            writeln!(out, "\n]}}")?;
            result
        }
    })?;
    Ok(ExitCode::SUCCESS)
}

const NEVER_RETURNED: &str = " // unfinished: the program ended in this call";

/// The calls that were asked for.
struct Selection<'a> {
    trace: &'a Trace,
    calls: Span,
    frames: Span,
    /// By `Command as usize`.
    wanted: Vec<bool>,
}

impl<'a> Selection<'a> {
    fn new(args: &Args, trace: &'a Trace) -> anyhow::Result<Self> {
        let (calls, frames) = (args.calls.unwrap_or(Span::ALL), args.frames.unwrap_or(Span::ALL));
        calls.check_start(trace.call_count(), "calls")?;
        // The calls after the last swap are a frame too.
        frames.check_start(trace.frame_count() + 1, "frames")?;
        let mut wanted = vec![args.function.is_empty(); Command::COUNT];
        for text in &args.function {
            let pattern = WildMatch::new_case_insensitive(text);
            let matching: Vec<_> =
                Command::all().iter().filter(|command| pattern.matches(command.name())).collect();
            anyhow::ensure!(
                !matching.is_empty(),
                "no GL, GLX or EGL function matches `{text}`; for a part of a name, write '*{text}*'"
            );
            matching.into_iter().for_each(|&command| wanted[command as usize] = true);
        }
        Ok(Self { trace, calls, frames, wanted })
    }

    fn each(&self, mut visit: impl FnMut(&Call<'_>) -> std::io::Result<()>) -> anyhow::Result<()> {
        let mut calls = match self.calls.first {
            0 => self.trace.calls_from_frame(FrameIndex(self.frames.first)),
            first => self.trace.calls_from(CallIndex(first)),
        };
        while let Some(call) = calls.next_call().context("cannot read on")? {
            if call.index.0 > self.calls.last || call.frame.0 > self.frames.last {
                break;
            }
            if call.frame.0 >= self.frames.first && self.wanted[call.command as usize] {
                visit(&call)?;
            }
        }
        Ok(())
    }
}

fn write_verbose(out: &mut dyn Write, trace: &Trace, call: &Call<'_>) -> std::io::Result<()> {
    for part in call.parts() {
        let bytes = part.data.len();
        match part.kind {
            PartKind::MapWrite { address, offset } => writeln!(
                out,
                "// {bytes} bytes written at offset {offset} of the map at {address:#x}"
            )?,
            PartKind::ClientMemory { address } => {
                writeln!(out, "// {bytes} bytes of a client array at {address:#x}")?
            }
            _ => {}
        }
    }
    write!(out, "{} {call:#} // frame {}, thread {}", call.index, call.frame, call.thread)?;
    if let Some(context) = call.context {
        write!(out, ", context {}", context.0)?;
    }
    if call.synthetic {
        write!(out, ", synthetic")?;
    }
    if let Some(timing) = call.timing {
        write!(out, ", {} µs", timing.duration_us)?;
    }
    for (depth, location) in trace.site(call.site).iter().enumerate() {
        write!(out, "{} {location}", if depth == 0 { ", at" } else { " <" })?;
    }
    writeln!(out, "{}", if call.unfinished { NEVER_RETURNED } else { "" })
}
