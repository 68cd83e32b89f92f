//! Seeded random calls on Mesa. We must answer each as Mesa did, but where it departs from the
//! specification in a way that `docs/gl.md` lists.

use std::collections::BTreeMap;

use gltap_gl::{Answer, Machine, NotCompared, Outcome, Verdict};
use gltap_registry::Command;
use gltap_test_support::{Run, sandbox};
use gltap_trace::Trace;

const CALLS: usize = 12_000;

/// How our answers to a whole trace compare with the driver's.
#[derive(Debug, Default)]
struct Comparison {
    errors: usize,
    values: usize,
    contents: usize,
    departures: usize,
    /// Calls that both refuse, but with different errors. GL allows that when a call has two faults.
    other_codes: usize,
    /// The first of each kind, and how many there are of it.
    differences: BTreeMap<String, (usize, String)>,
}

impl Comparison {
    fn of(trace: &Trace) -> Self {
        let (mut machine, mut outcome, mut found) =
            (Machine::new(), Outcome::default(), Self::default());
        // What `glGetError` is about.
        let mut last = (Command::glFlush, String::new());
        let mut calls = trace.calls();
        while let Some(call) = calls.next_call().expect("the trace is whole") {
            machine.step(&call, &mut outcome);
            if call.command != Command::glGetError {
                let errors: Vec<_> = outcome.errors.iter().map(ToString::to_string).collect();
                last = (call.command, format!("{} {call} {errors:?}", call.index));
            }
            if outcome.unsupported {
                found.differ(format!("{} is unsupported", call.command), &last.1);
            }
            for answer in &outcome.answers {
                match (answer.verdict(&call, &machine), answer) {
                    (Verdict::Same, Answer::Bytes { .. }) => found.contents += 1,
                    (Verdict::Same, _) if call.command != Command::glGetError => found.values += 1,
                    (Verdict::Same, _) => found.errors += usize::from(call.result != 0),
                    (Verdict::NotCompared(NotCompared::Departure(_)), _) => found.departures += 1,
                    (Verdict::NotCompared(_), _) => {}
                    (Verdict::Differs { .. }, Answer::Result(1..))
                        if call.command == Command::glGetError && call.result != 0 =>
                    {
                        println!("{call} after {}", last.1);
                        found.other_codes += 1;
                    }
                    (Verdict::Differs { ours, driver }, _) => {
                        let codes = format!("{ours}, not {driver}");
                        let kind = if call.command == last.0 { "its answer" } else { &codes };
                        found
                            .differ(format!("{}: {kind}", last.0), &format!("{codes}: {}", last.1));
                    }
                }
            }
        }
        found
    }

    fn differ(&mut self, kind: String, example: &str) {
        self.differences.entry(kind).or_insert((0, example.to_owned())).0 += 1;
    }
}

/// `GLTAP_TEST_SEED` tries other calls.
fn compare(program: &str, profile: &str) -> Comparison {
    let sandbox = sandbox!();
    sandbox.compile(format!("tests/state/{program}.c"), "-lEGL -lOpenGL");
    let seed = std::env::var("GLTAP_TEST_SEED").unwrap_or("1".into());
    sandbox
        .gltap(&format!("record -o a.gltap -- ./{program} {profile} {seed} {CALLS}"))
        .run()
        .succeeds();
    let found = Comparison::of(&Trace::open(sandbox.path("a.gltap")).expect("the trace opens"));
    println!("{program} {profile}: {found:#?}");
    assert!(found.differences.is_empty());
    assert!(
        found.errors > CALLS / 10 && found.values > CALLS / 10 && found.departures < CALLS / 20
    );
    found
}

macro_rules! profiles {
    ($($profile:ident)*) => {$(
        mod $profile {
            #[test]
            fn buffers_and_vertex_arrays_agree() {
                let found = super::compare("buffers", stringify!($profile));
                assert!(found.contents >= 20 && found.other_codes == 0);
            }

            #[test]
            fn textures_framebuffers_and_raster_state_agree() {
                let found = super::compare("images", stringify!($profile));
                assert!(found.other_codes < found.errors / 20);
            }
        }
    )*};
}

profiles!(core compatibility es);
