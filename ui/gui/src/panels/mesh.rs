//! The vertices of the selected draw as a wireframe that can be turned.

use egui::{ComboBox, Pos2, Shape, Ui, Vec2, vec2};
use gltap_view::{Command, Mesh, Missing, Shown};

use crate::theme::{self, Palette};
use crate::widgets::{Link, canvas, toolbar};

/// A solid is first seen from a little above and beside it, in radians.
const FIRST_TURN: Vec2 = vec2(-0.6, 0.4);

#[derive(Default)]
pub struct Wireframe {
    /// The attribute that was picked as the position.
    position: Option<u32>,
    turn: Vec2,
    /// A natural logarithm.
    zoom: f32,
}

impl Wireframe {
    pub fn show(&mut self, ui: &mut Ui, link: &mut Link<'_>) -> Result<(), Missing> {
        let (viewer, palette) = (link.viewer, Palette::of(ui));
        link.send(Command::Show(Shown::Mesh(self.position)));
        toolbar(ui, |ui| {
            super::image::draw_steps(ui, link);
            viewer.mesh().into_iter().for_each(|mesh| self.controls(ui, mesh));
        });
        let mesh = viewer.mesh()?;
        let response = canvas(ui, "Wireframe of the draw");
        self.turn += response.drag_delta() / 120.0;
        if response.hovered() {
            self.zoom = (self.zoom + ui.input(|input| input.smooth_scroll_delta.y) / 200.0)
                .clamp(-1.0, 6.0);
        }
        if response.double_clicked() {
            (self.turn, self.zoom) = (Vec2::ZERO, 0.0);
        }

        let points = self.project(mesh, response.rect.shrink(theme::MARGIN));
        let painter = ui.painter_at(response.rect);
        let color = palette
            .accent
            .gamma_multiply((40.0 / (mesh.edges.len() as f32).sqrt()).clamp(0.2, 1.0));
        painter.extend(
            mesh.edges.iter().map(|ends| {
                Shape::line_segment(ends.map(|end| points[end as usize]), (1.0, color))
            }),
        );
        if mesh.edges.is_empty() || points.len() <= 200 {
            painter.extend(
                points.iter().map(|&point| Shape::circle_filled(point, 2.0, palette.cpu_write)),
            );
        }
        Ok(())
    }

    fn controls(&mut self, ui: &mut Ui, mesh: &Mesh) {
        let name = mesh
            .attributes
            .iter()
            .find(|(slot, _)| *slot == mesh.position)
            .map_or("", |(_, name)| name);
        let list = ComboBox::from_id_salt("position").selected_text(name).show_ui(ui, |ui| {
            for (slot, name) in &mesh.attributes {
                ui.selectable_value(&mut self.position, Some(*slot), name);
            }
        });
        list.response.accessible_name("Position attribute");
        ui.weak(&mesh.caption);
    }

    /// Turns the points about the middle of their box, and fits them into `area`.
    fn project(&self, mesh: &Mesh, area: egui::Rect) -> Vec<Pos2> {
        let bounds: [_; 3] = std::array::from_fn(|axis| {
            mesh.points
                .iter()
                .map(|point| f64::from(point[axis]))
                .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
        });
        let halves = bounds.map(|(low, high)| (high - low) / 2.0);
        let radius =
            halves.iter().map(|half| half * half).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
        let turn = self.turn + if halves[2] == 0.0 { Vec2::ZERO } else { FIRST_TURN };
        let ((yaw_sin, yaw_cos), (pitch_sin, pitch_cos)) = (turn.x.sin_cos(), turn.y.sin_cos());
        let turned = mesh.points.iter().map(|point| {
            let [x, y, z] = std::array::from_fn(|axis| {
                ((f64::from(point[axis]) - bounds[axis].0 - halves[axis]) / radius) as f32
            });
            let (x, z) = (x * yaw_cos + z * yaw_sin, z * yaw_cos - x * yaw_sin);
            vec2(x, z * pitch_sin - y * pitch_cos)
        });
        let turned: Vec<_> = turned.collect();
        let reach = turned.iter().fold(Vec2::splat(0.2), |reach, point| reach.max(point.abs()));
        let scale = (area.size() / 2.0 / reach).min_elem() * self.zoom.exp();
        turned.into_iter().map(|point| area.center() + point * scale).collect()
    }
}
