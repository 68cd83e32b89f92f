//! What one pass over a trace learns: its findings, its profile, and where things happen.

mod event;
mod indexer;
mod log;

use std::collections::BTreeMap;
use std::ops::Range;

use gltap_analysis::profile::BufferProfile;
use gltap_analysis::{Profile, Report, Severity};
use gltap_trace::{CallIndex, ContextId, FrameIndex, ThreadId};
use rustc_hash::FxHashMap;

pub(crate) use event::command;
pub use event::{SyncKind, Touch};
pub(crate) use indexer::build;
pub(crate) use log::Log;

use crate::command::{BufferKey, Direction};

/// Where things happen. The comments name the numbers of a record.
#[derive(Default)]
pub(crate) struct Logs {
    /// See [`Touch::pack`].
    pub buffers: FxHashMap<BufferKey, Log<6>>,
    /// A call, and a buffer that it touches.
    pub touched: Log<2>,
    /// See [`SyncKind::pack`].
    pub syncs: Log<3>,
    /// The first call whose work may be pending, and the call that proved the rest finished.
    pub finished: FxHashMap<ContextId, Log<2>>,
    /// A push or a pop, and the depth after it.
    pub groups: FxHashMap<ContextId, Log<2>>,
    pub draws: Log<1>,
    /// The end, the duration, the call and the command of each timed call.
    pub threads: BTreeMap<ThreadId, Log<4>>,
}

pub(crate) struct Index {
    pub report: Report,
    pub profile: Profile,
    pub logs: Logs,
    /// For each finding of the report: call, frame, buffer (or 0), first byte and length.
    pub occurrences: Vec<Log<5>>,
    /// For each frame, its worst finding and how many it has.
    pub frame_findings: Vec<Marks>,
    pub buffer_findings: FxHashMap<BufferKey, Marks>,
    /// The place of each buffer in the profile.
    pub buffer_places: FxHashMap<BufferKey, usize>,
    pub frames_in_flight: u64,
}

/// The findings that occur in a frame or on a buffer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Marks {
    /// Its place in the report, where the worst come first.
    pub worst: Option<u32>,
    pub count: u32,
    last: u32,
}

impl Marks {
    /// Findings are added in the order of the report.
    fn add(&mut self, finding: u32) {
        self.count += u32::from(self.worst.is_none() || self.last != finding);
        self.worst.get_or_insert(finding);
        self.last = finding;
    }
}

impl Index {
    pub fn severity(&self, marks: Marks) -> Option<Severity> {
        marks.worst.map(|place| self.report.findings[place as usize].severity)
    }

    pub fn frame_of(&self, call: CallIndex) -> FrameIndex {
        let after = self.profile.frames.partition_point(|frame| frame.first_call <= call);
        FrameIndex(after.saturating_sub(1) as u64)
    }

    /// The first call of a frame, or the end of the trace.
    pub fn frame_start(&self, frame: u64) -> u64 {
        self.profile
            .frames
            .get(frame as usize)
            .map_or(self.report.calls, |frame| frame.first_call.0)
    }

    pub fn buffer(&self, key: BufferKey) -> Option<&BufferProfile> {
        self.buffer_places.get(&key).map(|&place| &self.profile.buffers[place])
    }

    pub fn touches(
        &self,
        key: BufferKey,
        calls: Range<u64>,
    ) -> impl DoubleEndedIterator<Item = Touch> {
        let log = self.logs.buffers.get(&key).into_iter();
        log.flat_map(move |log| log.range(calls.clone())).map(Touch::unpack)
    }

    /// How many debug groups a call is under. A push and its pop stand outside their group.
    pub fn depth(&self, context: ContextId, call: CallIndex) -> u64 {
        let Some(log) = self.logs.groups.get(&context) else { return 0 };
        let mut changes = log.range(0..call.0 + 1).rev();
        match changes.next() {
            Some([at, depth]) if at == call.0 => {
                depth.min(changes.next().map_or(0, |[_, was]| was))
            }
            last => last.map_or(0, |[_, depth]| depth),
        }
    }

    /// The push and the pop of the innermost group around a call, which may be either of them.
    pub fn group_around(&self, context: ContextId, call: CallIndex) -> Option<(u64, u64)> {
        let log = self.logs.groups.get(&context)?;
        let after = log.range(0..call.0 + 1).next_back()?[1];
        let before = log.beside(call.0, Direction::Backward).map_or(0, |[_, depth]| depth);
        let depth = Some(after.max(before)).filter(|&depth| depth > 0)?;
        let from = call.0 + u64::from(after >= before);
        let push = log.range(0..from).rev().take_while(|&[_, inner]| inner >= depth).last()?[0];
        let pop = log.range(push..u64::MAX).find(|&[_, inner]| inner < depth);
        Some((push, pop.map_or(self.report.calls - 1, |[at, _]| at)))
    }

    /// The place of each finding that occurs in these calls, with the call; the worst first.
    pub fn findings_in(&self, calls: Range<u64>) -> impl Iterator<Item = (usize, u64)> {
        let logs = self.occurrences.iter().enumerate();
        logs.flat_map(move |(place, log)| log.range(calls.clone()).map(move |hit| (place, hit[0])))
    }
}
