//! The frame-time chart, with findings above the bars and uploads below them.

use egui::{Align2, Painter, Rangef, Rect, Ui, pos2};
use gltap_view::{Bar, Command, Missing, Target, Tone};

use crate::theme::{self, Palette};
use crate::widgets::axis::{Axis, round_step};
use crate::widgets::{Link, canvas, explain, legend, toolbar};

const LABEL_WIDTH: f32 = 68.0;
const STRIP_HEIGHT: f32 = 12.0;

#[derive(Default)]
pub struct Chart {
    /// None for all frames.
    frames: Option<Axis>,
}

impl Chart {
    pub fn show(&mut self, ui: &mut Ui, link: &mut Link<'_>) -> Result<(), Missing> {
        let (viewer, palette) = (link.viewer, Palette::of(ui));
        let all = Axis::from(0..viewer.frames()?.len() as u64);
        let mut axis = self.frames.unwrap_or(all);
        let chart =
            viewer.chart(axis.whole(), ((ui.available_width() - LABEL_WIDTH) / 3.0) as usize)?;
        let selected = viewer.frame_of(viewer.selection().call);
        toolbar(ui, |ui| {
            link.label(ui, &viewer.frame_summary(selected), theme::WORDS);
            let has =
                |value: fn(&Bar) -> Option<u64>| chart.bars.iter().any(|bar| value(bar).is_some());
            let keys = [
                has(|bar| bar.compared).then_some((palette.text, "older trace")),
                has(|bar| bar.gpu_us).then_some((palette.gpu_write, "GPU")),
                chart.is_timed.then_some((palette.error, "blocked")),
            ];
            legend(ui, &keys.into_iter().flatten().collect::<Vec<_>>());
        });

        let response = canvas(ui, "Frame-time chart");
        let area = response.rect;
        let xs = Rangef::new(area.left() + LABEL_WIDTH, area.right() - theme::MARGIN);
        let strip = |top: f32| Rect::from_x_y_ranges(xs, top..=top + STRIP_HEIGHT);
        let (findings, uploads) = (strip(area.top()), strip(area.bottom() - 18.0 - STRIP_HEIGHT));
        let plot = Rect::from_x_y_ranges(xs, findings.bottom() + 5.0..=uploads.top() - 3.0);
        let label = |y: f32, text: &str| {
            ui.painter().text(
                pos2(xs.min - 8.0, y),
                Align2::RIGHT_CENTER,
                text,
                theme::SMALL,
                palette.faint,
            )
        };
        label(uploads.center().y, "uploads");
        label(findings.center().y - 1.0, "findings");
        for share in [0.0, 0.5, 1.0] {
            let y = (plot.bottom() - share * plot.height()).round() + 0.5;
            ui.painter().hline(xs, y, (1.0, palette.line));
            if share > 0.0 && plot.height() > 36.0 / share {
                label(y + 3.0, &chart.label((chart.ceiling as f32 * share) as u64));
            }
        }

        let painter = ui.painter_at(area.with_min_x(xs.min).with_max_x(xs.max));
        for frame in axis
            .ticks(round_step(axis.length() * 60.0 / f64::from(xs.span())))
            .filter(|&frame| all.contains(frame))
        {
            let at =
                pos2(axis.place(frame as f64 + 0.5, xs).max(xs.min + 4.0), area.bottom() - 3.0);
            painter.text(at, Align2::CENTER_BOTTOM, frame, theme::SMALL, palette.faint);
        }
        let pointed = response
            .hover_pos()
            .filter(|at| xs.contains(at.x))
            .map(|at| axis.value(at.x, xs) as u64);
        for bar in &chart.bars {
            let [left, right] = [bar.frames.start, bar.frames.end]
                .map(|frame| axis.place(frame as f64, xs).round());
            let gap = ((right - left) / 6.0).round().clamp(1.0, 6.0);
            let (span, is_selected) =
                (Rangef::new(left, right - gap), bar.frames.contains(&selected.0));
            let column =
                Rect::from_x_y_ranges(span.expand(gap.max(2.0)), findings.top()..=uploads.bottom());
            if is_selected {
                painter.rect_filled(column, 2.0, palette.selected);
            }
            if pointed.is_some_and(|frame| bar.frames.contains(&frame)) {
                painter.rect_stroke(column, 2.0, (1.0, palette.faint), egui::StrokeKind::Inside);
                explain(&response, &[viewer.frame_summary(bar.frame)]);
                if response.clicked() {
                    link.send(Command::Select(Target::Frame(bar.frame)));
                }
            }
            paint_bar(
                &painter,
                palette,
                (bar, is_selected),
                Rect::from_x_y_ranges(span, plot.y_range()),
                &chart,
            );
            let depth = share(bar.uploaded_bytes, chart.upload_ceiling) * STRIP_HEIGHT;
            painter.rect_filled(
                Rect::from_x_y_ranges(span, uploads.top()..=uploads.top() + depth.ceil()),
                0.0,
                palette.wash(palette.cpu_write, 0.7),
            );
            if let Some(severity) = bar.severity {
                let color = palette.tone(Tone::Severity(severity));
                let color =
                    if severity == gltap_view::Severity::Note { palette.frame } else { color };
                let mark =
                    Rect::from_x_y_ranges(span, Rangef::point(findings.center().y).expand(2.0));
                painter.rect_filled(mark, 0.0, color);
            }
        }
        if axis.steer(&response, xs, all) || response.double_clicked() {
            self.frames = Some(axis).filter(|_| !response.double_clicked());
            ui.request_repaint();
        }
        Ok(())
    }
}

fn share(value: u64, ceiling: u64) -> f32 {
    (value as f32 / ceiling as f32).min(1.0)
}

fn paint_bar(
    painter: &Painter,
    palette: &Palette,
    (bar, is_selected): (&Bar, bool),
    column: Rect,
    chart: &gltap_view::Chart,
) {
    let y = |value: u64| (column.bottom() - share(value, chart.ceiling) * column.height()).round();
    painter.rect_filled(
        column.with_min_y(y(bar.value)),
        0.0,
        if is_selected { palette.accent } else { palette.frame },
    );
    if chart.is_timed {
        let color = palette.wash(palette.error, if is_selected { 1.0 } else { 0.75 });
        painter.rect_filled(column.with_min_y(y(bar.blocked_us)), 0.0, color);
    }
    if bar.value > chart.ceiling {
        // A gap, as in a broken axis, says that the bar goes on.
        painter.hline(column.x_range(), column.top() + 5.0, (2.0, palette.panel));
    }

    for (value, color) in
        [(bar.gpu_us.filter(|_| chart.is_timed), palette.gpu_write), (bar.compared, palette.text)]
    {
        value.map(|value| painter.hline(column.x_range(), y(value), (2.0, color)));
    }
}
