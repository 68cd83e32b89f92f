use gltap_trace::Trace;

use crate::{Owned, noise, read_prefix, write};

#[test]
fn repeated_data_is_stored_once_however_far_apart() {
    let (repeated, between) = (noise(1, 1 << 20), noise(2, 20 << 20));
    let file = write(&[&repeated, &between, &repeated].map(|bytes| Owned::upload(bytes)));
    assert!(file.len() < (21 << 20) + 10_000, "{} bytes", file.len());
}

#[test]
fn a_buffer_that_changes_a_little_everywhere_costs_a_little() {
    let mut buffer = noise(1, 12 << 20);
    let mut calls = vec![Owned::upload(&buffer)];
    for frame in 0..3 {
        let news = noise(2 + frame as u64, buffer.len() / 512);
        buffer.iter_mut().skip(frame).step_by(512).zip(news).for_each(|(byte, new)| *byte = new);
        calls.push(Owned::upload(&buffer));
    }
    let file = write(&calls);
    assert!(file.len() < 13 << 20, "{} bytes", file.len());
    let trace = Trace::from_bytes(file).unwrap();
    assert_eq!(read_prefix(trace.calls(), &calls), 4);
}

#[test]
fn elements_that_differ_from_their_neighbours_by_little_cost_little() {
    for stride in [1, 3, 4, 20, 128] {
        let mut bytes = noise(stride as u64, 300_001);
        for at in stride..bytes.len() {
            bytes[at] = bytes[at - stride].wrapping_add(bytes[at] & 1);
        }
        let calls = [Owned::upload(&bytes)];
        let file = write(&calls);
        assert!(file.len() < bytes.len() / 3, "{} bytes with stride {stride}", file.len());
        assert_eq!(read_prefix(Trace::from_bytes(file).unwrap().calls(), &calls), 1);
    }
}
