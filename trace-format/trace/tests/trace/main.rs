//! What is written is read back, from any starting point and from damaged files.

mod damage;
mod output_file;
mod round_trip;
mod size;

use gltap_registry::Command;
use gltap_trace::{CallHeader, Calls, Ending, PartKind, Process, Writer};
use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A call that owns its parts.
#[derive(Clone, Debug, PartialEq)]
struct Owned {
    header: CallHeader,
    args: Vec<u64>,
    parts: Vec<(PartKind, Vec<u8>)>,
    flush_after: bool,
}

impl Owned {
    fn new(command: Command) -> Self {
        let args = vec![0; command.signature().params.len()];
        Self { header: CallHeader::new(command), args, parts: Vec::new(), flush_after: false }
    }

    fn upload(bytes: &[u8]) -> Self {
        let mut call = Self::new(Command::glBufferData);
        call.args[1] = bytes.len() as u64;
        call.parts.push((PartKind::Argument(2), bytes.to_vec()));
        call
    }

    fn write(&self, writer: &mut Writer<Vec<u8>>) {
        let parts: Vec<_> = self.parts.iter().map(|(kind, bytes)| (*kind, &bytes[..])).collect();
        writer.write_call(&self.header, &self.args, &parts).unwrap();
    }
}

fn write(calls: &[Owned]) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), &Process::default()).unwrap();
    for call in calls {
        call.write(&mut writer);
        if call.flush_after {
            writer.flush().unwrap();
        }
    }
    writer.finish(&Ending::default()).unwrap()
}

/// Asserts that the cursor gives the first calls of `expected`, and returns how many.
fn read_prefix(mut calls: Calls, expected: &[Owned]) -> usize {
    let mut count = 0;
    while let Some(call) = calls.next_call().unwrap() {
        let wanted = &expected[count];
        assert_eq!((call.header, call.raw_args), (&wanted.header, &wanted.args[..]));
        let parts: Vec<_> =
            call.parts().map(|part| (part.kind, part.data.bytes().into())).collect();
        assert!(parts == wanted.parts, "the parts of call {} differ", call.index);
        count += 1;
    }
    count
}

/// Bytes that do not compress.
fn noise(seed: u64, len: usize) -> Vec<u8> {
    let word = |at: u64| twox_hash::XxHash3_64::oneshot_with_seed(seed, &at.to_le_bytes());
    (0..).flat_map(|at| word(at).to_le_bytes()).take(len).collect()
}
