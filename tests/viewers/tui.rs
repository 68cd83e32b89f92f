//! The terminal viewer on ratatui's test back end.

use crossterm::event::{Event, KeyCode, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use gltap_trace::{Script, Trace};
use gltap_tui::App;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::style::Color;

use crate::{assert_has, race, scenes, viewer};

struct Tui {
    app: App,
    terminal: Terminal<TestBackend>,
}

impl Tui {
    fn new(trace: Trace, width: u16, height: u16) -> Self {
        let terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        Self { app: App::new(viewer(trace), true), terminal }
    }

    /// The screen, once all that it asks for has come.
    fn screen(&mut self) -> String {
        loop {
            self.terminal.draw(|frame| self.app.draw(frame)).unwrap();
            if !self.app.viewer.settle() {
                let buffer = self.terminal.backend().buffer();
                let rows = buffer.content.chunks(buffer.area.width.into());
                return rows
                    .map(|row| {
                        row.iter()
                            .map(|cell| cell.symbol())
                            .collect::<String>()
                            .trim_end()
                            .to_owned()
                            + "\n"
                    })
                    .collect();
            }
        }
    }

    fn press(&mut self, key: KeyCode) -> String {
        self.screen();
        self.app.handle(&Event::Key(key.into()));
        self.screen()
    }

    fn keys(&mut self, keys: &str) -> String {
        let code = |key| match key {
            '\n' => KeyCode::Enter,
            '\t' => KeyCode::Tab,
            '\x08' => KeyCode::Backspace,
            key => KeyCode::Char(key),
        };
        keys.chars().map(|key| self.press(code(key))).last().unwrap()
    }

    fn mouse(&mut self, kind: MouseEventKind, column: u16, row: u16) -> String {
        self.app.handle(&Event::Mouse(MouseEvent {
            kind,
            column,
            row,
            modifiers: KeyModifiers::NONE,
        }));
        self.screen()
    }

    #[track_caller]
    fn on(&mut self, text: &str, kind: MouseEventKind) -> String {
        let screen = self.screen();
        let place = screen
            .lines()
            .zip(0..)
            .find_map(|(line, row)| Some((line[..line.find(text)?].chars().count(), row)));
        let (column, row) = place.unwrap_or_else(|| panic!("{text:?} is not in\n{screen}"));
        self.mouse(kind, column as u16, row)
    }
}

const CLICK: MouseEventKind = MouseEventKind::Down(MouseButton::Left);

#[test]
fn opens_on_the_findings_beside_the_frame_times() {
    let screen = Tui::new(race(), 80, 24).screen();
    assert_has(
        &screen,
        &[
            "Frame times",
            "uploads",
            "›▲ mapped-write-race",
            "21 times in 21 frames",
            "3 * SPARKS * part",
            "a fence",
            "? help",
        ],
    );
}

#[test]
fn one_key_leads_from_a_finding_to_each_thing_it_is_about() {
    let mut tui = Tui::new(race(), 80, 24);
    let leads: [(&str, &[&str]); 6] = [
        (
            "c",
            &[
                "›  86",
                "glDrawArrays(GL_TRIANGLES, 0, 12)",
                "frame 3 › world › effects",
                "after call 86",
            ],
        ),
        ("\n", &["›  86"]),
        ("e", &["›  50", "after call 50"]),
        ("b", &["3 sparks", "persistent ring", "GPU reads vertices", "Hex"]),
        ("s", &["> 59", "3 * SPARKS * part"]),
        ("r", &["━ Rule", "Fix"]),
    ];
    for (key, texts) in leads {
        assert_has(&tui.keys(key), texts);
        assert_has(&tui.keys("\x08"), &["━ Findings"]);
    }
}

#[test]
fn arrows_and_vi_keys_move_alike() {
    let (mut arrows, mut vi) = (Tui::new(race(), 80, 24), Tui::new(race(), 80, 24));
    assert_eq!(arrows.keys("3"), vi.keys("3"));
    let pairs = [
        (KeyCode::Down, "j", 87),
        (KeyCode::Right, "l", 90),
        (KeyCode::Up, "k", 89),
        (KeyCode::Left, "h", 66),
        (KeyCode::End, "G", 329),
        (KeyCode::Home, "g", 0),
    ];
    for (arrow, key, call) in pairs {
        assert_eq!(arrows.press(arrow), vi.keys(key));
        assert_eq!(vi.app.viewer.selection().call.0, call);
    }
}

#[test]
fn prompts_search_filter_and_go() {
    let mut tui = Tui::new(race(), 80, 24);
    assert_has(&tui.keys("/glCleat\x08r"), &["Search: glClear"]);
    assert_has(&tui.keys("\nn"), &["› 102"]);
    assert_has(&tui.keys("fglDrawE\n"), &["24 pass the filter", "› 106"]);
    assert_has(&tui.keys(":41\n"), &["›  41", "glMapBufferRange", "The filter hid this call"]);
    assert_has(&tui.keys(":85\n\t"), &["━ State", "2  was 1"]);
    assert_has(&tui.keys("jjj\n"), &["━ Calls", "›  40"]);
}

#[test]
fn the_mouse_follows_links_and_picks_tabs_rows_and_frames() {
    let mut tui = Tui::new(race(), 100, 30);
    assert_has(&tui.on("50 glDrawArrays", CLICK), &["›  50"]);
    assert_has(&tui.on("glUniform4f", MouseEventKind::ScrollDown), &["›  53"]);
    assert_has(&tui.on("5 Profile", CLICK), &["Frame time", "scene.c:59"]);
    assert_has(&tui.on("Groups", CLICK), &["world › effects"]);
    tui.on("4 Buffers", CLICK);
    assert_has(&tui.on("2 faces", CLICK), &["GPU reads indices"]);
    assert_has(&tui.on("Indices", CLICK), &["GL_UNSIGNED_SHORT", "as read by draw 58"]);
    tui.on("2 Frames", CLICK);
    assert_has(&tui.mouse(CLICK, 11, 4), &["frame 0 ·"]);
}

#[test]
fn help_fits_the_smallest_screen() {
    let mut tui = Tui::new(race(), 80, 24);
    let help = tui.keys("?");
    assert_has(&help, &["the earlier call involved", "go back", "quit"]);
    assert!(!help.contains('…'), "{help}");
    assert_has(&tui.keys("x"), &["Frame times"]);
}

#[test]
fn a_wide_terminal_shows_more() {
    let mut tui = Tui::new(race(), 180, 50);
    assert_has(&tui.screen(), &["─ Source", "ring[part * SPARKS + spark]", "330 calls, 24 frames"]);
    assert_has(&tui.keys("3"), &["─ Call ─", "Called by", "─ State"]);
}

#[test]
fn without_colour_the_same_text_has_none() {
    let (mut coloured, mut plain) = (Tui::new(race(), 80, 24), Tui::new(race(), 80, 24));
    plain.app = App::new(viewer(race()), false);
    let has_colour = |tui: &Tui| {
        tui.terminal
            .backend()
            .buffer()
            .content
            .iter()
            .any(|cell| (cell.fg, cell.bg) != (Color::Reset, Color::Reset))
    };
    for key in ["1", "2", "3", "4", "5", "6", "7", "?"] {
        assert_eq!(coloured.keys(key), plain.keys(key));
        assert!(has_colour(&coloured) && !has_colour(&plain), "{key}");
    }
}

#[test]
fn a_cut_trace_shows_its_calls_and_says_where_it_ends() {
    let whole = &scenes()[0];
    let mut tui = Tui::new(Trace::from_bytes(whole[..whole.len() - 5].to_vec()).unwrap(), 80, 24);
    assert_has(&tui.screen(), &["The trace ends before call 330", "mapped-write-race"]);
    assert_has(&tui.keys("3G"), &["› 329", "The trace ends before call 330"]);
}

#[test]
fn text_from_a_trace_cannot_steer_the_terminal() {
    let calls = "glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, \"\\u001b[2Jgroup\")
        glBindBuffer(GL_ARRAY_BUFFER, 1)
        glObjectLabel(GL_BUFFER, 1, -1, \"\\u001b[2Jlabel\")
        glBufferData(GL_ARRAY_BUFFER, 4, u8{27, 91, 50, 74}, GL_STATIC_DRAW)";
    let mut tui = Tui::new(Script::new().calls(calls).trace(), 140, 40);
    let screens = ["3G", "4", "5ll"].map(|keys| tui.keys(keys)).concat();
    assert_has(&screens, &[r"\u{1b}[2Jgroup", r"\u{1b}[2Jlabel"]);
    assert!(!screens.contains('\x1b'));
}

#[test]
fn no_input_on_any_size_of_terminal_breaks_it() {
    let keys: Vec<_> = "1234567jklhgGcebsroOdDnN[] SzR?/f:\t\t\n\n\x08".chars().collect();
    let mut seed = 1u64;
    let mut random = |below: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) as usize % below
    };
    for (width, height) in [(1, 1), (9, 3), (30, 8), (80, 24), (132, 6), (160, 40)] {
        for trace in [race(), Script::new().trace()] {
            let mut tui = Tui::new(trace, width, height);
            for _ in 0..40 {
                tui.keys(&keys[random(keys.len())].to_string());
                let screen =
                    tui.mouse(CLICK, random(width.into()) as u16, random(height.into()) as u16);
                assert!(
                    !screen.contains("bug in gltap")
                        && (width < 80 || screen.starts_with(" 1 Findings")),
                    "{screen}"
                );
            }
        }
    }
}
