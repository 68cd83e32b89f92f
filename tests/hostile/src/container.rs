//! Changes what the chunks of a trace hold, and gives each its checksums again.
//!
//! This follows `docs/trace-format.md`, and shares no code with the reader.

use std::collections::HashMap;
use std::io::Read;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::Chooser;

const FILE_HEADER_BYTES: usize = 12;
/// Of zstd, with a window of 8 MiB. Raw blocks follow it (RFC 8878, 3.1.1).
const FRAME_HEADER: [u8; 6] = [0x28, 0xb5, 0x2f, 0xfd, 0, 13 << 3];
const MOST_RAW_BYTES: u64 = 1 << 20;

#[derive(Clone)]
struct Chunk {
    kind: u8,
    starts_run: u8,
    heap: u8,
    /// The size that it claims to decompress to, and its two counts.
    claims: [u32; 3],
    raw: Vec<u8>,
}

pub fn change(file: &[u8], chooser: &mut Chooser) -> Option<Vec<u8>> {
    let mut chunks = unpack(file.get(FILE_HEADER_BYTES..)?)?;
    for _ in 0..chooser.any(&[1, 1, 2, 4]) {
        let kind = chooser.any(b"CCCDM");
        let at = chooser.find(&chunks, |chunk| chunk.kind == kind).unwrap_or(0);
        let chunk = chunks.get_mut(at)?;
        match chooser.below(12) {
            0 => chooser.rearrange(&mut chunks),
            1 => {
                (chunk.kind, chunk.heap) =
                    (chooser.any(&[kind, kind, b'C', b'x']), chooser.below(5) as u8);
                chunk.starts_run = chooser.any(&[0, 1]);
            }
            2 => {
                let claim = chooser.any_mut(&mut chunk.claims)?;
                *claim = chooser.beside((*claim).into()) as u32;
            }
            _ => {
                change_contents(chunk, chooser);
                chunk.claims[0] = chunk.raw.len() as u32;
            }
        }
    }
    Some(pack(&file[..FILE_HEADER_BYTES], &chunks))
}

fn change_contents(chunk: &mut Chunk, chooser: &mut Chooser) {
    let len = chunk.raw.len();
    let mut entries: Vec<serde_json::Value> = serde_json::Deserializer::from_slice(&chunk.raw)
        .into_iter()
        .map_while(Result::ok)
        .collect();
    if let Some(entry) = chooser.any_mut(&mut entries).filter(|_| chunk.kind == b'M') {
        chooser.change_json(entry);
        chunk.raw = entries.iter().flat_map(|entry| format!("{entry}\n").into_bytes()).collect();
        return;
    }
    // Tables and records come first, and often say how long the rest is.
    let mut rest = chunk.raw.split_off(len.min(chooser.any(&[8, 64, 1024, len])));
    chooser.change_bytes(&mut chunk.raw);
    chunk.raw.append(&mut rest);
    if chooser.one_in(2) {
        chunk.raw.resize(len, 0);
    }
}

fn unpack(mut file: &[u8]) -> Option<Vec<Chunk>> {
    let (mut chunks, mut runs) = (Vec::new(), HashMap::<_, (Vec<u8>, usize)>::new());
    while let Some((header, rest)) = file.split_first_chunk::<32>() {
        let word = |at: usize| u32::from_le_bytes(header.as_chunks().0[at]);
        let (body, rest) = rest.split_at_checked(word(1) as usize)?;
        let (stored, done) = runs.entry([header[0], header[2]]).or_default();
        if header[1] & 1 != 0 {
            (*stored, *done) = (Vec::new(), 0);
        }
        stored.extend_from_slice(body);
        // The frame has no end, which the decoder reports once it has given all that there is.
        let mut raw = Vec::new();
        _ = zstd::Decoder::with_buffer(&stored[..])
            .ok()?
            .take(MOST_RAW_BYTES)
            .read_to_end(&mut raw);
        let raw = raw.split_off(std::mem::replace(done, raw.len()).min(raw.len()));
        let claims = [word(2), word(3), word(4)];
        chunks.push(Chunk { kind: header[0], starts_run: header[1], heap: header[2], claims, raw });
        file = rest;
    }
    Some(chunks)
}

fn pack(file_header: &[u8], chunks: &[Chunk]) -> Vec<u8> {
    let mut file = file_header.to_vec();
    for chunk in chunks {
        let mut body = if chunk.starts_run == 1 { FRAME_HEADER.to_vec() } else { Vec::new() };
        for block in chunk.raw.chunks(1 << 17) {
            body.extend_from_slice(&(block.len() << 3).to_le_bytes()[..3]);
            body.extend_from_slice(block);
        }
        let mut header = vec![chunk.kind, chunk.starts_run, chunk.heap, 0];
        header.extend(
            [body.len() as u32].iter().chain(&chunk.claims).flat_map(|it| it.to_le_bytes()),
        );
        header.extend(xxh3_64(&body).to_le_bytes());
        header.extend((xxh3_64_with_seed(&header, file.len() as u64) as u32).to_le_bytes());
        file.extend(header.into_iter().chain(body));
    }
    file
}
