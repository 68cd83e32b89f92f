//! The arguments and the result of a call as SQL sees them. Most calls repeat an earlier one's, so
//! each is spelled out and stored once.

use std::fmt::{self, Display, Write};

use gltap_registry::{Scalar, Type};
use gltap_trace::{Call, PartKind};
use rusqlite::types::Value;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use crate::sink::Sink;

/// A longer text, such as a shader's, is cut here.
const MOST_TEXT_BYTES: usize = 1024;

/// The 16 elements of an array that are shown take no more.
const MOST_SHOWN_BYTES: usize = 128;

/// So many are remembered, in each of two generations.
const MOST_REMEMBERED: usize = 200_000;

#[derive(Default)]
pub(crate) struct Texts {
    recent: FxHashMap<u128, u64>,
    older: FxHashMap<u128, u64>,
    count: u64,
    scratch: Vec<u8>,
}

impl Texts {
    /// The number of the call's row in `_texts`.
    pub fn of(&mut self, call: &Call<'_>, sink: &mut Sink) -> u64 {
        let key = self.key(call);
        if let Some(&text) = self.recent.get(&key) {
            return text;
        }
        if self.recent.len() >= MOST_REMEMBERED {
            std::mem::swap(&mut self.recent, &mut self.older);
            self.recent.clear();
        }
        let text = self.older.get(&key).copied().unwrap_or_else(|| {
            self.count += 1;
            let result = call.result_text().map(|text| match cut(text) {
                text if text == "NULL" => Value::Null,
                text => text.parse().map_or(Value::Text(text), Value::Integer),
            });
            sink.row("_texts", [&self.count, &json(call), &result]);
            self.count
        });
        self.recent.insert(key, text);
        text
    }

    /// A hash of all that the text depends on.
    fn key(&mut self, call: &Call<'_>) -> u128 {
        let bytes = &mut self.scratch;
        bytes.clear();
        let head = [call.command as u64 * 2 + u64::from(call.unfinished), call.result];
        head.iter()
            .chain(call.raw_args)
            .for_each(|word| bytes.extend_from_slice(&word.to_le_bytes()));
        let signature = call.command.signature();
        for part in call.parts() {
            let (place, param) = match part.kind {
                PartKind::Argument(place) => (place, signature.params.get(usize::from(place))),
                PartKind::Result => (u8::MAX, Some(&signature.result)),
                _ => continue,
            };
            let shown = match param.map_or(Scalar::Void, |param| param.ty.scalar()) {
                Scalar::Void => 0,
                Scalar::Char | Scalar::U8 => MOST_TEXT_BYTES,
                _ => MOST_SHOWN_BYTES,
            };
            bytes.push(place);
            bytes.extend_from_slice(&part.data.len().to_le_bytes());
            if shown > 0 {
                bytes.extend_from_slice(&part.data.range(0..shown.min(part.data.len())));
            }
        }
        xxh3_128(bytes)
    }
}

/// An object with a member for each parameter: a number, a string's own text, or what `dump` prints.
fn json(call: &Call<'_>) -> String {
    let mut json = String::from("{");
    for (place, param) in call.command.signature().params.iter().enumerate() {
        let string = call.data(place).filter(|_| matches!(param.ty, Type::In(Scalar::Char)));
        let value = match string {
            Some(data) => {
                let start = data.range(0..data.len().min(MOST_TEXT_BYTES));
                serde_json::Value::from(String::from_utf8_lossy(&start)).to_string()
            }
            None => match cut(call.argument_text(place)) {
                text if text == "NULL" => "null".into(),
                text if text.parse::<serde_json::Number>().is_ok() => text,
                text => serde_json::Value::from(text).to_string(),
            },
        };
        json.extend([if place == 0 { "\"" } else { ",\"" }, param.name, "\":", &value]);
    }
    json + "}"
}

/// Stops formatting at the limit.
pub(crate) fn cut(text: impl Display) -> String {
    struct Limited(String);
    impl Write for Limited {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let fitting = text.floor_char_boundary(MOST_TEXT_BYTES - self.0.len());
            self.0 += &text[..fitting];
            if fitting == text.len() { Ok(()) } else { Err(fmt::Error) }
        }
    }
    let mut limited = Limited(String::new());
    match write!(limited, "{text}") {
        Ok(()) => limited.0,
        Err(_) => limited.0 + "…",
    }
}
