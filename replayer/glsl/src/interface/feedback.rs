//! Adds the outputs that transform feedback captures.
//!
//! GL can capture any element or member, in any order, and SPIR-V only whole outputs. So the words
//! to capture are copied, four at a time, to outputs that exist for this alone.

use std::collections::BTreeMap;

use gltap_glsl_source::syntax::{Item, Variable};
use gltap_glsl_source::{BasicType, Numeric, ScalarKind, Token, Tokens, lex, original_name};
use gltap_registry::facts;

use super::varyings::MAX_LOCATIONS;
use crate::error::{Problem, Result, unsupported};
use crate::shader::{Shader, emit};
use crate::types::Type;
use crate::{FeedbackBuffer, builtins};

/// The words of one vertex in one buffer.
#[derive(Default)]
struct Record {
    stream: u32,
    /// A `uint` expression for each, by its offset in words.
    words: BTreeMap<u32, String>,
}

/// What the last vertex-processing stage captures, by buffer.
pub(crate) struct Captures(BTreeMap<u32, Record>);

impl Captures {
    /// This must see the outputs before those that no stage reads lose their qualifiers.
    pub fn find(shader: &Shader) -> Result<Self> {
        let mut records: BTreeMap<u32, Record> = BTreeMap::new();
        for varying in &shader.source.interface.feedback_varyings {
            // `gl_NextBuffer` and `gl_SkipComponents` have no type.
            let (Some(layout), Some(BasicType::Numeric(numeric))) =
                (varying.layout, BasicType::from_gl_type(varying.gl_type))
            else {
                continue;
            };
            if varying.array_size.saturating_mul(numeric.words()) > 4 * MAX_LOCATIONS {
                return Err(Problem::TooLarge(varying.name.clone()));
            }
            let record = records.entry(layout.block).or_default();
            let Some(output) = Output::find(shader, varying)? else { continue };
            record.stream = output.stream;
            let words = output.elements.iter().flat_map(|element| words(element, numeric));
            record.words.extend((layout.offset_bytes / 4..).zip(words));
        }
        Ok(Self(records))
    }

    pub fn declare(self, shader: &mut Shader, mut location: u32) -> Result<Vec<FeedbackBuffer>> {
        let mut buffers = Vec::new();
        for (binding, Record { stream, words }) in self.0 {
            let Some(last) = words.keys().next_back() else { continue };
            let strides = &shader.source.interface.feedback_strides;
            let stride_bytes = strides
                .get(binding as usize)
                .copied()
                .unwrap_or(0)
                .max(last.saturating_add(1).saturating_mul(4));
            buffers.push(FeedbackBuffer { binding, stride_bytes, stream });
            let words: Vec<(u32, String)> = words.into_iter().collect();
            for group in words.chunk_by(|a, b| a.0 + 1 == b.0).flat_map(|run| run.chunks(4)) {
                if location >= MAX_LOCATIONS {
                    return unsupported("more than 32 locations of varyings", "transform feedback");
                }
                let ty = Numeric::vector(ScalarKind::Uint, group.len() as u8).name();
                let stream =
                    if stream == 0 { String::new() } else { format!(", stream = {stream}") };
                emit!(
                    shader.footer,
                    "layout(location = {location}, xfb_buffer = {binding}, xfb_stride = {stride_bytes}, \
                     xfb_offset = {}{stream}) out {ty} gltap_captured{location};",
                    u64::from(group[0].0) * 4
                );
                let values: Vec<&str> = group.iter().map(|(_, word)| word.as_str()).collect();
                emit!(shader.epilogue, "gltap_captured{location} = {ty}({});", values.join(", "));
                location += 1;
            }
        }
        Ok(buffers)
    }
}

/// A `uint` expression for each word of a value.
fn words(value: &str, ty: Numeric) -> Vec<String> {
    let component = |index: u32| match (ty.columns, ty.rows) {
        (1, 1) => value.to_owned(),
        (1, _) => format!("{value}[{index}]"),
        (_, rows) => format!("{value}[{}][{}]", index / u32::from(rows), index % u32::from(rows)),
    };
    let halves = |pair: String| vec![format!("{pair}.x"), format!("{pair}.y")];
    let words = (0..ty.components()).map(component).flat_map(|component| match ty.kind {
        ScalarKind::Float => vec![format!("floatBitsToUint({component})")],
        ScalarKind::Double => halves(format!("unpackDouble2x32({component})")),
        ScalarKind::Int64 | ScalarKind::Uint64 => {
            halves(format!("unpackUint2x32(uint64_t({component}))"))
        }
        _ => vec![format!("uint({component})")],
    });
    words.collect()
}

/// A captured output, in the shader's own terms.
struct Output {
    /// An expression for each element, or for the whole if it is no array.
    elements: Vec<String>,
    stream: u32,
}

impl Output {
    /// There is none for a built-in that the shader never writes.
    fn find(shader: &Shader, varying: &facts::Variable) -> Result<Option<Self>> {
        let name = varying
            .name
            .strip_suffix("[0]")
            .filter(|_| varying.array_size > 1)
            .unwrap_or(&varying.name);
        let mut path = lex(name);
        if let Some(ours) = builtins::feedback_name(path.at(0)) {
            path[0] = ours.into();
        }
        let (is_array, stream) = if path.at(0).starts_with("gl_") {
            if !shader.uses(path.at(0)) {
                return Ok(None);
            }
            (path.len() == 1 && path.at(0).ends_with("Distance"), 0)
        } else {
            let Some((ty, stream)) = resolve(shader, &mut path)? else { return Ok(None) };
            (matches!(ty, Type::Array(..)), stream)
        };
        let path = path.text();
        let elements = match is_array {
            true => (0..varying.array_size).map(|index| format!("{path}[{index}]")).collect(),
            false => vec![path],
        };
        Ok(Some(Self { elements, stream }))
    }
}

/// Respells a name of the API as an expression, and gives its type and stream.
pub(crate) fn resolve(shader: &Shader, path: &mut [Token]) -> Result<Option<(Type, u32)>> {
    let is_named = |name: &Token, wanted: &str| original_name(name) == wanted;
    let stream_of = |variable: &Variable| shader.types.layout(&variable.qualifiers, "stream");
    let mut found = None;
    for item in &shader.unit.items {
        match item {
            Item::Variable(variable)
                if variable.qualifiers.has("out") && is_named(&variable.name, path.at(0)) =>
            {
                found = Some((&variable.name, shader.types.of(variable)?, stream_of(variable)?));
            }
            Item::Block(block) if block.instance.qualifiers.has("out") => {
                let instance = &block.instance;
                if !instance.name.is_empty() && is_named(&instance.ty, path.at(0)) {
                    let members =
                        Type::Struct(shader.types.structure(&instance.ty, &block.members)?);
                    found = Some((
                        &instance.name,
                        shader.types.array_of(members, &instance.dimensions)?,
                        stream_of(instance)?,
                    ));
                } else if let Some(member) =
                    block.members.iter().find(|member| is_named(&member.name, path.at(0)))
                    && instance.name.is_empty()
                {
                    found = Some((&member.name, shader.types.of(member)?, stream_of(instance)?));
                }
            }
            _ => {}
        }
    }
    let Some(((root, mut ty, stream), first)) = found.zip(path.first_mut()) else {
        return Ok(None);
    };
    *first = root.clone();
    let mut at = 1;
    while at < path.len() {
        (ty, at) = match (path.at(at), &ty) {
            ("[", Type::Array(element, _)) => ((**element).clone(), at + 3),
            (".", Type::Struct(structure)) => {
                let Some(member) =
                    structure.members.iter().find(|member| is_named(&member.name, path.at(at + 1)))
                else {
                    return Ok(None);
                };
                path[at + 1] = member.name.clone();
                (member.ty.clone(), at + 2)
            }
            _ => return Ok(None),
        };
    }
    Ok(Some((ty, stream.unwrap_or(0))))
}
