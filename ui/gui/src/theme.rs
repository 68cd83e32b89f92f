//! Colours, fonts and sizes by purpose, for the dark and the light theme.

use egui::{
    Color32, Context, CornerRadius, FontDefinitions, FontFamily, FontId, Stroke, TextStyle, Theme,
    Ui, vec2,
};
use gltap_view::{Severity, Tone};

pub const WORDS: FontId = FontId::proportional(13.5);
pub const HEADING: FontId = FontId::proportional(16.0);
pub const SMALL: FontId = FontId::proportional(11.5);
pub const CODE: FontId = FontId::monospace(12.0);
pub const ROW_HEIGHT: f32 = 20.0;
/// Between a panel's edge and what it holds.
pub const MARGIN: f32 = 10.0;

pub struct Palette {
    /// Behind the panels, and of their tab bars.
    pub window: Color32,
    pub panel: Color32,
    /// Of buttons, hovered rows and every other frame.
    pub raised: Color32,
    pub line: Color32,
    pub text: Color32,
    pub strong: Color32,
    pub faint: Color32,
    pub accent: Color32,
    pub selected: Color32,
    pub code: Color32,
    pub enumerant: Color32,
    pub error: Color32,
    pub warning: Color32,
    pub frame: Color32,
    pub cpu_write: Color32,
    pub gpu_read: Color32,
    pub gpu_write: Color32,
    pub fence: Color32,
}

const fn rgb(hex: u32) -> Color32 {
    Color32::from_rgb((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

const DARK: Palette = Palette {
    window: rgb(0x0e1014),
    panel: rgb(0x171a21),
    raised: rgb(0x222733),
    line: rgb(0x2e3442),
    text: rgb(0xcdd3df),
    strong: rgb(0xffffff),
    faint: rgb(0x8790a3),
    accent: rgb(0x6cb2ff),
    selected: rgb(0x213a5c),
    code: rgb(0x7fd4e6),
    enumerant: rgb(0xa5d68a),
    error: rgb(0xff6b6b),
    warning: rgb(0xffcb57),
    frame: rgb(0x4a6590),
    cpu_write: rgb(0xff9447),
    gpu_read: rgb(0x4f9dff),
    gpu_write: rgb(0xc792ff),
    fence: rgb(0x4cd4a0),
};

const LIGHT: Palette = Palette {
    window: rgb(0xe7eaf0),
    panel: rgb(0xffffff),
    raised: rgb(0xf0f2f7),
    line: rgb(0xd3d8e2),
    text: rgb(0x232936),
    strong: rgb(0x000000),
    faint: rgb(0x646d80),
    accent: rgb(0x0b63d6),
    selected: rgb(0xd6e7ff),
    code: rgb(0x05697f),
    enumerant: rgb(0x35701a),
    error: rgb(0xd0212b),
    warning: rgb(0xa36500),
    frame: rgb(0x9db5da),
    cpu_write: rgb(0xf07316),
    gpu_read: rgb(0x2479e8),
    gpu_write: rgb(0x8a3fd1),
    fence: rgb(0x0b9464),
};

impl Palette {
    pub fn of(ui: &Ui) -> &'static Self {
        if ui.visuals().dark_mode { &DARK } else { &LIGHT }
    }

    pub fn tone(&self, tone: Tone) -> Color32 {
        match tone {
            Tone::Plain => self.text,
            Tone::Faint => self.faint,
            Tone::Strong => self.strong,
            Tone::Code => self.code,
            Tone::Enumerant => self.enumerant,
            Tone::Group => self.gpu_write,
            Tone::Link | Tone::Severity(Severity::Note) => self.accent,
            Tone::Changed => self.cpu_write,
            Tone::Better => self.fence,
            Tone::Severity(Severity::Warning) => self.warning,
            Tone::Severity(Severity::Error) => self.error,
        }
    }

    /// A colour laid thinly over the panel. It is opaque, so shapes that pile up stay as light.
    pub fn wash(&self, color: Color32, strength: f32) -> Color32 {
        self.panel.lerp_to_gamma(color, strength)
    }
}

pub fn install(context: &Context) {
    // The proportional font lacks the marks of severities and groups.
    let mut fonts = FontDefinitions::default();
    let monospace = fonts.families.get(&FontFamily::Monospace).cloned().unwrap_or_default();
    fonts.families.entry(FontFamily::Proportional).or_default().extend(monospace);
    context.set_fonts(fonts);

    for (theme, palette) in [(Theme::Dark, &DARK), (Theme::Light, &LIGHT)] {
        context.style_mut_of(theme, |style| {
            let fonts = [
                (TextStyle::Body, WORDS),
                (TextStyle::Button, WORDS),
                (TextStyle::Heading, HEADING),
                (TextStyle::Small, SMALL),
                (TextStyle::Monospace, CODE),
            ];
            style.text_styles.extend(fonts);
            style.spacing.button_padding = vec2(8.0, 2.0);
            style.interaction.tooltip_delay = 0.15;
            let visuals = &mut style.visuals;
            (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) =
                (palette.window, palette.panel, palette.window);
            (visuals.weak_text_color, visuals.hyperlink_color) =
                (Some(palette.faint), palette.accent);
            (visuals.selection.bg_fill, visuals.selection.stroke.color) =
                (palette.selected, palette.strong);
            visuals.window_stroke = Stroke::new(1.0, palette.line);
            let widgets = &mut visuals.widgets;
            widgets.noninteractive.bg_stroke.color = palette.line;
            for (widget, fill, text) in [
                (&mut widgets.noninteractive, palette.panel, palette.text),
                (&mut widgets.inactive, palette.raised, palette.text),
                (&mut widgets.hovered, palette.line, palette.strong),
                (&mut widgets.open, palette.line, palette.strong),
                (&mut widgets.active, palette.selected, palette.strong),
            ] {
                (widget.bg_fill, widget.weak_bg_fill, widget.fg_stroke.color) = (fill, fill, text);
                (widget.corner_radius, widget.expansion) = (CornerRadius::same(4), 0.0);
            }
        });
    }
}

/// The window's icon: the steps of a ring buffer.
pub fn icon() -> egui::IconData {
    const SIDE: u32 = 64;
    let pixel = |place: u32| {
        let (x, y) = (place % SIDE, place / SIDE);
        let start = 8 + 10 * (2 - (y.saturating_sub(10) / 16).min(2));
        match x.checked_sub(start).filter(|_| (10..58).contains(&y) && (y - 10) % 16 < 12) {
            Some(..8) => DARK.cpu_write,
            Some(8..28) => DARK.gpu_read,
            _ => DARK.panel,
        }
    };
    egui::IconData {
        rgba: (0..SIDE * SIDE).flat_map(|place| pixel(place).to_array()).collect(),
        width: SIDE,
        height: SIDE,
    }
}
