//! The panels, and what each remembers from one screen to the next.

mod chart;
mod image;
mod lists;
mod mesh;
mod ruler;
mod threads;
mod traffic;

use egui::Ui;
use gltap_view::{Breakdown, Command, List, Page, Panel};
use serde::{Deserialize, Serialize};

pub use lists::Field;

use crate::widgets::{Link, page};

/// A panel that can be moved about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Pane {
    Findings,
    Finding,
    Rule,
    Summary,
    Chart,
    Threads,
    Frames,
    Calls,
    Call,
    State,
    Source,
    Buffers,
    Traffic,
    History,
    Bytes,
    Image,
    Mesh,
    Profile,
    Comparison,
}

impl Pane {
    /// What it shows of the model, if that is a list or a page.
    pub fn panel(self, breakdown: Breakdown) -> Result<Panel, &'static str> {
        Ok(match self {
            Self::Findings => Panel::List(List::Findings),
            Self::Finding => Panel::Page(Page::Finding),
            Self::Rule => Panel::Page(Page::Rule),
            Self::Summary => Panel::Page(Page::Summary),
            Self::Frames => Panel::List(List::Frames),
            Self::Calls => Panel::List(List::Calls),
            Self::Call => Panel::Page(Page::Call),
            Self::State => Panel::List(List::State),
            Self::Source => Panel::List(List::Source),
            Self::Buffers => Panel::List(List::Buffers),
            Self::History => Panel::List(List::History),
            Self::Bytes => Panel::List(List::Bytes),
            Self::Profile => Panel::List(List::Profile(breakdown)),
            Self::Comparison => Panel::List(List::Comparison),
            Self::Chart => return Err("Frame times"),
            Self::Threads => return Err("Threads"),
            Self::Traffic => return Err("Buffer over time"),
            Self::Image => return Err("Image"),
            Self::Mesh => return Err("Wireframe"),
        })
    }

    pub fn title(self) -> &'static str {
        self.panel(Breakdown::Sites).map_or_else(|title| title, Panel::name)
    }
}

#[derive(Default)]
pub struct Panels {
    pub lists: lists::Lists,
    chart: chart::Chart,
    threads: threads::Threads,
    traffic: traffic::Picture,
    image: image::Image,
    mesh: mesh::Wireframe,
}

impl Panels {
    pub fn show(&mut self, ui: &mut Ui, link: &mut Link<'_>, pane: Pane) {
        let panel = pane.panel(self.lists.breakdown);
        if let Ok(panel) = panel
            && ui.rect_contains_pointer(ui.max_rect())
            && ui.input(|input| input.pointer.primary_pressed())
        {
            link.send(Command::Focus(panel));
        }
        match (pane, panel) {
            (_, Ok(Panel::List(list))) => self.lists.show(ui, link, list),
            (Pane::Finding, _) if link.viewer.findings().is_empty() => {
                page::show(ui, link, Page::Summary)
            }
            (_, Ok(Panel::Page(shown))) => page::show(ui, link, shown),
            (_, Err(_)) => {
                let shown = match pane {
                    Pane::Chart => self.chart.show(ui, link),
                    Pane::Threads => self.threads.show(ui, link),
                    Pane::Traffic => self.traffic.show(ui, link),
                    Pane::Image => self.image.show(ui, link),
                    _ => self.mesh.show(ui, link),
                };
                shown.unwrap_or_else(|missing| link.missing(ui, &missing));
            }
        }
    }
}
