//! Unsigned LEB128 numbers, and the zigzag form for those with a sign.

use crate::error::DamageKind;

#[inline]
pub(crate) fn put(bytes: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

#[inline]
pub(crate) fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

/// The bytes ended inside a number, or the number has more than 64 bits.
pub(crate) struct BadNumber;

impl From<BadNumber> for DamageKind {
    fn from(_: BadNumber) -> Self {
        Self::Malformed("a number is cut off or too large")
    }
}

/// Reads a number from the front of `bytes`.
#[inline(always)]
pub(crate) fn take(bytes: &mut &[u8]) -> Result<u64, BadNumber> {
    match **bytes {
        [low @ ..0x80, ref rest @ ..] => {
            *bytes = rest;
            return Ok(low.into());
        }
        [low, high @ ..0x80, ref rest @ ..] => {
            *bytes = rest;
            return Ok(u64::from(low & 0x7f) | u64::from(high) << 7);
        }
        _ => {}
    }
    let mut value = 0;
    for (at, &byte) in bytes.iter().take(10).enumerate() {
        value |= u64::from(byte & 0x7f) << (7 * at);
        if byte < 0x80 {
            *bytes = &bytes[at + 1..];
            return Ok(value);
        }
    }
    Err(BadNumber)
}

#[inline]
pub(crate) fn take_as<T: TryFrom<u64>>(bytes: &mut &[u8]) -> Result<T, BadNumber> {
    T::try_from(take(bytes)?).map_err(|_| BadNumber)
}

#[inline]
pub(crate) fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}
