//! The checks of arguments that many commands share.

use gltap_registry::gl;

use crate::error::{Cause, ErrorCode, GlError};
use crate::limits::Limit;

#[inline]
pub(crate) fn not_negative(param: &'static str, value: impl Into<i64>) -> Result<u64, GlError> {
    let value = value.into();
    u64::try_from(value)
        .map_err(|_| GlError::new(ErrorCode::InvalidValue, Cause::Negative { param, value }))
}

/// A `GLint` or `GLsizei` that must not be negative.
#[inline]
pub(crate) fn size(param: &'static str, value: i32) -> Result<u32, GlError> {
    not_negative(param, value).map(|value| value as u32)
}

#[inline]
pub(crate) fn positive(param: &'static str, value: impl Into<i64>) -> Result<u64, GlError> {
    match not_negative(param, value)? {
        0 => Err(GlError::invalid_value(format!("{param} is 0"), "skip the call when it is empty")),
        value => Ok(value),
    }
}

/// An index, which must be less than the limit.
#[inline]
pub(crate) fn below(param: &'static str, index: u32, limit: Limit) -> Result<u32, GlError> {
    if index < limit.value { Ok(index) } else { Err(above(param, index.into(), limit)) }
}

#[inline]
pub(crate) fn at_most(
    param: &'static str,
    value: impl Into<i64>,
    limit: Limit,
) -> Result<(), GlError> {
    let value = value.into();
    if value <= limit.value.into() { Ok(()) } else { Err(above(param, value, limit)) }
}

fn above(param: &'static str, value: i64, limit: Limit) -> GlError {
    let cause = Cause::AboveLimit { param, value, limit_name: limit.name, limit: limit.value };
    GlError::new(ErrorCode::InvalidValue, cause)
}

#[inline]
pub(crate) fn aligned(param: &'static str, value: u64, alignment: u64) -> Result<(), GlError> {
    if alignment == 0 || value.is_multiple_of(alignment) {
        return Ok(());
    }
    let cause = Cause::Misaligned { param, value: value as i64, alignment };
    Err(GlError::new(ErrorCode::InvalidValue, cause))
}

#[inline]
pub(crate) fn one_of(param: &'static str, value: u32, allowed: &[u32]) -> Result<u32, GlError> {
    if allowed.contains(&value) { Ok(value) } else { Err(GlError::bad_enum(param, value)) }
}

/// One of `GL_NEVER` to `GL_ALWAYS`.
#[inline]
pub(crate) fn comparison(param: &'static str, value: u32) -> Result<u32, GlError> {
    if (gl::NEVER..=gl::ALWAYS).contains(&value) {
        Ok(value)
    } else {
        Err(GlError::bad_enum(param, value))
    }
}

/// A rule whose breach is `GL_INVALID_OPERATION`.
#[inline]
pub(crate) fn operation(holds: bool, what: &'static str, fix: &'static str) -> Result<(), GlError> {
    if holds { Ok(()) } else { Err(GlError::invalid_operation(what, fix)) }
}

/// A rule whose breach is `GL_INVALID_VALUE`.
#[inline]
pub(crate) fn value(holds: bool, what: &'static str, fix: &'static str) -> Result<(), GlError> {
    if holds { Ok(()) } else { Err(GlError::invalid_value(what, fix)) }
}

/// The binding points `first..first + count` of a multi-bind (GL 4.6, section 6.1.1).
pub(crate) fn multi_bind_range(first: u32, count: u32, limit: Limit) -> Result<(), GlError> {
    at_most("first + count", i64::from(first) + i64::from(count), limit)
        .map_err(|error| error.with_code(ErrorCode::InvalidOperation))
}
