//! Runs a script for a test, and checks every answer that the script gives.

use gltap_trace::{CallIndex, ContextId, Script};

use crate::draw::Draw;
use crate::{Current, Effect, GlError, Machine, Outcome, Verdict};

/// What came of a script.
pub struct Run {
    pub machine: Machine,
    pub errors: Vec<(CallIndex, GlError)>,
    pub draws: Vec<Draw>,
}

impl Run {
    #[track_caller]
    pub fn of(script: &str) -> Self {
        let mut run = Self { machine: Machine::new(), errors: Vec::new(), draws: Vec::new() };
        let (mut calls, mut outcome) =
            (Script::new().calls(script).trace().calls(), Outcome::default());
        while let Some(call) = calls.next_call().unwrap() {
            run.machine.step(&call, &mut outcome);
            loop {
                assert!(!outcome.unsupported, "{call} is unsupported");
                for verdict in
                    outcome.answers.iter().map(|answer| answer.verdict(&call, &run.machine))
                {
                    assert!(!matches!(verdict, Verdict::Differs { .. }), "{call}: {verdict:?}");
                }
                run.errors.extend(outcome.errors.iter().map(|error| (call.index, error.clone())));
                for effect in &outcome.effects {
                    if let Effect::Draw(draw) = effect {
                        run.draws.push(draw.clone());
                    }
                }
                if !run.machine.resume(&mut outcome) {
                    break;
                }
            }
        }
        run
    }

    pub fn current(&self) -> Current<'_> {
        self.machine.context(ContextId(1)).unwrap()
    }

    pub fn failed_calls(&self) -> Vec<u64> {
        self.errors.iter().map(|(call, _)| call.0).collect()
    }
}
