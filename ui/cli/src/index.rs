//! Opens the index of a trace, and shows the progress while it is built.

use std::ops::ControlFlow;

use gltap_index::Index;
use gltap_trace::Trace;

use crate::progress;

pub fn open(trace: &Trace) -> anyhow::Result<Index> {
    let mut show = progress::bar("indexing");
    Ok(Index::open(trace, &mut |calls| {
        show(calls, trace.call_count());
        ControlFlow::Continue(())
    })?)
}
