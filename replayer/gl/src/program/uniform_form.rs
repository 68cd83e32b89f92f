//! What the name of each `glUniform*` and `glProgramUniform*` command says about its arguments.

use std::sync::LazyLock;

use gltap_glsl_source::{Numeric, ScalarKind};
use gltap_registry::Command;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Form {
    /// The first argument is the program.
    pub names_program: bool,
    pub ty: Numeric,
    /// It takes a count and a pointer.
    pub takes_array: bool,
}

static FORMS: LazyLock<Vec<Option<Form>>> =
    LazyLock::new(|| Command::all().iter().map(|command| Form::parse(command.name())).collect());

impl Form {
    #[inline]
    pub fn of(command: Command) -> Option<Self> {
        FORMS[command as usize]
    }

    fn parse(name: &str) -> Option<Self> {
        const KINDS: [(&str, ScalarKind); 6] = [
            ("f", ScalarKind::Float),
            ("d", ScalarKind::Double),
            ("i", ScalarKind::Int),
            ("ui", ScalarKind::Uint),
            ("i64", ScalarKind::Int64),
            ("ui64", ScalarKind::Uint64),
        ];
        let names_program = name.starts_with("glProgram");
        let rest =
            name.strip_prefix(if names_program { "glProgramUniform" } else { "glUniform" })?;
        let shape = rest.strip_prefix("Matrix");
        let (columns, rows, suffix) = match shape.unwrap_or(rest).as_bytes() {
            [columns @ b'2'..=b'4', b'x', rows @ b'2'..=b'4', suffix @ ..] => {
                (*columns, *rows, suffix)
            }
            [side @ b'2'..=b'4', suffix @ ..] if shape.is_some() => (*side, *side, suffix),
            [rows @ b'1'..=b'4', suffix @ ..] => (b'1', *rows, suffix),
            _ => return None,
        };
        let suffix =
            str::from_utf8(suffix).ok()?.trim_end_matches(|it: char| it.is_ascii_uppercase());
        let (_, kind) = KINDS.into_iter().find(|(own, _)| *own == suffix.trim_end_matches('v'))?;
        let ty = Numeric { kind, columns: columns - b'0', rows: rows - b'0' };
        Some(Self { names_program, ty, takes_array: suffix.ends_with('v') })
    }
}
