//! Opens a trace in the background, since that reads the whole file once.

use std::path::{Path, PathBuf};

use gltap_trace::Trace;

use crate::job::{Activity, Job, Missing, Stop, Wake};

pub(crate) fn open(path: &Path) -> Result<Trace, Stop> {
    Trace::open(path)
        .map_err(|error| Stop::Failed(format!("Cannot open {}: {error}.", path.display())))
}

/// A trace on its way.
pub struct Opening(Job<(), (Trace, PathBuf)>);

impl Opening {
    pub fn new(path: PathBuf, wake: &Wake) -> Self {
        let mut job = Job::new("Opening", wake);
        job.ask((), |_, _| Ok((open(&path)?, path)));
        Self(job)
    }

    /// The trace with its path, once.
    pub fn poll(&mut self) -> Result<(Trace, PathBuf), Missing> {
        self.0.finish(false);
        self.0.take()
    }
}
