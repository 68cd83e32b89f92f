//! Styles by purpose. The colours are the terminal's own sixteen, so they suit light and dark.

use gltap_view::{Severity, Text, Tone};
use ratatui::style::{Color, Modifier, Style};
use ratatui::text::{Line, Span};

#[derive(Clone, Copy)]
pub(crate) struct Theme {
    pub has_color: bool,
}

impl Theme {
    fn colored(self, color: Color) -> Style {
        if self.has_color { Style::new().fg(color) } else { Style::new() }
    }

    pub fn tone(self, tone: Tone) -> Style {
        match tone {
            Tone::Plain => Style::new(),
            Tone::Faint => Style::new().dim(),
            Tone::Strong => Style::new().bold(),
            Tone::Code => self.colored(Color::Cyan),
            Tone::Enumerant => self.colored(Color::Green),
            Tone::Group => self.colored(Color::Magenta).bold(),
            Tone::Link => self.colored(Color::LightBlue).underlined(),
            Tone::Changed => self.colored(Color::Yellow).bold(),
            Tone::Better => self.colored(Color::Green),
            Tone::Severity(Severity::Error) => self.colored(Color::LightRed).bold(),
            Tone::Severity(Severity::Warning) => self.colored(Color::Yellow),
            Tone::Severity(Severity::Note) => self.colored(Color::LightBlue),
        }
    }

    pub fn line(self, text: &Text) -> Line<'static> {
        text.spans()
            .iter()
            .map(|span| Span::styled(span.text.clone(), self.tone(span.tone)))
            .collect()
    }

    /// The title of the pane that has the focus, and a key that can be pressed.
    pub fn accent(self) -> Style {
        self.colored(Color::Cyan).bold()
    }

    /// It replaces the style of what it is laid over.
    pub fn cursor(self) -> Style {
        Style::new()
            .fg(Color::Reset)
            .patch(self.colored(Color::Cyan))
            .remove_modifier(Modifier::DIM)
            .reversed()
    }

    pub fn frame_bar(self) -> Style {
        self.colored(Color::Blue)
    }

    pub fn blocked_bar(self) -> Style {
        self.colored(Color::Red)
    }

    pub fn upload_bar(self) -> Style {
        self.colored(Color::Green)
    }
}
