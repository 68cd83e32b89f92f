//! A file dialog of our own, which works without a desktop portal or a toolkit.

use std::path::{Path, PathBuf};

use egui::{Align, Button, Context, Id, Key, Layout, Modal, RichText, ScrollArea, TextEdit, Ui};
use gltap_view::{Text, units};

use crate::theme::{Palette, ROW_HEIGHT};

/// What the chosen file is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Open,
    Compare,
}

pub enum Answer {
    Waiting,
    Closed,
    Chosen(PathBuf),
}

struct Entry {
    path: PathBuf,
    /// None for a folder.
    size_bytes: Option<u64>,
}

pub struct Dialog {
    pub purpose: Purpose,
    folder: PathBuf,
    entries: Result<Vec<Entry>, String>,
    typed: String,
    shows_all: bool,
    wants_focus: bool,
}

/// A path as text that is safe to show.
pub fn shown(path: impl AsRef<Path>) -> String {
    Text::plain(path.as_ref().display()).to_string()
}

impl Dialog {
    pub fn new(purpose: Purpose, folder: PathBuf) -> Self {
        let mut dialog = Self {
            purpose,
            folder: PathBuf::new(),
            entries: Ok(Vec::new()),
            typed: String::new(),
            shows_all: false,
            wants_focus: true,
        };
        dialog.enter(folder);
        dialog
    }

    fn enter(&mut self, folder: PathBuf) {
        self.folder = folder.canonicalize().unwrap_or(folder);
        let listed =
            self.folder.read_dir().map_err(|error| format!("Cannot read this folder: {error}."));
        self.entries = listed.map(|listed| {
            let entry = |path: PathBuf| {
                let about =
                    path.metadata().ok().filter(|about| about.is_file() || about.is_dir())?;
                Some(Entry { size_bytes: about.is_file().then_some(about.len()), path })
            };
            let mut entries: Vec<_> =
                listed.flatten().filter_map(|found| entry(found.path())).collect();
            entries.retain(|entry| self.shows_all || entry.is_usual());
            entries.sort_by_cached_key(|entry| {
                (entry.size_bytes.is_some(), shown(&entry.path).to_lowercase())
            });
            entries
        });
        (self.typed, self.wants_focus) = (String::new(), true);
    }

    pub fn show(&mut self, context: &Context) -> Answer {
        let modal = Modal::new(Id::unique("file dialog"))
            .frame(egui::Frame::popup(&context.global_style()).inner_margin(14))
            .show(context, |ui| {
                ui.set_width(560.0);
                ui.spacing_mut().item_spacing.y = 8.0;
                ui.heading(if self.purpose == Purpose::Open {
                    "Open a trace"
                } else {
                    "Compare with an older trace"
                });
                let folder = self.folders(ui);
                ui.separator();
                let entry = self.list(ui);
                ui.separator();
                self.footer(ui).or(entry).or(folder)
            });
        match modal.should_close() {
            true => Answer::Closed,
            false => match modal.inner {
                Some(path) if path.is_dir() => {
                    self.enter(path);
                    Answer::Waiting
                }
                chosen => chosen.map_or(Answer::Waiting, Answer::Chosen),
            },
        }
    }

    /// A button for each folder on the way to this one.
    fn folders(&self, ui: &mut Ui) -> Option<PathBuf> {
        let way: Vec<_> = self.folder.ancestors().collect();
        let clicked = ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 3.0;
            way.into_iter()
                .rev()
                .filter(|folder| ui.button(folder.file_name().map_or("/".into(), shown)).clicked())
                .last()
        });
        clicked.inner.map(Path::to_path_buf)
    }

    fn list(&self, ui: &mut Ui) -> Option<PathBuf> {
        let (entries, mut clicked) = (self.entries.as_deref().unwrap_or_default(), None);
        ui.scope(|ui| {
            ui.spacing_mut().item_spacing.y = 1.0;
            ui.set_height(300.0);
            if entries.is_empty() {
                ui.weak(
                    self.entries
                        .as_ref()
                        .err()
                        .map_or("This folder has no traces.", String::as_str),
                );
            }
            ScrollArea::vertical().id_salt(&self.folder).auto_shrink(false).show_rows(
                ui,
                ROW_HEIGHT,
                entries.len(),
                |ui, rows| {
                    for Entry { path, size_bytes } in &entries[rows] {
                        let name = path.file_name().map(shown).unwrap_or_default();
                        let name = size_bytes.map_or(
                            RichText::new(format!("{name}/")).color(Palette::of(ui).accent),
                            |_| name.into(),
                        );
                        let size =
                            RichText::new(size_bytes.map(units::bytes).unwrap_or_default()).weak();
                        let button = Button::selectable(false, name).right_text(size).truncate();
                        if ui.add_sized([ui.available_width(), ROW_HEIGHT], button).clicked() {
                            clicked = Some(path.clone());
                        }
                    }
                },
            );
        });
        clicked
    }

    fn footer(&mut self, ui: &mut Ui) -> Option<PathBuf> {
        let line = |ui: &mut Ui| {
            if ui.button("Cancel").clicked() {
                ui.close();
            }
            let is_clicked = ui.add_enabled(!self.typed.is_empty(), Button::new("Open")).clicked();
            if ui.checkbox(&mut self.shows_all, "All files").changed() {
                self.enter(self.folder.clone());
            }
            let field = TextEdit::singleline(&mut self.typed)
                .hint_text("A name or a path")
                .desired_width(f32::INFINITY);
            let field = ui.add(field).accessible_name("Path");
            if !ui.is_sizing_pass() && std::mem::take(&mut self.wants_focus) {
                field.request_focus();
            }
            is_clicked
                || (field.lost_focus()
                    && ui.input(|input| input.key_pressed(Key::Enter))
                    && !self.typed.is_empty())
        };
        let is_given = ui
            .horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), line).inner)
            .inner;
        let at_home = self
            .typed
            .strip_prefix("~/")
            .zip(std::env::home_dir())
            .map(|(rest, home)| home.join(rest));
        is_given.then(|| at_home.unwrap_or_else(|| self.folder.join(&self.typed)))
    }
}

impl Entry {
    fn is_usual(&self) -> bool {
        let is_hidden =
            self.path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        !is_hidden
            && (self.size_bytes.is_none()
                || self.path.extension().is_some_and(|end| end == "gltap"))
    }
}
