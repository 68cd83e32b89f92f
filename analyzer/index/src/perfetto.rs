//! Writes a timeline in the JSON trace event format, which Perfetto and chrome://tracing open.
//!
//! Slices of one track must nest. Frames, and the debug groups of a context, need not nest with each
//! other or with a thread's calls, so each gets a track of its own.

use std::collections::BTreeSet;
use std::io::{self, Write};

use gltap_trace::{Trace, printable_json};
use rusqlite::{Connection, Row};
use serde_json::{Value, json};

use crate::error::IndexError;

/// Where the calls lie in time. Only some are timed, and the others are spread evenly between them.
struct Clock {
    /// The index, start and end of each timed call. The starts do not decrease.
    timed: Vec<(i64, i64, i64)>,
}

impl Clock {
    fn start_us(&self, call: i64) -> f64 {
        let next = self.timed.partition_point(|&(index, ..)| index < call);
        let (before, _, from) = next.checked_sub(1).map_or((-1, 0, 0), |at| self.timed[at]);
        match self.timed.get(next) {
            Some(&(after, to, _)) => {
                let share = (call - before) as f64 / (after - before) as f64;
                (to as f64 - (to - from.min(to)) as f64 * (1.0 - share)).round()
            }
            // A microsecond for each call, which is all that a trace without timings has.
            None => from as f64 + (call - before - 1) as f64,
        }
    }

    fn end_us(&self, call: i64) -> f64 {
        match self.timed.binary_search_by_key(&call, |&(index, ..)| index) {
            Ok(at) => (self.timed[at].2 as f64).min(self.start_us(call + 1)),
            Err(_) => self.start_us(call + 1),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Track {
    Frames,
    Findings,
    Groups { context: i64 },
    Thread(i64),
}

impl Track {
    /// Its thread id, which also orders the tracks, and its name.
    fn describe(self) -> (i64, String) {
        match self {
            Self::Frames => (1, "frames".into()),
            Self::Findings => (2, "findings".into()),
            Self::Groups { context } => {
                (10 + 2 * context, format!("debug groups of context {context}"))
            }
            Self::Thread(thread) => (11 + 2 * thread, format!("thread {thread}")),
        }
    }
}

struct Timeline<'a> {
    out: &'a mut dyn Write,
    tracks: BTreeSet<Track>,
}

impl Timeline<'_> {
    /// No track has this id, so none is taken for the main thread.
    const PROCESS: i64 = 3;

    fn event(&mut self, mut event: Value) -> io::Result<()> {
        event["pid"] = Self::PROCESS.into();
        if let Some(args) = event["args"].as_object_mut() {
            args.retain(|_, value| !value.is_null());
        }
        write!(self.out, ",\n{}", printable_json(&event.to_string()))
    }

    fn on(&mut self, track: Track, mut event: Value) -> io::Result<()> {
        let (tid, name) = track.describe();
        if self.tracks.insert(track) {
            self.event(
                json!({"ph": "M", "tid": tid, "name": "thread_name", "args": {"name": name}}),
            )?;
        }
        event["tid"] = tid.into();
        self.event(event)
    }

    fn slice(
        &mut self,
        track: Track,
        [category, name]: [&str; 2],
        [start, end]: [f64; 2],
        args: Value,
    ) -> io::Result<()> {
        let (ts, dur) = (start as i64, (end - start).max(0.0) as i64);
        self.on(
            track,
            json!({"ph": "X", "cat": category, "name": name, "ts": ts, "dur": dur, "args": args}),
        )
    }
}

const COUNTERS: [(&str, &str); 7] = [
    ("calls", "calls"),
    ("draws", "draws"),
    ("binds", "binds"),
    ("syncs", "synchronizing calls"),
    ("uploaded_bytes", "bytes uploaded"),
    ("texture_bytes", "texture bytes uploaded"),
    ("buffer_bytes", "buffer memory"),
];

pub(crate) fn write(
    connection: &Connection,
    trace: &Trace,
    out: &mut dyn Write,
) -> Result<(), IndexError> {
    let name = trace.process().executable.rsplit('/').next().unwrap_or_default();
    let process = json!({"ph": "M", "pid": Timeline::PROCESS, "name": "process_name", "args": {"name": name}});
    write!(
        out,
        "{{\"displayTimeUnit\": \"ms\", \"traceEvents\": [\n{}",
        printable_json(&process.to_string())
    )?;
    let mut timeline = Timeline { out, tracks: BTreeSet::new() };
    let clock = add_calls(connection, &mut timeline)?;

    each(connection, "SELECT * FROM frames ORDER BY frame", |row| {
        let (frame, first, last): (i64, i64, i64) =
            (row.get("frame")?, row.get("first_call")?, row.get("last_call")?);
        let span = [if first == 0 { 0.0 } else { clock.end_us(first - 1) }, clock.end_us(last)];
        let args = json!({"first_call": first, "last_call": last});
        timeline.slice(Track::Frames, ["frame", &format!("frame {frame}")], span, args)?;
        for (column, name) in COUNTERS {
            let args = json!({"value": row.get::<_, i64>(column)?});
            timeline.event(json!({"ph": "C", "cat": "counter", "name": name, "ts": span[0] as i64, "args": args}))?;
        }
        Ok(())
    })?;

    each(
        connection,
        "SELECT name, context, first_call, last_call FROM debug_groups ORDER BY first_call",
        |row| {
            let (name, context, first, last): (String, i64, i64, i64) = row.try_into()?;
            let (span, args) = (
                [clock.start_us(first), clock.end_us(last)],
                json!({"first_call": first, "last_call": last}),
            );
            Ok(timeline.slice(Track::Groups { context }, ["debug group", &name], span, args)?)
        },
    )?;

    // A note is marked once, and an error or a warning once in each frame that has it.
    let marks = "
        SELECT rule, severity, message, help, location, min(o.call), count(*)
        FROM occurrences o JOIN findings USING (finding) LEFT JOIN sites USING (site)
        GROUP BY finding, iif(severity = 'note', NULL, o.frame) ORDER BY 6";
    each(connection, marks, |row| {
        let (rule, severity, message, help, location, call, count): (
            String,
            String,
            String,
            String,
            Option<String>,
            i64,
            i64,
        ) = row.try_into()?;
        let args = json!({"severity": severity, "message": message, "help": help, "location": location, "call": call, "count": count});
        let ts = clock.start_us(call) as i64;
        Ok(timeline.on(
            Track::Findings,
            json!({"ph": "i", "s": "t", "cat": "finding", "name": rule, "ts": ts, "args": args}),
        )?)
    })?;
    Ok(writeln!(timeline.out, "\n]}}")?)
}

/// Writes the calls that were timed, which are those that can block.
fn add_calls(connection: &Connection, timeline: &mut Timeline<'_>) -> Result<Clock, IndexError> {
    let mut clock = Clock { timed: Vec::new() };
    let timed = "
        SELECT call, thread, function, start_us, duration_us, location, arguments
        FROM calls LEFT JOIN sites USING (site) WHERE start_us IS NOT NULL ORDER BY call";
    each(connection, timed, |row| {
        let (call, thread, function, start, duration, location, arguments): (
            i64,
            i64,
            String,
            i64,
            i64,
            Option<String>,
            String,
        ) = row.try_into()?;
        let (latest, end) = (
            clock.timed.last().map_or(0, |&(_, start, _)| start).max(start),
            start.saturating_add(duration),
        );
        clock.timed.push((call, latest, end.max(latest)));
        let args = json!({"call": call, "location": location, "arguments": arguments});
        Ok(timeline.slice(
            Track::Thread(thread),
            ["call", &function],
            [start as f64, end as f64],
            args,
        )?)
    })?;
    Ok(clock)
}

fn each(
    connection: &Connection,
    sql: &str,
    mut visit: impl FnMut(&Row<'_>) -> Result<(), IndexError>,
) -> Result<(), IndexError> {
    let mut statement = connection.prepare(sql)?;
    let mut rows = statement.query(())?;
    while let Some(row) = rows.next()? {
        visit(row)?;
    }
    Ok(())
}
