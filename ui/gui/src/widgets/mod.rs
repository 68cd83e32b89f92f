//! The parts that panels are made of. They read the model, and hand commands back.

pub mod axis;
pub mod page;
pub mod table;

use egui::text::{LayoutJob, TextFormat, TextWrapping};
use egui::{
    Align, Color32, CursorIcon, FontId, Label, Layout, Margin, Rect, Response, Role, Sense, Ui,
    UiBuilder, WidgetInfo, pos2, vec2,
};
use gltap_view::{Command, Missing, Text, Viewer};

use crate::theme::{self, Palette};

/// What a panel has to work with.
pub struct Link<'a> {
    pub viewer: &'a Viewer,
    pub commands: &'a mut Vec<Command>,
}

impl Link<'_> {
    pub fn send(&mut self, command: Command) {
        self.commands.push(command);
    }

    /// Text that leads on when it is clicked, if it has a link.
    pub fn label(&mut self, ui: &mut Ui, text: &Text, font: FontId) {
        let label = Label::new(job(ui, text, font));
        let Some(target) = text.link else { return drop(ui.add(label)) };
        let response = ui.add(label.selectable(false).sense(Sense::CLICK));
        if response.on_hover_cursor(CursorIcon::PointingHand).clicked() {
            self.send(Command::Follow(target));
        }
    }

    /// Says why a panel is empty, in the middle of it.
    pub fn missing(&mut self, ui: &mut Ui, missing: &Missing) {
        let area = ui.available_rect_before_wrap().shrink(theme::MARGIN);
        let column = Rect::from_center_size(
            area.center(),
            vec2(area.width().min(420.0), area.height().min(64.0)),
        );
        let ui = &mut ui
            .new_child(UiBuilder::new().max_rect(column).layout(Layout::top_down(Align::Center)));
        ui.weak(missing.to_string());
        if let Missing::Working(progress) = missing {
            ui.add_space(6.0);
            progress_bar(ui, progress.fraction);
        }
    }
}

pub fn progress_bar(ui: &mut Ui, fraction: f32) {
    let (track, _) = ui.allocate_exact_size(vec2(160.0, 5.0), Sense::hover());
    ui.painter().rect_filled(track, 2.5, Palette::of(ui).line);
    ui.painter().rect_filled(
        track.split_left_right_at_fraction(fraction).0,
        2.5,
        Palette::of(ui).accent,
    );
}

pub fn job(ui: &Ui, text: &Text, font: FontId) -> LayoutJob {
    let mut job = LayoutJob::default();
    for span in text.spans() {
        let format = TextFormat::simple(font.clone(), Palette::of(ui).tone(span.tone));
        job.append(&span.text, 0.0, TextFormat { valign: Align::Center, ..format });
    }
    job
}

/// Paints one line into `cell`, cut to fit, and gives the place that it took.
pub fn paint_line(ui: &Ui, cell: Rect, text: &Text, font: FontId, align: Align) -> Rect {
    let wrap = TextWrapping::truncate_at_width(cell.width().max(0.0));
    let galley = ui.painter().layout_job(LayoutJob { wrap, ..job(ui, text, font) });
    let place = egui::Align2([align, Align::Center]).align_size_within_rect(galley.size(), cell);
    ui.painter().galley(place.min, galley, Color32::PLACEHOLDER);
    place
}

/// The line at the top of a panel.
pub fn toolbar<R>(ui: &mut Ui, add: impl FnOnce(&mut Ui) -> R) -> R {
    let margin =
        Margin { left: theme::MARGIN as i8, right: theme::MARGIN as i8, top: 5, bottom: 3 };
    let line = |ui: &mut Ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        ui.spacing_mut().item_spacing.x = 5.0;
        add(ui)
    };
    // What does not fit is cut off, and must not widen what comes below.
    let (row, _) = ui.allocate_exact_size(vec2(ui.available_width(), 28.0), Sense::hover());
    line(&mut ui.new_child(
        UiBuilder::new().max_rect(row - margin).layout(Layout::left_to_right(Align::Center)),
    ))
}

/// Names the colours of a picture at the right of a toolbar, as far as there is room.
pub fn legend(ui: &mut Ui, keys: &[(Color32, &str)]) {
    let (row, color) = (ui.available_rect_before_wrap(), Palette::of(ui).faint);
    let names: Vec<_> = keys
        .iter()
        .map(|(_, name)| ui.painter().layout_no_wrap((*name).into(), theme::SMALL, color))
        .collect();
    let widths = names.iter().scan(0.0, |sum, name| {
        *sum += name.size().x + 25.0;
        Some(*sum)
    });
    let (count, width) = widths
        .take_while(|&width| width <= row.width())
        .fold((0, 0.0), |(count, _), width| (count + 1, width));
    let mut x = row.right() - width;
    for ((swatch, _), name) in keys.iter().zip(names).take(count) {
        ui.painter().rect_filled(
            Rect::from_center_size(pos2(x + 16.0, row.center().y), vec2(9.0, 9.0)),
            2.0,
            *swatch,
        );
        let (at, width) = (pos2(x + 25.0, row.center().y - name.size().y / 2.0), name.size().x);
        ui.painter().galley(at, name, color);
        x += width + 25.0;
    }
}

/// Takes the rest of a panel for a picture that can be dragged and clicked.
pub fn canvas(ui: &mut Ui, name: &str) -> Response {
    let response = ui.allocate_rect(ui.available_rect_before_wrap(), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, name));
    response
}

/// Explains what is under the pointer, at once. An empty line divides one thing from the next.
pub fn explain(response: &Response, lines: &[Text]) {
    if !lines.is_empty() && !response.dragged() {
        let tooltip = egui::Tooltip::always_open(
            response.ctx.clone(),
            response.layer_id,
            response.id,
            egui::PopupAnchor::Pointer,
        );
        tooltip.gap(14.0).width(420.0).show(|ui| {
            for line in lines {
                match line.is_empty() {
                    true => ui.separator(),
                    false => ui.add(Label::new(job(ui, line, theme::WORDS)).selectable(false)),
                };
            }
        });
    }
}
