//! Checks the race and range logic against a model that keeps every byte on its own, and the
//! arithmetic against extreme arguments.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::RangeMap;
use crate::tests::ready;
use crate::{Observer, Occurrence, Profiler, Settings, Severity, Step, observe};

const SIZE: usize = 64;
const WIDTH: usize = 4;

#[derive(Clone, Debug)]
enum Action {
    /// Vertices of four bytes. With `indexed`, only the first and the last are fetched.
    Draw {
        offset: usize,
        stride: usize,
        first: usize,
        count: usize,
        indexed: bool,
    },
    /// Through the map. A zero leaves its byte as it is.
    Write {
        offset: usize,
        changes: Vec<u8>,
    },
    Fence,
    Wait {
        back: usize,
        succeeds: bool,
    },
    ServerWait {
        back: usize,
    },
    Finish,
    Swap,
}

fn action() -> impl Strategy<Value = Action> {
    let draw = (0..4usize, 1..4usize, 0..8usize, 1..5usize, any::<bool>()).prop_map(
        |(offset, stride, first, count, indexed)| Action::Draw {
            offset: 4 * offset,
            stride: 4 * stride,
            first,
            count,
            indexed,
        },
    );
    let write = (0..SIZE - 16, vec(0..2u8, 0..14)).prop_map(|(offset, between)| Action::Write {
        offset,
        changes: [&[1][..], &between, &[1]].concat(),
    });
    let wait =
        (0..3usize, any::<bool>()).prop_map(|(back, succeeds)| Action::Wait { back, succeeds });
    prop_oneof![
        4 => draw,
        5 => write,
        2 => Just(Action::Fence),
        2 => wait,
        1 => (0..3usize).prop_map(|back| Action::ServerWait { back }),
        1 => Just(Action::Finish),
        4 => Just(Action::Swap),
    ]
}

/// Writes the calls, and notes the lines that must get a finding.
#[derive(Default)]
struct Naive {
    script: String,
    values: Vec<u8>,
    /// For each byte, every unfinished draw that reads it, with its frame.
    readers: Vec<Vec<(usize, usize)>>,
    /// For each byte, the last draw that has it between its first byte and its last.
    last_around: Vec<usize>,
    fences: Vec<usize>,
    frame: usize,
    /// Actions that race with pending work, and those that race with any unfinished work.
    pending_races: BTreeSet<usize>,
    races: BTreeSet<usize>,
    /// The races with a read that no later draw has hidden, which must not be missed.
    plain_races: BTreeSet<usize>,
    plain_pending_races: BTreeSet<usize>,
    overruns: BTreeSet<usize>,
}

impl Naive {
    fn new(actions: &[Action]) -> Self {
        let mut naive = Self {
            values: vec![0; SIZE],
            readers: vec![Vec::new(); SIZE],
            last_around: vec![0; SIZE],
            ..Self::default()
        };
        for (now, action) in actions.iter().enumerate() {
            let calls = naive.act(now, action);
            naive.script += &format!("{calls}\nglClearStencil({now})\n");
        }
        naive
    }

    fn act(&mut self, now: usize, action: &Action) -> String {
        let fence = |back: usize| self.fences.len().checked_sub(back + 1);
        match *action {
            Action::Draw { offset, stride, first, count, indexed } => {
                let last = first + count - 1;
                let vertices =
                    (first..=last).filter(|&vertex| !indexed || vertex == first || vertex == last);
                for byte in vertices
                    .flat_map(|vertex| (0..WIDTH).map(move |at| offset + vertex * stride + at))
                {
                    match self.readers.get_mut(byte) {
                        Some(readers) => readers.push((now, self.frame)),
                        None => _ = self.overruns.insert(now),
                    }
                }
                (offset + first * stride..SIZE.min(offset + last * stride + WIDTH))
                    .for_each(|byte| self.last_around[byte] = now);
                let draw = match indexed {
                    true => format!(
                        "glDrawElements(GL_POINTS, 2, GL_UNSIGNED_BYTE, u8{{{last}, {first}}})"
                    ),
                    false => format!("glDrawArrays(GL_POINTS, {first}, {count})"),
                };
                format!("glVertexAttribPointer(0, 1, GL_FLOAT, 0, {stride}, {offset})\n{draw}")
            }
            Action::Write { offset, ref changes } => {
                for byte in (offset..)
                    .zip(changes)
                    .filter(|(_, change)| **change != 0)
                    .map(|(byte, _)| byte)
                {
                    self.values[byte] = self.values[byte].wrapping_add(1);
                    self.note_races(now, byte);
                }
                let values: Vec<_> =
                    self.values[offset..][..changes.len()].iter().map(u8::to_string).collect();
                format!("write 0x10000 {offset} u8{{{}}}\nglFlush()", values.join(", "))
            }
            Action::Fence => {
                self.fences.push(now);
                format!("glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0) = {}", self.fences.len())
            }
            Action::Wait { back, succeeds } => {
                let Some(fence) = fence(back) else { return String::new() };
                if succeeds {
                    self.finish_before(self.fences[fence]);
                }
                let result = if succeeds { "GL_ALREADY_SIGNALED" } else { "GL_TIMEOUT_EXPIRED" };
                format!("glClientWaitSync({}, 0, 0) = {result}", fence + 1)
            }
            Action::ServerWait { back } => fence(back).map_or(String::new(), |fence| {
                format!("glWaitSync({}, 0, GL_TIMEOUT_IGNORED)", fence + 1)
            }),
            Action::Finish => {
                self.finish_before(now);
                "glFinish()".into()
            }
            Action::Swap => {
                self.frame += 1;
                "swap".into()
            }
        }
    }

    fn note_races(&mut self, now: usize, byte: usize) {
        for &(draw, frame) in &self.readers[byte] {
            let (is_pending, is_plain) = (self.frame - frame <= 3, draw == self.last_around[byte]);
            self.races.insert(now);
            self.pending_races.extend(is_pending.then_some(now));
            self.plain_races.extend(is_plain.then_some(now));
            self.plain_pending_races.extend((is_plain && is_pending).then_some(now));
        }
    }

    fn finish_before(&mut self, action: usize) {
        self.readers.iter_mut().for_each(|readers| readers.retain(|(draw, _)| *draw >= action));
    }
}

/// Notes during which action each occurrence was raised.
#[derive(Default)]
struct Listener {
    action: usize,
    heard: Vec<(usize, Occurrence)>,
}

impl Observer for Listener {
    fn step(&mut self, step: &Step<'_>) -> ControlFlow<()> {
        self.action += usize::from(step.call.command.name() == "glClearStencil");
        ControlFlow::Continue(())
    }

    fn occurrence(&mut self, occurrence: &Occurrence) {
        self.heard.push((self.action, occurrence.clone()));
    }
}

fn check<S: Strategy>(values: S, test: impl Fn(S::Value) -> Result<(), TestCaseError>) {
    let config = Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    TestRunner::new(config).run(&values, test).unwrap();
}

#[test]
fn races_and_overruns_agree_with_a_model_of_each_byte() {
    check(vec(action(), 1..50), |actions| {
        let naive = Naive::new(&actions);
        let access = "GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT";
        let start = format!(
            "glBufferStorage(GL_ARRAY_BUFFER, 64, u8{{0; 64}}, \
             {access})\nglMapBufferRange(GL_ARRAY_BUFFER, 0, 64, {access}) = 0x10000"
        );
        let mut listener = Listener::default();
        let report = observe(
            &ready().calls(&start).calls(&naive.script).trace(),
            &Settings::default(),
            &mut listener,
        )
        .unwrap();
        let found = |rules: &[&str], least: Severity| -> BTreeSet<usize> {
            let is_wanted = |id| {
                report.findings.iter().any(|it| {
                    it.id == id && rules.contains(&it.rule.as_str()) && it.severity >= least
                })
            };
            listener
                .heard
                .iter()
                .filter(|(_, it)| is_wanted(it.finding))
                .map(|(action, _)| *action)
                .collect()
        };
        let all = ["mapped-write-race", "fence-before-draw", "wait-timeout-ignored"];

        prop_assert_eq!(found(&["vertex-out-of-range"], Severity::Error), naive.overruns);
        prop_assert!(found(&all, Severity::Note).is_subset(&naive.races));
        prop_assert!(found(&all, Severity::Note).is_superset(&naive.plain_races));
        prop_assert!(found(&all[..1], Severity::Warning).is_subset(&naive.pending_races));
        prop_assert!(found(&all, Severity::Warning).is_superset(&naive.plain_pending_races));
        Ok(())
    });
}

#[test]
fn a_range_map_agrees_with_an_array() {
    check(vec((0..40u64, 0..24u64, any::<Option<u8>>()), 1..30), |edits| {
        let (mut map, mut array) = (RangeMap::default(), [None; SIZE]);
        for (start, length, value) in edits {
            match value {
                Some(value) => map.insert(start..start + length, value),
                None => map.remove(start..start + length),
            }
            array[start as usize..][..length as usize].fill(value);
            let mut read = [None; SIZE];
            map.within(5..60).for_each(|(bytes, value)| {
                read[bytes.start as usize..bytes.end as usize].fill(Some(*value))
            });
            prop_assert_eq!(&read[5..60], &array[5..60]);
        }
        Ok(())
    });
}

#[test]
fn extreme_arguments_are_analyzed_and_profiled_to_the_end() {
    const CALLS: &[&str] = &[
        "glBufferData(GL_ARRAY_BUFFER, #, NULL, GL_STATIC_DRAW)",
        "glBufferData(GL_ARRAY_BUFFER, 64, u8{255; 64}, GL_STREAM_READ)",
        "glBufferSubData(GL_ARRAY_BUFFER, #, 4, u8{1; 4})",
        "glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 1)",
        "glBindBuffer(GL_DRAW_INDIRECT_BUFFER, 1)",
        "glVertexAttribPointer(0, 4, GL_FLOAT, 0, #, #)",
        "glBindVertexBuffer(0, 1, #, #)",
        "glVertexAttribDivisor(0, #)",
        "glDrawArraysInstancedBaseInstance(GL_POINTS, #, #, #, #)",
        "glDrawElementsBaseVertex(GL_POINTS, #, GL_UNSIGNED_INT, #, #)",
        "glMultiDrawElementsIndirect(GL_POINTS, GL_UNSIGNED_BYTE, #, #, 0)",
        "glMapBufferRange(GL_ARRAY_BUFFER, #, #, 0x32) = 0x10000",
        "glMapBufferRange(GL_ARRAY_BUFFER, 0, 64, 0x22) = 0x10000",
        "write 0x10000 # u8{7; 9}\nglUnmapBuffer(GL_ARRAY_BUFFER) = #",
        "glInvalidateBufferSubData(1, #, #)",
        "glCopyNamedBufferSubData(1, 1, #, #, #)",
        "time # #\nswap",
    ];
    const NUMBERS: [i64; 10] = [0, 1, 4, 16, 64, -1, 1 << 39, i32::MAX as i64, i64::MAX, i64::MIN];
    let call = (select(CALLS), vec(select(&NUMBERS[..]), 4)).prop_map(|(call, numbers)| {
        numbers.iter().fold(call.to_owned(), |call, it| call.replacen('#', &it.to_string(), 1))
    });
    check(vec(call, 1..80), |calls| {
        let trace = ready().calls(&calls.join("\n")).trace();
        let mut profiler = Profiler::new(&trace);
        let report = observe(&trace, &Settings::default(), &mut profiler).unwrap();
        prop_assert_eq!([report.calls, profiler.finish().total.calls], [trace.call_count(); 2]);
        Ok(())
    });
}
