//! `gltap query`: SQL over the index of a trace.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anstyle::Style;
use gltap_index::{Query, Value};
use gltap_trace::{printable, printable_json};
use unicode_width::UnicodeWidthStr;

use crate::{index, open, output};

/// The widths of a table's columns are those of its first rows, so that a long one streams.
const ROWS_THAT_SET_WIDTHS: usize = 2000;

/// Ask about a trace in SQL
#[derive(clap::Args)]
#[command(
    before_help = "\
Examples:
  gltap query game.gltap 'SELECT function, count(*) FROM calls GROUP BY 1 ORDER BY 2 DESC LIMIT 10'
  gltap query game.gltap 'SELECT * FROM frames' --format csv
  gltap query game.gltap 'PRAGMA table_info(accesses)'",
    after_help = "Tables: calls, frames, buffers, accesses, findings, occurrences, sites, debug_groups."
)]
pub struct Args {
    trace: PathBuf,
    /// One SQLite statement that only reads
    #[arg(allow_hyphen_values = true)]
    sql: String,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    #[value(alias = "text")]
    Table,
    Csv,
    /// An array with an object for each row
    Json,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let index = index::open(&open::trace(&args.trace)?)?;
    let mut query = index.query(&args.sql)?;
    match args.format {
        Format::Table => output::print(|out| table(out, &mut query))?,
        Format::Csv => output::print_plain(|out| csv(out, &mut query))?,
        Format::Json => output::print_plain(|out| json(out, &mut query))?,
    }
    Ok(ExitCode::SUCCESS)
}

/// A value as it is, which is not safe to print.
fn text(value: Value<'_>) -> String {
    match value {
        Value::Null => String::new(),
        Value::Integer(number) => number.to_string(),
        Value::Real(number) => format!("{number:?}"),
        Value::Text(text) => String::from_utf8_lossy(text).into(),
        Value::Blob(bytes) => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
    }
}

struct Table {
    /// The width of each column, and whether it holds numbers.
    columns: Vec<(usize, bool)>,
    /// The rows that wait for the widths, the names first.
    waiting: Option<Vec<Vec<String>>>,
}

impl Table {
    fn add(&mut self, out: &mut dyn Write, values: &[Value<'_>]) -> io::Result<()> {
        let row: Vec<String> = values.iter().map(|&value| printable(&text(value)).into()).collect();
        let Some(waiting) = &mut self.waiting else { return writeln!(out, "{}", self.line(&row)) };
        for (((width, has_numbers), cell), value) in self.columns.iter_mut().zip(&row).zip(values) {
            *width = cell.width().max(*width);
            *has_numbers |= matches!(value, Value::Integer(_) | Value::Real(_));
        }
        waiting.push(row);
        if waiting.len() > ROWS_THAT_SET_WIDTHS { self.release(out) } else { Ok(()) }
    }

    fn release(&mut self, out: &mut dyn Write) -> io::Result<()> {
        for (at, row) in self.waiting.take().into_iter().flatten().enumerate() {
            let style = if at == 0 { Style::new().bold() } else { Style::new() };
            writeln!(out, "{style}{}{style:#}", self.line(&row))?;
        }
        Ok(())
    }

    fn line(&self, row: &[String]) -> String {
        let cells = row.iter().zip(&self.columns).map(|(cell, &(width, has_numbers))| {
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            if has_numbers { padding + cell } else { cell.clone() + &padding }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().into()
    }
}

fn table(out: &mut dyn Write, query: &mut Query<'_>) -> anyhow::Result<()> {
    let names = query.columns();
    let mut table = Table { columns: vec![(0, false); names.len()], waiting: Some(Vec::new()) };
    table.add(out, &names.iter().map(|name| Value::Text(name.as_bytes())).collect::<Vec<_>>())?;
    query.for_each(|row| anyhow::Ok(table.add(out, row)?))?;
    Ok(table.release(out)?)
}

fn csv(out: &mut dyn Write, query: &mut Query<'_>) -> anyhow::Result<()> {
    let cell = |&value: &Value<'_>| {
        let text = text(value);
        // A spreadsheet would run such a text as a formula.
        let is_formula =
            matches!(value, Value::Text(_)) && text.trim_start().starts_with(['=', '+', '-', '@']);
        format!("{}{}", if is_formula { "'" } else { "" }, printable(&text))
    };
    let as_io = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    let mut writer = csv::Writer::from_writer(out);
    writer
        .write_record(query.columns().iter().map(|name| printable(name).into_owned()))
        .map_err(as_io)?;
    query.for_each(|row| anyhow::Ok(writer.write_record(row.iter().map(cell)).map_err(as_io)?))?;
    Ok(writer.flush()?)
}

fn json(out: &mut dyn Write, query: &mut Query<'_>) -> anyhow::Result<()> {
    let mut keys: Vec<String> = Vec::new();
    for name in query.columns() {
        // An object cannot hold a key twice.
        let tries =
            (1..).map(|count| if count == 1 { name.clone() } else { format!("{name}:{count}") });
        let key = tries
            .map(|key| serde_json::Value::from(key).to_string())
            .find(|key| !keys.contains(key));
        keys.extend(key);
    }
    let mut separator = "[";
    query.for_each(|row| {
        let members = keys.iter().zip(row).map(|(key, &value)| {
            let value: serde_json::Value = match value {
                Value::Null => ().into(),
                Value::Integer(number) => number.into(),
                Value::Real(number) => number.into(),
                Value::Text(_) | Value::Blob(_) => text(value).into(),
            };
            format!("{key}: {value}")
        });
        let object = members.collect::<Vec<_>>().join(", ");
        anyhow::Ok(write!(
            out,
            "{}\n  {{{}}}",
            std::mem::replace(&mut separator, ","),
            printable_json(&object)
        )?)
    })?;
    Ok(writeln!(out, "{}]", if separator == "[" { "[" } else { "\n" })?)
}
