//! The panels that are lists, each under its own controls.

use std::collections::HashMap;

use egui::{Button, Key, TextEdit, Ui};
use gltap_view::{Breakdown, Command, Decoding, List, Panel};

use crate::theme;
use crate::widgets::table::{self, Scroll};
use crate::widgets::{Link, toolbar};

const QUERY_HELP: &str = "All words must fit, and Enter applies them.
glMap: in the function's name
GL_READ: anywhere in the call
hud.c:12: where it is made
frame:3-5, thread:1, context:2
-word: must not fit";

/// A line above the calls that can be typed into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Search,
    Filter,
    GoTo,
}

#[derive(Default)]
pub struct Lists {
    pub breakdown: Breakdown,
    /// The field that a key has asked for.
    pub wanted_field: Option<Field>,
    pub wants_older_trace: bool,
    scrolls: HashMap<List, Scroll>,
    typed: [String; 3],
    applied_filter: String,
}

impl Lists {
    pub fn show(&mut self, ui: &mut Ui, link: &mut Link<'_>, list: List) {
        let sheet = link.viewer.sheet(list);

        toolbar(ui, |ui| {
            self.controls(ui, link, list);
            sheet.iter().for_each(|sheet| link.label(ui, &sheet.caption, theme::WORDS));
        });
        match sheet {
            Ok(sheet) => table::show(ui, link, list, &sheet, self.scrolls.entry(list).or_default()),
            Err(missing) => link.missing(ui, &missing),
        }
    }

    fn controls(&mut self, ui: &mut Ui, link: &mut Link<'_>, list: List) {
        match list {
            List::Calls => self.fields(ui, link),
            List::Bytes => {
                for decoding in Decoding::ALL {
                    if ui
                        .selectable_label(decoding == link.viewer.decoding(), decoding.name())
                        .clicked()
                    {
                        link.send(Command::Decode(decoding));
                    }
                }
            }
            List::Profile(_) => {
                for breakdown in Breakdown::ALL {
                    if ui
                        .selectable_value(&mut self.breakdown, breakdown, breakdown.name())
                        .clicked()
                    {
                        link.send(Command::Focus(Panel::List(List::Profile(breakdown))));
                    }
                }
            }
            List::Comparison => self.wants_older_trace |= ui.button("Older trace…").clicked(),
            _ => {}
        }
        let button = Button::new("Measure GPU time");
        if matches!(list, List::Frames | List::Profile(_))
            && !link.viewer.measures_gpu()
            && ui.add(button).clicked()
        {
            link.send(Command::MeasureGpu);
        }
    }

    fn fields(&mut self, ui: &mut Ui, link: &mut Link<'_>) {
        // A link to a hidden call turns the filter off.
        if self.applied_filter != link.viewer.filter() {
            self.applied_filter = link.viewer.filter().into();
            self.typed[Field::Filter as usize] = self.applied_filter.clone();
        }
        let width = (ui.available_width() / 4.5).clamp(60.0, 220.0);
        let fields = [
            (Field::Search, "Search", width, QUERY_HELP, Command::Search as fn(String) -> Command),
            (Field::Filter, "Filter", width, QUERY_HELP, Command::Filter),
            (
                Field::GoTo,
                "Go to",
                64.0,
                "A call such as 1200, or a frame such as f30",
                Command::GoTo,
            ),
        ];
        for (field, name, width, help, command) in fields {
            let text = &mut self.typed[field as usize];
            let response = ui
                .add(TextEdit::singleline(text).hint_text(name).desired_width(width))
                .accessible_name(name)
                .on_hover_text(help);
            if self.wanted_field.take_if(|wanted| *wanted == field).is_some() {
                response.request_focus();
            }
            if response.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
                link.send(command(if field == Field::GoTo {
                    std::mem::take(text)
                } else {
                    text.clone()
                }));
            }
        }
    }
}
