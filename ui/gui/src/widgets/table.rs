//! Shows a list. It scrolls by rows, since `f32` cannot hold the height of twenty million.

use egui::{Align, CursorIcon, Rangef, Rect, Response, Role, Sense, Ui, WidgetInfo, pos2};
use gltap_view::{Command, Holds, List, Panel, Row, Sheet, Shown, Text, Tone, scroll_to};

use super::{Link, paint_line};
use crate::theme::{self, Palette, ROW_HEIGHT};

const SCROLL_BAR_WIDTH: f32 = 10.0;

/// How far a list is scrolled.
#[derive(Default)]
pub struct Scroll {
    top: f64,
    /// The cursor and the length that it last followed.
    followed: Option<(usize, usize)>,
}

pub fn show(ui: &mut Ui, link: &mut Link<'_>, list: List, sheet: &Sheet<'_>, scroll: &mut Scroll) {
    let area = ui.available_rect_before_wrap();
    let letter = ui.fonts_mut(|fonts| fonts.glyph_width(&theme::CODE, '0'));
    let inside = Rangef::new(area.left() + theme::MARGIN, area.right() - SCROLL_BAR_WIDTH);
    let gap = if list == List::Calls { 1 } else { 2 };
    let columns = sheet.fit((inside.span() / letter) as usize, gap).into_iter().scan(
        inside.min,
        |x, (column, width)| {
            let span = Rangef::new(*x, (*x + width as f32 * letter + 1.0).min(inside.max));
            *x += (width + gap) as f32 * letter;
            Some((column, span))
        },
    );
    let table = Table { list, sheet, columns: columns.collect() };
    let (header, body) =
        area.split_top_bottom_at_y(area.top() + if sheet.has_header() { ROW_HEIGHT } else { 0.0 });
    if sheet.has_header() {
        table.header(ui, link, header);
    }

    ui.shrink_clip_rect(body);
    let height = f64::from(body.height().max(0.0) / ROW_HEIGHT);
    if scroll.followed.replace((sheet.cursor, sheet.len)) != scroll.followed {
        let top = scroll_to(scroll.top as usize, sheet.cursor, sheet.len, height as usize);
        scroll.top =
            if top == scroll.top as usize && top != sheet.cursor { scroll.top } else { top as f64 };
    }
    if ui.rect_contains_pointer(body) {
        scroll.top -= f64::from(ui.input(|input| input.smooth_scroll_delta.y) / ROW_HEIGHT);
    }
    scroll.top = scroll.top.min(sheet.len as f64 - height).max(0.0);
    let rows = scroll.top as usize..((scroll.top + height).ceil() as usize).min(sheet.len);
    for place in rows.clone() {
        let y = (body.top() + (place as f64 - scroll.top) as f32 * ROW_HEIGHT).round();
        table.row(ui, link, place, Rect::from_x_y_ranges(body.x_range(), y..=y + ROW_HEIGHT));
    }
    scroll_bar(ui, body, &mut scroll.top, height, sheet.len as f64);
    link.send(Command::Show(Shown::Rows(list, rows)));
}

struct Table<'a> {
    list: List,
    sheet: &'a Sheet<'a>,
    columns: Vec<(usize, Rangef)>,
}

impl Table<'_> {
    fn align(&self, column: usize) -> Align {
        if self.sheet.columns[column].holds == Holds::Numbers { Align::Max } else { Align::Min }
    }

    fn header(&self, ui: &Ui, link: &mut Link<'_>, line: Rect) {
        ui.painter().hline(line.x_range(), line.bottom() - 0.5, (1.0, Palette::of(ui).line));
        for &(place, span) in &self.columns {
            let (column, cell) =
                (&self.sheet.columns[place], Rect::from_x_y_ranges(span, line.y_range()));
            let tone = if self.sheet.sorted_by() == Some(place) { Tone::Link } else { Tone::Faint };
            paint_line(ui, cell, &Text::new(tone, &column.title), theme::SMALL, self.align(place));
            if column.is_sortable {
                let response = clickable(ui, cell, ("column", place), Role::ColumnHeader, || {
                    format!("Sort by {}", column.title)
                });
                if response.on_hover_cursor(CursorIcon::PointingHand).clicked() {
                    link.send(Command::Sort(self.list, place));
                }
            }
        }
    }

    fn row(&self, ui: &Ui, link: &mut Link<'_>, place: usize, line: Rect) {
        let (row, palette) = (self.sheet.row(place), Palette::of(ui));
        let response = clickable(ui, line, ("row", place), Role::Row, || text_of(&row));
        let fill = match (place == self.sheet.cursor, link.viewer.focus() == Panel::List(self.list))
        {
            (true, true) => Some(palette.selected),
            (true, false) => Some(palette.wash(palette.selected, 0.6)),
            (false, _) => response.hovered().then_some(palette.raised),
        };
        fill.map(|fill| ui.painter().rect_filled(line, 0.0, fill));
        if row.is_marked {
            ui.painter().rect_filled(line.with_max_x(line.left() + 3.0), 0.0, palette.cpu_write);
        }

        let (mut pointed, mut cut) = (None, None);
        for &(column, span) in &self.columns {
            let Some(text) = row.cells.get(column) else { continue };
            let font = if self.sheet.columns[column].holds == Holds::Words {
                theme::WORDS
            } else {
                theme::CODE
            };
            let cell = Rect::from_x_y_ranges(span, line.y_range());
            let taken = paint_line(ui, cell, text, font, self.align(column));
            if response.hover_pos().is_some_and(|pointer| taken.x_range().contains(pointer.x)) {
                pointed = text.link.map(|target| (target, text.looks_like_a_link()));
                cut = Some(text).filter(|text| {
                    taken.width() > cell.width() - 14.0 && text.to_string().len() > 20
                });
            }
        }
        match pointed {
            Some((target, true)) if response.clicked() => link.send(Command::Follow(target)),
            Some((target, false)) if response.double_clicked() => {
                link.send(Command::Follow(target))
            }
            _ if response.double_clicked() => link.send(Command::Open(self.list)),
            _ if response.clicked() => link.send(Command::Point(self.list, place)),
            Some((_, true)) => ui.set_cursor_icon(CursorIcon::PointingHand),
            _ => {}
        }
        response.context_menu(|ui| {
            if ui.button("Copy").clicked() {
                ui.copy_text(text_of(&row));
            }
        });
        cut.map(|text| response.on_hover_text_at_pointer(super::job(ui, text, theme::WORDS)));
    }
}

fn text_of(row: &Row) -> String {
    row.cells
        .iter()
        .filter(|cell| !cell.is_empty())
        .map(Text::to_string)
        .collect::<Vec<_>>()
        .join("  ")
}

fn clickable(
    ui: &Ui,
    area: Rect,
    salt: (&str, usize),
    role: Role,
    name: impl Fn() -> String,
) -> Response {
    let response = ui.interact(area, ui.make_persistent_id(salt), Sense::CLICK);
    response.widget_info(|| WidgetInfo::labeled(role, true, name()));
    response
}

fn scroll_bar(ui: &Ui, body: Rect, top: &mut f64, height: f64, len: f64) {
    if len <= height {
        return;
    }
    let track = body.with_min_x(body.right() - SCROLL_BAR_WIDTH);
    let size = (track.height() * (height / len) as f32).max(24.0);
    let travel = (track.height() - size).max(1.0);
    let response =
        ui.interact(track, ui.make_persistent_id("scroll bar"), Sense::CLICK | Sense::DRAG);
    let y = track.top() + (*top / (len - height)) as f32 * travel;
    let thumb = Rect::from_min_max(
        pos2(track.left() + 3.0, y + 2.0),
        pos2(track.right() - 2.0, y + size - 2.0),
    );
    if let Some(pointer) = response.interact_pointer_pos() {
        let is_on_thumb = thumb.y_range().expand(2.0).contains(pointer.y - response.drag_delta().y);
        let shift =
            if is_on_thumb { response.drag_delta().y } else { pointer.y - thumb.center().y };
        *top += f64::from(shift / travel) * (len - height);
        ui.request_repaint();
    }
    let palette = Palette::of(ui);
    ui.painter().rect_filled(
        thumb,
        3.0,
        if response.hovered() || response.dragged() { palette.faint } else { palette.line },
    );
}
