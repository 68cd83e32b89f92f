//! The bytes of the selected buffer after the selected call: as hex, as vertices or as indices.

use std::ops::Range;

use gltap_gl::buffer::{Buffer, Content};
use gltap_gl::draw::Indices;
use gltap_registry::EnumName;
use gltap_trace::CallIndex;

use crate::Viewer;
use crate::command::{Decoding, Target};
use crate::job::Missing;
use crate::sheet::{Column, Sheet, Table, digits};
use crate::text::{Text, Tone};
use crate::vertices::{Layout, decode};

const BYTES_PER_ROW: u64 = 16;
/// Two triangles.
const INDICES_PER_ROW: u64 = 6;
const NO_STORAGE: &str = "The buffer has no storage at this call.";

pub(super) fn bytes(viewer: &Viewer) -> Result<Sheet<'_>, Missing> {
    let (key, moment) = (viewer.buffer()?, viewer.moment()?);
    let absent = || {
        Missing::because(format!(
            "The buffer does not exist at call {}. Pick a call from its history.",
            moment.call
        ))
    };
    let reader = Reader { buffer: moment.buffer(key).ok_or_else(absent)?, call: moment.call };
    let offset = viewer.selection.offset_bytes;
    if viewer.decoding() == Decoding::Hex {
        return hex(reader, offset.unwrap_or(0));
    }
    let layout = viewer
        .jobs
        .layout
        .latest_if(|&(buffer, _, decoding, _)| (buffer, decoding) == (key, viewer.decoding()))?;
    match layout.indices {
        Some(used) => indices(reader, layout, used, offset),
        None => vertices(reader, layout, offset),
    }
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    buffer: &'a Buffer,
    call: CallIndex,
}

/// A byte, or what stands in its place, and the call that wrote it.
type Byte = (Result<u8, &'static str>, CallIndex);

impl Reader<'_> {
    fn read(self, range: Range<u64>) -> Vec<Byte> {
        let mut bytes = Vec::new();
        for span in self.buffer.contents.spans(range) {
            let len = (span.range.end - span.range.start) as usize;
            let values: Vec<_> = match &span.content {
                Content::Known(data) => data.bytes().iter().copied().map(Ok).collect(),
                Content::Filled(pattern) => {
                    pattern.bytes().iter().copied().cycle().take(len).map(Ok).collect()
                }
                Content::Undefined { .. } => vec![Err("··"); len],
                Content::Gpu { .. } | Content::Unseen => vec![Err("??"); len],
            };
            bytes.extend(values.into_iter().map(|value| (value, span.by)));
        }
        bytes
    }

    /// The text that `print` makes of some bytes, or a mark if one is not known.
    fn show(self, bytes: &[Byte], width: usize, print: impl Fn(&[u8]) -> String) -> Text {
        let tone =
            if bytes.iter().any(|(_, by)| *by == self.call) { Tone::Changed } else { Tone::Plain };
        match bytes.iter().map(|(value, _)| *value).collect::<Result<Vec<_>, _>>() {
            Ok(values) => Text::new(tone, format_args!("{:>width$}", print(&values))),
            Err(mark) => Text::faint(format_args!("{mark:>width$}")),
        }
    }

    fn caption(self) -> Text {
        Text::faint(format_args!("after call {}", self.call))
    }
}

fn last_writer(bytes: &[Byte]) -> Option<CallIndex> {
    bytes.iter().map(|(_, by)| *by).max()
}

fn hex(reader: Reader<'_>, offset: u64) -> Result<Sheet<'_>, Missing> {
    let size = reader.buffer.size_bytes;
    let item = move |row: usize| {
        let start = row as u64 * BYTES_PER_ROW;
        Some((start, reader.read(start..start.saturating_add(BYTES_PER_ROW).min(size))))
    };
    Table::new(size.div_ceil(BYTES_PER_ROW) as usize, item)
        .column(Column::numbers("Offset", digits(size)), |(start, _)| Text::faint(start))
        .column(Column::code("Bytes", 50), move |(_, bytes)| {
            let width = |place: usize| {
                if place == 0 { 2 } else { 3 + usize::from(place.is_multiple_of(4)) }
            };
            let cells = bytes.chunks(1).enumerate().map(|(place, byte)| {
                reader.show(byte, width(place), |byte| format!("{:02x}", byte[0]))
            });
            cells.fold(Text::default(), Text::then)
        })
        .column(Column::code("Text", 16).spare(2), |(_, bytes)| {
            let letter =
                |(value, _): &Byte| value.ok().filter(u8::is_ascii_graphic).map_or('.', char::from);
            Text::faint(bytes.iter().map(letter).collect::<String>())
        })
        .column(Column::numbers("Set by", digits(reader.call.0)).spare(1), |(_, bytes)| {
            last_writer(bytes).map(Text::call).unwrap_or_default()
        })
        .target(|(_, bytes)| last_writer(bytes).map(Target::Call))
        .sheet(
            (offset / BYTES_PER_ROW) as usize,
            reader.caption().and(Tone::Faint, "   ·· undefined   ?? not in the trace"),
            NO_STORAGE,
        )
}

fn read_by(reader: Reader<'_>, layout: &Layout) -> Text {
    reader
        .caption()
        .and(Tone::Faint, ", as read by draw ")
        .then(Text::call(layout.draw))
        .to(Target::Call(layout.draw))
}

fn vertices<'a>(
    reader: Reader<'a>,
    layout: &'a Layout,
    offset: Option<u64>,
) -> Result<Sheet<'a>, Missing> {
    const WIDTH: usize = 9;
    let size = reader.buffer.size_bytes;
    let len = layout.arrays.iter().map(|array| array.len_in(size)).max().unwrap_or(0);
    let first = layout.arrays.first().ok_or(Missing::because(NO_STORAGE))?;
    let mut table = Table::new(len as usize, |row| Some(row as u64))
        .column(Column::numbers("Vertex", digits(len)), |row| Text::faint(row));
    for (array, place) in layout.arrays.iter().zip(0..) {
        let width = WIDTH * usize::from(array.format.components);
        let title = gltap_trace::printable(&array.name);
        table = table.column(Column::numbers(&title, width).spare(place), move |&row| {
            let numbers = |bytes: &[u8]| {
                decode(array.format, bytes)
                    .into_iter()
                    .map(|value| format!(" {:>1$}", number(value), WIDTH - 1))
                    .collect()
            };
            if row < array.len_in(size) {
                reader.show(&reader.read(array.bytes_of(row)), 0, numbers)
            } else {
                Text::default()
            }
        });
    }
    let cursor = offset.map_or(layout.read.start, |offset| first.element_at(offset));
    table
        .target(move |&row| last_writer(&reader.read(first.bytes_of(row))).map(Target::Call))
        .marked(|row| layout.read.contains(row))
        .sheet(
            cursor as usize,
            read_by(reader, layout),
            "No whole vertex lies in the buffer at this call.",
        )
}

/// In at most eight characters, unless it is a large integer.
fn number(value: f64) -> String {
    match value.abs() {
        size if size.fract() == 0.0 && size < 1e10 => format!("{value}"),
        0.001..100.0 => format!("{value:.4}"),
        100.0..100_000.0 => format!("{value:.1}"),
        _ => format!("{value:.1e}"),
    }
}

fn indices<'a>(
    reader: Reader<'a>,
    layout: &'a Layout,
    used: Indices,
    offset: Option<u64>,
) -> Result<Sheet<'a>, Missing> {
    let each = used.ty.size_bytes();
    let count = reader.buffer.size_bytes / each;
    // The rows are shifted so that the draw's first index begins one.
    let shift = (INDICES_PER_ROW - layout.read.start % INDICES_PER_ROW) % INDICES_PER_ROW;
    let item = move |row: usize| {
        let end = (row as u64 + 1) * INDICES_PER_ROW - shift;
        let places = end.saturating_sub(INDICES_PER_ROW)..end.min(count);
        Some((reader.read(places.start * each..places.end * each), places))
    };
    let width = digits(used.ty.max().into()).max("restart".len()) + 1;
    let print = move |bytes: &[u8]| match used.ty.decode(bytes).next() {
        index if index == used.restart => "restart".into(),
        index => index.unwrap_or(0).to_string(),
    };
    let cursor =
        (offset.map_or(layout.read.start, |offset| offset / each) + shift) / INDICES_PER_ROW;
    Table::new(
        if count == 0 { 0 } else { (count + shift).div_ceil(INDICES_PER_ROW) as usize },
        item,
    )
    .column(Column::numbers("Index", digits(count)), |(_, places)| Text::faint(places.start))
    .column(
        Column::code(&EnumName(used.ty.gl_enum()).to_string(), width * INDICES_PER_ROW as usize),
        move |(bytes, _)| {
            bytes
                .chunks(each as usize)
                .map(|index| reader.show(index, width, print))
                .fold(Text::default(), Text::then)
        },
    )
    .column(Column::numbers("Set by", digits(reader.call.0)).spare(1), |(bytes, _)| {
        last_writer(bytes).map(Text::call).unwrap_or_default()
    })
    .target(|(bytes, _)| last_writer(bytes).map(Target::Call))
    .marked(|(_, places)| layout.read.contains(&places.start))
    .sheet(cursor as usize, read_by(reader, layout), NO_STORAGE)
}
