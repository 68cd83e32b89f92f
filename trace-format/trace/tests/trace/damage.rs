use gltap_trace::{DamageKind, OpenError, Trace};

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
