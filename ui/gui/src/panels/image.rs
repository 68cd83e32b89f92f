//! The replayed image at the selected frame or call.

use std::sync::Arc;

use egui::{
    Color32, ColorImage, Rect, TextureFilter, TextureHandle, TextureOptions, Ui, Vec2, pos2, vec2,
};
use gltap_view::{
    Command, Direction, Missing, Picture, Severity, Shown, Stride, Target, Text, Tone,
};

use crate::theme;
use crate::widgets::{Link, canvas, explain, toolbar};

#[derive(Default)]
pub struct Image {
    texture: Option<(Arc<Picture>, TextureHandle)>,
    /// The natural logarithm of how much larger than the panel it is shown.
    zoom: f32,
    shift: Vec2,
}

/// Buttons that go to the draws beside the selected call.
pub(super) fn draw_steps(ui: &mut Ui, link: &mut Link<'_>) {
    for (name, direction) in [("‹ Draw", Direction::Backward), ("Draw ›", Direction::Forward)] {
        if ui.button(name).clicked() {
            link.send(Command::Step(Stride::Draw, direction));
        }
    }
}

impl Image {
    pub fn show(&mut self, ui: &mut Ui, link: &mut Link<'_>) -> Result<(), Missing> {
        let viewer = link.viewer;
        link.send(Command::Show(Shown::Image(true)));
        toolbar(ui, |ui| {
            draw_steps(ui, link);
            let is_whole = viewer.selection().frame.is_some();
            if ui
                .selectable_label(is_whole, "Frame")
                .on_hover_text("The image at the end of this frame")
                .clicked()
            {
                let call = viewer.selection().call;
                link.send(Command::Select(if is_whole {
                    Target::Call(call)
                } else {
                    Target::Frame(viewer.frame_of(call))
                }));
            }
            ui.weak(viewer.image_caption());
        });
        let picture = viewer.image()?;
        if !picture.unsupported.is_empty() {
            let gaps = format!("Not drawn yet, so left out: {}", picture.unsupported.join("; "));
            toolbar(ui, |ui| {
                link.label(ui, &Text::new(Tone::Severity(Severity::Warning), gaps), theme::WORDS)
            });
        }
        self.texture.take_if(|(shown, _)| !Arc::ptr_eq(shown, picture));
        let (_, texture) =
            self.texture.get_or_insert_with(|| (picture.clone(), upload(ui, picture)));

        let response = canvas(ui, "Replayed image");
        let (area, size) = (
            response.rect.shrink(theme::MARGIN),
            vec2(picture.width as f32, picture.height as f32),
        );
        if let Some(pointer) = response.hover_pos() {
            let zoom =
                (self.zoom + ui.input(|input| input.smooth_scroll_delta.y) / 200.0).clamp(0.0, 5.0);
            let pivot = pointer - area.center();
            self.shift =
                pivot + (self.shift - pivot) * (zoom - self.zoom).exp() + response.drag_delta();
            self.zoom = if response.double_clicked() { 0.0 } else { zoom };
        }
        let shown = size * (area.size() / size).min_elem().max(0.0) * self.zoom.exp();
        let slack = ((shown - area.size()) / 2.0).max(Vec2::ZERO);
        self.shift = self.shift.clamp(-slack, slack);
        let place = Rect::from_center_size(area.center() + self.shift, shown);
        ui.painter_at(area).image(
            texture.id(),
            place,
            Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
            Color32::WHITE,
        );
        if let Some(pointer) = response.hover_pos().filter(|&at| place.contains(at)) {
            let at = (pointer - place.min) / shown * size;
            let (x, y) =
                ((at.x as u32).min(picture.width - 1), (at.y as u32).min(picture.height - 1));
            let rgba = &picture.rgba[4 * (y as usize * picture.width as usize + x as usize)..][..4];
            // GL counts rows from the bottom.
            explain(
                &response,
                &[Text::faint(format_args!("{x}, {}  ", picture.height - 1 - y))
                    .and(Tone::Plain, format_args!("RGBA {rgba:?}"))],
            );
        }
        Ok(())
    }
}

/// Opaque, as a window shows it, and thinned out if the window's GL could not hold it.
fn upload(ui: &Ui, picture: &Picture) -> TextureHandle {
    let (width, height) = (picture.width as usize, picture.height as usize);
    let step = width.max(height).div_ceil(ui.input(|input| input.max_texture_side)).max(1);
    let rows = picture.rgba.chunks_exact(4 * width.max(1)).step_by(step);
    let pixels = rows
        .flat_map(|row| row.chunks_exact(4).step_by(step))
        .map(|rgba| Color32::from_rgb(rgba[0], rgba[1], rgba[2]));
    let image = ColorImage::new([width.div_ceil(step), height.div_ceil(step)], pixels.collect());
    let options = TextureOptions {
        magnification: TextureFilter::Nearest,
        mipmap_mode: Some(TextureFilter::Linear),
        ..TextureOptions::LINEAR
    };
    ui.load_texture("replayed image", image, options)
}
