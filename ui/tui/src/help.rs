//! The list of keys.

use gltap_view::{Text, Tone};
use ratatui::layout::Constraint::Length;
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use crate::draw::Canvas;

/// Two columns that fit into 80 by 24. A line without a key is a heading.
const COLUMNS: [&[(&str, &str)]; 2] = [
    &[
        ("", "Move"),
        ("↑ ↓ j k", "a row"),
        ("PgUp PgDn", "a page; ^B ^F ^U ^D too"),
        ("g G", "first, last"),
        ("← → h l", "frame, decoding, breakdown"),
        ("1-7 Tab", "screen, next pane"),
        ("z", "fill the screen with a pane"),
        ("Enter", "follow the row"),
        ("Bksp", "go back"),
        ("", ""),
        ("", "From a finding to"),
        ("c", "its call"),
        ("e", "the earlier call involved"),
        ("b", "its buffer"),
        ("s", "its source line"),
        ("r", "its rule"),
        ("o O", "next, last occurrence"),
        ("", ""),
        ("", "Mouse"),
        ("click", "select; again to follow"),
        ("right", "go back"),
    ],
    &[
        ("", "Calls"),
        ("/ n N", "search; next, last match"),
        ("f", "filter"),
        (":", "go to call 1200, frame f30"),
        ("d D", "next, last draw"),
        ("] [", "next, last frame"),
        ("Space", "fold the debug group"),
        ("", ""),
        ("", "Words to search or filter by"),
        ("glMap", "in the function's name"),
        ("GL_READ", "anywhere in the call"),
        ("hud.c:12", "where it is made"),
        ("frame:3-5", "also thread: and context:"),
        ("-word", "must not fit"),
        ("", ""),
        ("", "Other"),
        ("S", "sort by the next column"),
        ("m", "measure GPU times by replay"),
        ("Esc R", "cancel work, resume it"),
        ("q", "quit"),
    ],
];

pub(crate) fn draw(canvas: &mut Canvas<'_>, area: Rect) {
    let theme = canvas.theme;
    let area = canvas.title(area, ("Keys", true), Vec::new(), &Text::faint("any key closes this"));
    for (lines, column) in COLUMNS.iter().zip(Layout::horizontal([Length(40); 2]).areas::<2>(area))
    {
        for (&(key, does), row) in lines.iter().zip(column.rows()) {
            let line = match key {
                "" => theme.line(&Text::new(Tone::Group, format_args!(" {does}"))),
                _ => Line::from(vec![
                    Span::styled(format!(" {key:11}"), theme.accent()),
                    does.into(),
                ]),
            };
            canvas.put(row, &line);
        }
    }
}
