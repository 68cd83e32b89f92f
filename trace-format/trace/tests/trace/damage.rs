use gltap_trace::{DamageKind, OpenError, Script, Trace};
use twox_hash::XxHash3_64;

use crate::{Owned, noise, read_prefix, write};

fn flushed_uploads() -> Vec<Owned> {
    (0..4).map(|seed| Owned { flush_after: true, ..Owned::upload(&noise(seed, 300)) }).collect()
}

#[test]
fn a_file_cut_anywhere_gives_a_true_prefix() {
    let calls = flushed_uploads();
    let whole = write(&calls);
    let mut counts = Vec::new();
    for len in 12..whole.len() {
        let trace = Trace::from_bytes(whole[..len].to_vec()).unwrap();
        let count = read_prefix(trace.calls(), &calls) as u64;
        assert_eq!((trace.call_count(), trace.damage().unwrap().call.0), (count, count));
        counts.push(count);
    }
    counts.dedup();
    assert_eq!(counts, [0, 1, 2, 3, 4]);
}

#[test]
fn any_changed_byte_is_noticed() {
    let calls = flushed_uploads();
    let whole = write(&calls);
    for at in 12..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 0x10;
        let trace = Trace::from_bytes(changed).unwrap();
        assert_eq!(trace.damage().map(|damage| &damage.kind), Some(&DamageKind::Checksum));
        assert_eq!(read_prefix(trace.calls(), &calls) as u64, trace.call_count());
    }
}

#[test]
fn a_file_that_was_copied_as_text_says_so() {
    let mut converted = write(&[]);
    converted.remove(6);
    assert!(matches!(Trace::from_bytes(converted), Err(OpenError::ConvertedAsText)));
}

#[test]
fn no_call_lies_in_a_frame_beyond_those_that_the_headers_count() {
    let mut file = Script::new().calls("eglSwapBuffers(1, 1) = 1\nglFlush()").into_bytes();
    let mut at = 12;
    while file[at] != b'C' {
        at += 32 + u32::from_le_bytes(*file[at + 4..].first_chunk().unwrap()) as usize;
    }
    assert_eq!(std::mem::take(&mut file[at + 16]), 1);
    let check = XxHash3_64::oneshot_with_seed(at as u64, &file[at..at + 28]) as u32;
    file[at + 28..at + 32].copy_from_slice(&check.to_le_bytes());

    let trace = Trace::from_bytes(file).unwrap();
    let (mut calls, mut frames) = (trace.calls(), Vec::new());
    while let Some(call) = calls.next_call().unwrap() {
        frames.push(call.frame.0);
    }
    assert_eq!((trace.frame_count(), frames.last()), (0, Some(&0)));
}
