//! The lists about the selected call: the state after it, and the source that made it.

use super::widest;
use crate::Viewer;
use crate::command::Target;
use crate::job::Missing;
use crate::sheet::{Column, Sheet, Table, digits};
use crate::text::{Text, Tone};

pub(super) fn state(viewer: &Viewer) -> Result<Sheet<'_>, Missing> {
    let moment = viewer.moment()?;
    let all = &moment.state;
    let changes = all.iter().filter(|entry| entry.was.is_some()).count();
    let caption = Text::faint(format_args!("after call {}", moment.call));
    let caption = if changes > 0 {
        caption.and(Tone::Changed, format_args!(" · {changes} changed"))
    } else {
        caption
    };
    let name_width = widest(all.iter().map(|entry| &entry.name));
    Table::new(all.len(), |place| all.get(place))
        .column(Column::code("", 1), |entry| {
            Text::new(Tone::Changed, if entry.was.is_some() { "*" } else { "" })
        })
        .column(Column::code("Name", name_width.min(18)).up_to(name_width), |entry| {
            entry.name.clone()
        })
        .column(Column::code("Value", 16).growing(), |entry| match entry.was.as_deref() {
            None | Some("") => entry.value.clone(),
            Some(was) => entry.value.clone().and(Tone::Faint, format_args!("  was {was}")),
        })
        .column(Column::numbers("Set by", digits(moment.call.0)), |entry| {
            entry.set_by.map(Text::call).unwrap_or_default()
        })
        .target(|entry| entry.set_by.map(Target::Call))
        .marked(|entry| entry.was.is_some())
        .sheet(
            all.iter().position(|entry| entry.was.is_some()).unwrap_or(0),
            caption,
            "No context is current in this call.",
        )
}

pub(super) fn source(viewer: &Viewer) -> Result<Sheet<'_>, Missing> {
    let location = viewer.location(viewer.moment()?.header.site);
    let location =
        location.ok_or(Missing::because("The trace does not say where this call was made."))?;
    let Some((file, line)) = location.file.as_ref().zip(location.line) else {
        let function =
            location.function.as_ref().map(|name| format!(", in {name}")).unwrap_or_default();
        let advice =
            "Build with -g, or install the debug symbols, and record again to see the line.";
        return Err(Missing::because(format!(
            "The call was made at {location}{function}. {advice}"
        )));
    };
    let (lines, marked) =
        (viewer.jobs.source.latest_if(|read| read == file)?, (line as usize).saturating_sub(1));
    Table::new(lines.len(), |place| Some((place, lines.get(place)?)))
        .column(Column::numbers("", digits(lines.len() as u64) + 2), move |(place, _)| match *place
            == marked
        {
            true => Text::new(Tone::Changed, format_args!("> {}", place + 1)),
            false => Text::faint(place + 1),
        })
        .column(Column::code("", 20).growing(), move |(place, line)| {
            Text::new(if *place == marked { Tone::Strong } else { Tone::Plain }, line)
        })
        .marked(move |(place, _)| *place == marked)
        .sheet(marked, Text::faint(location), "The file is empty.")
}
