//! Feeds a shader input through the wrong kind of attribute call.
//!
//! # Cost
//! `glVertexAttribPointer` converts to floats even where the type is `GL_INT`. An integer input
//! then gets the bits of those floats; the value is undefined, and no driver says so. The same
//! holds the other way round, and for doubles.
//!
//! # Fix
//! Use `glVertexAttribIPointer` or `glVertexAttribIFormat` for `int` and `uint` inputs, the `L`
//! forms for `double` inputs, and the plain forms for `float` inputs.

use gltap_gl::program::Executable;
use gltap_gl::vertex::{AttributeKind, slot};
use gltap_glsl_source::{BasicType, ScalarKind};
use rustc_hash::FxHashMap;

use crate::alarm::Text;
use crate::rule::{Cx, DrawView, Rule, page};

page!(attribute_type_mismatch, "attribute-type-mismatch", Binding, Error);

/// The cache starts again at this size, for programs that link all the time.
const MOST_PROGRAMS: usize = 4096;

type Inputs = [Option<AttributeKind>; slot::GENERIC_COUNT as usize];

#[derive(Default)]
pub(super) struct AttributeTypeMismatch {
    inputs: FxHashMap<u64, Inputs>,
}

impl Rule for AttributeTypeMismatch {
    #[inline]
    fn draw(&mut self, cx: &Cx<'_>, view: &DrawView<'_>) {
        let Some(executable) = view.executable.filter(|_| !view.draw.has_own_arrays()) else {
            return;
        };
        if self.inputs.len() > MOST_PROGRAMS {
            self.inputs.clear();
        }
        let inputs = self.inputs.entry(executable.serial).or_insert_with(|| inputs(executable));
        for array in view.arrays {
            let given = array.attribute.format.kind;
            let Some(wanted) = inputs
                .get(array.slot as usize)
                .copied()
                .flatten()
                .filter(|wanted| *wanted != given)
            else {
                continue;
            };
            cx.alarm(&RULE).buffer(array.source.binding.buffer).raise(|| {
                let ((wanted, letter), (given, _)) = (words(wanted), words(given));
                let message = format!(
                    "the shader takes {} as {wanted}, but its array gives {given}",
                    view.attribute(array.slot)
                );
                let help = format!(
                    "set it with glVertexAttrib{letter}Pointer or glVertexAttrib{letter}Format"
                );
                Text::new(message, help)
                    .related(array.attribute.format_set_by, format!("set to give {given} here"))
            });
        }
    }
}

/// What a kind gives, and the letter in the names of its commands.
fn words(kind: AttributeKind) -> (&'static str, &'static str) {
    match kind {
        AttributeKind::Float => ("floats", ""),
        AttributeKind::Integer => ("integers", "I"),
        AttributeKind::Double => ("doubles", "L"),
    }
}

fn inputs(executable: &Executable) -> Inputs {
    let mut kinds = Inputs::default();
    for input in &executable.interface().inputs {
        let Some(BasicType::Numeric(ty)) = BasicType::from_gl_type(input.gl_type) else { continue };
        let place = input
            .locations
            .first()
            .and_then(|&location| kinds.get_mut(usize::try_from(location).ok()?));
        if let Some(place) = place {
            *place = match ty.kind {
                ScalarKind::Float => Some(AttributeKind::Float),
                ScalarKind::Int | ScalarKind::Uint => Some(AttributeKind::Integer),
                ScalarKind::Double => Some(AttributeKind::Double),
                _ => None,
            };
        }
    }
    kinds
}
