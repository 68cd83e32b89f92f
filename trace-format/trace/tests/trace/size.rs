use gltap_registry::gl;
use gltap_trace::{Ending, Process, Trace, Writer};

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

/// Writes 12 MiB that only a filter makes small, and gives the size of the file.
fn deferred_size(backlog_bytes: usize) -> usize {
    let calls = [1, 2, 3].map(|seed| {
        let mut bytes = noise(seed, 4 << 20);
        (4..bytes.len()).for_each(|at| bytes[at] = bytes[at - 4].wrapping_add(bytes[at] & 1));
        Owned::upload(&bytes)
    });
    let mut writer = Writer::new(Vec::new(), &Process::default()).unwrap();
    writer.defer_compression(backlog_bytes);
    for call in &calls {
        call.write(&mut writer);
        writer.end_chunks().unwrap();
        assert_eq!(writer.catch_up().unwrap(), backlog_bytes > 0);
    }
    let file = writer.finish(&Ending::default()).unwrap();
    assert_eq!(read_prefix(Trace::from_bytes(file.clone()).unwrap().calls(), &calls), 3);
    file.len()
}

#[test]
fn a_burst_that_fits_the_backlog_is_compressed_well_and_a_larger_one_is_whole() {
    let [at_once, deferred, hurried] = [0, 16 << 20, 2 << 20].map(deferred_size);
    assert_eq!(deferred, at_once);
    assert!(at_once < 3 << 20 && hurried > 2 * at_once, "{at_once}, {hurried}");
}

#[test]
fn indices_share_no_run_with_vertices() {
    let upload = |target: u32, seed| {
        let mut call = Owned::upload(&noise(seed, 5000));
        call.args[0] = target.into();
        call
    };
    let (vertices, indices) = (gl::ARRAY_BUFFER, gl::ELEMENT_ARRAY_BUFFER);
    let calls = [upload(indices, 1), upload(vertices, 2), upload(indices, 3), upload(vertices, 1)];
    let trace = Trace::from_bytes(write(&calls)).unwrap();
    let (mut cursor, mut starts) = (trace.calls(), Vec::new());
    while let Some(call) = cursor.next_call().unwrap() {
        starts.extend(call.data(2).unwrap().share().places().unwrap().map(|place| place.0));
    }
    assert_eq!([starts[2] - starts[0], starts[3] - starts[1]], [5000, 5000]);
    assert_eq!(read_prefix(trace.calls(), &calls), 4);
}
