//! Writes through maps reach both the driver and the trace, however they are found.

use std::collections::HashMap;

use gltap_registry::Command;
use gltap_test_support::Run;
use gltap_trace::PartKind;

use crate::{GL, gather, record, recorded, with_program};

/// What the trace has shown of a map: each part's kind, offset and bytes, the latest last.
type Shown = Vec<(bool, i64, Vec<u8>)>;

/// The latest value of a word, from writes alone or from all parts.
fn word(shown: &Shown, offset: i64, only_written: bool) -> [Option<u8>; 4] {
    [0, 1, 2, 3].map(|byte| {
        let mut parts = shown.iter().rev().filter(|(is_write, ..)| *is_write || !only_written);
        parts.find_map(|(_, start, bytes)| {
            bytes.get(usize::try_from(offset + byte - start).ok()?).copied()
        })
    })
}

/// Runs `programs/maps.c`, and checks the claims that it makes about its own trace.
fn check(tracking: &str) {
    let sandbox = with_program("maps", GL);
    record(&sandbox, &format!("--map-tracking {tracking} ./maps")).run().succeeds();
    let mut maps: HashMap<u64, Shown> = HashMap::new();
    let claims = gather(&recorded(&sandbox), |call| {
        if call.command.name().starts_with("glMap") {
            maps.insert(call.result, Shown::new());
        }
        for part in call.parts() {
            if let PartKind::MapWrite { address, offset }
            | PartKind::MapContents { address, offset } = part.kind
            {
                let is_write = matches!(part.kind, PartKind::MapWrite { .. });
                maps.get_mut(&address).unwrap().push((is_write, offset, part.data.bytes().into()));
            }
        }
        let claim: Vec<u32> = call.array(2).filter(|_| call.command == Command::glUniform2uiv)?;
        let shown = &maps[&(u64::from(claim[2]) << 32 | u64::from(claim[1]))];
        let (offset, value) = ((claim[3] as i32).into(), claim[4].to_le_bytes().map(Some));
        let (known, written) = (word(shown, offset, false), word(shown, offset, true));
        let holds = match claim[0] {
            0 => known == value && written != [None; 4],
            1 => known == value,
            // The program's own resets of a counter are zeros.
            _ => written.iter().flatten().all(|&byte| byte == 0),
        };
        assert!(
            holds,
            "call {}: claim {claim:x?}, known {known:x?}, written {written:x?}",
            call.index
        );
        Some(())
    });
    assert!(claims.len() > 500, "{}", claims.len());
}

#[test]
fn by_default() {
    check("auto");
}

#[test]
fn in_place() {
    check("in-place");
}

#[test]
fn through_a_shadow() {
    check("shadow");
}

#[test]
fn by_comparison() {
    check("compare");
}
