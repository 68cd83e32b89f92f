//! Draws a list.

use std::ops::Range;

use gltap_view::{Command, Holds, List, Sheet, Text, Tone, scroll_to};
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::app::Action;
use crate::draw::{Canvas, follow};

/// Gives the rows that were drawn.
pub(crate) fn draw(
    canvas: &mut Canvas<'_>,
    area: Rect,
    (list, sheet): (List, &Sheet<'_>),
    top: &mut usize,
    has_focus: bool,
) -> Range<usize> {
    // The first cell of a line marks it, and the last is the scroll bar's.
    let width = usize::from(area.width.saturating_sub(2));
    let gap = if width < 100 && matches!(list, List::Calls | List::State) { 1 } else { 2 };
    let widths = sheet.fit(width, gap);
    let cells = |line: Rect| {
        let inside = Rect { x: line.x + 1, width: width as u16, ..line };
        widths.iter().scan(inside.x, move |x, &(column, width)| {
            let cell = Rect {
                x: *x,
                width: width.min(usize::from(inside.right().saturating_sub(*x))) as u16,
                ..inside
            };
            *x = x.saturating_add(cell.width + gap as u16);
            Some((column, cell))
        })
    };
    let put = |canvas: &mut Canvas<'_>, column: usize, cell: Rect, line: &Line<'_>| match sheet
        .columns[column]
        .holds
    {
        Holds::Numbers => canvas.put_right(cell, line),
        Holds::Words | Holds::Code => canvas.put(cell, line),
    };

    let mut lines = area.rows();
    let header = sheet.has_header().then(|| lines.next()).flatten();
    for (column, cell) in header.into_iter().flat_map(cells) {
        let tone = if sheet.sorted_by() == Some(column) { Tone::Changed } else { Tone::Faint };
        put(
            canvas,
            column,
            cell,
            &canvas.theme.line(&Text::new(tone, &sheet.columns[column].title)),
        );
        if sheet.columns[column].is_sortable {
            canvas.clicks.push((cell, Action::Send(Command::Sort(list, column))));
        }
    }

    let height = usize::from(area.height) - usize::from(header.is_some());
    *top = scroll_to(*top, sheet.cursor, sheet.len, height);
    let shown = *top..(*top + height).min(sheet.len);
    for (place, line) in shown.clone().zip(lines) {
        let (row, is_cursor) = (sheet.row(place), place == sheet.cursor);
        let click =
            if is_cursor && has_focus { Command::Open(list) } else { Command::Point(list, place) };
        canvas.clicks.push((line, Action::Send(click)));
        for (column, cell) in cells(line) {
            let Some(text) = row.cells.get(column) else { continue };
            let taken = put(canvas, column, cell, &canvas.theme.line(text));
            canvas.clicks.extend(
                follow(text)
                    .filter(|_| text.looks_like_a_link() || is_cursor)
                    .map(|action| (taken, action)),
            );
        }
        let mark = if is_cursor {
            "›"
        } else if row.is_marked {
            "│"
        } else {
            ""
        };
        canvas.put(line, &Line::styled(mark, canvas.theme.accent()));
        if is_cursor && has_focus {
            canvas.buffer.set_style(
                Rect { width: line.width.saturating_sub(1), ..line },
                canvas.theme.cursor(),
            );
        }
    }
    scroll_bar(
        canvas,
        Rect { y: area.bottom() - height as u16, height: height as u16, ..area },
        *top,
        sheet.len,
    );
    shown
}

/// Draws in the last column of `area`, if the lines do not all fit into it.
pub(crate) fn scroll_bar(canvas: &mut Canvas<'_>, area: Rect, top: usize, len: usize) {
    let height = usize::from(area.height);
    if len > height {
        let size = (height * height / len).max(1);
        let start = (top as f64 / (len - height) as f64 * height.saturating_sub(size) as f64)
            .round() as usize;
        for line in area.rows().skip(start).take(size) {
            canvas.put_right(line, &canvas.theme.line(&Text::faint("▐")));
        }
    }
}
