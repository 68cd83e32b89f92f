//! The picture of a buffer's bytes against time.
//!
//! A write is a block. A GPU read is a bar that lasts until the work is known to be finished. So a
//! ring is a staircase, and a write that lands on a bar is a race or a stall.

use std::ops::Range;

use egui::epaint::QuadraticBezierShape;
use egui::{
    Align2, Color32, Painter, Pos2, Rangef, Rect, Response, Shape, Stroke, StrokeKind, Ui, pos2,
    vec2,
};
use gltap_view::{
    AccessKind, BufferKey, CallIndex, Command, Hit, Mark, Missing, Severity, Shown, SyncKind,
    Target, Text, Tone, Traffic, Viewer, Window, grouped, units,
};

use super::ruler;
use crate::theme::{self, Palette};
use crate::widgets::axis::Axis;
use crate::widgets::{Link, canvas, explain, legend, toolbar};

const LABEL_WIDTH: f32 = 68.0;
const FENCE_LANE_HEIGHT: f32 = 26.0;

#[derive(Default)]
pub struct Picture {
    view: Option<View>,
}

#[derive(Clone, Copy)]
struct View {
    buffer: Option<BufferKey>,
    /// The selected call that it was last brought to.
    call: CallIndex,
    calls: Axis,
    /// None to fit what is touched.
    bytes: Option<Axis>,
}

impl Picture {
    pub fn show(&mut self, ui: &mut Ui, link: &mut Link<'_>) -> Result<(), Missing> {
        let (viewer, palette, selection) = (link.viewer, Palette::of(ui), link.viewer.selection());
        let (buffer, call) = (selection.buffer, selection.call);
        let kept = self.view.filter(|view| {
            view.buffer == buffer && (view.call == call || view.calls.contains(call.0))
        });
        let first = || {
            viewer.traffic_calls().map(|calls| View {
                buffer,
                call,
                calls: calls.into(),
                bytes: None,
            })
        };
        let view = self.view.insert(View { call, ..kept.map_or_else(first, Ok)? });
        link.send(Command::Show(Shown::Traffic(Window {
            calls: view.calls.whole(),
            bytes: view.bytes.map(Axis::whole),
        })));
        let traffic = viewer.traffic()?;
        toolbar(ui, |ui| {
            link.label(ui, &viewer.buffer_summary(), theme::WORDS);
            legend(ui, &keys(palette, traffic));
        });

        let response = canvas(ui, "Bytes against time");
        let area = response.rect;
        let top = area.top() + if traffic.syncs.is_empty() { 8.0 } else { FENCE_LANE_HEIGHT };
        let rect = Rect::from_min_max(
            pos2(area.left() + LABEL_WIDTH, top),
            area.max - vec2(theme::MARGIN, ruler::HEIGHT),
        );
        let (painter, bytes) = (
            ui.painter_at(rect.with_min_y(area.top())),
            view.bytes.unwrap_or(traffic.touched.clone().into()),
        );
        let mut plot = Plot {
            painter,
            palette,
            rect,
            calls: view.calls,
            bytes,
            pointer: response.hover_pos(),
            pointed: Vec::new(),
        };
        ruler::frames(ui.painter(), palette, (rect, view.calls), viewer.frames()?, |frame| {
            frame.first_call.0
        });
        plot.offsets(ui.painter());
        plot.paint(traffic, viewer);

        let lines: Vec<_> =
            plot.pointed.iter().rev().take(3).map(|(_, lines)| lines.clone()).collect();
        explain(&response, &lines.join(&Text::default()));
        if let Some((target, _)) = plot.pointed.last().filter(|_| response.clicked()) {
            link.send(Command::Select(*target));
        }
        if view.steer(&response, &plot, (viewer.trace().call_count(), traffic.size_bytes)) {
            ui.request_repaint();
        }
        Ok(())
    }
}

impl View {
    /// The wheel zooms time; with Ctrl, or over the offsets, it zooms the bytes.
    fn steer(&mut self, response: &Response, plot: &Plot, (calls, size_bytes): (u64, u64)) -> bool {
        let (all_calls, all_bytes) = (Axis::from(0..calls), Axis::from(0..size_bytes));
        if response.double_clicked() {
            (self.calls, self.bytes) = (all_calls, None);
            return true;
        }
        let Some(pointer) = response.hover_pos() else { return false };
        let is_on_offsets = pointer.x < plot.rect.left();
        let (pinch, wheel) =
            response.ctx.input(|input| (input.zoom_delta(), input.smooth_scroll_delta.y));
        let zoom = if is_on_offsets { pinch * (wheel / 200.0).exp() } else { pinch };
        let shift =
            if is_on_offsets || self.bytes.is_some() { response.drag_delta().y } else { 0.0 };
        let moves_bytes = zoom != 1.0 || shift != 0.0;
        if moves_bytes {
            self.bytes = Some(plot.bytes.moved(plot.ys(), (pointer.y, zoom, shift), all_bytes));
        }
        (!is_on_offsets && self.calls.steer(response, plot.rect.x_range(), all_calls)) | moves_bytes
    }
}

/// The colour and the name of a kind of touch. Those that come later in the legend are drawn on top.
fn style(palette: &Palette, kind: AccessKind) -> Option<(u8, Color32, &'static str)> {
    Some(match kind {
        AccessKind::Map => (0, palette.faint, "mapped"),
        AccessKind::GpuRead(_) => (1, palette.gpu_read, "GPU reads"),
        AccessKind::GpuWrite(_) => (2, palette.gpu_write, "GPU writes"),
        AccessKind::Allocate | AccessKind::Invalidate => (3, palette.text, "new storage"),
        AccessKind::Flush => (4, palette.enumerant, "flushed"),
        AccessKind::ReadBack => (5, palette.code, "CPU reads"),
        AccessKind::Upload | AccessKind::MapWrite => (6, palette.cpu_write, "CPU writes"),
        AccessKind::Unmap => return None,
    })
}

fn keys(palette: &Palette, traffic: &Traffic) -> Vec<(Color32, &'static str)> {
    const ORDER: [u8; 7] = [6, 1, 2, 5, 0, 3, 4];
    let styles = || traffic.marks.iter().filter_map(|mark| style(palette, mark.touch.kind));
    let used = ORDER
        .iter()
        .filter_map(|&layer| styles().find(|style| style.0 == layer))
        .map(|(_, color, name)| (color, name));
    let overlap =
        traffic.hits.iter().find_map(|hit| hit.overlaps_until).map(|_| (palette.error, "overlap"));
    let mut used: Vec<_> = used.collect();
    let place = used.len().min(2);
    used.splice(place..place, overlap);
    used.into_iter()
        .chain(traffic.syncs.first().map(|_| (palette.fence, "fence and wait")))
        .collect()
}

struct Plot {
    painter: Painter,
    palette: &'static Palette,
    rect: Rect,
    calls: Axis,
    bytes: Axis,
    pointer: Option<Pos2>,
    /// What lies under the pointer and what to say of it, the topmost last.
    pointed: Vec<(Target, Vec<Text>)>,
}

impl Plot {
    /// Offsets grow upwards.
    fn ys(&self) -> Rangef {
        Rangef::new(self.rect.bottom() - 3.0, self.rect.top() + 3.0)
    }

    fn x(&self, call: CallIndex) -> f32 {
        self.calls.place(call.0 as f64 + 0.5, self.rect.x_range()).round()
    }

    /// At least two points high, and where there is room, a little apart from its neighbours.
    fn rows(&self, bytes: &Range<u64>) -> Rangef {
        let [bottom, top] = [bytes.start, bytes.end]
            .map(|offset| self.bytes.place(offset as f64, self.ys()).round());
        let gap = ((bottom - top) / 12.0).floor().min(3.0);
        Rangef::new((top + gap).min(bottom - 2.0), bottom - gap)
    }

    /// What the CPU does ends where the GPU's work on the same call begins.
    fn block(&self, calls: [CallIndex; 2], bytes: &Range<u64>) -> Rect {
        let width = (self.rect.width() / self.calls.length() as f32).clamp(4.0, 12.0).round();
        Rect::from_x_y_ranges(self.x(calls[0]) - width..=self.x(calls[1]), self.rows(bytes))
    }

    fn is_pointed(&self, rect: Rect) -> bool {
        self.pointer
            .is_some_and(|at| self.rect.x_range().contains(at.x) && rect.expand(2.0).contains(at))
    }

    fn offsets(&self, painter: &Painter) {
        let step = ((self.bytes.length() * 40.0 / f64::from(self.rect.height().max(1.0))) as u64)
            .clamp(1, 1 << 62)
            .next_power_of_two();
        for offset in self.bytes.ticks(step) {
            let y = self.bytes.place(offset as f64, self.ys());
            let is_exact = offset.is_multiple_of(1 << 20)
                || (offset < 1 << 20 && offset.is_multiple_of(1024))
                || offset < 1024;
            let name = if is_exact {
                units::bytes(offset)
            } else if offset.is_multiple_of(1024) {
                format!("{} KiB", offset >> 10)
            } else {
                grouped(offset)
            };
            painter.text(
                pos2(self.rect.left() - 8.0, y),
                Align2::RIGHT_CENTER,
                name,
                theme::SMALL,
                self.palette.faint,
            );
            painter.hline(self.rect.left() - 4.0..=self.rect.left(), y, (1.0, self.palette.line));
        }
    }

    fn paint(&mut self, traffic: &Traffic, viewer: &Viewer) {
        let whole = self.painter.clone();
        self.painter.shrink_clip_rect(self.rect);
        let mut marks: Vec<_> = traffic
            .marks
            .iter()
            .filter_map(|mark| Some((style(self.palette, mark.touch.kind)?, mark)))
            .collect();
        marks.sort_by_key(|((layer, ..), _)| *layer);
        marks.iter().for_each(|((_, color, _), mark)| self.lasting(mark, *color));
        traffic.hits.iter().for_each(|hit| self.overlap(hit));
        marks.iter().for_each(|((_, color, _), mark)| self.instant(mark, *color));
        self.painter = whole;
        let is_crowded = traffic.syncs.len() as f32 * 8.0 > self.rect.width();
        traffic.syncs.iter().for_each(|&(call, kind)| self.sync(call, kind, is_crowded));
        let is_crowded = traffic.hits.len() as f32 * 12.0 > self.rect.width();
        traffic.hits.iter().rev().for_each(|hit| self.hit(hit, viewer, is_crowded));

        let (x, top) = (self.x(viewer.selection().call), self.rect.top());
        let corners = vec![pos2(x - 4.0, top - 6.0), pos2(x + 4.0, top - 6.0), pos2(x, top)];
        self.painter.add(Shape::convex_polygon(corners, self.palette.strong, Stroke::NONE));
        self.painter.vline(x, self.rect.y_range(), (1.0, self.palette.strong.gamma_multiply(0.55)));
    }

    fn point_at(&mut self, rect: Rect, mark: &Mark) {
        if self.is_pointed(rect) {
            let target = Target::Bytes(mark.touch.call, mark.touch.bytes.start);
            // Of many draws that pile up, the last is enough.
            let lines = mark.explain();
            self.pointed.retain(|(_, other)| other.first() != lines.first());
            self.pointed.push((target, lines));
        }
    }

    /// The time for which a map is open, or the GPU may use the bytes.
    fn lasting(&mut self, mark: &Mark, color: Color32) {
        let (left, right) = (self.x(mark.touch.call), self.x(mark.until));
        let rect =
            Rect::from_x_y_ranges(left..=right.max(left + 2.0), self.rows(&mark.touch.bytes));
        if mark.touch.kind == AccessKind::Map {
            let stroke = (1.0, self.palette.wash(color, 0.55));
            self.painter.rect(
                rect.expand2(vec2(0.0, 2.0)),
                2.0,
                color.gamma_multiply(0.06),
                stroke,
                StrokeKind::Inside,
            );
        } else if mark.touch.kind.role().is_some() {
            // It fades as the work becomes less likely to be pending, which makes steps stand out.
            let mut bar = egui::Mesh::default();
            for (corner, strength) in [
                (rect.left_top(), 0.6),
                (rect.left_bottom(), 0.6),
                (rect.right_top(), 0.17),
                (rect.right_bottom(), 0.17),
            ] {
                bar.colored_vertex(corner, self.palette.wash(color, strength));
            }
            bar.indices = vec![0, 1, 2, 2, 1, 3];
            self.painter.add(bar);
        } else {
            return;
        }
        self.point_at(rect, mark);
    }

    /// The time for which a finding's bytes are both the CPU's and the GPU's.
    fn overlap(&self, hit: &Hit) {
        if let Some(until) = hit.overlaps_until {
            let rect = self.block([hit.call, until], &hit.bytes);
            self.painter.rect_filled(rect, 2.0, self.palette.wash(self.palette.error, 0.7));
        }
    }

    /// The call itself.
    fn instant(&mut self, mark: &Mark, color: Color32) {
        let block = self.block([mark.touch.call, mark.last_call], &mark.touch.bytes);
        let rect = match mark.touch.kind {
            AccessKind::Map => return,
            AccessKind::GpuRead(_) | AccessKind::GpuWrite(_) => {
                block.with_min_x(self.x(mark.touch.call)).with_max_x(block.right() + 2.0)
            }
            AccessKind::Allocate | AccessKind::Invalidate => {
                let ends = [block.left_top(), block.left_bottom()].map(|end| {
                    end.clamp(self.rect.min - vec2(9.0, 0.0), self.rect.max + vec2(9.0, 0.0))
                        - vec2(1.5, 0.0)
                });
                self.painter.extend(Shape::dashed_line(&ends, (1.0, color), 4.0, 3.0));
                return self.point_at(Rect::from_two_pos(ends[0], ends[1]), mark);
            }
            AccessKind::Flush => block.with_min_x(block.right() - 2.0),
            _ => block,
        };
        self.painter.rect_filled(rect, 1.0, color);
        self.point_at(rect, mark);
    }

    /// A fence is a flag above the picture, and an arc leads from it to the wait that passes it.
    fn sync(&mut self, call: CallIndex, kind: SyncKind, is_crowded: bool) {
        let (at, color) = (pos2(self.x(call), self.rect.top() - 7.0), self.palette.fence);
        let says = match kind {
            SyncKind::Fence => {
                self.painter.add(Shape::convex_polygon(
                    vec![at + vec2(0.0, -4.0), at + vec2(7.0, 0.0), at + vec2(0.0, 4.0)],
                    color,
                    Stroke::NONE,
                ));
                "A fence".into()
            }
            SyncKind::Signalled(fence) => {
                let from = pos2(self.x(fence), at.y);
                let arc = [from, from.lerp(at, 0.5) - vec2(0.0, FENCE_LANE_HEIGHT + 6.0), at];
                if !is_crowded {
                    self.painter.add(QuadraticBezierShape::from_points_stroke(
                        arc,
                        false,
                        Color32::TRANSPARENT,
                        (1.0, color.gamma_multiply(0.55)),
                    ));
                }
                self.painter.circle_filled(at, 3.0, color);
                format!("A wait finds the fence of call {fence} passed")
            }
            SyncKind::TimedOut(fence) => {
                self.painter.circle_stroke(at, 3.0, (1.0, color));
                format!("A wait gives up on the fence of call {fence}, which proves nothing")
            }
            SyncKind::Finish => {
                self.painter.rect_filled(Rect::from_center_size(at, vec2(7.0, 7.0)), 1.0, color);
                "A finish waits for all work".into()
            }
        };
        if !is_crowded {
            self.painter.vline(
                at.x + 0.5,
                at.y..=self.rect.bottom(),
                (1.0, color.gamma_multiply(0.22)),
            );
        }
        if self.is_pointed(Rect::from_center_size(at, vec2(8.0, 12.0))) {
            self.pointed.push((
                Target::Call(call),
                vec![Text::new(Tone::Better, says).and(Tone::Faint, format_args!("  call {call}"))],
            ));
        }
    }

    /// A finding is a mark above its bytes, and the selected one a frame around them. Notes show only
    /// while they are selected.
    fn hit(&mut self, hit: &Hit, viewer: &Viewer, is_crowded: bool) {
        let is_selected = hit.finding == viewer.selection().finding;
        if hit.severity == Severity::Note && !is_selected {
            return;
        }
        let bytes = if hit.bytes.is_empty() { self.bytes.whole() } else { hit.bytes.clone() };
        let (block, color) =
            (self.block([hit.call; 2], &bytes), self.palette.tone(Tone::Severity(hit.severity)));
        let rect = block
            .with_max_x(block.right() + 2.0)
            .expand(if is_crowded { 0.0 } else { 3.0 })
            .intersect(self.rect.expand2(vec2(20.0, 0.0)));
        if !rect.is_positive() {
            return;
        }
        if !is_selected || hit.call != viewer.selection().call {
            let (at, size) = (
                pos2(block.center().x, rect.top().max(self.rect.top() + 6.0)),
                if is_crowded { 2.5 } else { 5.5 },
            );
            let corners =
                [vec2(0.0, -size), vec2(size, size), vec2(-size, size)].map(|corner| at + corner);
            self.painter.add(Shape::convex_polygon(
                corners.into(),
                color,
                (1.0, self.palette.panel),
            ));
        } else {
            self.painter.rect_stroke(rect, 3.0, (2.0, color), StrokeKind::Inside);
            let name = self.painter.layout_no_wrap(
                viewer.finding_mark(hit.finding).to_string(),
                theme::SMALL,
                color,
            );
            let is_near_the_end = rect.right() + name.size().x + 16.0 > self.rect.right();
            let (anchor, at) = if is_near_the_end {
                (Align2::RIGHT_CENTER, rect.left() - 9.0)
            } else {
                (Align2::LEFT_CENTER, rect.right() + 9.0)
            };
            let place = anchor.anchor_size(pos2(at, rect.center().y), name.size());
            self.painter.rect(
                place.expand2(vec2(5.0, 3.0)),
                4.0,
                self.palette.panel,
                (1.0, color),
                StrokeKind::Inside,
            );
            self.painter.galley(place.min, name, color);
        }
        if self.is_pointed(rect) {
            self.pointed.push((
                Target::Bytes(hit.call, hit.bytes.start),
                vec![viewer.finding_mark(hit.finding)],
            ));
        }
    }
}
