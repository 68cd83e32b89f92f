//! What is written is read back, and no file makes the reader panic.

use std::io::Write;
use std::rc::Rc;

use gltap_apitrace::{Call, Function, ReadError, Reader, Value, Writer};
use gltap_trace::Location;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn calls() -> Vec<Call> {
    let function =
        Rc::new(Function { name: "glTest".into(), params: vec!["a".into(), "b".into()] });
    let frame =
        Rc::new(Location { file: Some("a.c".into()), line: Some(7), ..Location::default() });
    let call = |at: u8| Call {
        thread: (at % 2).into(),
        function: function.clone(),
        args: vec![
            Value::Array(vec![Value::Integer(-i128::from(at)), Value::Float(0.5), Value::Null]),
            Value::Blob(vec![at; at.into()]),
        ],
        result: Some(Value::Pointer(u64::MAX)),
        backtrace: vec![frame.clone()],
        fake: at.is_multiple_of(3),
        unfinished: false,
    };
    (0..100).map(call).collect()
}

fn write(calls: &[Call]) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), &[("process.name", "game")]).unwrap();
    calls.iter().for_each(|call| writer.write(call).unwrap());
    writer.finish().unwrap()
}

fn open(file: &[u8]) -> Result<Reader<'_>, ReadError> {
    Reader::new(file, file.len() as u64)
}

/// The stream inside a file of one block.
fn stream(calls: &[Call]) -> Vec<u8> {
    snap::raw::Decoder::new().decompress_vec(&write(calls)[6..]).unwrap()
}

fn gzip(stream: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(stream).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn each_compression_gives_the_same_calls() {
    let mut calls = calls();
    calls.push(Call { result: None, unfinished: true, ..calls[0].clone() });
    let stream = stream(&calls);
    let halves = stream.chunks(stream.len() / 2).map(|half| zstd::encode_all(half, 1).unwrap());
    for file in [write(&calls), gzip(&stream), halves.flatten().collect()] {
        let mut reader = open(&file).unwrap();
        assert_eq!(reader.by_ref().collect::<Vec<_>>(), calls);
        assert_eq!(reader.property("process.name"), Some("game"));
        assert!(reader.into_fault().is_none());
    }
}

#[test]
fn a_block_cut_anywhere_gives_the_calls_before_the_cut() {
    let (calls, file) = (calls(), write(&calls()));
    let mut most = 0;
    for len in 100..file.len() {
        let mut reader = open(&file[..len]).unwrap();
        let read: Vec<_> = reader.by_ref().collect();
        assert_eq!(read, calls[..read.len()]);
        assert!(matches!(reader.into_fault(), Some(ReadError::Cut)));
        most = most.max(read.len());
    }
    assert_eq!(most, 99);
}

#[test]
fn an_old_format_keeps_threads_and_enumerants_elsewhere() {
    let enter = b"\x00\x00\x01f\x01\x01a\x03\x07\x01\x00\x09\x00\x04GL_X\x04\x2a\x00";
    let again = b"\x00\x00\x01\x00\x09\x00\x00";
    let file = gzip(&[b"\x02", &enter[..], b"\x01\x00\x00", again, b"\x01\x01\x00"].concat());
    let read: Vec<_> = open(&file).unwrap().map(|call| (call.thread, call.arg(0).bits())).collect();
    assert_eq!(read, [(7, 42), (0, 42)]);
}

#[test]
fn a_length_that_the_file_cannot_justify_is_refused() {
    let file = gzip(b"\x05\x00\x00\x00\x01f\x01\x01a\x01\x00\x08\xff\xff\xff\xff\x7f");
    let mut reader = open(&file).unwrap();
    assert_eq!(reader.next(), None);
    assert!(matches!(reader.into_fault(), Some(ReadError::TooLarge)));
}

#[test]
fn other_files_are_foreign() {
    for file in [&b""[..], b"attention, a text", &gzip(b"a compressed text"), b"\x7fELF\x02\x01"] {
        assert!(matches!(open(file), Err(ReadError::Foreign)), "{file:?}");
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_changed_stream_gives_no_more_calls_than_bytes(edits in vec(any::<(usize, u8)>(), 1..6)) {
        let mut stream = stream(&calls()[..8]);
        let len = stream.len();
        edits.into_iter().for_each(|(at, byte)| stream[at % len] = byte);
        prop_assert!(open(&gzip(&stream)).map_or(0, Iterator::count) <= len);
    }
}
