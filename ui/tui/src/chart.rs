//! Draws the frame-time chart, with a row for uploads and one for findings.

use gltap_view::{Command, Target, Text, Tone, Viewer, symbol};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use crate::app::Action;
use crate::draw::Canvas;

const EIGHTHS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
const LABEL_WIDTH: u16 = 10;
const WIDEST_BAR: u16 = 5;

/// How many eighths of a cell a value reaches. Any value but zero shows.
fn eighths(value: u64, ceiling: u64, rows: u16) -> usize {
    (value as f64 / ceiling as f64 * f64::from(rows) * 8.0).ceil() as usize
}

pub(crate) fn draw(canvas: &mut Canvas<'_>, area: Rect, viewer: &Viewer) {
    let (theme, selected) = (canvas.theme, viewer.frame_of(viewer.selection().call));
    let caption = viewer.frames().map(|_| viewer.frame_summary(selected)).unwrap_or_default();
    let area = canvas.title(area, ("Frame times", false), Vec::new(), &caption);
    let [labels, plot] = Layout::horizontal([Length(LABEL_WIDTH), Fill(1)]).spacing(1).areas(area);
    let chart = match viewer.chart(0..u64::MAX, plot.width.saturating_sub(1).into()) {
        Ok(chart) => chart,
        Err(missing) => return canvas.missing(area, &missing),
    };
    let rows = Layout::vertical([Fill(1), Length(1), Length(1)]);
    for (row, label) in rows.areas::<3>(labels).into_iter().zip([
        &chart.label(chart.ceiling),
        "uploads",
        "findings",
    ]) {
        canvas.put_right(row, &theme.line(&Text::faint(label)));
    }

    let step = (plot.width.saturating_sub(1) / chart.bars.len().max(1) as u16).clamp(1, WIDEST_BAR);
    let width = if step > 2 { step - 1 } else { step };
    for (bar, x) in chart.bars.iter().zip((plot.x..).step_by(step.into())) {
        let column = Rect { x, width, ..plot };
        let [time, uploads, findings] = rows.areas(column);
        let is_selected = bar.frames.contains(&selected.0);
        let [height, blocked] =
            [bar.value, bar.blocked_us].map(|value| eighths(value, chart.ceiling, time.height));
        for (row, below) in time.rows().rev().zip((0..).step_by(8)) {
            let filled = height.saturating_sub(below).min(8);
            let style = match () {
                () if is_selected => theme.tone(Tone::Strong),
                () if blocked > below + filled / 2 => theme.blocked_bar(),
                () => theme.frame_bar(),
            };
            canvas.put(row, &Line::styled(EIGHTHS[filled].repeat(width.into()), style));
        }
        let uploaded =
            EIGHTHS[eighths(bar.uploaded_bytes, chart.upload_ceiling, 1).div_ceil(2).min(4)];
        canvas.put(uploads, &Line::styled(uploaded.repeat(width.into()), theme.upload_bar()));
        let mark = bar.severity.map(|severity| {
            Text::new(
                Tone::Severity(severity),
                format_args!("{:^1$}", symbol(severity), width.into()),
            )
        });
        canvas.put(findings, &theme.line(&mark.unwrap_or_default()));
        if is_selected {
            canvas.buffer.set_style(findings, theme.cursor());
        }
        canvas.clicks.push((column, Action::Send(Command::Select(Target::Frame(bar.frame)))));
    }
}
