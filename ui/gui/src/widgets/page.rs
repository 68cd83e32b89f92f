//! Shows a page, with its values beside their names.

use egui::{Align, Frame, Layout, Margin, ScrollArea, Ui, vec2};
use gltap_view::{Page, Paragraph};

use super::Link;
use crate::theme;

pub fn show(ui: &mut Ui, link: &mut Link<'_>, page: Page) {
    let paragraphs = match link.viewer.page(page) {
        Ok(paragraphs) => paragraphs,
        Err(missing) => return link.missing(ui, &missing),
    };
    let name_width = 7.5 * Paragraph::widest_name(&paragraphs) as f32;
    // Another finding's page starts at its top again.
    let area =
        ScrollArea::vertical().id_salt((page, link.viewer.selection().finding)).auto_shrink(false);
    area.show(ui, |ui| {
        Frame::new().inner_margin(Margin::same(theme::MARGIN as i8 + 2)).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 5.0;
            ui.spacing_mut().interact_size.y = 0.0;
            for paragraph in &paragraphs {
                match paragraph {
                    Paragraph::Heading(text, facts) => {
                        link.label(ui, text, theme::HEADING);
                        if !facts.is_empty() {
                            link.label(ui, facts, theme::WORDS);
                            ui.add_space(3.0);
                        }
                    }
                    Paragraph::Prose(text) => link.label(ui, text, theme::WORDS),
                    Paragraph::Code(text) => link.label(ui, text, theme::CODE),
                    Paragraph::Gap => ui.add_space(5.0),
                    Paragraph::Field { name, value, is_code, .. } => {
                        drop(ui.horizontal_top(|ui| {
                            ui.allocate_ui_with_layout(
                                vec2(name_width, 0.0),
                                Layout::top_down(Align::Min),
                                |ui| {
                                    ui.set_min_width(name_width);
                                    ui.weak(name);
                                },
                            );
                            ui.vertical(|ui| {
                                link.label(
                                    ui,
                                    value,
                                    if *is_code { theme::CODE } else { theme::WORDS },
                                )
                            });
                        }))
                    }
                }
            }
        });
    });
}
