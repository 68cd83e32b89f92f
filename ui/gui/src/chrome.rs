//! What surrounds the panels: the menus, the status line, and the screen before a trace is open.

use std::path::PathBuf;

use egui::{Align, Button, Grid, Layout, MenuBar, RichText, ThemePreference, Ui};
use gltap_view::{Command, Missing, Text, Tone, Viewer};

use crate::dialog::{Purpose, shown};
use crate::keys::{HELP, Request};
use crate::theme::{self, Palette};
use crate::widgets::{job, progress_bar};

/// What the surroundings show, and what they ask for.
pub struct Chrome<'a> {
    pub viewer: Option<&'a Viewer>,
    pub recent: &'a [PathBuf],
    /// Why the trace that was asked for is not open.
    pub opening: Option<&'a Missing>,
    pub requests: &'a mut Vec<Request>,
}

impl Chrome<'_> {
    fn button(&mut self, ui: &mut Ui, is_enabled: bool, button: Button<'_>, request: Request) {
        if ui.add_enabled(is_enabled, button).clicked() {
            self.requests.push(request);
        }
    }

    fn recent_files(&mut self, ui: &mut Ui) {
        for path in self.recent {
            self.button(
                ui,
                true,
                Button::selectable(false, shown(path)),
                Request::Open(path.clone()),
            );
        }
    }

    pub fn menus(&mut self, ui: &mut Ui) {
        MenuBar::new().ui(ui, |ui| {
            ui.spacing_mut().button_padding.x = 8.0;
            ui.spacing_mut().item_spacing.x = 2.0;
            ui.menu_button("File", |ui| {
                self.button(
                    ui,
                    true,
                    Button::new("Open…").shortcut_text("Ctrl+O"),
                    Request::Choose(Purpose::Open),
                );
                ui.add_enabled_ui(!self.recent.is_empty(), |ui| {
                    ui.menu_button("Open recent", |ui| self.recent_files(ui))
                });
                self.button(
                    ui,
                    self.viewer.is_some(),
                    Button::new("Compare with…"),
                    Request::Choose(Purpose::Compare),
                );
                ui.separator();
                self.button(ui, true, Button::new("Quit").shortcut_text("Ctrl+Q"), Request::Quit);
            });
            ui.menu_button("View", |ui| {
                let themes = [(ThemePreference::Dark, "Dark"), (ThemePreference::Light, "Light")];
                for (theme, name) in themes {
                    if ui
                        .radio(ui.visuals().dark_mode == (theme == ThemePreference::Dark), name)
                        .clicked()
                    {
                        ui.set_theme(theme);
                    }
                }
                ui.separator();
                self.button(ui, true, Button::new("Reset layout"), Request::ResetLayout);
            });
            ui.menu_button("Keys", |ui| {
                Grid::new("keys").spacing([16.0, 5.0]).show(ui, |ui| {
                    for (keys, does) in HELP {
                        ui.label(RichText::new(keys).font(theme::CODE).color(Palette::of(ui).code));
                        ui.add(egui::Label::new(does).extend());
                        ui.end_row();
                    }
                });
            });
            let Some(viewer) = self.viewer else { return };
            self.button(
                ui,
                viewer.can_go_back(),
                Button::new("‹ Back"),
                Request::Send(Command::Back),
            );
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                ui.label(job(ui, &viewer.title(), theme::WORDS))
            });
        });
    }

    pub fn status(&mut self, ui: &mut Ui) {
        let progress = self.viewer.and_then(Viewer::progress);
        let notice =
            self.opening.map(Text::plain).or(self.viewer.and_then(Viewer::notice).cloned());
        ui.horizontal(|ui| {
            if let Some(progress) = progress {
                self.button(ui, true, Button::new("Cancel"), Request::Send(Command::Cancel));
                progress_bar(ui, progress.fraction);
                ui.label(Missing::Working(progress).to_string());
            } else if self.viewer.is_some_and(Viewer::can_resume) {
                self.button(ui, true, Button::new("Resume"), Request::Send(Command::Resume));
            }
            let notice = notice.map(|notice| Text::new(Tone::Changed, notice));
            for text in notice.into_iter().chain(self.viewer.and_then(Viewer::damage)) {
                ui.add(egui::Label::new(job(ui, &text, theme::WORDS)).truncate());
            }
        });
    }

    pub fn welcome(&mut self, ui: &mut Ui) {
        let palette = Palette::of(ui);
        ui.vertical_centered(|ui| {
            ui.spacing_mut().item_spacing.y = 10.0;
            ui.add_space(ui.available_height() / 4.0);
            ui.label(RichText::new("gltap").size(44.0).color(palette.strong));
            ui.label("Drop a trace here. To make one:");
            ui.label(
                RichText::new("gltap record -o game.gltap -- ./game")
                    .font(theme::CODE)
                    .color(palette.code),
            );
            ui.add_space(6.0);
            let button =
                Button::new("Open a trace…").min_size([150.0, 30.0].into()).fill(palette.selected);
            self.button(ui, true, button, Request::Choose(Purpose::Open));
            self.opening.map(|opening| ui.colored_label(palette.cpu_write, opening.to_string()));
            if !self.recent.is_empty() {
                ui.add_space(14.0);
                ui.weak("Recent");
                ui.spacing_mut().item_spacing.y = 2.0;
                self.recent_files(ui);
            }
        });
    }
}
