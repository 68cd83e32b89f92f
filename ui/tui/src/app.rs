//! What the terminal viewer keeps beside the model: the screen, the scrolling and the prompt.

use std::collections::HashMap;

use gltap_view::{Breakdown, Command, List, Panel, Selection, Viewer};
use ratatui::layout::Rect;

use crate::screen::Screen;
use crate::theme::Theme;

/// A line that is being typed.
pub(crate) struct Prompt {
    pub label: &'static str,
    pub example: &'static str,
    pub text: String,
    pub command: fn(String) -> Command,
}

/// What a key or a click does.
#[derive(Clone)]
pub(crate) enum Action {
    Send(Command),
    Show(Screen),
    Breakdown(Breakdown),
}

/// The terminal viewer, without the terminal: events go in, and it draws on any back end.
pub struct App {
    pub viewer: Viewer,
    pub(crate) theme: Theme,
    pub(crate) screen: Screen,
    pub(crate) breakdown: Breakdown,
    /// The pane that has the focus fills the screen.
    pub(crate) is_zoomed: bool,
    pub(crate) shows_help: bool,
    pub(crate) prompt: Option<Prompt>,
    /// The first line that each panel shows.
    pub(crate) tops: HashMap<Panel, usize>,
    /// What the pages were scrolled for.
    pub(crate) scrolled_for: Selection,
    /// Where the panels and the things to click were last drawn. Later ones lie on top.
    pub(crate) panels: Vec<(Panel, Rect)>,
    pub(crate) clicks: Vec<(Rect, Action)>,
    pub(crate) is_done: bool,
}

impl App {
    pub fn new(viewer: Viewer, has_color: bool) -> Self {
        Self {
            scrolled_for: viewer.selection(),
            viewer,
            theme: Theme { has_color },
            screen: Screen::Findings,
            breakdown: Breakdown::Sites,
            is_zoomed: false,
            shows_help: false,
            prompt: None,
            tops: HashMap::new(),
            panels: Vec::new(),
            clicks: Vec::new(),
            is_done: false,
        }
    }

    pub(crate) fn act(&mut self, action: Action) {
        match action {
            Action::Send(command) => self.viewer.send(command),
            Action::Show(screen) => {
                (self.screen, self.is_zoomed) = (screen, false);
                self.viewer.send(Command::Focus(screen.main_panel(self.breakdown)));
            }
            Action::Breakdown(breakdown) => {
                self.breakdown = breakdown;
                self.viewer.send(Command::Focus(Panel::List(List::Profile(breakdown))));
            }
        }
        self.follow_links();
    }

    /// Turns to the screen that a link has led to.
    pub(crate) fn follow_links(&mut self) {
        let Some(panel) = self.viewer.take_revealed() else { return };
        if let Panel::List(List::Profile(breakdown)) = panel {
            self.breakdown = breakdown;
        }
        if self.panels.iter().all(|(shown, _)| *shown != panel) {
            self.screen = Screen::home_of(panel);
        }
    }
}
