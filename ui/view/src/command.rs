//! All that a viewer can ask of the model, and the names of what the model can show.

use std::ops::Range;
use std::path::PathBuf;

use gltap_trace::{CallIndex, FrameIndex};

use crate::traffic::Window;

/// A buffer's place in the order of creation, which unlike its name is never used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferKey(pub u32);

/// A table with a cursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum List {
    Findings,
    Frames,
    Calls,
    State,
    Source,
    Buffers,
    History,
    Bytes,
    Profile(Breakdown),
    Comparison,
}

/// Text about what is selected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Page {
    Finding,
    Rule,
    Call,
    Summary,
}

/// Something that can have the focus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Panel {
    List(List),
    Page(Page),
}

impl Panel {
    pub fn name(self) -> &'static str {
        match self {
            Self::List(List::Findings) => "Findings",
            Self::List(List::Frames) => "Frames",
            Self::List(List::Calls) => "Calls",
            Self::List(List::State) => "State",
            Self::List(List::Source) => "Source",
            Self::List(List::Buffers) => "Buffers",
            Self::List(List::History) => "History",
            Self::List(List::Bytes) => "Bytes",
            Self::List(List::Profile(_)) => "Profile",
            Self::List(List::Comparison) => "Comparison",
            Self::Page(Page::Finding) => "Finding",
            Self::Page(Page::Rule) => "Rule",
            Self::Page(Page::Call) => "Call",
            Self::Page(Page::Summary) => "Summary",
        }
    }
}

/// What the profile adds its times up by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Breakdown {
    #[default]
    Sites,
    Functions,
    Groups,
    GpuGroups,
    GpuDraws,
}

impl Breakdown {
    pub const ALL: [Self; 5] =
        [Self::Sites, Self::Functions, Self::Groups, Self::GpuGroups, Self::GpuDraws];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sites => "Call sites",
            Self::Functions => "Functions",
            Self::Groups => "Groups",
            Self::GpuGroups => "GPU groups",
            Self::GpuDraws => "GPU draws",
        }
    }
}

/// How the bytes of a buffer are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decoding {
    Hex,
    Vertices,
    Indices,
}

impl Decoding {
    pub const ALL: [Self; 3] = [Self::Hex, Self::Vertices, Self::Indices];

    pub fn name(self) -> &'static str {
        match self {
            Self::Hex => "Hex",
            Self::Vertices => "Vertices",
            Self::Indices => "Indices",
        }
    }
}

/// Where a link leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// By its place in the report.
    Finding(usize),
    Frame(FrameIndex),
    Call(CallIndex),
    /// The line that made this call.
    Source(CallIndex),
    Buffer(BufferKey),
    /// The selected buffer's bytes from this offset on, as this call left them.
    Bytes(CallIndex, u64),
    Rule,
}

/// The ways that lead on from a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lead {
    Call,
    Earlier,
    Buffer,
    Source,
    Rule,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// What a step goes to the next one of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stride {
    Frame,
    Draw,
    /// Of the selected finding.
    Occurrence,
    /// Of the last search.
    Match,
}

/// Input, as the model understands it.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// Puts a list's cursor on a row.
    Point(List, usize),
    /// Moves it by so many rows.
    Move(List, isize),
    /// Follows the link of the row under it.
    Open(List),
    /// Sorts by a column, the greatest first; or, the second time, no longer.
    Sort(List, usize),
    /// Selects, and asks for the panel that shows it.
    Follow(Target),
    /// Only selects.
    Select(Target),
    /// Follows a lead of the selected finding, or of the row that has the focus.
    Lead(Lead),
    Focus(Panel),
    /// Returns to where the last link was followed from.
    Back,
    Step(Stride, Direction),
    /// A call's number, or `f` and a frame's.
    GoTo(String),
    Search(String),
    /// An empty filter shows all calls.
    Filter(String),
    /// Hides or shows the calls of the debug group around the selected call.
    Fold,
    Decode(Decoding),
    MeasureGpu,
    /// Compares with an older trace.
    Compare(PathBuf),
    /// Stops all work in the background.
    Cancel,
    /// Starts again what was cancelled.
    Resume,
    /// Says what is on the screen, so that it is worked out. Saying it again costs nothing.
    Show(Shown),
}

/// A part of a screen whose contents are worked out only when it is seen.
#[derive(Clone, Debug, PartialEq)]
pub enum Shown {
    Rows(List, Range<usize>),
    Traffic(Window),
    /// These microseconds of each thread.
    Threads(Range<u64>),
    /// Whether the image is in sight. A replay for one that is not is given up.
    Image(bool),
    /// With this attribute as the position, or else the one that most looks like it.
    Mesh(Option<u32>),
}
