//! Marks the frames behind a picture whose horizontal axis is time.

use egui::{Align2, Painter, Rect, pos2};

use crate::theme::{self, Palette};
use crate::widgets::axis::{Axis, round_step};

/// The room that a ruler needs below a picture.
pub const HEIGHT: f32 = 20.0;

/// Shades every other frame and numbers them. `starts` says where each of `frames` begins on the axis.
pub fn frames<T>(
    painter: &Painter,
    palette: &Palette,
    (plot, axis): (Rect, Axis),
    frames: &[T],
    start: impl Fn(&T) -> u64,
) {
    let before = |value: f64| frames.partition_point(|frame| start(frame) as f64 <= value);
    let shown = before(axis.start).saturating_sub(1)..before(axis.end);
    let x = |frame: usize| {
        frames
            .get(frame)
            .map_or(plot.right(), |frame| axis.place(start(frame) as f64, plot.x_range()))
    };
    let step = round_step(shown.len() as f64 * 64.0 / f64::from(plot.width())) as usize;
    let shade = palette.wash(palette.raised, 0.55);
    for frame in (shown.start / step * step..shown.end).step_by(step) {
        let (left, right) = (x(frame).max(plot.left()), x(frame + step).min(plot.right()));
        if (frame / step) % 2 == 1 {
            painter.rect_filled(Rect::from_x_y_ranges(left..=right, plot.y_range()), 0.0, shade);
        }
        let name = if right - left > 72.0 { format!("frame {frame}") } else { frame.to_string() };
        if right - left > 7.0 * name.len().min(8) as f32 {
            painter.text(
                pos2(left + 3.0, plot.bottom() + 4.0),
                Align2::LEFT_TOP,
                name,
                theme::SMALL,
                palette.faint,
            );
        }
    }
    painter.hline(plot.x_range(), plot.bottom() + 0.5, (1.0, palette.line));
}
