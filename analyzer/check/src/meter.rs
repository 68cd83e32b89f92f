//! Counts each call as the profiler does, less what depends on how fast the GPU is.

use std::collections::HashSet;
use std::ops::ControlFlow;

use gltap_analysis::profile::Counts;
use gltap_analysis::{Observer, Profiler, Step};
use gltap_gl::Effect;
use gltap_gl::query::{QueryDestination, QueryRead, QueryValue};
use gltap_gl::sync::SyncId;
use gltap_trace::Trace;

/// A slow GPU makes a program ask more often whether it is done, and then wait where a fast one
/// would have been ready. So a question that got "not yet" is no call, and a wait after a failed
/// poll is no synchronizing call.
pub(crate) struct Meter {
    pub profiler: Profiler,
    polled_in_vain: HashSet<SyncId>,
}

impl Meter {
    pub fn new(trace: &Trace) -> Self {
        Self { profiler: Profiler::new(trace), polled_in_vain: HashSet::new() }
    }

    /// Must see every step.
    #[inline]
    pub fn count(&mut self, step: &Step<'_>) -> Counts {
        let _: ControlFlow<()> = self.profiler.step(step);
        let mut counts = *self.profiler.last();
        for effect in &step.outcome.effects {
            match *effect {
                Effect::ClientWait { sync, timeout_ns, result, .. } => {
                    if self.polled_in_vain.contains(&sync) {
                        counts.syncs = 0;
                    }
                    if !result.is_signaled() {
                        counts.calls = 0;
                        self.polled_in_vain.extend((timeout_ns == 0).then_some(sync));
                    }
                }
                Effect::FenceDeleted(sync) => _ = self.polled_in_vain.remove(&sync),
                Effect::ReadQuery(QueryRead {
                    what: QueryValue::Available,
                    destination: QueryDestination::Client { recorded: Some(0) },
                    ..
                }) => counts.calls = 0,
                _ => {}
            }
        }
        counts
    }
}
