//! `gltap completions` and `gltap man-pages`, made from the same text as `--help`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};
use gltap_trace::OutputFile;

use crate::output;

/// Print the script that completes gltap's commands in a shell
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap completions bash > ~/.local/share/bash-completion/completions/gltap
  gltap completions fish > ~/.config/fish/completions/gltap.fish")]
pub struct Completions {
    shell: clap_complete::Shell,
}

/// Write a man page for each command
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap man-pages ~/.local/share/man/man1")]
pub struct ManPages {
    folder: PathBuf,
}

pub fn completions(args: &Completions, mut gltap: Command) -> anyhow::Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut gltap, "gltap", &mut script);
    output::print_plain(|out| Ok(out.write_all(&script)?))?;
    Ok(ExitCode::SUCCESS)
}

pub fn man_pages(args: &ManPages, gltap: Command) -> anyhow::Result<ExitCode> {
    let mut gltap = gltap.disable_help_subcommand(true);
    gltap.build();
    let write_all = || {
        std::fs::create_dir_all(&args.folder)?;
        gltap.get_subcommands().chain([&gltap]).try_for_each(|command| page(&args.folder, command))
    };
    write_all().with_context(|| format!("cannot write to {}", args.folder.display()))?;
    Ok(ExitCode::SUCCESS)
}

fn page(folder: &Path, command: &Command) -> io::Result<()> {
    let man = Man::new(command.clone()).source(concat!("gltap ", env!("CARGO_PKG_VERSION")));
    let mut out = OutputFile::create(&folder.join(man.get_filename()), &[])?;
    man.render_title(&mut out)?;
    man.render_name_section(&mut out)?;
    man.render_synopsis_section(&mut out)?;
    man.render_description_section(&mut out)?;
    let mut roff = Roff::new();
    if let Some(more) = command.get_after_help() {
        roff.control("PP", []).text([roman(more.to_string())]);
    }
    if let Some(examples) = command.get_before_help() {
        roff.control("SH", ["EXAMPLES"]).control("nf", []);
        examples
            .to_string()
            .lines()
            .skip(1)
            .for_each(|line| _ = roff.text([roman(line.trim_start())]));
        roff.control("fi", []);
    }
    out.write_all(roff.render().as_bytes())?;
    man.render_options_section(&mut out)?;
    if command.has_subcommands() {
        man.render_subcommands_section(&mut out)?;
    }
    out.finish()
}
