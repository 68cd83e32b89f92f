//! The answers that we work out for queries, and their comparison with the driver's.

use std::fmt;
use std::ops::Range;

use gltap_registry::{EnumName, Scalar};
use gltap_trace::{Call, SharedData};
use smallvec::SmallVec;

use crate::buffer::BufferId;
use crate::departure::Departure;
use crate::machine::Machine;

/// One element of a piece of state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Int(i64),
    Float(f64),
    /// A colour or depth: an integer query spreads -1..1 over its whole range.
    Normalized(f64),
    /// The result of arithmetic on matrices, whose rounding is the driver's.
    Computed(f64),
}

impl Number {
    pub(crate) fn as_f64(self) -> f64 {
        match self {
            Self::Int(value) => value as f64,
            Self::Float(value) | Self::Normalized(value) | Self::Computed(value) => value,
        }
    }

    /// Whether a query of this C type may return `recorded` for this (GL 4.6, section 2.2.2).
    fn converts_to(self, scalar: Scalar, recorded: f64) -> bool {
        let ours = self.as_f64();
        match (scalar, self) {
            (Scalar::Bool8 | Scalar::Bool32, _) => (ours != 0.0) == (recorded != 0.0),
            (Scalar::F32 | Scalar::F64, Self::Computed(_)) if ours.is_finite() => {
                (ours - recorded).abs() <= ours.abs().max(1.0) * 1e-4
            }
            (Scalar::F32 | Scalar::F64, _) => {
                ours == recorded
                    || (ours.is_nan() && recorded.is_nan())
                    || (ours - recorded).abs() <= ours.abs() * 1e-6
            }
            (Scalar::I64 | Scalar::U64 | Scalar::Isize | Scalar::Handle, Self::Int(value)) => {
                ours == recorded || value as u64 as f64 == recorded
            }
            // What does not fit in 32 bits is clamped by some drivers and cut by others.
            (_, Self::Int(value)) => {
                value as u32 == recorded as i64 as u32
                    || ours.clamp(i32::MIN.into(), i32::MAX.into()) == recorded
            }
            (_, Self::Float(_) | Self::Computed(_)) => {
                !(i32::MIN.into()..=i32::MAX.into()).contains(&ours)
                    || (ours - recorded).abs() <= 0.5
            }
            (_, Self::Normalized(_)) => {
                ours.abs() > 1.0 || (ours - recorded / f64::from(i32::MAX)).abs() <= 1e-6
            }
        }
    }
}

/// A piece of state, before it is converted to the type that the query asks for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Value(pub SmallVec<[Number; 4]>);

impl Value {
    pub(crate) fn computed(values: &[f32]) -> Self {
        Self(values.iter().map(|&value| Number::Computed(value.into())).collect())
    }

    pub(crate) fn normalized(values: &[f32]) -> Self {
        Self(values.iter().map(|&value| Number::Normalized(value.into())).collect())
    }
}

macro_rules! numbers {
    ($($variant:ident($wide:ty): $($ty:ty)*;)*) => {$($(
        impl From<$ty> for Number {
            fn from(value: $ty) -> Self {
                Self::$variant(value as $wide)
            }
        }

        impl From<$ty> for Value {
            fn from(value: $ty) -> Self {
                Self::from_iter([value])
            }
        }
    )*)*};
}

numbers! {
    Int(i64): bool u8 u32 i32 u64 i64 usize;
    Float(f64): f32 f64;
}

impl<T: Into<Number>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self(values.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Number>, const N: usize> From<[T; N]> for Value {
    fn from(values: [T; N]) -> Self {
        Self::from_iter(values)
    }
}

/// Why an answer of the driver is not compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum NotCompared {
    /// The driver chooses it, and we only repeat it: limits, names, locations.
    Recorded,
    Timing,
    /// It depends on how far the GPU has come.
    Poll,
    Undefined,
    /// Only a back end can work it out, from the call's effect.
    NeedsGpu,
    /// It may depend on a call that is not implemented.
    AfterUnsupported,
    /// The trace does not hold the driver's answer.
    Missing,
    Departure(Departure),
}

impl fmt::Display for NotCompared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Recorded => "repeated from the recording",
            Self::Timing => "timing",
            Self::Poll => "poll",
            Self::Undefined => "undefined",
            Self::NeedsGpu => "needs the GPU",
            Self::AfterUnsupported => "depends on an unsupported call",
            Self::Missing => "not in the trace",
            Self::Departure(_) => "Mesa departs from the specification",
        })
    }
}

/// What a call returns or writes to the program's memory.
#[derive(Clone)]
pub enum Answer {
    Result(u64),
    /// What the output parameter at this place receives.
    Values {
        param: usize,
        value: Value,
    },
    Text {
        param: usize,
        text: String,
    },
    /// Bytes of a buffer, beside those that the driver gave.
    Bytes {
        buffer: BufferId,
        range: Range<u64>,
        recorded: SharedData,
    },
    NotCompared(NotCompared),
}

/// How an [`Answer`] compares with the driver's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Same,
    Differs { ours: String, driver: String },
    NotCompared(NotCompared),
}

impl Answer {
    /// Compares this with what the driver answered to `call`, the last that `machine` took.
    pub fn verdict(&self, call: &Call<'_>, machine: &Machine) -> Verdict {
        match self {
            Self::NotCompared(reason) => Verdict::NotCompared(*reason),
            Self::Result(ours) => compare_result(call, *ours),
            Self::Values { param, value } => compare_values(call, *param, value),
            Self::Text { param, text } => match call.string(*param) {
                None => Verdict::NotCompared(NotCompared::Missing),
                Some(driver) if driver.split('\0').next() == Some(text) => Verdict::Same,
                Some(driver) => {
                    Verdict::Differs { ours: format!("{text:?}"), driver: format!("{driver:?}") }
                }
            },
            Self::Bytes { buffer, range, recorded } => {
                machine.objects.buffers[*buffer].contents.compare(range.start, &recorded.bytes())
            }
        }
    }
}

fn compare_result(call: &Call<'_>, ours: u64) -> Verdict {
    let scalar = call.command.signature().result.ty.scalar();
    let show = |value: u64| match scalar {
        Scalar::Enum if value == 0 => "0".to_owned(),
        Scalar::Enum => EnumName(value as u32).to_string(),
        Scalar::I32 => (value as i32).to_string(),
        _ => value.to_string(),
    };
    let same = match scalar {
        Scalar::Bool8 | Scalar::Bool32 => (ours != 0) == (call.result != 0),
        Scalar::I32 | Scalar::U32 | Scalar::Enum => ours as u32 == call.result as u32,
        _ => ours == call.result,
    };
    if same {
        Verdict::Same
    } else {
        Verdict::Differs { ours: show(ours), driver: show(call.result) }
    }
}

fn compare_values(call: &Call<'_>, param: usize, value: &Value) -> Verdict {
    let (Some(recorded), Some(declared)) =
        (call.numbers(param), call.command.signature().params.get(param))
    else {
        return Verdict::NotCompared(NotCompared::Missing);
    };
    if recorded.is_empty() && !value.0.is_empty() {
        return Verdict::NotCompared(NotCompared::Missing);
    }
    let scalar = declared.ty.scalar();
    if value.0.iter().zip(&recorded).all(|(ours, &driver)| ours.converts_to(scalar, driver)) {
        return Verdict::Same;
    }
    let ours: Vec<f64> = value.0.iter().map(|number| number.as_f64()).collect();
    let list = |numbers: &[f64]| numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(", ");
    Verdict::Differs {
        ours: list(&ours),
        driver: list(&recorded[..recorded.len().min(ours.len())]),
    }
}
