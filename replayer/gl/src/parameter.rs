//! The arguments of commands that come in many forms, read without regard to the form.

use gltap_registry::{Scalar, Type};
use gltap_trace::Call;

use crate::check;
use crate::error::GlError;

/// The `pname` and the value of a command such as `glTexParameterfv` or `glLighti`.
pub(crate) struct Parameter {
    pub pname: u32,
    values: [f64; 4],
    scalar: Scalar,
    is_vector: bool,
    is_pure_integer: bool,
}

impl Parameter {
    /// `pname` is the argument at `place`, and the value follows it.
    pub fn new(call: &Call<'_>, place: usize) -> Self {
        let ty = call.command.signature().params[place + 1].ty;
        let is_vector = matches!(ty, Type::In(_));
        let values = numbers(call, place + 1, [0.0; 4]);
        let is_pure_integer = is_vector && Self::is_pure_integer(call);
        Self { pname: call.arg(place), values, scalar: ty.scalar(), is_vector, is_pure_integer }
    }

    /// Whether the command is one of the `Iiv` and `Iuiv` forms, which convert nothing.
    pub fn is_pure_integer(call: &Call<'_>) -> bool {
        call.command.name().contains("ParameterI")
    }

    /// The error for a `pname` that the command does not have.
    pub fn unknown(&self) -> GlError {
        GlError::bad_enum("pname", self.pname)
    }

    pub fn float(&self) -> f32 {
        self.values[0] as f32
    }

    pub fn int(&self) -> i32 {
        self.values[0].round() as i32
    }

    pub fn enumerant(&self) -> u32 {
        self.values[0] as i64 as u32
    }

    pub fn one_of(&self, allowed: &[u32]) -> Result<u32, GlError> {
        check::one_of("param", self.enumerant(), allowed)
    }

    /// Up to four values, which only a vector form can give.
    pub fn floats(&self) -> Result<[f32; 4], GlError> {
        if self.is_vector { Ok(self.values.map(|value| value as f32)) } else { Err(self.unknown()) }
    }

    /// The same, with integers taken as normalized (GL 4.6, equation 2.2).
    pub fn color(&self) -> Result<[f32; 4], GlError> {
        let values = self.floats()?;
        Ok(if self.scalar == Scalar::I32 {
            values.map(|value| value / i32::MAX as f32)
        } else {
            values
        })
    }

    /// The bits of a colour's floats or, from a pure integer form, its integers.
    pub fn color_bits(&self) -> Result<[u32; 4], GlError> {
        if self.is_pure_integer {
            return Ok(self.values.map(|value| value as i64 as u32));
        }
        Ok(self.color()?.map(f32::to_bits))
    }
}

/// A call's arguments by the registry's names for them, which the 1D, 2D and 3D forms share.
#[derive(Clone, Copy)]
pub(crate) struct Named<'a>(pub &'a Call<'a>);

impl Named<'_> {
    pub fn get<T: gltap_trace::Value>(self, name: &str) -> Option<T> {
        let mut params = self.0.command.signature().params.iter();
        params
            .position(|param| param.name.eq_ignore_ascii_case(name))
            .map(|place| self.0.arg(place))
    }

    /// Zero where the command has no such argument.
    pub fn arg<T: gltap_trace::Value>(self, name: &str) -> T {
        self.get(name).unwrap_or(T::from_raw(0))
    }

    /// The place of the last argument.
    pub fn last(self) -> usize {
        self.0.raw_args.len() - 1
    }

    /// Whether the command works on a part of an image.
    pub fn has_offset(self) -> bool {
        self.get::<i32>("xoffset").is_some()
    }

    /// The 1, 2 or 3 in the command's name.
    pub fn dimensions(self) -> usize {
        let has = |names: [&str; 2]| names.iter().any(|name| self.get::<i32>(name).is_some());
        1 + usize::from(has(["height", "yoffset"])) + usize::from(has(["depth", "zoffset"]))
    }

    pub fn offset(self) -> [i32; 3] {
        ["xoffset", "yoffset", "zoffset"].map(|name| self.arg(name))
    }

    /// A dimension that the command lacks is 1.
    pub fn size(self) -> Result<[u32; 3], GlError> {
        let side = |name| check::size(name, self.get(name).unwrap_or(1));
        Ok([side("width")?, side("height")?, side("depth")?])
    }
}

/// The arguments from `place` on, or the array behind that one, laid over `defaults`.
#[inline]
pub(crate) fn numbers<const N: usize>(
    call: &Call<'_>,
    place: usize,
    mut defaults: [f64; N],
) -> [f64; N] {
    if matches!(call.command.signature().params[place].ty, Type::In(_)) {
        defaults
            .iter_mut()
            .zip(call.numbers(place).unwrap_or_default())
            .for_each(|(to, from)| *to = from);
    } else {
        defaults
            .iter_mut()
            .zip(place..call.raw_args.len())
            .for_each(|(to, place)| *to = call.number(place));
    }
    defaults
}
