//! A buffer's bytes against time: who touches which, and for how long the GPU may hold on to them.

use std::ops::Range;

use gltap_analysis::{AccessKind, Severity};
use gltap_trace::{CallIndex, ContextId};
use rustc_hash::FxHashMap;

use crate::command::BufferKey;
use crate::index::{Index, SyncKind, Touch};
use crate::job::{Control, Stop};
use crate::text::{Text, Tone, byte_range, grouped};

/// With more touches than this in a window, those that a screen could not tell apart are joined.
const MOST_EXACT: usize = 6000;
const MOST_OVERLAPS: usize = 200;
const COLUMNS: u64 = 600;
const ROWS: u64 = 150;
/// A first window shows this many frames, enough for a ring to come round twice.
const FIRST_FRAMES: u64 = 10;

/// The part of the picture that is looked at. Time is counted in calls.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub calls: Range<u64>,
    /// None for all that is touched.
    pub bytes: Option<Range<u64>>,
}

/// What ends the time in which bytes are in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// The call itself.
    AtOnce,
    /// A wait, a finish or a blocking read proves the work finished.
    Proven,
    /// The frames in flight have passed.
    Aged,
    Orphaned,
    Unmapped,
    /// The trace ends first.
    Never,
}

/// One touch, or several that were joined.
#[derive(Clone, Debug, PartialEq)]
pub struct Mark {
    pub touch: Touch,
    pub count: u64,
    pub last_call: CallIndex,
    /// The GPU may use the bytes, or the map is open, up to this call.
    pub until: CallIndex,
    pub release: Release,
}

/// An occurrence of a finding on the buffer.
#[derive(Clone, Debug, PartialEq)]
pub struct Hit {
    /// Its place in the report.
    pub finding: usize,
    pub severity: Severity,
    pub call: CallIndex,
    pub bytes: Range<u64>,
    /// Until when earlier work may still use some of these bytes, if any does.
    pub overlaps_until: Option<CallIndex>,
}

/// All that lies in a window.
#[derive(Debug, PartialEq)]
pub struct Traffic {
    pub marks: Vec<Mark>,
    pub syncs: Vec<(CallIndex, SyncKind)>,
    /// The worst first.
    pub hits: Vec<Hit>,
    /// The bytes that are read or written in it.
    pub touched: Range<u64>,
    pub size_bytes: u64,
}

impl Mark {
    /// A few lines for a tooltip.
    pub fn explain(&self) -> Vec<Text> {
        let (Touch { call, command, bytes, .. }, until) = (&self.touch, self.until);
        let what = self.touch.describe().and(Tone::Plain, format_args!(": {}", byte_range(bytes)));
        let seen =
            if self.touch.kind == AccessKind::MapWrite { "seen before call" } else { "call" };
        let by = Text::faint(format_args!("{seen} {call}  ")).and(Tone::Code, command.name());
        let more = (self.count > 1)
            .then(|| format!("And {} more; zoom in to tell them apart.", grouped(self.count - 1)));
        let release = match self.release {
            Release::AtOnce => None,
            Release::Proven => Some(format!("In use until call {until} proves it finished.")),
            Release::Aged => {
                Some(format!("Nothing proves it finished, so it may be in use until call {until}."))
            }
            Release::Orphaned => {
                Some(format!("Call {until} orphans the storage, and the GPU keeps the old one."))
            }
            Release::Unmapped => Some(format!("Open until call {until}.")),
            Release::Never => Some("It lasts to the end of the trace.".into()),
        };
        [what, by].into_iter().chain(more.into_iter().chain(release).map(Text::plain)).collect()
    }

    fn absorb(&mut self, touch: &Touch, gap_bytes: u64) -> bool {
        let ours = &mut self.touch;
        let joins = (ours.kind, ours.access) == (touch.kind, touch.access)
            && touch.bytes.start <= ours.bytes.end.saturating_add(gap_bytes)
            && ours.bytes.start <= touch.bytes.end.saturating_add(gap_bytes);
        if joins {
            ours.bytes = hull(ours.bytes.clone(), touch.bytes.clone());
            (self.count, self.last_call) = (self.count + 1, touch.call);
        }
        joins
    }
}

fn hull(one: Range<u64>, other: Range<u64>) -> Range<u64> {
    one.start.min(other.start)..one.end.max(other.end)
}

/// Some frames around a call, or around the nearest time at which the buffer is used.
pub(crate) fn first_window(index: &Index, buffer: BufferKey, call: CallIndex) -> Range<u64> {
    let Some(log) = index.logs.buffers.get(&buffer) else { return 0..index.report.calls };
    let nearest = |is_wanted: fn(&Touch) -> bool| {
        let before = index.touches(buffer, 0..call.0 + 1).rev().take(MOST_EXACT).find(is_wanted);
        let after = index.touches(buffer, call.0..u64::MAX).take(MOST_EXACT).find(is_wanted);
        before
            .into_iter()
            .chain(after)
            .map(|touch| touch.call)
            .min_by_key(|near| near.0.abs_diff(call.0))
    };
    let is_touched = log.range(call.0..call.0 + 1).next().is_some();
    let used = nearest(|touch| touch.kind.role().is_some()).filter(|_| !is_touched);
    let frame = index.frame_of(used.or_else(|| nearest(|_| true)).unwrap_or(call)).0;
    let last_first = (index.profile.frames.len() as u64).saturating_sub(FIRST_FRAMES);
    let first = frame.saturating_sub(FIRST_FRAMES / 2).min(last_first);
    let calls = index.frame_start(first)..index.frame_start(first + FIRST_FRAMES);
    // A first frame can spend most of its calls on loading.
    let start = log
        .range(calls.clone())
        .next()
        .filter(|_| first == 0)
        .map_or(calls.start, |record| record[0]);
    start.saturating_sub((calls.end - start) / 50 + 1)..calls.end
}

pub(crate) fn build(
    index: &Index,
    buffer: BufferKey,
    window: &Window,
    control: &Control,
) -> Result<Traffic, Stop> {
    let size_bytes = index.buffer(buffer).map_or(0, |buffer| buffer.size_bytes);
    let earliest_frame =
        index.frame_of(CallIndex(window.calls.start)).0.saturating_sub(index.frames_in_flight);
    let calls = index.frame_start(earliest_frame).min(window.calls.start)..window.calls.end;
    let column_calls = (window.calls.end.saturating_sub(window.calls.start) / COLUMNS).max(1);
    let gap_bytes =
        window.bytes.as_ref().map_or(size_bytes, |bytes| bytes.end.saturating_sub(bytes.start))
            / ROWS;
    let log = index.logs.buffers.get(&buffer);
    let count = log
        .map_or(0, |log| log.count_below(calls.end).saturating_sub(log.count_below(calls.start)));

    let is_boundary = |touch: &Touch| {
        matches!(touch.kind, AccessKind::Map | AccessKind::Unmap | AccessKind::Allocate)
    };
    let open_map = index
        .touches(buffer, 0..calls.start)
        .rfind(is_boundary)
        .filter(|touch| touch.kind == AccessKind::Map);
    let (mut marks, mut column) = (Vec::<Mark>::new(), (0, 0));
    for (done, touch) in
        open_map.into_iter().chain(index.touches(buffer, calls.clone())).enumerate()
    {
        control.report(done as u64, count as u64)?;
        if touch.call.0 / column_calls != column.0 {
            column = (touch.call.0 / column_calls, marks.len());
        }
        if count <= MOST_EXACT
            || !marks[column.1..].iter_mut().any(|mark| mark.absorb(&touch, gap_bytes))
        {
            marks.push(Mark {
                count: 1,
                last_call: touch.call,
                until: touch.call,
                release: Release::AtOnce,
                touch,
            });
        }
    }
    release(index, buffer, &mut marks, calls.end);
    marks.retain(|mark| mark.until.0.max(mark.last_call.0) >= window.calls.start);

    let is_use = |mark: &&Mark| {
        mark.touch.kind.role().is_some()
            || matches!(
                mark.touch.kind,
                AccessKind::Upload | AccessKind::MapWrite | AccessKind::ReadBack
            )
    };
    let touched = marks.iter().filter(is_use).map(|mark| mark.touch.bytes.clone()).reduce(hull);
    let mut syncs: Vec<_> = Vec::new();
    for (call, kind) in index.logs.syncs.range(window.calls.clone()).map(SyncKind::unpack) {
        let is_repeat = |(last, other): &(CallIndex, SyncKind)| {
            std::mem::discriminant(other) == std::mem::discriminant(&kind)
                && call.0 - last.0 < column_calls
        };
        if !syncs.iter().rev().take(4).any(is_repeat) {
            syncs.push((call, kind));
        }
    }
    let mut hits = hits(index, buffer, &window.calls, column_calls);
    for hit in hits.iter_mut().filter(|hit| hit.severity > Severity::Note).take(MOST_OVERLAPS) {
        let is_pending = |mark: &&Mark| {
            let Touch { kind, call, bytes, .. } = &mark.touch;
            kind.role().is_some()
                && (*call < hit.call && hit.call < mark.until)
                && bytes.start < hit.bytes.end
                && hit.bytes.start < bytes.end
        };
        hit.overlaps_until = marks.iter().filter(is_pending).map(|mark| mark.until).max();
    }
    Ok(Traffic { marks, syncs, hits, touched: touched.unwrap_or(0..size_bytes), size_bytes })
}

/// Works out until when each mark lasts. The marks are those before `end`.
fn release(index: &Index, buffer: BufferKey, marks: &mut [Mark], end: u64) {
    let size_bytes = index.buffer(buffer).map_or(0, |buffer| buffer.size_bytes);
    let never = (index.report.calls, Release::Never);
    let aged = |call: CallIndex| {
        index.frame_start(
            index.frame_of(call).0.saturating_add(index.frames_in_flight).saturating_add(1),
        )
    };
    let (first, horizon) =
        (marks.first().map_or(0, |mark| mark.touch.call.0), aged(CallIndex(end)));
    let ends_map = |touch: &Touch| matches!(touch.kind, AccessKind::Unmap | AccessKind::Allocate);
    let deleted = index.buffer(buffer).and_then(|buffer| buffer.deleted_by);
    let mut unmapped =
        index.touches(buffer, end..u64::MAX).find(ends_map).map(|touch| touch.call).or(deleted);
    let mut orphaned = index
        .touches(buffer, end..horizon)
        .find(|touch| touch.orphans(size_bytes))
        .map(|touch| touch.call);
    let mut proofs = FxHashMap::<ContextId, Vec<[u64; 2]>>::default();
    for mark in marks.iter_mut().rev() {
        let Touch { kind, context, call, .. } = mark.touch;
        let (until, release) = if kind == AccessKind::Map {
            unmapped.map_or(never, |call| (call.0, Release::Unmapped))
        } else if kind.role().is_some() {
            let proofs = proofs.entry(context).or_insert_with(|| {
                let log = index.logs.finished.get(&context).into_iter();
                log.flat_map(|log| log.range(first..horizon + 1)).collect()
            });
            let proof = proofs.get(proofs.partition_point(|proof| proof[0] <= mark.last_call.0));
            let ends = [
                Some(never),
                Some((aged(mark.last_call), Release::Aged)),
                proof.map(|proof| (proof[1], Release::Proven)),
                orphaned.map(|call| (call.0, Release::Orphaned)),
            ];
            ends.into_iter().flatten().min_by_key(|(until, _)| *until).unwrap_or(never)
        } else {
            (0, Release::AtOnce)
        };
        (mark.until, mark.release) = (CallIndex(until).max(mark.last_call), release);
        unmapped = ends_map(&mark.touch).then_some(call).or(unmapped);
        orphaned = mark.touch.orphans(size_bytes).then_some(call).or(orphaned);
    }
}

fn hits(index: &Index, buffer: BufferKey, calls: &Range<u64>, column_calls: u64) -> Vec<Hit> {
    let mut hits = Vec::<Hit>::new();
    for (finding, log) in index.occurrences.iter().enumerate() {
        let severity = index.report.findings[finding].severity;
        for [call, _, _, start, len] in
            log.range(calls.clone()).filter(|hit| hit[2] == u64::from(buffer.0))
        {
            match hits
                .last_mut()
                .filter(|last| last.finding == finding && call.abs_diff(last.call.0) < column_calls)
            {
                Some(last) => last.bytes = hull(last.bytes.clone(), start..start + len),
                None => hits.push(Hit {
                    finding,
                    severity,
                    call: CallIndex(call),
                    bytes: start..start + len,
                    overlaps_until: None,
                }),
            }
        }
    }
    hits
}
