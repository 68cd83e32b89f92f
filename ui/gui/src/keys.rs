//! The keys, which are those of the terminal viewer where they can be.

use egui::{Event, Key, Modifiers, PointerButton, Ui};
use gltap_view::Direction::{Backward, Forward};
use gltap_view::{Command, Lead, Panel, Stride};

use crate::dialog::Purpose;
use crate::panels::Field;

const PAGE_ROWS: isize = 15;

/// What a key, a menu or a button asks for.
pub enum Request {
    Send(Command),
    Choose(Purpose),
    Open(std::path::PathBuf),
    Type(Field),
    ResetLayout,
    Quit,
}

pub const HELP: [(&str, &str); 14] = [
    ("↑ ↓ j k", "Move in the list that was last clicked"),
    ("Enter", "Follow its row; so does a double click"),
    ("Backspace", "Go back"),
    ("c e b s r", "The finding's call, earlier call, buffer, source, rule"),
    ("← → h l", "Frame before, frame after"),
    ("d o n", "Next draw, occurrence, match; with Shift, the last"),
    ("/ f :", "Search, filter, go to"),
    ("Space", "Fold the debug group"),
    ("m", "Measure GPU times"),
    ("Esc", "Cancel what runs in the background"),
    ("Ctrl+O", "Open a trace"),
    ("Wheel", "Zoom a picture; with Ctrl, a buffer's bytes"),
    ("Drag", "Move a picture, or a panel by its tab"),
    ("Double click", "Show all of a picture"),
];

pub fn read(ui: &Ui, focus: Option<Panel>) -> Vec<Request> {
    let is_typing = ui.egui_wants_keyboard_input() || ui.any_popup_open();
    let request = |event: &Event| match *event {
        Event::Key {
            key: Key::O,
            pressed: true,
            modifiers: Modifiers { command: true, .. },
            ..
        } => Some(Request::Choose(Purpose::Open)),
        Event::Key {
            key: Key::Q,
            pressed: true,
            modifiers: Modifiers { command: true, .. },
            ..
        } => Some(Request::Quit),
        Event::PointerButton { button: PointerButton::Extra1, pressed: true, .. } => {
            Some(Request::Send(Command::Back))
        }
        Event::Key { key, pressed: true, modifiers, .. } if !is_typing => {
            request(key, modifiers, focus?)
        }
        _ => None,
    };
    ui.input(|input| input.events.iter().filter_map(request).collect())
}

fn request(key: Key, modifiers: Modifiers, focus: Panel) -> Option<Request> {
    let direction = if modifiers.shift { Backward } else { Forward };
    let list = match focus {
        Panel::List(list) => list,
        Panel::Page(_) => gltap_view::List::Findings,
    };
    Some(Request::Send(match key {
        Key::F if modifiers.command => return Some(Request::Type(Field::Search)),
        Key::G if modifiers.command => return Some(Request::Type(Field::GoTo)),
        Key::ArrowLeft if modifiers.alt => Command::Back,
        _ if modifiers.command || modifiers.alt => return None,
        Key::Slash => return Some(Request::Type(Field::Search)),
        Key::F => return Some(Request::Type(Field::Filter)),
        Key::Colon => return Some(Request::Type(Field::GoTo)),
        Key::ArrowDown | Key::J => Command::Move(list, 1),
        Key::ArrowUp | Key::K => Command::Move(list, -1),
        Key::PageDown => Command::Move(list, PAGE_ROWS),
        Key::PageUp => Command::Move(list, -PAGE_ROWS),
        Key::Home => Command::Move(list, isize::MIN),
        Key::End => Command::Move(list, isize::MAX),
        Key::ArrowRight | Key::L => Command::Step(Stride::Frame, Forward),
        Key::ArrowLeft | Key::H => Command::Step(Stride::Frame, Backward),
        Key::Enter => Command::Open(list),
        Key::Backspace => Command::Back,
        Key::Escape => Command::Cancel,
        Key::Space => Command::Fold,
        Key::M => Command::MeasureGpu,
        Key::C => Command::Lead(Lead::Call),
        Key::E => Command::Lead(Lead::Earlier),
        Key::B => Command::Lead(Lead::Buffer),
        Key::S => Command::Lead(Lead::Source),
        Key::R => Command::Lead(Lead::Rule),
        Key::D => Command::Step(Stride::Draw, direction),
        Key::O => Command::Step(Stride::Occurrence, direction),
        Key::N | Key::F3 => Command::Step(Stride::Match, direction),
        _ => return None,
    }))
}
