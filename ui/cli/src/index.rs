//! Opens the index of a trace, and shows the progress while it is built.

use std::ops::ControlFlow;

use gltap_index::Index;
use gltap_trace::Trace;
use indicatif::{ProgressBar, ProgressStyle};

pub fn open(trace: &Trace) -> anyhow::Result<Index> {
    let style = ProgressStyle::with_template("indexing {wide_bar} {percent}%")?;
    let bar = ProgressBar::new(trace.call_count()).with_style(style);
    let index = Index::open(trace, &mut |calls| {
        bar.set_position(calls);
        ControlFlow::Continue(())
    });
    bar.finish_and_clear();
    Ok(index?)
}
