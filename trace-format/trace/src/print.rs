//! The text form of a call: `glBindBuffer(target = GL_ARRAY_BUFFER, buffer = 3)`, on one line.

use std::fmt::{self, Display, Formatter, Write};

use gltap_registry::{Api, BitNames, Command, Group, Param, Scalar, Type, enum_name, gl};

use crate::call::{Call, PartKind, elements};
use crate::data::Data;
use crate::printable;
use crate::value::Value;

/// Longer arrays are cut short, unless the alternate form `{:#}` is asked for.
const SHOWN_ELEMENTS: usize = 16;

impl Display for Call<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.command.name())?;
        f.write_char('(')?;
        for (place, param) in self.command.signature().params.iter().enumerate() {
            f.write_str(if place == 0 { "" } else { ", " })?;
            f.write_str(param.name)?;
            f.write_str(" = ")?;
            self.argument_text(place).fmt(f)?;
        }
        f.write_char(')')?;
        match self.result_text() {
            Some(result) => f.write_str(" = ").and_then(|()| result.fmt(f)),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Call<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {self}", self.index)
    }
}

impl<'a> Call<'a> {
    /// An argument as `dump` prints it, safe for a terminal.
    pub fn argument_text(&self, place: usize) -> impl Display + use<'a> {
        let call = *self;
        fmt::from_fn(move |f| {
            let Some(param) = call.command.signature().params.get(place) else { return Ok(()) };
            if param.ty == Type::Strings && call.data(place).is_some() {
                return list(f, call.argument_parts(place), |f, data| quoted(f, data));
            }
            Style::of(&call, param).write(f, param.ty, call.arg(place), call.data(place))
        })
    }

    /// The result as `dump` prints it, where the call has one.
    pub fn result_text(&self) -> Option<impl Display + use<'a>> {
        let call = *self;
        let result = &call.command.signature().result;
        (result.ty != Type::Value(Scalar::Void) && !call.unfinished).then(|| {
            fmt::from_fn(move |f| {
                let data = call.part(PartKind::Result);
                Style::of(&call, result).write(f, result.ty, call.result, data)
            })
        })
    }
}

/// How the numbers of one parameter are spelled.
struct Style {
    api: Api,
    group: Option<Group>,
    naming: Naming,
}

/// What a parameter holds where its C type says less than the specification does.
#[derive(Clone, Copy, PartialEq)]
enum Naming {
    ByType,
    Enumerants,
    /// Pairs of an attribute's name and its value.
    AttributeList,
    Text,
}

impl Style {
    fn of(call: &Call<'_>, param: &Param) -> Self {
        let api = call.command.signature().api;
        let is_result = param.name.is_empty();
        let naming = match (api, param.name, param.ty) {
            (_, "procName", _) => Naming::Text,
            (_, _, Type::In(Scalar::U8)) if is_result => Naming::Text,
            (Api::Gl, "internalformat" | "internalFormat", _) => Naming::Enumerants,
            (Api::Gl, "param" | "params", _) if pname_takes_enumerant(call) => Naming::Enumerants,
            (Api::Gl, ..) => Naming::ByType,
            (_, "attrib_list" | "attribList", _) if call.command != Command::glXChooseVisual => {
                Naming::AttributeList
            }
            (Api::Egl, "attribute" | "name", Type::Value(_)) => Naming::Enumerants,
            (Api::Glx, "attribute", Type::Value(_)) => Naming::Enumerants,
            _ if is_result && call.command == Command::eglGetError => Naming::Enumerants,
            _ => Naming::ByType,
        };
        Self { api, group: param.group, naming }
    }

    fn write(
        &self,
        f: &mut Formatter<'_>,
        ty: Type,
        raw: u64,
        data: Option<Data<'_>>,
    ) -> fmt::Result {
        let scalar = ty.scalar();
        match (ty, data) {
            (Type::Value(_), _) => self.number(f, scalar, raw, self.naming == Naming::Enumerants),
            (_, None) => address(f, raw),
            (_, Some(data)) if scalar == Scalar::Char || self.naming == Naming::Text => {
                quoted(f, data)
            }
            (_, Some(data)) if scalar == Scalar::Void => write!(f, "{data:?}"),
            (_, Some(data)) => self.array(f, scalar, data),
        }
    }

    fn array(&self, f: &mut Formatter<'_>, scalar: Scalar, data: Data<'_>) -> fmt::Result {
        let count = data.len() / scalar.stored_bytes();
        let whole = f.alternate() || self.naming == Naming::AttributeList;
        let shown = if whole { count } else { count.min(SHOWN_ELEMENTS) };
        let bytes = data.range(0..shown * scalar.stored_bytes());
        let items = elements(scalar, &bytes).map(Some).chain((shown < count).then_some(None));
        list(f, items.enumerate(), |f, (place, raw)| {
            let named = self.naming == Naming::Enumerants
                || (self.naming == Naming::AttributeList && place % 2 == 0);
            match raw {
                Some(raw) => self.number(f, scalar, raw, named),
                None => write!(f, "… {} more", count - shown),
            }
        })
    }

    fn number(&self, f: &mut Formatter<'_>, scalar: Scalar, raw: u64, named: bool) -> fmt::Result {
        if named || scalar == Scalar::Enum {
            let value = if scalar == Scalar::F32 { f32::from_raw(raw) as u32 } else { raw as u32 };
            if let Some(name) = enum_name(self.api, self.group, value) {
                return f.write_str(name);
            }
        }
        match (scalar, self.api, raw) {
            (Scalar::Bool8, _, 0 | 1) => f.write_str(["GL_FALSE", "GL_TRUE"][raw as usize]),
            (Scalar::Bool32, Api::Egl, 0 | 1) => {
                f.write_str(["EGL_FALSE", "EGL_TRUE"][raw as usize])
            }
            (Scalar::Bool32, _, 0 | 1) => f.write_str(["False", "True"][raw as usize]),
            (Scalar::Enum, ..) => write!(f, "{raw:#06x}"),
            (Scalar::Bitfield, ..) => BitNames { group: self.group, bits: raw as u32 }.fmt(f),
            (Scalar::Handle, ..) => address(f, raw),
            (Scalar::F32, ..) => write!(f, "{:?}", f32::from_raw(raw)),
            (Scalar::F64, ..) => write!(f, "{:?}", f64::from_raw(raw)),
            _ if scalar.is_signed() => write!(f, "{}", raw as i64),
            _ => write!(f, "{raw}"),
        }
    }
}

/// Whether the call sets a parameter whose value is an enumerant, such as a texture's filter.
fn pname_takes_enumerant(call: &Call<'_>) -> bool {
    call.command.param_index("pname").is_some_and(|place| {
        matches!(
            call.arg(place),
            gl::TEXTURE_MAG_FILTER..=gl::TEXTURE_WRAP_T
                | gl::TEXTURE_WRAP_R
                | gl::TEXTURE_COMPARE_MODE
                | gl::TEXTURE_COMPARE_FUNC
                | gl::TEXTURE_SWIZZLE_R..=gl::TEXTURE_SWIZZLE_RGBA
                | gl::DEPTH_TEXTURE_MODE
                | gl::DEPTH_STENCIL_TEXTURE_MODE
                | gl::TEXTURE_ENV_MODE
                | gl::COMBINE_RGB
                | gl::COMBINE_ALPHA
                | gl::SRC0_RGB..=gl::OPERAND2_ALPHA
                | gl::FOG_MODE
                | gl::BUFFER_USAGE
                | gl::BUFFER_ACCESS
                | gl::SYNC_STATUS
        )
    })
}

fn list<T>(
    f: &mut Formatter<'_>,
    items: impl Iterator<Item = T>,
    mut write: impl FnMut(&mut Formatter<'_>, T) -> fmt::Result,
) -> fmt::Result {
    f.write_char('{')?;
    for (place, item) in items.enumerate() {
        f.write_str(if place == 0 { "" } else { ", " })?;
        write(f, item)?;
    }
    f.write_char('}')
}

fn address(f: &mut Formatter<'_>, raw: u64) -> fmt::Result {
    if raw == 0 { f.write_str("NULL") } else { write!(f, "{raw:#x}") }
}

fn quoted(f: &mut Formatter<'_>, data: Data<'_>) -> fmt::Result {
    let text = data.text().replace('\\', r"\\").replace('"', "\\\"");
    write!(f, "\"{}\"", printable(&text))
}
