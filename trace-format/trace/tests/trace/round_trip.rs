use gltap_registry::{Command, Scalar, Type};
use gltap_trace::{CallIndex, ContextId, FrameIndex, PartKind, SiteId, ThreadId, Timing, Trace};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{Owned, noise, read_prefix, seeded, write};

fn number() -> impl Strategy<Value = u64> {
    prop_oneof![0..4u64, 0..70_000u64, any::<u64>()]
}

/// Few seeds and lengths, so that parts often repeat, whole or but for some bytes.
fn part() -> impl Strategy<Value = (PartKind, Vec<u8>)> {
    let kind = (0..5, number(), any::<i64>()).prop_map(|(kind, address, offset)| match kind {
        0 => PartKind::Result,
        1 => PartKind::MapWrite { address, offset },
        2 => PartKind::MapContents { address, offset },
        3 => PartKind::ClientMemory { address },
        _ => PartKind::CheckpointImage,
    });
    let len = prop_oneof![0..300usize, Just(4096), Just(20_000), 0..30_000usize];
    let bytes = (0..3u64, len, vec(any::<(usize, u8)>(), 0..3)).prop_map(|(seed, len, edits)| {
        let mut bytes = noise(seed, len);
        edits.into_iter().filter(|_| len > 0).for_each(|(at, byte)| bytes[at % len] = byte);
        bytes
    });
    (kind, bytes)
}

fn call() -> impl Strategy<Value = Owned> {
    let any_command = (0..Command::COUNT).prop_map(|at| Command::all()[at]);
    let command = prop_oneof![any_command, Just(Command::glXSwapBuffers)];
    let place = (0..3u32, 0..3u32, 0..300u32);
    let timing = proptest::option::of((number(), number()));
    let remark = (prop_oneof![Just(0), 0..1_000_000u64], any::<bool>(), any::<bool>());
    let flush = proptest::bool::weighted(0.2);
    (command, vec(number(), 25), place, timing, remark, vec(part(), 0..3), flush).prop_map(
        |(command, numbers, (thread, context, site), timing, remark, parts, flush_after)| {
            let mut call = Owned { parts, flush_after, ..Owned::new(command) };
            call.args = numbers[..call.args.len()].to_vec();
            let header = &mut call.header;
            if command.signature().result.ty != Type::Value(Scalar::Void) {
                header.result = numbers[24];
            }
            (header.thread, header.site) = (ThreadId(thread), SiteId(site));
            header.context = (context != 0).then_some(ContextId(context));
            header.timing = timing.map(|(start_us, duration_us)| Timing { start_us, duration_us });
            (header.overhead_us, header.unfinished, header.synthetic) = remark;
            call
        },
    )
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn any_calls_come_back_from_any_start(calls in vec(call(), 0..40), start in 0..40usize) {
        let trace = Trace::from_bytes(write(&calls)).unwrap();
        let swaps: Vec<_> = (0..calls.len()).filter(|&at| calls[at].header.command.ends_frame()).collect();
        prop_assert!(trace.is_complete());
        prop_assert_eq!((trace.call_count(), trace.frame_count()), (calls.len() as u64, swaps.len() as u64));
        prop_assert_eq!(read_prefix(trace.calls(), &calls), calls.len());

        let rest = calls.get(start..).unwrap_or_default();
        prop_assert_eq!(read_prefix(trace.calls_from(CallIndex(start as u64)), rest), rest.len());
        for (frame, swap) in swaps.iter().enumerate() {
            let cursor = trace.calls_from_frame(FrameIndex(frame as u64 + 1));
            prop_assert_eq!(read_prefix(cursor, &calls[swap + 1..]), calls.len() - swap - 1);
        }
    }
}

#[test]
fn a_part_may_span_chunks_and_runs() {
    let large = noise(1, 19 << 20);
    let calls = [Owned::upload(&large), Owned::upload(&large[..5 << 20])];
    let trace = Trace::from_bytes(write(&calls)).unwrap();
    assert_eq!(read_prefix(trace.calls(), &calls), 2);

    let mut cursor = trace.calls();
    let whole = cursor.next_call().unwrap().unwrap().data(2).unwrap().share();
    let start = cursor.next_call().unwrap().unwrap().data(2).unwrap().share();
    assert!(whole.slice(7 << 20..17 << 20).bytes() == &large[7 << 20..17 << 20]);
    assert_eq!(whole.slice(0..5 << 20), start);
    assert_ne!(whole.slice(1..(5 << 20) + 1), start);
}
