//! Query objects and conditional rendering (GL 4.6, sections 4.2, 4.3 and 10.9).

mod commands;
mod read;

use std::sync::Arc;

use gltap_trace::CallIndex;

use crate::buffer::BufferId;
use crate::commands::Commands;
use crate::names::{Names, ObjectKind};
use crate::table::Id;

pub type QueryId = Id<Query>;

/// A query object.
#[derive(Clone, Debug)]
pub struct Query {
    pub name: u32,
    pub label: Option<Arc<str>>,
    /// Such as `GL_SAMPLES_PASSED`.
    pub target: u32,
    /// The call that last ended it, or that took its timestamp. None while it has no result.
    pub ended_by: Option<CallIndex>,
    /// The program has seen that this result is available.
    pub seen_available: bool,
}

/// A query between its begin and its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ActiveQuery {
    pub query: QueryId,
    pub target: u32,
    /// The vertex stream.
    pub index: u32,
}

/// The query that decides whether draws, clears, blits and dispatches run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition {
    pub query: QueryId,
    pub inverted: bool,
}

/// A context's queries.
#[derive(Clone)]
pub struct Queries {
    pub names: Names<Query>,
    pub active: Vec<ActiveQuery>,
    pub condition: Option<Condition>,
}

impl Default for Queries {
    fn default() -> Self {
        Self { names: Names::new(ObjectKind::Query), active: Vec::new(), condition: None }
    }
}

/// What a `glGetQueryObject*` or `glGetQueryBufferObject*` asks of the GPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct QueryRead {
    pub query: QueryId,
    pub what: QueryValue,
    /// 4 or 8. A result that does not fit is clamped.
    pub size_bytes: u32,
    pub signed: bool,
    pub destination: QueryDestination,
    /// The program had seen before that the result is available, so that nothing waits.
    pub was_available: bool,
}

/// The `pname` of a [`QueryRead`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueryValue {
    Result,
    ResultNoWait,
    Available,
}

/// Where a [`QueryRead`] puts its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueryDestination {
    /// The program's memory, with what the driver put there. It is for a back end to compare where
    /// the answer is [`crate::NotCompared::NeedsGpu`].
    Client {
        recorded: Option<u64>,
    },
    Buffer {
        buffer: BufferId,
        offset_bytes: u64,
    },
}

pub(crate) fn register(commands: &mut Commands) {
    commands::register(commands);
    read::register(commands);
}
