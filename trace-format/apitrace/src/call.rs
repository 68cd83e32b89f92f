//! A call as apitrace stores it: every value carries its own type.

use std::rc::Rc;

use gltap_trace::Location;

/// A function's name and those of its parameters.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Function {
    pub name: String,
    pub params: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Call {
    pub thread: u64,
    pub function: Rc<Function>,
    /// One for each parameter. Outputs hold what the call wrote.
    pub args: Vec<Value>,
    pub result: Option<Value>,
    /// Innermost frame first.
    pub backtrace: Vec<Rc<Location>>,
    /// The tracer made it up, to describe state that no call of the program shows.
    pub fake: bool,
    /// It was entered and never left.
    pub unfinished: bool,
}

impl Call {
    /// The argument at this place, or null past the last.
    pub fn arg(&self, place: usize) -> &Value {
        self.args.get(place).unwrap_or(&Value::Null)
    }

    /// The result's bits, or zero where there is none.
    pub fn result_bits(&self) -> u64 {
        self.result.as_ref().map_or(0, Value::bits)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    /// Enumerants and bit masks are read as this too.
    Integer(i128),
    /// An integer that `apitrace dump` prints by this name. It is only ever written.
    Named(u32, String),
    Float(f32),
    Double(f64),
    String(Vec<u8>),
    Blob(Vec<u8>),
    /// The members of a structure are read as this too.
    Array(Vec<Value>),
    Pointer(u64),
}

impl Value {
    /// An integer in two's complement, or an address; zero for what is no number.
    pub fn bits(&self) -> u64 {
        match *self {
            Self::Bool(value) => value.into(),
            Self::Integer(value) => value as u64,
            Self::Named(value, _) => value.into(),
            Self::Float(value) => value as i64 as u64,
            Self::Double(value) => value as i64 as u64,
            Self::Pointer(address) => address,
            Self::Null | Self::String(_) | Self::Blob(_) | Self::Array(_) => 0,
        }
    }

    pub fn real(&self) -> f64 {
        match *self {
            Self::Float(value) => value.into(),
            Self::Double(value) => value,
            Self::Integer(value) => value as f64,
            _ => self.bits() as f64,
        }
    }

    /// The elements of an array; none for anything else.
    pub fn elements(&self) -> &[Self] {
        if let Self::Array(elements) = self { elements } else { &[] }
    }

    pub fn text(&self) -> Option<String> {
        let Self::String(bytes) = self else { return None };
        Some(String::from_utf8_lossy(bytes).into_owned())
    }
}
