//! Takes indirect commands, or their number, from beyond the end of a buffer.
//!
//! # Cost
//! The driver raises `GL_INVALID_OPERATION` and runs none of the commands.
//!
//! # Fix
//! A command takes 16 bytes for arrays, 20 for elements and 12 for a dispatch. `indirect` is an
//! offset in bytes, `drawcount` a number of commands, and a stride of 0 means packed.

use gltap_gl::{Cause, Family, GlError};

use super::gl_error;
use crate::alarm::Text;
use crate::rule::{Cx, Rule, page};

page!(indirect_out_of_range, "indirect-out-of-range", Binding, Error);

#[derive(Default)]
pub(super) struct IndirectOutOfRange;

impl Rule for IndirectOutOfRange {
    fn error(&mut self, cx: &Cx<'_>, family: Family, error: &GlError) -> bool {
        let (Family::Draw, Cause::OutOfRange { range, .. }) = (family, &error.cause) else {
            return false;
        };
        gl_error::alarm(cx, &RULE, error).raise(|| {
            let help = format!(
                "ask for fewer commands, or give the buffer {} bytes; a command takes 16 bytes for \
                 arrays, 20 for elements and 12 for a dispatch",
                range.end
            );
            Text { help, ..gl_error::text(error) }
        });
        true
    }
}
