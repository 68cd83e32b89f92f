//! Asks for the result of a query that ended in this frame or the last.
//!
//! # Cost
//! `GL_QUERY_RESULT` waits until the GPU has come as far as the end of the query.
//!
//! # Fix
//! Use four or more queries in turn, and read each when `GL_QUERY_RESULT_AVAILABLE` says so. To act
//! on an occlusion query at once, use conditional rendering or a `GL_QUERY_BUFFER`.
//!
//! # Severity
//! A note where it happens in fewer than three frames.
//!
//! # Not reported
//! A result that was seen to be available, or whose work is known to be finished.

use gltap_gl::Effect;
use gltap_gl::query::{QueryDestination, QueryRead, QueryValue};

use crate::alarm::{Recurrence, Text};
use crate::model::Progress;
use crate::rule::{Cx, Rule, page};

page!(wait_on_fresh_query, "wait-on-fresh-query", Stall, Warning);

#[derive(Default)]
pub(super) struct WaitOnFreshQuery;

impl Rule for WaitOnFreshQuery {
    #[inline]
    fn effect(&mut self, cx: &Cx<'_>, effect: &Effect) {
        let Effect::ReadQuery(QueryRead {
            query,
            what: QueryValue::Result,
            destination: QueryDestination::Client { .. },
            was_available: false,
            ..
        }) = *effect
        else {
            return;
        };
        let Some(&Some((ended_by, work))) = cx.model.queries.get(query) else { return };
        if cx.at.frame.0 - work.frame.0 > 1
            || cx.model.timeline.progress(work, cx.at.frame) == Progress::Finished
        {
            return;
        }
        cx.alarm(&RULE).when(Recurrence::Habit).raise(|| {
            let message =
                format!("waits for the result of a query that ended {}", cx.ago(work.frame));
            let help = "use 4 queries in turn, and read one only when GL_QUERY_RESULT_AVAILABLE is \
                        true";
            Text::new(message, help)
                .related(ended_by, "the query ended here")
                .note("every driver waits")
        });
    }
}
