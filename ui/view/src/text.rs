//! Text as both viewers show it: toned by purpose, perhaps a link, and always safe to print.

use std::fmt::{self, Display};

use gltap_analysis::Severity;
use gltap_trace::{CallIndex, Location, printable};

use crate::command::{Lead, Target};

/// Longer text is cut, so that a shader's source in an argument cannot slow a screen down.
const LONGEST_SPAN: usize = 4000;

/// What a piece of text is. Each viewer's theme gives it a colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Faint,
    Strong,
    /// A function, or code within a sentence.
    Code,
    Enumerant,
    /// A debug group, or the title of a section.
    Group,
    Link,
    /// A value that the selected call changed.
    Changed,
    Better,
    Severity(Severity),
}

/// A run of text in one tone.
#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    pub text: String,
    pub tone: Tone,
}

/// One line of text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text {
    spans: Vec<Span>,
    pub link: Option<Target>,
}

impl Text {
    pub fn new(tone: Tone, text: impl Display) -> Self {
        Self::default().and(tone, text)
    }

    pub fn plain(text: impl Display) -> Self {
        Self::new(Tone::Plain, text)
    }

    pub fn faint(text: impl Display) -> Self {
        Self::new(Tone::Faint, text)
    }

    pub(crate) fn link(text: impl Display, target: Target) -> Self {
        Self::new(Tone::Link, text).to(target)
    }

    pub(crate) fn call(call: CallIndex) -> Self {
        Self::link(call, Target::Call(call))
    }

    /// `hud.c:12`, without the folders. Where the line is not known, a function says more than an offset.
    pub(crate) fn place(location: Option<&Location>) -> Self {
        match location {
            Some(Location { line: None, function: Some(function), .. }) => {
                let name = function.split('(').next().filter(|name| !name.is_empty());
                Self::faint(name.unwrap_or(function))
            }
            _ => Self::address(location),
        }
    }

    /// `hud.c:12` or `game+0x1a2b`.
    pub(crate) fn address(location: Option<&Location>) -> Self {
        let whole = location.map(Location::to_string).unwrap_or_default();
        Self::faint(whole.rsplit('/').next().unwrap_or_default())
    }

    pub(crate) fn severity(severity: Severity) -> Self {
        Self::new(Tone::Severity(severity), format_args!("{} {severity}", symbol(severity)))
    }

    /// A sentence in which `code` stands between backticks.
    pub(crate) fn prose(text: &str) -> Self {
        let tones = [Tone::Plain, Tone::Code].into_iter().cycle();
        text.split('`').zip(tones).fold(Self::default(), |all, (part, tone)| all.and(tone, part))
    }

    pub fn and(mut self, tone: Tone, text: impl Display) -> Self {
        let mut text = text.to_string();
        if text.len() > LONGEST_SPAN {
            text.replace_range(text.floor_char_boundary(LONGEST_SPAN).., "…");
        }
        if !text.is_empty() {
            self.spans.push(Span { text: printable(&text).into_owned(), tone });
        }
        self
    }

    pub fn then(mut self, other: Self) -> Self {
        self.spans.extend(other.spans);
        self
    }

    pub(crate) fn to(self, target: Target) -> Self {
        Self { link: Some(target), ..self }
    }

    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// Such a link is followed by one click, where another first selects its row.
    pub fn looks_like_a_link(&self) -> bool {
        self.spans.iter().any(|span| span.tone == Tone::Link)
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }
}

impl Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.spans.iter().try_for_each(|span| f.write_str(&span.text))
    }
}

/// A mark that tells severities apart without colour.
pub fn symbol(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "●",
        Severity::Warning => "▲",
        Severity::Note => "○",
    }
}

/// A piece of a page.
#[derive(Clone, Debug, PartialEq)]
pub enum Paragraph {
    /// A title, and facts that go with it.
    Heading(Text, Text),
    Prose(Text),
    /// A line in a fixed-width font.
    Code(Text),
    /// A value beside its name. `lead` is the command that follows its link.
    Field {
        name: String,
        value: Text,
        is_code: bool,
        lead: Option<Lead>,
    },
    Gap,
}

impl Paragraph {
    /// How many characters the longest name of a field has.
    pub fn widest_name(page: &[Self]) -> usize {
        let width = |paragraph: &Self| match paragraph {
            Self::Field { name, .. } => name.len(),
            _ => 0,
        };
        page.iter().map(width).max().unwrap_or(0)
    }

    pub(crate) fn field(name: &str, value: Text) -> Self {
        Self::Field { name: name.into(), value, is_code: false, lead: None }
    }

    pub(crate) fn code_field(name: &str, value: Text) -> Self {
        Self::Field { name: name.into(), value, is_code: true, lead: None }
    }

    pub(crate) fn led_by(mut self, by: Lead) -> Self {
        if let Self::Field { lead, .. } = &mut self {
            *lead = Some(by);
        }
        self
    }
}

/// `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// A time from the GPU's clock, which is often less than a microsecond.
pub fn gpu_time(nanoseconds: u64) -> String {
    match nanoseconds {
        ..10_000 => format!("{:.1} µs", nanoseconds as f64 / 1e3),
        _ => gltap_analysis::units::duration(nanoseconds / 1000),
    }
}

/// `bytes 0..24`, as findings write them.
pub(crate) fn byte_range(bytes: &std::ops::Range<u64>) -> String {
    format!("bytes {bytes:?}")
}
