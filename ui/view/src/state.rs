//! The state after a call, with what that call changed in it.

use gltap_gl::Machine;
use gltap_gl::buffer::{Buffer, BufferId};
use gltap_gl::view::{ContextState, Row, Section};
use gltap_trace::CallIndex;

use crate::command::{BufferKey, Target};
use crate::seek::Visit;
use crate::text::{Text, Tone, byte_range};

/// A row of the state list: a value, or the title of a section.
pub(crate) struct Entry {
    pub name: Text,
    pub value: Text,
    pub set_by: Option<CallIndex>,
    /// What it was before, if the call changed it. It is empty for a value that is new.
    pub was: Option<String>,
}

impl Entry {
    fn title(title: impl std::fmt::Display) -> Self {
        Self {
            name: Text::new(Tone::Group, title),
            value: Text::default(),
            set_by: None,
            was: None,
        }
    }

    fn new(row: Row, was: Option<String>) -> Self {
        let mut value =
            Text::new(if was.is_some() { Tone::Changed } else { Tone::Plain }, row.value);
        value.link = row.buffer.map(|id| Target::Buffer(BufferKey(id.serial())));
        Self { name: Text::plain(format_args!("  {}", row.name)), value, set_by: row.set_by, was }
    }
}

pub(crate) fn entries(visit: &Visit<'_>) -> Vec<Entry> {
    let rows = |machine: &Machine| {
        let current = visit.call.context.and_then(|id| machine.context(id));
        current.map(|current| ContextState::of(current).rows()).unwrap_or_default()
    };
    let (mut before, mut changes) = (rows(&visit.before), Vec::new());
    for row in rows(visit.after) {
        let place =
            before.iter().position(|old| (old.section, &old.name) == (row.section, &row.name));
        let was = match place.map(|place| before.remove(place).value) {
            Some(old) => Some(old).filter(|old| *old != row.value),
            // A buffer is listed while it is bound, and binding it changes nothing in it.
            None => (row.section != Section::Buffers || row.set_by == Some(visit.call.index))
                .then(String::new),
        };
        changes.push((row, was));
    }
    let closed = before.into_iter().filter(|old| old.section == Section::Maps);
    changes.extend(closed.map(|old| {
        (
            Row { value: "unmapped".into(), set_by: Some(visit.call.index), ..old.clone() },
            Some(old.value),
        )
    }));
    changes.sort_by_key(|(row, _)| row.section);

    let (mut entries, mut section) = (written(visit), None);
    for (row, was) in changes {
        if section.replace(row.section) != Some(row.section) {
            entries.push(Entry::title(row.section));
        }
        entries.push(Entry::new(row, was));
    }
    entries
}

/// A section with the bytes of each buffer that got new contents, if any did.
fn written(visit: &Visit<'_>) -> Vec<Entry> {
    let call = visit.call.index;
    let changed = visit.after.objects.buffers.iter().filter(|(id, buffer)| {
        visit.before.buffer(*id).map_or(0, |old| old.contents.revision())
            != buffer.contents.revision()
    });
    let entry = |(id, buffer): (BufferId, &Buffer)| {
        let spans =
            buffer.contents.overlapping(0..buffer.size_bytes).filter(|span| span.by == call);
        let bytes =
            spans.map(|span| span.range.clone()).reduce(|first, last| first.start..last.end)?;
        let (name, value) = (buffer.reference(id).to_string(), byte_range(&bytes));
        let row =
            Row { section: Section::Buffers, name, value, set_by: Some(call), buffer: Some(id) };
        Some(Entry::new(row, Some(String::new())))
    };
    let mut entries: Vec<_> = changed.filter_map(entry).collect();
    if !entries.is_empty() {
        entries.insert(0, Entry::title("Contents"));
    }
    entries
}
