//! The window's contents: the open trace if there is one, and what is kept from run to run.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use egui::{Align2, CentralPanel, Context, Frame, Id, LayerId, Margin, Order, Ui, ViewportCommand};
use egui_tiles::Tree;
use gltap_view::{Command, Config, List, Missing, Opening, Panel, Shown, Trace, Viewer, Wake};
use serde::{Deserialize, Serialize};

use crate::chrome::Chrome;
use crate::dialog::{Answer, Dialog, Purpose, shown};
use crate::keys::{self, Request};
use crate::layout::{self, Tiling};
use crate::panels::{Pane, Panels};
use crate::theme::{self, Palette};
use crate::widgets::Link;

const MOST_RECENT: usize = 8;
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

/// What the next run starts with. egui keeps the theme and the window's size itself.
#[derive(Serialize, Deserialize)]
pub struct Kept {
    layout: Tree<Pane>,
    recent: Vec<PathBuf>,
}

/// The graphical viewer, without the window.
pub struct App {
    pub viewer: Option<Viewer>,
    pub(crate) kept: Kept,
    config: Config,
    wake: Wake,
    panels: Panels,
    dialog: Option<Dialog>,
    opening: Option<Opening>,
    not_open: Option<Missing>,
}

impl App {
    pub fn new(context: &Context, config: Config, kept: Option<Kept>) -> Self {
        theme::install(context);
        let mut kept = kept.unwrap_or(Kept { layout: layout::first(), recent: Vec::new() });
        if !layout::is_whole(&kept.layout) {
            kept.layout = layout::first();
        }
        let context = context.clone();
        let wake = Arc::new(move || context.request_repaint());
        Self {
            viewer: None,
            kept,
            config,
            wake,
            panels: Panels::default(),
            dialog: None,
            opening: None,
            not_open: None,
        }
    }

    pub fn show_trace(&mut self, trace: Trace, path: PathBuf) {
        let path = std::path::absolute(&path).unwrap_or(path);
        let recent = &mut self.kept.recent;
        recent.retain(|other| *other != path);
        // Other paths cannot be stored, and would keep all else from being so.
        recent.splice(0..0, path.to_str().map(PathBuf::from));
        recent.truncate(MOST_RECENT);
        self.viewer = Some(Viewer::new(trace, path, self.config.clone(), &self.wake));
        self.panels = Panels::default();
        layout::bring_to_front(&mut self.kept.layout, |pane| {
            matches!(pane, Pane::Findings | Pane::Finding | Pane::Chart)
        });
    }

    /// Whether the screen will change without any input.
    pub fn is_busy(&self) -> bool {
        self.opening.is_some() || self.viewer.as_ref().is_some_and(Viewer::is_busy)
    }

    pub fn ui(&mut self, ui: &mut Ui) {
        self.poll();
        let palette = Palette::of(ui);
        let mut requests = if self.dialog.is_some() {
            Vec::new()
        } else {
            keys::read(ui, self.viewer.as_ref().map(Viewer::focus))
        };
        let mut chrome = Chrome {
            viewer: self.viewer.as_ref(),
            recent: &self.kept.recent,
            opening: self.not_open.as_ref(),
            requests: &mut requests,
        };
        let bar = Frame::new().fill(palette.window).inner_margin(Margin::symmetric(8, 4));
        egui::Panel::top("menus")
            .frame(bar)
            .show_separator_line(false)
            .show(ui, |ui| chrome.menus(ui));
        let mut commands = Vec::new();
        let around = Frame::new().fill(palette.window).inner_margin(Margin::symmetric(4, 0));
        if let Some(viewer) = &self.viewer {
            egui::Panel::bottom("status")
                .frame(bar)
                .exact_size(27.0)
                .show_separator_line(false)
                .show(ui, |ui| chrome.status(ui));
            let mut tiling = Tiling {
                panels: &mut self.panels,
                link: Link { viewer, commands: &mut commands },
                palette,
            };
            CentralPanel::no_frame()
                .frame(around)
                .show(ui, |ui| self.kept.layout.ui(&mut tiling, ui));
        } else {
            CentralPanel::no_frame().frame(around).show(ui, |ui| chrome.welcome(ui));
        }

        requests.extend(
            std::mem::take(&mut self.panels.lists.wants_older_trace)
                .then_some(Request::Choose(Purpose::Compare)),
        );
        requests.extend(self.ask_for_file(ui));
        if !commands.contains(&Command::Show(Shown::Image(true))) {
            commands.push(Command::Show(Shown::Image(false)));
        }
        requests.extend(dropped_file(ui).map(Request::Open));
        for request in commands.into_iter().map(Request::Send).chain(requests) {
            self.grant(ui, request);
        }
        if self.is_busy() {
            ui.request_repaint_after(PROGRESS_PERIOD);
        }
    }

    fn poll(&mut self) {
        match self.opening.as_mut().map(Opening::poll) {
            None => {}
            Some(Err(working @ Missing::Working(_))) => self.not_open = Some(working),
            Some(result) => {
                self.opening = None;
                self.not_open = result.map(|(trace, path)| self.show_trace(trace, path)).err();
            }
        }
        let Some(viewer) = &mut self.viewer else { return };
        viewer.poll();
        if let Some(panel) = viewer.take_revealed() {
            if let Panel::List(List::Profile(breakdown)) = panel {
                self.panels.lists.breakdown = breakdown;
            }
            let (breakdown, is_buffer) =
                (self.panels.lists.breakdown, panel == Panel::List(List::History));
            layout::bring_to_front(&mut self.kept.layout, |pane| {
                pane.panel(breakdown) == Ok(panel) || (is_buffer && pane == Pane::Traffic)
            });
        }
    }

    fn ask_for_file(&mut self, ui: &Ui) -> Option<Request> {
        let chosen = match self.dialog.as_mut()?.show(ui) {
            Answer::Waiting => return None,
            Answer::Closed => None,
            Answer::Chosen(path) => Some(path),
        };
        match self.dialog.take()?.purpose {
            Purpose::Open => chosen.map(Request::Open),
            Purpose::Compare => chosen.map(|path| Request::Send(Command::Compare(path))),
        }
    }

    fn grant(&mut self, ui: &Ui, request: Request) {
        if !matches!(request, Request::Send(Command::Show(_))) {
            self.not_open = None;
            ui.request_repaint();
        }
        match request {
            Request::Send(command) => {
                self.viewer.iter_mut().for_each(|viewer| viewer.send(command.clone()))
            }
            Request::Open(path) => self.opening = Some(Opening::new(path, &self.wake)),
            Request::Choose(purpose) => {
                let beside = self.viewer.as_ref().and_then(|viewer| viewer.path().parent());
                self.dialog = Some(Dialog::new(purpose, beside.unwrap_or(".".as_ref()).into()));
            }
            Request::Type(field) => {
                self.panels.lists.wanted_field = Some(field);
                layout::bring_to_front(&mut self.kept.layout, |pane| pane == Pane::Calls);
            }
            Request::ResetLayout => self.kept.layout = layout::first(),
            Request::Quit => ui.send_viewport_cmd(ViewportCommand::Close),
        }
    }
}

/// While a file is held over the window, says what will become of it.
fn dropped_file(ui: &Ui) -> Option<PathBuf> {
    if let Some(file) = ui.input(|input| input.raw.hovered_files.first().cloned()) {
        let (painter, palette) = (
            ui.layer_painter(LayerId::new(Order::Foreground, Id::unique("drop"))),
            Palette::of(ui),
        );
        let name =
            file.path.as_deref().and_then(|path| path.file_name()).map(shown).unwrap_or_default();
        painter.rect_filled(ui.content_rect(), 0.0, palette.window.gamma_multiply(0.85));
        painter.text(
            ui.content_rect().center(),
            Align2::CENTER_CENTER,
            format!("Drop to open {name}"),
            theme::HEADING,
            palette.strong,
        );
    }
    ui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_path_buf()))
}
