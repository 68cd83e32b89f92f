//! `gltap explain`: the list of rules, and each rule's page.

use std::io::{self, Write};
use std::process::ExitCode;

use anstyle::Style;
use gltap_analysis::{Category, RULES, RulePage};

use crate::{diagnostic, output};

const HEADING: Style = Style::new().bold();

/// Explain a rule of the analyzer, or list them all
#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  gltap explain                    list the rules
  gltap explain map-busy-buffer    what it costs, how to fix it, and a sample")]
pub struct Args {
    #[arg(value_parser = find_rule)]
    rule: Option<&'static RulePage>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    /// The pages of the manual
    Markdown,
}

pub fn find_rule(name: &str) -> Result<&'static RulePage, String> {
    RulePage::find(name).ok_or_else(|| {
        let likeness = |page: &RulePage| strsim::sorensen_dice(name, page.name);
        let nearest = RULES
            .iter()
            .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
            .filter(|page| likeness(page) > 0.3);
        let guess =
            nearest.map(|page| format!("did you mean `{}`? ", page.name)).unwrap_or_default();
        format!("no such rule; {guess}`gltap explain` lists them")
    })
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    output::print(|out| {
        Ok(match (args.rule, args.format) {
            (None, Format::Text) => write_list(out),
            (None, Format::Markdown) => write_manual(out),
            (Some(page), Format::Text) => write_page(out, page),
            (Some(page), Format::Markdown) => write_markdown_page(out, page),
        }?)
    })?;
    Ok(ExitCode::SUCCESS)
}

fn of_category(category: Category) -> impl Iterator<Item = &'static RulePage> {
    RULES.iter().copied().filter(move |page| page.category == category)
}

fn write_list(out: &mut dyn Write) -> io::Result<()> {
    for &category in Category::ALL {
        writeln!(out, "{HEADING}{category}{HEADING:#}")?;
        for page in of_category(category) {
            let style = diagnostic::style(page.severity);
            writeln!(
                out,
                "  {:26}{style}{:8}{style:#}{}",
                page.name,
                page.severity,
                page.summary().replace('`', "")
            )?;
        }
        writeln!(out)?;
    }
    writeln!(out, "`gltap explain RULE` gives the cost, the fix and a sample.")
}

fn write_page(out: &mut dyn Write, page: &RulePage) -> io::Result<()> {
    writeln!(out, "{HEADING}{}{HEADING:#} ({}, {})\n", page.name, page.category, page.severity)?;
    for line in page.text().lines() {
        match line.strip_prefix("# ") {
            Some(heading) => writeln!(out, "{HEADING}{heading}{HEADING:#}")?,
            None => writeln!(out, "{}", format!("  {line}").trim_end())?,
        }
    }
    writeln!(out, "\n{HEADING}Sample{HEADING:#} (samples/{}.c)", page.name)?;
    page.sample.lines().try_for_each(|line| writeln!(out, "{}", format!("  {line}").trim_end()))
}

fn write_manual(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "# Rules\n")?;
    writeln!(
        out,
        "What [`gltap analyze`](analyze.md) looks for. `gltap explain RULE` prints the same pages, \
         and"
    )?;
    writeln!(out, "`gltap explain --format markdown` writes this file.\n")?;
    writeln!(out, "| Rule | Category | Severity | Finds |\n|---|---|---|---|")?;
    let pages = || Category::ALL.iter().flat_map(|&category| of_category(category));
    for page in pages() {
        writeln!(
            out,
            "| [{0}](#{0}) | {1} | {2} | {3} |",
            page.name,
            page.category,
            page.severity,
            page.summary()
        )?;
    }
    pages().try_for_each(|page| writeln!(out).and_then(|()| write_markdown_page(out, page)))
}

fn write_markdown_page(out: &mut dyn Write, page: &RulePage) -> io::Result<()> {
    writeln!(out, "## {}\n", page.name)?;
    for line in page.text().lines() {
        match line.strip_prefix("# ") {
            Some(heading) => writeln!(out, "**{heading}.**")?,
            None => writeln!(out, "{line}")?,
        }
    }
    writeln!(out, "\n**Sample.** [`{0}.c`](../samples/{0}.c)", page.name)
}
