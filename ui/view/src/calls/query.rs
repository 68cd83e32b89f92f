//! The words of a search or a filter, and the scans that find the calls they fit.

use std::fmt::Write;
use std::ops::{ControlFlow, Range, RangeInclusive};
use std::sync::Arc;

use gltap_analysis::own_frame;
use gltap_registry::Command;
use gltap_trace::{Call, CallIndex, SiteId, Trace};
use rustc_hash::FxHashSet;

use super::visible::CallSet;
use crate::command::Direction;
use crate::job::{Control, Stop};

/// A backward search reads this many calls forwards at a time.
const BACKWARD_CALLS: u64 = 1 << 18;

/// Terms that must all hold. Case does not matter.
pub(crate) struct Query(Vec<(bool, Term)>);

enum Term {
    Frames(RangeInclusive<u64>),
    Threads(RangeInclusive<u64>),
    Contexts(RangeInclusive<u64>),
    /// Whether each command fits.
    Function(Vec<bool>),
    /// Text in the printed call, or one of the sites whose location has it.
    Text(String, FxHashSet<SiteId>),
}

impl Term {
    fn parse(word: &str, trace: &Trace) -> Result<Self, String> {
        let numbers = |text: &str| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            let both = first.parse().and_then(|first| Ok(first..=last.parse()?));
            both.map_err(|_| format!("{word} needs a number, or a range such as 10-20."))
        };
        let is_function =
            word.trim_start_matches('e').starts_with("gl") && !word.contains(['_', '.', '(']);
        Ok(match word.split_once(':') {
            Some(("frame", text)) => Self::Frames(numbers(text)?),
            Some(("thread", text)) => Self::Threads(numbers(text)?),
            Some(("context", text)) => Self::Contexts(numbers(text)?),
            None if is_function => {
                let fits = |command: &Command| command.name().to_lowercase().contains(word);
                Self::Function(Command::all().iter().map(fits).collect())
            }
            _ => {
                let sites = trace.sites().filter(|(_, stack)| {
                    let place = crate::text::Text::place(own_frame(trace, stack));
                    word.contains(['.', ':', '+'])
                        && place.to_string().to_lowercase().contains(word)
                });
                Self::Text(word.into(), sites.map(|(site, _)| site).collect())
            }
        })
    }

    /// `printed` is empty until a term needs the call's text.
    fn holds(&self, call: &Call<'_>, printed: &mut String) -> bool {
        match self {
            Self::Frames(frames) => frames.contains(&call.frame.0),
            Self::Threads(threads) => threads.contains(&call.thread.0.into()),
            Self::Contexts(ids) => ids.contains(&call.context.map_or(0, |id| id.0.into())),
            Self::Function(fits) => fits[call.command as usize],
            Self::Text(_, sites) if sites.contains(&call.site) => true,
            Self::Text(text, _) => {
                if printed.is_empty() {
                    _ = write!(printed, "{call}");
                    printed.make_ascii_lowercase();
                }
                printed.contains(text.as_str())
            }
        }
    }
}

impl Query {
    /// Words are split at spaces outside quotes, and one that begins with `-` must not hold.
    pub fn parse(text: &str, trace: &Trace) -> Result<Self, String> {
        let text = text.to_ascii_lowercase();
        let mut terms = Vec::new();
        for (place, part) in text.split('"').enumerate() {
            if place % 2 == 1 {
                terms.push((true, Term::Text(part.into(), FxHashSet::default())));
                continue;
            }
            for word in part.split_whitespace() {
                let excluded =
                    word.strip_prefix('-').filter(|rest| rest.starts_with(char::is_alphabetic));
                terms.push((excluded.is_none(), Term::parse(excluded.unwrap_or(word), trace)?));
            }
        }
        // Printing a call is the costly part, so the other terms get the first say.
        terms.sort_by_key(|(_, term)| matches!(term, Term::Text(..)));
        Ok(Self(terms))
    }

    /// Shows `found` each call of a range that fits. `done` counts the calls for the progress.
    fn scan(
        &self,
        trace: &Trace,
        range: Range<u64>,
        (control, done): (&Control, &mut u64),
        mut found: impl FnMut(u64) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        let (mut calls, mut printed) = (trace.calls_from(CallIndex(range.start)), String::new());
        // A chunk that makes no sense ends the trace, here as in the analysis.
        while let Some(call) =
            calls.next_call().ok().flatten().filter(|call| call.index.0 < range.end)
        {
            *done += 1;
            if done.is_multiple_of(1024) {
                control.report(*done, trace.call_count())?;
            }
            printed.clear();
            let fits =
                self.0.iter().all(|(wanted, term)| term.holds(&call, &mut printed) == *wanted);
            if fits && found(call.index.0).is_break() {
                break;
            }
        }
        Ok(())
    }

    pub fn all(&self, trace: &Trace, control: &Control) -> Result<CallSet, Stop> {
        let mut set = CallSet::default();
        self.scan(trace, 0..trace.call_count(), (control, &mut 0), |call| {
            set.push(call);
            ControlFlow::Continue(())
        })?;
        Ok(set)
    }

    /// The nearest call beside `from` that fits and is `among` the calls, going round the ends.
    pub fn next(
        &self,
        trace: &Trace,
        (from, direction): (u64, Direction),
        among: Option<Arc<CallSet>>,
        control: &Control,
    ) -> Result<Option<u64>, Stop> {
        let (end, is_forward) = (trace.call_count(), direction == Direction::Forward);
        let pieces = |Range { start, end }| {
            let count = u64::div_ceil(end - start, BACKWARD_CALLS);
            let piece_end = move |piece| end - piece * BACKWARD_CALLS;
            (0..count)
                .map(piece_end)
                .map(move |end: u64| end.saturating_sub(BACKWARD_CALLS).max(start)..end)
        };
        let ranges: Vec<_> = match direction {
            Direction::Forward => vec![from + 1..end, 0..from + 1],
            Direction::Backward => pieces(0..from).chain(pieces(from..end)).collect(),
        };
        let (mut nearest, mut done) = (None, 0);
        for range in ranges {
            self.scan(trace, range, (control, &mut done), |call| {
                nearest = Some(call)
                    .filter(|&call| among.as_ref().is_none_or(|set| set.contains(call)))
                    .or(nearest);
                if is_forward && nearest.is_some() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            })?;
            if nearest.is_some() {
                break;
            }
        }
        Ok(nearest)
    }
}
