//! The graphical viewer under egui_kittest.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, Role, TouchPhase, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use gltap_gui::App;
use gltap_test_support::Sandbox;
use gltap_trace::Trace;
use gltap_view::{Config, Viewer};

use crate::{assert_has, eventually, scenes, with_scenes};

struct Gui {
    harness: Harness<'static, Option<App>>,
    sandbox: Sandbox,
}

impl Gui {
    fn empty() -> Self {
        let show = |ui: &mut egui::Ui, app: &mut Option<App>| match app {
            Some(app) => app.ui(ui),
            // Its fonts take effect with the next screen.
            None => *app = Some(App::new(ui.ctx(), Config::default(), None)),
        };
        let harness = Harness::builder()
            .with_size([1560.0, 940.0])
            .with_step_dt(0.5)
            .build_ui_state(show, None);
        Self { harness, sandbox: with_scenes() }
    }

    fn on(name: &str) -> Self {
        let mut gui = Self::empty();
        let path = gui.sandbox.path(name);
        gui.app().show_trace(Trace::open(&path).unwrap(), path);
        gui.settle();
        gui
    }

    fn app(&mut self) -> &mut App {
        self.harness.state_mut().as_mut().unwrap()
    }

    fn viewer(&mut self) -> &mut Viewer {
        self.app().viewer.as_mut().unwrap()
    }

    /// All the text on the screen, once nothing more is to come.
    fn settle(&mut self) -> String {
        eventually(|| {
            self.harness.run_steps(3);
            let app = self.app();
            if app.viewer.as_mut().is_some_and(Viewer::settle) || app.is_busy() {
                Err("it stays busy".into())
            } else {
                Ok(())
            }
        });
        let nodes = self.harness.root().children_recursive().map(|node| node.accesskit_node());
        nodes.filter_map(|node| node.label().or(node.value())).map(|text| text + "\n").collect()
    }

    #[track_caller]
    fn click(&mut self, text: &str) -> String {
        self.harness.get_all_by_label_contains(text).last().unwrap().click();
        self.settle()
    }

    #[track_caller]
    fn tab(&mut self, name: &str) -> String {
        self.harness.get_by_role_and_label(Role::Button, name).click();
        self.settle()
    }

    fn press(&mut self, key: Key) -> String {
        self.harness.key_press(key);
        self.settle()
    }

    fn enter(&mut self, text: &str) -> String {
        self.harness.event(Event::Text(text.into()));
        self.settle();
        self.press(Key::Enter)
    }

    fn drag(&mut self, from: Pos2, to: Pos2) -> String {
        let button = |pos, pressed| Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        let moves = [0.3, 0.6, 1.0, 1.0].map(|share| Event::PointerMoved(from.lerp(to, share)));
        for event in [Event::PointerMoved(from), button(from, true)]
            .into_iter()
            .chain(moves)
            .chain([button(to, false)])
        {
            self.harness.event(event);
            self.harness.step();
        }
        self.settle()
    }

    /// The calls of the first and the last mark of the picture, but for its map.
    fn pictured_calls(&mut self) -> (u64, u64) {
        let marks = &self.viewer().traffic().unwrap().marks;
        let calls: Vec<_> = marks
            .iter()
            .filter(|mark| mark.touch.kind.role().is_some())
            .map(|mark| mark.touch.call.0)
            .collect();
        (calls[0], calls[calls.len() - 1])
    }
}

#[test]
fn one_click_leads_from_a_finding_to_each_thing_it_is_about() {
    let mut gui = Gui::on("race.gltap");
    assert_has(
        &gui.settle(),
        &[
            "▲ mapped-write-race  21",
            "Frame-time chart",
            "Bytes against time",
            "Replayed image",
            "after call 86",
        ],
    );
    assert_has(&gui.click("50 glDrawArrays: this reads"), &["after call 50"]);
    assert_has(&gui.click("‹ Back"), &["after call 86"]);
    gui.press(Key::E);
    assert_has(&gui.click("86 glDrawArrays in frame"), &["after call 86"]);
    assert_has(&gui.click("scene.c:59 in main"), &["> 59", "ring[part * SPARKS + spark]"]);
    assert_has(&gui.click("buffer 3 \"sparks\", bytes"), &["GPU reads vertices"]);

    assert!(!gui.press(Key::R).contains("21 times in 21 frames"));
}

#[test]
fn the_picture_explains_on_hover_and_zooms_and_pans() {
    let mut gui = Gui::on("race.gltap");
    let picture = gui.harness.get_by_label("Bytes against time").rect();
    let on_a_read = picture.lerp_inside([0.3, 0.75]);
    gui.harness.hover_at(on_a_read);
    assert_has(&gui.settle(), &["GPU reads vertices: bytes 0..96", "Nothing proves it finished"]);

    let first = gui.pictured_calls();
    gui.drag(picture.lerp_inside([0.9, 0.5]), on_a_read);
    let panned = gui.pictured_calls();
    assert!(panned.1 > first.1, "{first:?} {panned:?}");
    gui.harness.event(Event::MouseWheel {
        unit: MouseWheelUnit::Point,
        delta: vec2(0.0, 400.0),
        phase: TouchPhase::Move,
        source: egui::MouseWheelSource::Unknown,
        modifiers: Modifiers::NONE,
    });
    gui.settle();
    let zoomed = gui.pictured_calls();
    assert!(zoomed.1 - zoomed.0 < panned.1 - panned.0, "{panned:?} {zoomed:?}");
}

#[test]
fn calls_are_searched_filtered_and_gone_to() {
    let mut gui = Gui::on("race.gltap");
    gui.press(Key::Slash);
    assert_has(&gui.enter("glClear"), &["after call 90"]);
    assert_has(&gui.press(Key::ArrowDown), &["after call 91"]);
    gui.press(Key::F);
    assert_has(&gui.enter("glDraw"), &["48 pass the filter", "after call 94"]);
    gui.press(Key::Colon);
    assert_has(&gui.enter("46"), &["after call 46"]);
    assert_has(&gui.tab("Wireframe"), &["Wireframe of the draw", "36 vertices"]);
    assert_has(&gui.click("Draw ›"), &["12 vertices"]);
}

#[test]
fn every_panel_shows_its_part() {
    let mut gui = Gui::on("race.gltap");
    for (tab, text) in [
        ("Buffers", "persistent ring"),
        ("Threads", "Timeline of threads"),
        ("Call", "Called by"),
        ("Bytes", "not in the trace"),
        ("Frames", "99th percentile"),
        ("Summary", "blocked in GL"),
        ("Profile", "glLinkProgram"),
    ] {
        assert_has(&gui.tab(tab), &[text]);
    }
    gui.click("Measure GPU time");
    assert_has(&gui.click("GPU groups"), &["replayed on", "effects"]);
    gui.tab("Comparison");
    gui.click("Older trace…");
    assert_has(
        &gui.click("fixed.gltap"),
        &["old: fixed.gltap", "mapped-write-race scene.c:59  21×  new"],
    );
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

#[test]
fn traces_come_from_the_dialog_from_a_drop_and_from_the_recent_ones() {
    let mut gui = Gui::empty();
    gui.click("Open a trace…");
    let folder = gui.sandbox.path("");
    assert_has(&gui.enter(folder.to_str().unwrap()), &["race.gltap", "fixed.gltap"]);
    assert_has(&gui.click("fixed.gltap"), &["No findings in 396 calls."]);

    let cut = &scenes()[0][..scenes()[0].len() - 5];
    let files: [(_, &[u8], _); 2] = [
        ("notes", b"a text that is long enough", "not a gltap trace"),
        ("cut", cut, "The trace ends before call 330"),
    ];
    for (name, bytes, text) in files {
        let file = Dropped(gui.sandbox.write(name, bytes));
        gui.harness.input_mut().dropped_files.push(Arc::new(file));
        assert_has(&gui.settle(), &[text, "Bytes against time"]);
    }
    gui.click("File");
    gui.click("Open recent");
    assert_has(&gui.click("fixed.gltap"), &["No findings in 396 calls."]);
}

#[test]
fn panels_are_arranged_by_their_tabs_and_the_theme_changes() {
    let mut gui = Gui::on("race.gltap");
    let tab =
        |gui: &Gui, name| gui.harness.get_by_role_and_label(Role::Button, name).rect().center();
    let (first, beside_calls) = (tab(&gui, "Image"), tab(&gui, "Calls") + vec2(120.0, 0.0));
    gui.drag(first, beside_calls);
    assert!((tab(&gui, "Image").y - beside_calls.y).abs() < 1.0);
    gui.click("View");
    gui.click("Reset layout");
    assert_eq!(tab(&gui, "Image"), first);
    gui.click("View");
    gui.click("Light");
    assert!(!gui.harness.ctx.global_style().visuals.dark_mode);
}
