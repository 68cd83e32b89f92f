//! A call as a JSON object.

use std::io::{self, Write};

use gltap_registry::{Scalar, Type};
use gltap_trace::{Call, Location, Trace, printable_json};
use serde::{Serialize, Serializer};
use serde_json::Value;

#[derive(Serialize)]
struct Object<'a> {
    call: u64,
    frame: u64,
    thread: u32,
    context: Option<u32>,
    function: &'static str,
    #[serde(serialize_with = "arguments")]
    arguments: &'a Call<'a>,
    result: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    start_us: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    duration_us: Option<u64>,
    location: Option<&'a Location>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    synthetic: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unfinished: bool,
}

pub fn write(out: &mut dyn Write, trace: &Trace, call: &Call<'_>) -> io::Result<()> {
    let result_type = call.command.signature().result.ty;
    let object = Object {
        call: call.index.0,
        frame: call.frame.0,
        thread: call.thread.0,
        context: call.context.map(|context| context.0),
        function: call.command.name(),
        arguments: call,
        result: call.result_text().map(|text| value(result_type, text.to_string())),
        start_us: call.timing.map(|timing| timing.start_us),
        duration_us: call.timing.map(|timing| timing.duration_us),
        location: trace.site(call.site).first(),
        synthetic: call.synthetic,
        unfinished: call.unfinished,
    };
    out.write_all(printable_json(&serde_json::to_string(&object)?).as_bytes())
}

fn arguments<S: Serializer>(call: &&Call<'_>, serializer: S) -> Result<S::Ok, S::Error> {
    let params = call.command.signature().params.iter().enumerate();
    serializer.collect_map(params.map(|(place, param)| {
        let value = match param.ty {
            _ if call.data(place).is_none() => None,
            Type::Strings => Some(call.strings(place).into()),
            ty if ty.scalar() == Scalar::Char => call.string(place).map(Value::from),
            _ => None,
        };
        let shown = || self::value(param.ty, format!("{:#}", call.argument_text(place)));
        (param.name, value.unwrap_or_else(shown))
    }))
}

/// What the text form shows: a number as a number, an array as an array, and the rest as a string.
fn value(ty: Type, text: String) -> Value {
    let element = |text: &str| text.parse().map_or_else(|_| text.into(), Value::Number);
    match text.strip_prefix('{').and_then(|text| text.strip_suffix('}')) {
        Some(list) => list.split_terminator(", ").map(element).collect(),
        None if text == "NULL" && !matches!(ty, Type::Value(Scalar::Enum)) => Value::Null,
        None if text.starts_with('"') => serde_json::from_str(&text).unwrap_or(text.into()),
        None => element(&text),
    }
}
