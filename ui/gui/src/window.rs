//! The window around the viewer, with the clipboard and the stored settings.

use std::path::PathBuf;

use egui::{Event, Key, OutputCommand, ViewportBuilder};
use gltap_view::{Config, Trace};

use crate::app::App;
use crate::theme;

/// No window could be opened.
#[derive(Debug, thiserror::Error)]
#[error(
    "cannot open a window ({0}); run on a desktop with X11 or XWayland and OpenGL, or use `gltap tui`"
)]
pub struct WindowError(String);

/// Shows the viewer until its window is closed.
pub fn run(trace: Option<(Trace, PathBuf)>, config: Config) -> Result<(), WindowError> {
    if std::env::var_os("DISPLAY").is_none_or(|name| name.is_empty()) {
        return Err(WindowError("DISPLAY is not set".into()));
    }
    let viewport = ViewportBuilder::default()
        .with_inner_size([1560.0, 940.0])
        .with_min_inner_size([720.0, 480.0]);
    let viewport = viewport.with_app_id("gltap").with_icon(theme::icon()).with_drag_and_drop(true);
    let create = |window: &eframe::CreationContext<'_>| {
        let kept = window.storage.and_then(|storage| eframe::get_value(storage, eframe::APP_KEY));
        let mut app = App::new(&window.egui_ctx, config, kept);
        trace.into_iter().for_each(|(trace, path)| app.show_trace(trace, path));
        Ok(
            Box::new(Window {
                app,
                clipboard: arboard::Clipboard::new().ok(),
                title: String::new(),
            }) as Box<dyn eframe::App>,
        )
    };
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    eframe::run_native("gltap", options, Box::new(create))
        .map_err(|error| WindowError(error.to_string()))
}

/// eframe's own clipboard would bring a whole Wayland client with it, so this has the X11 one.
struct Window {
    app: App,
    clipboard: Option<arboard::Clipboard>,
    title: String,
}

impl eframe::App for Window {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.app.ui(ui);
        let name = self
            .app
            .viewer
            .as_ref()
            .and_then(|viewer| viewer.path().file_name())
            .map(crate::dialog::shown);
        let title = name.map_or("gltap".into(), |name| format!("{name} - gltap"));
        if title != self.title {
            ui.send_viewport_cmd(egui::ViewportCommand::Title(title.clone()));
            self.title = title;
        }
        for command in ui.output(|output| output.commands.clone()) {
            if let (OutputCommand::CopyText(text), Some(clipboard)) = (command, &mut self.clipboard)
            {
                _ = clipboard.set_text(text);
            }
        }
    }

    fn raw_input_hook(&mut self, _: &egui::Context, input: &mut egui::RawInput) {
        let Some(clipboard) = &mut self.clipboard else { return };
        // eframe keeps the press of Ctrl+V to itself, and lets the release through.
        let is_paste = |event: &Event| matches!(event, Event::Key { key: Key::V, pressed: false, modifiers, .. } if modifiers.command);
        input.events.retain(|event| !matches!(event, Event::Paste(_)));
        if input.events.iter().any(is_paste) {
            input.events.extend(clipboard.get_text().map(Event::Paste));
        }
    }

    fn save(&mut self, storage: &mut dyn eframe::Storage) {
        eframe::set_value(storage, eframe::APP_KEY, &self.app.kept);
    }
}
