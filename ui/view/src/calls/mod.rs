//! Reads the calls that are on the screen, a few hundred at a time.

mod query;
mod visible;

use gltap_registry::{Command, Type};
use gltap_trace::{Call, CallHeader, CallIndex, Calls, FrameIndex, Trace};
use rustc_hash::FxHashMap;

pub(crate) use query::Query;
pub(crate) use visible::{CallSet, Visible};

use crate::index::Index;
use crate::job::{Control, Stop};
use crate::text::{Text, Tone};

/// A call further on than this is reached sooner by a new cursor than by reading up to it.
const NEAR_CALLS: u64 = 500_000;
/// An argument is cut to this many characters in the list.
const LONGEST_ARGUMENT: usize = 120;

/// What the list shows of a call.
pub(crate) struct CallRow {
    pub header: CallHeader,
    pub frame: FrameIndex,
    pub text: Text,
    /// The name of the debug group that it pushes.
    pub group: Option<String>,
    pub depth: u64,
    /// The worst finding that occurs at it, by its place in the report.
    pub finding: Option<usize>,
}

pub(crate) type CallRows = FxHashMap<u64, CallRow>;

/// Reads the calls in `wanted`, which is in rising order.
pub(crate) fn read(
    trace: &Trace,
    index: Option<&Index>,
    wanted: &[u64],
    control: &Control,
) -> Result<CallRows, Stop> {
    let (mut rows, mut cursor) = (CallRows::default(), None::<(u64, Calls)>);
    for &number in wanted {
        control.report(rows.len() as u64, wanted.len() as u64)?;
        cursor.take_if(|(next, _)| number - *next > NEAR_CALLS);
        let (next, calls) =
            cursor.get_or_insert_with(|| (number, trace.calls_from(CallIndex(number))));
        for _ in *next..number {
            _ = calls.next_call();
        }
        *next = number + 1;
        let row = match calls.next_call() {
            Ok(Some(call)) => row(&call, index),
            Ok(None) => break,
            Err(damage) => unreadable(&damage),
        };
        rows.insert(number, row);
    }
    if let (Some(index), Some(first), Some(last)) = (index, wanted.first(), wanted.last()) {
        for (finding, call) in index.findings_in(*first..last + 1) {
            rows.get_mut(&call).map(|row| row.finding.get_or_insert(finding));
        }
    }
    Ok(rows)
}

fn row(call: &Call<'_>, index: Option<&Index>) -> CallRow {
    let group = match call.command.canonical() {
        Command::glPushDebugGroup => call.string(3),
        Command::glPushGroupMarkerEXT => call.string(1),
        _ => None,
    };
    let depth =
        index.zip(call.context).map_or(0, |(index, context)| index.depth(context, call.index));
    CallRow {
        header: *call.header,
        frame: call.frame,
        text: compact(call),
        group,
        depth,
        finding: None,
    }
}

fn unreadable(damage: &gltap_trace::Damage) -> CallRow {
    let (header, text) = (CallHeader::new(Command::glFlush), Text::faint(damage));
    CallRow { header, frame: FrameIndex(0), text, group: None, depth: 0, finding: None }
}

/// An argument or a result, toned by what it is.
pub(crate) fn value(text: &str) -> Text {
    let is_named = ["GL_", "EGL_", "GLX_"].iter().any(|prefix| text.starts_with(prefix));
    Text::new(if is_named { Tone::Enumerant } else { Tone::Plain }, text)
}

/// The call without the names of its parameters, which leaves room for more of their values.
fn compact(call: &Call<'_>) -> Text {
    let mut text = Text::new(Tone::Code, call.command.name()).and(Tone::Faint, "(");
    for (place, param) in call.command.signature().params.iter().enumerate() {
        let mut argument = match param.ty {
            Type::Strings => "{…}".into(),
            _ => call.argument_text(place).to_string(),
        };
        if let Some((cut, _)) = argument.char_indices().nth(LONGEST_ARGUMENT) {
            argument.replace_range(cut.., "…");
        }
        text = text.and(Tone::Faint, if place == 0 { "" } else { ", " }).then(value(&argument));
    }
    match call.result_text() {
        Some(result) => text.and(Tone::Faint, ") = ").then(value(&result.to_string())),
        None => text.and(Tone::Faint, if call.unfinished { ") never returned" } else { ")" }),
    }
}
