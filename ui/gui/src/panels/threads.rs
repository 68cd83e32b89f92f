//! A timeline of the calls in which each thread was blocked.

use egui::{Align2, Rangef, Rect, Ui, pos2};
use gltap_view::{Block, Command, Missing, Shown, Target, Text, Tone, Viewer, grouped, units};

use super::ruler;
use crate::theme::{self, Palette};
use crate::widgets::axis::Axis;
use crate::widgets::{Link, canvas, explain, legend, toolbar};

const LABEL_WIDTH: f32 = 68.0;
/// The timeline first shows this many frames on each side of the selected one.
const FRAMES_AROUND: u64 = 2;

#[derive(Default)]
pub struct Threads {
    /// The frame that it was last brought to, and the microseconds in sight.
    view: Option<(u64, Axis)>,
}

impl Threads {
    pub fn show(&mut self, ui: &mut Ui, link: &mut Link<'_>) -> Result<(), Missing> {
        let (viewer, palette) = (link.viewer, Palette::of(ui));
        let (frames, end_us) = (viewer.frames()?, viewer.duration_us()?);
        let start_of = |frame: u64| {
            frames.get(frame as usize).map_or(end_us, |frame| frame.start_us.unwrap_or(0))
        };
        let (selected, all) = (viewer.frame_of(viewer.selection().call).0, Axis::from(0..end_us));
        let in_sight = |axis: Axis| {
            (start_of(selected) as f64) < axis.end && start_of(selected + 1) as f64 > axis.start
        };
        let kept = self
            .view
            .filter(|&(frame, axis)| frame == selected || in_sight(axis))
            .map(|(_, axis)| axis);
        // The first frame loads, and would leave no room for the others.
        let first = selected.saturating_sub(FRAMES_AROUND).max(selected.min(1));
        let mut axis = kept
            .unwrap_or_else(|| Axis::from(start_of(first)..start_of(selected + FRAMES_AROUND + 1)));
        link.send(Command::Show(Shown::Threads(axis.whole())));
        let lanes = viewer.lanes()?;
        toolbar(ui, |ui| {
            ui.weak(format!(
                "{} from {}",
                units::duration(axis.length() as u64),
                units::duration(axis.start as u64)
            ));
            legend(
                ui,
                &[
                    (palette.frame, "swap"),
                    (palette.cpu_write, "other timed call"),
                    (palette.error, "with a finding"),
                ],
            );
        });

        let response = canvas(ui, "Timeline of threads");
        let area = response.rect;
        let xs = Rangef::new(area.left() + LABEL_WIDTH, area.right() - theme::MARGIN);
        let plot = Rect::from_x_y_ranges(xs, area.top()..=area.bottom() - ruler::HEIGHT);
        ruler::frames(ui.painter(), palette, (plot, axis), frames, |frame| {
            frame.start_us.unwrap_or(0)
        });
        let (painter, height) =
            (ui.painter_at(plot), (plot.height() / lanes.len() as f32).min(56.0));
        let mut pointed = None::<&Block>;
        for (lane, place) in lanes.iter().zip(0u16..=u16::MAX) {
            let top = plot.top() + f32::from(place) * height;
            let ys = Rangef::new(top, top + height).shrink(height / 8.0);
            ui.painter().text(
                pos2(xs.min - 8.0, ys.center()),
                Align2::RIGHT_CENTER,
                format!("thread {}", lane.thread),
                theme::SMALL,
                palette.faint,
            );
            painter.hline(xs, ys.center(), (1.0, palette.line));
            for block in &lane.blocks {
                let [left, right] = [block.time_us.start, block.time_us.end]
                    .map(|time| axis.place(time as f64, xs));
                let rect = Rect::from_x_y_ranges(left..=right.max(left + 1.0), ys);
                let color = match block.finding {
                    Some(_) => palette.error,
                    None if block.command.ends_frame() => palette.frame,
                    None => palette.wash(palette.cpu_write, 0.75),
                };
                painter.rect_filled(rect, 2.0, color);
                if block.call == viewer.selection().call {
                    painter.rect_stroke(
                        rect,
                        2.0,
                        (1.5, palette.strong),
                        egui::StrokeKind::Outside,
                    );
                }
                let (seen, time) =
                    (rect.intersect(plot).shrink(4.0), units::duration(block.duration_us));
                let names =
                    [format!("{} {time}", block.command.name()), block.command.name().into(), time];
                if let Some(name) =
                    names.iter().find(|name| 6.2 * name.len() as f32 <= seen.width())
                {
                    let ink =
                        if block.command.ends_frame() { palette.strong } else { palette.panel };
                    painter.with_clip_rect(seen).text(
                        seen.left_center(),
                        Align2::LEFT_CENTER,
                        name,
                        theme::SMALL,
                        ink,
                    );
                }
                let is_under = response.hover_pos().is_some_and(|at| rect.expand(2.0).contains(at));
                if is_under && pointed.is_none_or(|other| other.duration_us < block.duration_us) {
                    pointed = Some(block);
                }
            }
        }
        if let Some(block) = pointed {
            explain(&response, &lines(viewer, block));
            if response.clicked() {
                link.send(Command::Follow(Target::Call(block.call)));
            }
        }
        if axis.steer(&response, xs, all) || response.double_clicked() {
            ui.request_repaint();
        }
        self.view = Some((selected, if response.double_clicked() { all } else { axis }));
        Ok(())
    }
}

fn lines(viewer: &Viewer, block: &Block) -> Vec<Text> {
    let call = Text::new(Tone::Code, block.command.name())
        .and(Tone::Strong, format_args!("  {}", units::duration(block.duration_us)));
    let call = call.and(Tone::Faint, format_args!("  call {}", block.call));
    let others = (block.count > 1).then(|| {
        Text::plain(format_args!(
            "And {} shorter ones; zoom in to see them.",
            grouped(block.count - 1)
        ))
    });
    [call]
        .into_iter()
        .chain(block.finding.map(|place| viewer.finding_mark(place)))
        .chain(others)
        .collect()
}
