//! The state of a context as lines of text.

use std::fmt::{self, Write};

use gltap_trace::{CallIndex, printable};

use super::{Bound, ContextState};
use crate::buffer::BufferId;
use crate::vertex::slot;

/// The groups of rows, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Section {
    Context,
    VertexArray,
    Attributes,
    VertexBindings,
    Bindings,
    IndexedBindings,
    Maps,
    Buffers,
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Context => "Context",
            Self::VertexArray => "Vertex array",
            Self::Attributes => "Attributes",
            Self::VertexBindings => "Vertex buffer bindings",
            Self::Bindings => "Binding points",
            Self::IndexedBindings => "Indexed bindings",
            Self::Maps => "Open maps",
            Self::Buffers => "Buffers",
        })
    }
}

/// One value. Its text is safe to print, and its section and name stay the same from call to call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    pub section: Section,
    pub name: String,
    pub value: String,
    /// The last call that set any part of it.
    pub set_by: Option<CallIndex>,
    pub buffer: Option<BufferId>,
}

fn labelled(text: impl fmt::Display, label: Option<&str>) -> String {
    label.map_or_else(|| text.to_string(), |label| format!("{text} \"{}\"", printable(label)))
}

fn name_or(name: u32, zero: &str) -> String {
    if name == 0 { zero.to_owned() } else { name.to_string() }
}

impl Row {
    fn new(
        section: Section,
        name: impl Into<String>,
        value: String,
        set_by: Option<CallIndex>,
    ) -> Self {
        Self { section, name: name.into(), value, set_by, buffer: None }
    }

    /// Adds a part to the value, where `holds`.
    fn and(mut self, holds: bool, part: fmt::Arguments<'_>) -> Self {
        if holds {
            _ = write!(self.value, ", {part}");
        }
        self
    }
}

impl ContextState {
    pub fn rows(&self) -> Vec<Row> {
        let mut rows = self.context_rows();
        self.vertex_rows(&mut rows);
        rows.extend(
            self.bindings
                .iter()
                .map(|point| self.binding(Section::Bindings, point.target.clone(), &point.bound)),
        );
        rows.extend(self.indexed_bindings.iter().map(|point| {
            let (start, size) = (point.offset_bytes, point.size_bytes);
            self.binding(
                Section::IndexedBindings,
                format!("{} {}", point.target, point.index),
                &point.bound,
            )
            .and(
                size.is_some(),
                format_args!("bytes {start}..{}", start.saturating_add(size.unwrap_or(0))),
            )
        }));
        rows.extend(self.maps.iter().map(|map| {
            let value = format!(
                "bytes {}..{}, {}",
                map.offset_bytes,
                map.offset_bytes + map.size_bytes,
                map.access
            );
            self.about_buffer(Section::Maps, &map.bound, value)
                .and(
                    map.unflushed_bytes > 0,
                    format_args!("{} bytes not flushed", map.unflushed_bytes),
                )
                .and(map.context != self.context, format_args!("in context {}", map.context.0))
        }));
        rows.extend(self.buffers.iter().map(|buffer| {
            let storage = buffer
                .storage_flags
                .as_ref()
                .map_or(buffer.usage.to_string(), |flags| format!("immutable, {flags}"));
            self.about_buffer(
                Section::Buffers,
                &buffer.bound,
                format!("{} bytes, {storage}", buffer.size_bytes),
            )
        }));
        rows
    }

    /// `buffer 3 "particles"`. Only a deleted buffer can have the name of another.
    fn buffer_text(&self, id: BufferId) -> String {
        let described = self.buffers.iter().find(|buffer| buffer.bound.id == Some(id));
        described.map_or_else(String::new, |buffer| {
            let text = labelled(buffer.bound.buffer, buffer.label.as_deref());
            buffer
                .deleted_by
                .map_or(text.clone(), |call| format!("{text} (deleted by call {call})"))
        })
    }

    fn binding(&self, section: Section, name: String, bound: &Bound) -> Row {
        let value = match (bound.id, bound.deleted) {
            (Some(id), _) => self.buffer_text(id),
            (None, Some(deleted)) => format!("none: {deleted} was deleted"),
            (None, None) => "none".to_owned(),
        };
        Row { buffer: bound.id, ..Row::new(section, name, value, bound.set_by) }
    }

    fn about_buffer(&self, section: Section, bound: &Bound, value: String) -> Row {
        let name = bound.id.map(|id| self.buffer_text(id)).unwrap_or_default();
        Row { buffer: bound.id, ..Row::new(section, name, value, bound.set_by) }
    }

    fn context_rows(&self) -> Vec<Row> {
        let groups: Vec<_> =
            self.debug_groups.iter().map(|group| printable(group).to_string()).collect();
        let is_shared = self.share_group != self.context;
        let values = [
            ("shares with", is_shared.then(|| format!("context {}", self.share_group.0))),
            ("program", Some(name_or(self.program, "none"))),
            ("draw framebuffer", Some(name_or(self.draw_framebuffer, "default"))),
            ("read framebuffer", Some(name_or(self.read_framebuffer, "default"))),
            (
                "transform feedback",
                (self.transform_feedback != 0).then(|| self.transform_feedback.to_string()),
            ),
            ("debug group", (!groups.is_empty()).then(|| groups.join(" > "))),
        ];
        values
            .into_iter()
            .filter_map(|(name, value)| Some(Row::new(Section::Context, name, value?, None)))
            .collect()
    }

    fn vertex_rows(&self, rows: &mut Vec<Row>) {
        let array = &self.vertex_array;
        let zero = if self.profile == super::Profile::Core { "none" } else { "default" };
        let name = labelled(name_or(array.name, zero), array.label.as_deref());
        rows.push(Row::new(Section::VertexArray, "bound", name, array.set_by));
        rows.push(self.binding(Section::VertexArray, "elements".into(), &array.elements));
        let slot_name = |generic: &str, index: u32| match index {
            ..slot::GENERIC_COUNT => format!("{generic} {index}"),
            _ => slot::name(index).trim_start_matches("the ").to_owned(),
        };
        rows.extend(array.attributes.iter().map(|attribute| {
            let value = format!(
                "{}, {}",
                if attribute.enabled { "enabled" } else { "disabled" },
                attribute.format
            );
            Row::new(
                Section::Attributes,
                slot_name("attribute", attribute.index),
                value,
                attribute.set_by.max(attribute.enabled_by),
            )
            .and(
                attribute.index < slot::GENERIC_COUNT,
                format_args!("binding {}", attribute.binding),
            )
            .and(
                attribute.relative_offset_bytes > 0,
                format_args!("offset {}", attribute.relative_offset_bytes),
            )
        }));
        rows.extend(array.bindings.iter().map(|source| {
            let mut row = self.binding(
                Section::VertexBindings,
                slot_name("binding", source.index),
                &source.bound,
            );
            row.set_by = row.set_by.max(source.divisor_set_by);
            if source.client_array {
                row.value = format!("client memory at {:#x}", source.offset_bytes);
            }
            row.and(!source.client_array, format_args!("offset {}", source.offset_bytes))
                .and(true, format_args!("stride {}", source.stride_bytes))
                .and(source.divisor > 0, format_args!("divisor {}", source.divisor))
        }));
    }
}
