//! Turns apitrace's typed values into the raw arguments and parts of a call.

use gltap_apitrace::{Call, Value};
use gltap_gl::Family;
use gltap_registry::{Scalar, Type};
use gltap_trace::{Draft, PartKind};

/// apitrace stores client arrays without their addresses, so each gets a made-up one. They are this
/// far apart, and above any offset into a buffer.
const ADDRESS_STEP: u64 = 1 << 32;

/// The client arrays that a thread has set for its next draw.
#[derive(Default)]
pub struct ClientArrays(Vec<Vec<u8>>);

impl ClientArrays {
    fn add(&mut self, bytes: Vec<u8>) -> u64 {
        self.0.push(bytes);
        self.0.len() as u64 * ADDRESS_STEP
    }

    pub fn move_to(&mut self, draft: &mut Draft) {
        for (place, bytes) in (1..).zip(self.0.drain(..)) {
            draft.add_part(PartKind::ClientMemory { address: place * ADDRESS_STEP }, &bytes);
        }
    }
}

/// Fills in the arguments and the result of the draft's command.
pub fn fill(draft: &mut Draft, call: Call, arrays: &mut ClientArrays) {
    let command = draft.header.command;
    let signature = command.signature();
    let sets_array = gltap_gl::family(command) == Some(Family::VertexArray);
    for ((place, param), value) in (0..).zip(signature.params).zip(call.args) {
        draft.args[usize::from(place)] = match value {
            Value::Blob(bytes) if sets_array => arrays.add(bytes),
            value => store(draft, PartKind::Argument(place), param.ty, value, arrays),
        };
    }
    if let Some(result) = call.result {
        draft.header.result = store(draft, PartKind::Result, signature.result.ty, result, arrays);
    }
}

/// Gives the raw value, and adds what it points to as parts.
fn store(
    draft: &mut Draft,
    kind: PartKind,
    ty: Type,
    value: Value,
    arrays: &mut ClientArrays,
) -> u64 {
    let scalar = ty.scalar();
    match (ty, value) {
        (Type::Value(_), value) => return widened(scalar, &value),
        (_, Value::String(bytes) | Value::Blob(bytes)) => draft.add_part(kind, &bytes),
        (Type::Strings, Value::Array(strings)) => {
            for string in &strings {
                draft.add_part(kind, if let Value::String(bytes) = string { bytes } else { &[] });
            }
        }
        (_, Value::Array(elements)) => {
            let mut bytes = Vec::new();
            for element in elements {
                let raw = match element {
                    // The indices of one draw of a multi-draw.
                    Value::Blob(indices) => arrays.add(indices),
                    element => widened(scalar, &element),
                };
                bytes.extend_from_slice(&raw.to_le_bytes()[..scalar.stored_bytes()]);
            }
            draft.add_part(kind, &bytes);
        }
        (_, value) => return value.bits(),
    }
    0
}

fn widened(scalar: Scalar, value: &Value) -> u64 {
    let unused_bits = 64 - 8 * scalar.stored_bytes();
    match (scalar, value) {
        (Scalar::F32, Value::Float(value)) => value.to_bits().into(),
        (Scalar::F32, _) => (value.real() as f32).to_bits().into(),
        (Scalar::F64, _) => value.real().to_bits(),
        _ if scalar.is_signed() => ((value.bits() << unused_bits) as i64 >> unused_bits) as u64,
        _ => value.bits() << unused_bits >> unused_bits,
    }
}
