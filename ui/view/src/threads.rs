//! When each thread was inside a call that can block.

use std::ops::Range;

use gltap_registry::Command;
use gltap_trace::{CallIndex, ThreadId};

use crate::index::{Index, command};
use crate::job::{Control, Stop};

/// Calls that are shorter and closer than a window's length over this are joined.
const COLUMNS: u64 = 1500;

/// The timed calls of one thread.
#[derive(Debug, PartialEq)]
pub struct Lane {
    pub thread: ThreadId,
    pub blocks: Vec<Block>,
}

/// A call, or several that were joined. Then it names the longest.
#[derive(Debug, PartialEq)]
pub struct Block {
    pub time_us: Range<u64>,
    pub call: CallIndex,
    pub command: Command,
    pub duration_us: u64,
    pub count: u64,
    /// The worst finding at that call, by its place in the report.
    pub finding: Option<usize>,
}

pub(crate) fn build(
    index: &Index,
    window_us: &Range<u64>,
    control: &Control,
) -> Result<Vec<Lane>, Stop> {
    let length_us = window_us.end.saturating_sub(window_us.start);
    let column_us = length_us / COLUMNS;
    let mut lanes = Vec::new();
    for (&thread, log) in &index.logs.threads {
        let mut blocks = Vec::<Block>::new();
        let records = log
            .range(window_us.start..u64::MAX)
            .take_while(|[end, duration, ..]| end - duration < window_us.end);
        for [end, duration_us, call, number] in records {
            control.report(end - window_us.start, length_us)?;
            let (call, command, start) = (CallIndex(call), command(number), end - duration_us);
            match blocks
                .last_mut()
                .filter(|last| end.saturating_sub(last.time_us.start) <= 2 * column_us)
            {
                Some(last) => {
                    (last.time_us.end, last.count) = (end.max(last.time_us.end), last.count + 1);
                    if duration_us > last.duration_us {
                        (last.call, last.command, last.duration_us) = (call, command, duration_us);
                    }
                }
                None => blocks.push(Block {
                    time_us: start..end,
                    call,
                    command,
                    duration_us,
                    count: 1,
                    finding: None,
                }),
            }
        }
        let calls =
            blocks.first().zip(blocks.last()).map(|(first, last)| first.call.0..last.call.0 + 1);
        for (finding, call) in index.findings_in(calls.unwrap_or_default()) {
            if let Ok(at) = blocks.binary_search_by_key(&call, |block| block.call.0) {
                blocks[at].finding.get_or_insert(finding);
            }
        }
        lanes.push(Lane { thread, blocks });
    }
    Ok(lanes)
}
