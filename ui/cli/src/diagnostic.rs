//! Prints findings as a compiler prints its diagnostics.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use annotate_snippets::{AnnotationKind, Element, Level, Origin, Renderer, Snippet};
use anstyle::{AnsiColor, Style};
use gltap_analysis::{Finding, Severity, units};
use gltap_trace::{CallIndex, Location, printable};

/// Notes and help are wrapped to this many characters.
const TEXT_WIDTH: usize = 92;
const MOST_SOURCE_BYTES: u64 = 8 << 20;
const MOST_CALLERS: usize = 3;

/// A trace can name any file, and only source code is to be quoted from.
const SOURCE_EXTENSIONS: &str =
    "c cc cpp cxx c++ h hh hpp hxx inc inl ipp m mm rs zig d go nim odin pas adb swift";

/// Prints findings, and keeps the source files that it has read for them.
#[derive(Default)]
pub struct Printer {
    files: HashMap<String, Option<Rc<str>>>,
}

/// A call that a finding points at.
struct Mark<'a> {
    kind: AnnotationKind,
    call: CallIndex,
    function: &'a str,
    call_text: &'a str,
    location: Option<&'a Location>,
    label: String,
    /// Its file, and the call's place in it.
    source: Option<(Rc<str>, Range<usize>)>,
}

impl Printer {
    /// Prints a finding with its source lines, or with its calls where there is no source.
    pub fn full(&mut self, out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
        let mut marks = vec![Mark {
            kind: AnnotationKind::Primary,
            call: finding.call,
            function: &finding.function,
            call_text: &finding.call_text,
            location: finding.location.as_ref(),
            label: extent(finding),
            source: None,
        }];
        marks.extend(finding.related.iter().map(|related| Mark {
            kind: AnnotationKind::Context,
            call: related.call,
            function: &related.function,
            call_text: &related.call_text,
            location: related.location.as_ref(),
            label: related.message.clone(),
            source: None,
        }));
        for mark in &mut marks {
            mark.source = mark.location.and_then(|location| self.find(location, mark.function));
        }
        let notes = stack_notes(finding).into_iter().chain(finding.notes.iter().cloned());
        let group = level(finding.severity)
            .primary_title(&finding.message)
            .id(&finding.rule)
            .elements(quotations(&marks))
            .elements(notes.map(|note| Level::NOTE.message(wrap(&note))))
            .element(Level::HELP.message(wrap(&finding.help)));
        let text = Renderer::styled().term_width(160).render(&[group]);
        // A quoted call has its origin on the line before, and gets an empty one of its own.
        let is_empty_origin =
            |line: &&str| anstream::adapter::strip_str(line).to_string().trim() == ":::";
        text.lines()
            .filter(|line| !is_empty_origin(line))
            .try_for_each(|line| writeln!(out, "{line}"))?;
        writeln!(out)
    }

    /// Prints a finding on one line.
    pub fn brief(&self, out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
        let (style, dim) = (style(finding.severity), Style::new().dimmed());
        let place =
            finding.location.as_ref().map_or_else(|| format!("call {}", finding.call), place);
        let (severity, rule, times) =
            (finding.severity, &finding.rule, units::counted(finding.count, "time"));
        writeln!(
            out,
            "{style}{severity}[{rule}]{style:#}: {} {dim}({place}, {times}){dim:#}",
            finding.message
        )
    }

    fn find(&mut self, location: &Location, function: &str) -> Option<(Rc<str>, Range<usize>)> {
        let file = location.file.as_ref()?;
        let text = self
            .files
            .entry(file.clone())
            .or_insert_with(|| read_source(Path::new(file)))
            .clone()?;
        let before = (location.line? as usize).checked_sub(1)?;
        let start: usize = text.split_inclusive('\n').take(before).map(str::len).sum();
        let line = text[start..].lines().next()?;
        let code = line.trim_start();
        let span = match line.find(function) {
            Some(at) => at..at + function.len(),
            None if code.is_empty() => return None,
            None => line.len() - code.len()..line.trim_end().len(),
        };
        Some((text.clone(), start + span.start..start + span.end))
    }
}

pub fn style(severity: Severity) -> Style {
    let color = match severity {
        Severity::Error => AnsiColor::BrightRed,
        Severity::Warning => AnsiColor::Yellow,
        Severity::Note => AnsiColor::BrightGreen,
    };
    color.on_default().bold()
}

/// `src/hud.c:12`, from the current folder where it lies below that, or `libgame.so+0x1a2b`.
pub fn place(location: &Location) -> String {
    match (&location.file, location.line, &location.function) {
        (Some(file), Some(line), _) => format!("{}:{line}", short_path(file)),
        (_, _, Some(function)) => {
            let without_parameters = function.split('(').find(|name| !name.is_empty());
            format!("{location} in {}", printable(without_parameters.unwrap_or(function)))
        }
        _ => location.to_string(),
    }
}

fn short_path(file: &str) -> String {
    let here = std::env::current_dir().ok().filter(|here| here.parent().is_some());
    let below = here.and_then(|here| Path::new(file).strip_prefix(here).ok()?.to_str());
    printable(below.unwrap_or(file)).into()
}

fn level(severity: Severity) -> Level<'static> {
    match severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Note => Level::NOTE,
    }
}

/// `call 60, frame 1; 59 times up to frame 59; 120 ms lost`
fn extent(finding: &Finding) -> String {
    let first = format!("call {}, frame {}", finding.call, finding.frame);
    let when = match finding.count {
        1 => first,
        count if finding.frame_count == 1 => format!("{first}; {count} times"),
        count => format!("{first}; {count} times up to frame {}", finding.last_frame),
    };
    match finding.time_lost_us.filter(|&lost| lost > 0) {
        Some(lost) => format!("{when}; {} lost", units::duration(lost)),
        None => when,
    }
}

/// One quotation for each source file, and one for each call that has none.
fn quotations<'a>(marks: &'a [Mark<'a>]) -> Vec<Element<'a>> {
    let mut elements = Vec::new();
    for (place_in_list, mark) in marks.iter().enumerate() {
        let Some((text, _)) = &mark.source else {
            elements.extend(mark.location.map(|location| Origin::path(place(location)).into()));
            let name =
                mark.kind.span(0..mark.function.len().min(mark.call_text.len())).label(&mark.label);
            let call = Snippet::source(mark.call_text).line_start(mark.call.0 as usize);
            elements.push(call.annotation(name).into());
            continue;
        };
        let span_here = |other: &Mark<'_>| {
            other.source.clone().filter(|(other, _)| Rc::ptr_eq(other, text)).map(|(_, span)| span)
        };
        if marks[..place_in_list].iter().any(|earlier| span_here(earlier).is_some()) {
            continue;
        }
        let annotations = marks.iter().filter_map(|other| {
            let label = match other.kind {
                AnnotationKind::Primary => other.label.clone(),
                _ => format!("call {}: {}", other.call, other.label),
            };
            Some(other.kind.span(span_here(other)?).label(label))
        });
        let path = mark.location.and_then(|location| location.file.as_deref()).map(short_path);
        elements.push(Snippet::source(&**text).path(path).annotations(annotations).into());
    }
    elements
}

/// What the stack says beyond the program's own frame: the wrapper below it, and the callers above.
fn stack_notes(finding: &Finding) -> Vec<String> {
    let Some(own) = finding.stack.iter().position(|frame| Some(frame) == finding.location.as_ref())
    else {
        return Vec::new();
    };
    let wrapper = (own > 0)
        .then(|| format!("{} is called for it at {}", finding.function, place(&finding.stack[0])));
    let is_own = |frame: &&Location| frame.module == finding.stack[own].module;
    let callers: Vec<_> =
        finding.stack[own + 1..].iter().take_while(is_own).take(MOST_CALLERS).map(place).collect();
    wrapper
        .into_iter()
        .chain((!callers.is_empty()).then(|| format!("called from {}", callers.join(", from "))))
        .collect()
}

fn read_source(path: &Path) -> Option<Rc<str>> {
    let extension = path.extension()?.to_str()?.to_ascii_lowercase();
    // Asked first, because opening a pipe would wait for a writer.
    if !SOURCE_EXTENSIONS.split(' ').any(|known| known == extension)
        || !path.metadata().ok()?.is_file()
    {
        return None;
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path).ok()?.take(MOST_SOURCE_BYTES).read_to_end(&mut bytes).ok()?;
    let text = String::from_utf8_lossy(&bytes).replace('\t', "    ");
    let lines: Vec<_> = text.trim_start_matches('\u{feff}').lines().map(printable).collect();
    Some(lines.join("\n").into())
}

pub fn wrap(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| line.len() + word.len() < TEXT_WIDTH) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.into()),
        }
    }
    lines.join("\n")
}
