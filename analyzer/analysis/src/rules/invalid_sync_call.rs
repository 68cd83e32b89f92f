//! A fence, a wait or a barrier raises a GL error.
//!
//! # Cost
//! The call orders nothing. A wait that fails returns `GL_WAIT_FAILED` at once, and a loop that
//! tests only for `GL_TIMEOUT_EXPIRED` takes that for success.
//!
//! # Fix
//! Skip the wait while a part of a ring has no fence yet. Pass `glWaitSync` no flags and
//! `GL_TIMEOUT_IGNORED`, and pass `glMemoryBarrier` only `GL_*_BARRIER_BIT` flags.

use gltap_gl::{Family, GlError};

use super::gl_error;
use crate::rule::{Cx, Rule, page};

page!(invalid_sync_call, "invalid-sync-call", Mapping, Error);

#[derive(Default)]
pub(super) struct InvalidSyncCall;

impl Rule for InvalidSyncCall {
    fn error(&mut self, cx: &Cx<'_>, family: Family, error: &GlError) -> bool {
        family == Family::Sync && gl_error::report(cx, &RULE, error)
    }
}
