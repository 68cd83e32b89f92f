//! Where the panels stand. Their tabs can be dragged to any other place.

use egui::{Color32, Stroke, Ui, Visuals, WidgetText};
use egui_tiles::{
    Behavior, Linear, LinearDir, SimplificationOptions, TabState, Tile, TileId, Tiles, Tree,
    UiResponse,
};

use crate::panels::{Pane, Panels};
use crate::theme::Palette;
use crate::widgets::Link;

/// Findings at the left; frames, the buffer and the calls at the right, from the whole to the detail.
pub fn first() -> Tree<Pane> {
    use Pane::*;
    let mut tiles = Tiles::default();
    let [lists, details, times, pictures, replays, calls, about] = [
        &[Findings, Buffers, Frames][..],
        &[Finding, Rule, Summary],
        &[Chart, Threads],
        &[Traffic, Profile, Comparison],
        &[Image, Mesh],
        &[Calls],
        &[State, Call, Source, History, Bytes],
    ]
    .map(|panes| {
        let panes = panes.iter().map(|&pane| tiles.insert_pane(pane)).collect();
        tiles.insert_tab_tile(panes)
    });
    let mut split = |direction, children, share| {
        tiles.insert_container(Linear::new_binary(direction, children, share))
    };
    let left = split(LinearDir::Vertical, [lists, details], 0.42);
    let middle = split(LinearDir::Horizontal, [pictures, replays], 0.66);
    let bottom = split(LinearDir::Horizontal, [calls, about], 0.55);
    let lower = split(LinearDir::Vertical, [middle, bottom], 0.5);
    let right = split(LinearDir::Vertical, [times, lower], 0.205);
    let root = split(LinearDir::Horizontal, [left, right], 0.29);
    Tree::new(egui::Id::unique("panels"), root, tiles)
}

/// Whether a stored layout has the panels of this version.
pub fn is_whole(tree: &Tree<Pane>) -> bool {
    first()
        .tiles
        .tiles()
        .all(|tile| !matches!(tile, Tile::Pane(pane) if tree.tiles.find_pane(pane).is_none()))
}

pub fn bring_to_front(tree: &mut Tree<Pane>, is_wanted: impl Fn(Pane) -> bool) {
    tree.make_active(|_, tile| matches!(tile, Tile::Pane(pane) if is_wanted(*pane)));
}

/// Shows the panels for `egui_tiles`.
pub struct Tiling<'a> {
    pub panels: &'a mut Panels,
    pub link: Link<'a>,
    pub palette: &'static Palette,
}

impl Behavior<Pane> for Tiling<'_> {
    fn pane_ui(&mut self, ui: &mut Ui, _: TileId, pane: &mut Pane) -> UiResponse {
        ui.shrink_clip_rect(ui.max_rect());
        ui.painter().rect_filled(ui.max_rect(), 0.0, self.palette.panel);
        ui.spacing_mut().item_spacing.y = 0.0;
        self.panels.show(ui, &mut self.link, *pane);
        UiResponse::None
    }

    fn tab_title_for_pane(&mut self, pane: &Pane) -> WidgetText {
        pane.title().into()
    }

    fn simplification_options(&self) -> SimplificationOptions {
        SimplificationOptions { all_panes_must_have_tabs: true, ..Default::default() }
    }

    fn tab_bar_height(&self, _: &egui::Style) -> f32 {
        26.0
    }

    fn tab_title_spacing(&self, _: &Visuals) -> f32 {
        11.0
    }

    fn gap_width(&self, _: &egui::Style) -> f32 {
        4.0
    }

    fn min_size(&self) -> f32 {
        110.0
    }

    fn resize_stroke(&self, _: &egui::Style, state: egui_tiles::ResizeState) -> Stroke {
        Stroke::new(
            2.0,
            if state == egui_tiles::ResizeState::Idle {
                self.palette.window
            } else {
                self.palette.accent
            },
        )
    }

    fn tab_bar_color(&self, _: &Visuals) -> Color32 {
        self.palette.window
    }

    fn tab_bg_color(&self, _: &Visuals, _: &Tiles<Pane>, _: TileId, state: &TabState) -> Color32 {
        if state.active { self.palette.panel } else { Color32::TRANSPARENT }
    }

    fn tab_outline_stroke(&self, _: &Visuals, _: &Tiles<Pane>, _: TileId, _: &TabState) -> Stroke {
        Stroke::NONE
    }

    fn tab_bar_hline_stroke(&self, _: &Visuals) -> Stroke {
        Stroke::NONE
    }

    fn tab_text_color(&self, _: &Visuals, _: &Tiles<Pane>, _: TileId, state: &TabState) -> Color32 {
        if state.active { self.palette.strong } else { self.palette.faint }
    }
}
