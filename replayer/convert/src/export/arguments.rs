//! Turns the raw arguments and parts of a call into apitrace's typed values.

use gltap_apitrace::Value;
use gltap_registry::{BitNames, Param, Scalar, Type, enum_name};
use gltap_trace::{Call, Data, PartKind};

pub fn arguments(call: &Call<'_>) -> Vec<Value> {
    let params = call.command.signature().params.iter().enumerate();
    let argument = |(place, param): (usize, &Param)| match (param.ty, call.data(place)) {
        (Type::Strings, Some(_)) => {
            let strings = call.parts().filter(|part| part.kind == PartKind::Argument(place as u8));
            Value::Array(strings.map(|part| Value::String(part.data.bytes().into())).collect())
        }
        (_, data) => value(call, param, call.arg(place), data),
    };
    params.map(argument).collect()
}

pub fn result(call: &Call<'_>) -> Option<Value> {
    let param = &call.command.signature().result;
    match (param.ty, call.part(PartKind::Result)) {
        (Type::Value(Scalar::Void), _) => None,
        (Type::In(Scalar::U8), Some(text)) => Some(Value::String(text.bytes().into())),
        (_, data) => Some(value(call, param, call.result, data)),
    }
}

fn value(call: &Call<'_>, param: &Param, raw: u64, data: Option<Data<'_>>) -> Value {
    match (param.ty, data) {
        (Type::Value(scalar), _) => number(call, param, scalar, raw),
        (_, None) => pointer(raw),
        // `glretrace` makes room for these itself.
        (Type::Out(Scalar::Void), Some(_)) => Value::Null,
        (ty, Some(data)) => match ty.scalar() {
            Scalar::Void => Value::Blob(data.bytes().into()),
            Scalar::Char => Value::String(data.bytes().into()),
            scalar => {
                let elements = data.widened(scalar).into_iter();
                Value::Array(elements.map(|raw| number(call, param, scalar, raw)).collect())
            }
        },
    }
}

fn number(call: &Call<'_>, param: &Param, scalar: Scalar, raw: u64) -> Value {
    let integer = Value::Integer(if scalar.is_signed() { (raw as i64).into() } else { raw.into() });
    let (group, bits) = (param.group, raw as u32);
    match scalar {
        Scalar::F32 => Value::Float(f32::from_bits(bits)),
        Scalar::F64 => Value::Double(f64::from_bits(raw)),
        Scalar::Handle => pointer(raw),
        Scalar::Bitfield => Value::Named(bits, BitNames { group, bits }.to_string()),
        Scalar::Enum => {
            let name = enum_name(call.command.signature().api, group, bits);
            name.map_or(integer, |name| Value::Named(bits, name.to_owned()))
        }
        _ => integer,
    }
}

pub fn pointer(address: u64) -> Value {
    if address == 0 { Value::Null } else { Value::Pointer(address) }
}

pub fn integer(value: impl Into<i128>) -> Value {
    Value::Integer(value.into())
}

pub fn string(text: &str) -> Value {
    Value::String(text.into())
}
