//! No sequence of calls makes the state machine panic, whatever their arguments are.
//!
//! Wholly random calls would nearly all be refused at once, so these are valid ones with some
//! arguments changed, in a changed order, among random ones.

use std::sync::LazyLock;

use gltap_gl::draw::IndexCache;
use gltap_gl::texture::TextureTarget;
use gltap_gl::view::ContextState;
use gltap_gl::{Effect, Machine, Outcome};
use gltap_registry::facts::{ContextId, ContextInfo, Fact, Profile};
use gltap_registry::{Api, Command, Param, Scalar, Type, enum_name};
use gltap_trace::{CallHeader, Ending, PartKind, Process, Script, Trace, Writer};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, RngSeed, TestRng};

#[derive(Clone)]
struct Planned {
    header: CallHeader,
    args: Vec<u64>,
    parts: Vec<(PartKind, Vec<u8>)>,
}

static VALID: LazyLock<Vec<Planned>> = LazyLock::new(|| {
    let trace = Script::new().calls(include_str!("valid.calls")).trace();
    assert_eq!(run(&trace), 0, "the calls to start from are valid");
    let (mut calls, mut all) = (trace.calls(), Vec::new());
    while let Some(call) = calls.next_call().unwrap() {
        let parts = call.parts().map(|part| (part.kind, part.data.bytes().into_owned())).collect();
        all.push(Planned { header: *call.header, args: call.raw_args.to_vec(), parts });
    }
    all
});

static COMMANDS: LazyLock<Vec<Command>> = LazyLock::new(|| {
    Command::all().iter().copied().filter(|command| gltap_gl::family(*command).is_some()).collect()
});

static ENUMERANTS: LazyLock<Vec<u32>> = LazyLock::new(|| {
    (0..0x9400).filter(|value| enum_name(Api::Gl, None, *value).is_some()).collect()
});

struct Chooser(TestRng);

impl Chooser {
    fn below(&mut self, bound: usize) -> usize {
        self.0.next_u32() as usize % bound
    }

    fn any<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    fn number(&mut self) -> i64 {
        let edge =
            self.any(&[0, 0, 0, 0, 1 << 4, 1 << 8, 1 << 16, 1 << 31, 1 << 32, 1 << 39, i64::MAX]);
        edge.wrapping_add(self.any(&[0, 0, 1, 1, 2, 3, 4, 6, -1, -4]))
    }

    fn argument(&mut self, param: &Param) -> u64 {
        match (param.ty, self.below(4)) {
            (Type::Value(Scalar::F32), _) => {
                self.any(&[0.0, 1.0, -1.5, 1e30, f32::NAN, f32::INFINITY]).to_bits().into()
            }
            (Type::Value(Scalar::F64), _) => self.any(&[0.0, 1.0, -1.5, 1e300, f64::NAN]).to_bits(),
            (Type::Value(Scalar::Enum), 0) => self.any(&ENUMERANTS).into(),
            // What some valid call passes under this name, or an enumerant beside that.
            (Type::Value(Scalar::Enum), _) => {
                let given = VALID.iter().filter_map(|call| {
                    Some(call.args[call.header.command.param_index(param.name)?])
                });
                let given: Vec<u64> = given.chain([0]).collect();
                self.any(&given).wrapping_add(self.any(&[0, 0, 0, 1, 2]))
            }
            (Type::Value(Scalar::I32), _) => self.number() as i32 as u64,
            (Type::Value(Scalar::U32 | Scalar::Bitfield), _) => self.number() as u32 as u64,
            _ => self.number() as u64,
        }
    }

    fn change(&mut self, call: &mut Planned, place: usize) {
        let Some(param) = call.header.command.signature().params.get(place) else { return };
        let kind = PartKind::Argument(place as u8);
        call.args[place] = self.argument(param);
        call.parts.retain(|part| part.0 != kind);
        if !matches!(param.ty, Type::Value(_)) && self.below(3) > 0 {
            let (count, size) = (self.any(&[0, 1, 2, 4, 16]), param.ty.scalar().stored_bytes());
            call.parts.push((
                kind,
                (0..count)
                    .flat_map(|_| self.number().to_le_bytes().into_iter().take(size))
                    .collect(),
            ));
            call.args[place] = 0;
        }
    }

    fn random_call(&mut self) -> Planned {
        let command = self.any(&COMMANDS);
        let has_result = command.signature().result.ty != Type::Value(Scalar::Void);
        let result = if has_result { self.number() as u64 } else { 0 };
        let header = CallHeader {
            context: Some(ContextId(self.any(&[1, 1, 1, 2]))),
            result,
            ..CallHeader::new(command)
        };
        let mut call =
            Planned { header, args: vec![0; command.signature().params.len()], parts: Vec::new() };
        (0..call.args.len()).for_each(|place| self.change(&mut call, place));
        call
    }

    fn with_fact(&mut self, mut call: Planned, context: u32) -> Planned {
        let (context, profile) = (
            ContextId(context),
            self.any(&[Profile::Compatibility, Profile::Compatibility, Profile::Core, Profile::Es]),
        );
        let version_string = self.any(&["Mesa", ""]).to_owned();
        let info = ContextInfo {
            context,
            share_group: ContextId(1),
            profile,
            version: [4, 6],
            version_string,
            ..Default::default()
        };
        let fact = if self.below(8) > 0 {
            Fact::Context(Box::new(info))
        } else {
            Fact::ContextDestroyed { context }
        };
        call.parts.push((PartKind::Fact, serde_json::to_vec(&fact).unwrap()));
        call
    }

    fn trace(&mut self) -> Trace {
        let mut writer = Writer::new(Vec::new(), &Process::default()).unwrap();
        let calm = self.any(&[4, 12, 40]);
        for (at, valid) in VALID.iter().chain(VALID.iter()).enumerate() {
            let mut calls = vec![if at % 97 < 2 {
                self.with_fact(valid.clone(), 1 + at as u32 % 2)
            } else {
                valid.clone()
            }];
            match self.below(calm) {
                0 => calls.push(self.any(&VALID)),
                1 => calls.extend((0..8).map(|_| self.random_call())),
                2 => calls.push(valid.clone()),
                _ => {}
            }
            for mut call in calls {
                while self.below(calm) == 0 {
                    let place = self.below(call.args.len().max(1));
                    self.change(&mut call, place);
                }
                let parts: Vec<_> =
                    call.parts.iter().map(|(kind, bytes)| (*kind, bytes.as_slice())).collect();
                writer.write_call(&call.header, &call.args, &parts).unwrap();
            }
        }
        Trace::from_bytes(writer.finish(&Ending::default()).unwrap()).unwrap()
    }
}

/// Asks what a follower of the state machine would, and counts the errors.
fn run(trace: &Trace) -> usize {
    let (mut machine, mut outcome, mut cache) =
        (Machine::new(), Outcome::default(), IndexCache::default());
    let (mut calls, mut errors) = (trace.calls(), 0);
    while let Some(call) = calls.next_call().unwrap() {
        machine.step(&call, &mut outcome);
        loop {
            errors += outcome
                .errors
                .iter()
                .filter(|error| !error.to_string().is_empty() && !error.cause.fix().is_empty())
                .count();
            outcome.answers.iter().for_each(|answer| drop(answer.verdict(&call, &machine)));
            for effect in &outcome.effects {
                let (Effect::Draw(draw), Some(current)) =
                    (effect, call.context.and_then(|id| machine.context(id)))
                else {
                    continue;
                };
                let fetches = draw.fetches(current, &mut cache);
                draw.accesses(current, fetches.as_deref(), &mut |access| {
                    assert!(!access.range.is_empty() && machine.buffer(access.buffer).is_some());
                });
                for sampled in TextureTarget::BINDABLE
                    .into_iter()
                    .filter_map(|target| current.sampled(0, target))
                {
                    assert!(
                        sampled
                            .levels
                            .clone()
                            .all(|level| sampled.texture.image(level, 0).is_some())
                    );
                }
            }
            if !machine.resume(&mut outcome) {
                break;
            }
        }
    }
    assert!(machine.clone().contexts().all(|current| !ContextState::of(current).rows().is_empty()));
    errors
}

proptest! {
    #![proptest_config(Config {
        cases: std::env::var("PROPTEST_CASES").map_or(300, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    })]

    #[test]
    fn no_calls_cause_a_panic(seed: [u8; 32]) {
        run(&Chooser(TestRng::from_seed(RngAlgorithm::ChaCha, &seed)).trace());
    }
}
