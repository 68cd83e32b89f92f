//! Turns keys and the mouse into actions.

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use gltap_view::Direction::{self, Backward, Forward};
use gltap_view::{Breakdown, Command, Decoding, Lead, List, Panel, Stride};
use ratatui::layout::Position;

use crate::app::{Action, App, Prompt};
use crate::screen::Screen;

const WHEEL_ROWS: isize = 3;
const QUERY_EXAMPLE: &str = "glDraw -GL_LINES hud.c frame:3-5 thread:1";

/// The key that follows each lead.
pub(crate) const LEADS: [(char, Lead); 5] = [
    ('c', Lead::Call),
    ('e', Lead::Earlier),
    ('b', Lead::Buffer),
    ('s', Lead::Source),
    ('r', Lead::Rule),
];

/// The neighbour of `now`, going round the ends.
fn beside<T: Copy + PartialEq>(all: &[T], now: T, direction: Direction) -> T {
    let step = if direction == Forward { 1 } else { all.len().saturating_sub(1) };
    all.iter().position(|&other| other == now).map_or(now, |place| all[(place + step) % all.len()])
}

impl App {
    pub fn handle(&mut self, event: &Event) {
        match *event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.key(key),
            Event::Mouse(mouse) => self.mouse(mouse),
            _ => {}
        }
    }

    fn send(&mut self, command: Command) {
        self.act(Action::Send(command));
    }

    fn key(&mut self, key: KeyEvent) {
        let is_control = key.modifiers.contains(KeyModifiers::CONTROL);
        if let Some(prompt) = self.prompt.take() {
            return self.type_into(prompt, key.code, is_control);
        }
        if is_control && key.code == KeyCode::Char('c') {
            self.is_done = true;
        }
        if std::mem::take(&mut self.shows_help) {
            return;
        }
        let focus = self.viewer.focus();
        let page = self
            .panels
            .iter()
            .find(|(panel, _)| *panel == focus)
            .map_or(1, |(_, area)| area.height.saturating_sub(3).max(1) as isize);
        match (key.code, is_control) {
            (KeyCode::Down | KeyCode::Char('j'), false) => self.scroll(focus, 1),
            (KeyCode::Up | KeyCode::Char('k'), false) => self.scroll(focus, -1),
            (KeyCode::PageDown, _) | (KeyCode::Char('f'), true) => self.scroll(focus, page),
            (KeyCode::PageUp, _) | (KeyCode::Char('b'), true) => self.scroll(focus, -page),
            (KeyCode::Char('d'), true) => self.scroll(focus, (page + 1) / 2),
            (KeyCode::Char('u'), true) => self.scroll(focus, -(page + 1) / 2),
            (KeyCode::Home | KeyCode::Char('g'), _) => self.scroll(focus, isize::MIN),
            (KeyCode::End | KeyCode::Char('G'), _) => self.scroll(focus, isize::MAX),
            (KeyCode::Right | KeyCode::Char('l'), false) => self.sideways(Forward),
            (KeyCode::Left | KeyCode::Char('h'), false) => self.sideways(Backward),
            (KeyCode::Tab, _) => self.next_pane(Forward),
            (KeyCode::BackTab, _) => self.next_pane(Backward),
            (KeyCode::Enter, _) => self.send(match focus {
                Panel::List(list) => Command::Open(list),
                Panel::Page(_) => Command::Lead(Lead::Call),
            }),
            (KeyCode::Esc, _) if self.viewer.progress().is_some() => self.send(Command::Cancel),
            (KeyCode::Esc | KeyCode::Backspace, _) | (KeyCode::Char('o' | 'h'), true) => {
                self.send(Command::Back)
            }
            (KeyCode::Char(letter), false) => self.letter(letter),
            _ => {}
        }
    }

    fn letter(&mut self, letter: char) {
        let direction =
            if letter.is_ascii_uppercase() || letter == '[' { Backward } else { Forward };
        let mut ask = |label, example, text: &str, command| {
            self.prompt = Some(Prompt { label, example, text: text.into(), command })
        };
        match letter {
            '/' => ask("Search", QUERY_EXAMPLE, "", Command::Search),
            'f' => ask("Filter", QUERY_EXAMPLE, self.viewer.filter(), Command::Filter),
            ':' => ask("Go to", "a call such as 1200, or a frame such as f30", "", Command::GoTo),
            '1'..='7' => self.act(Action::Show(Screen::ALL[letter as usize - '1' as usize])),
            'n' | 'N' => self.send(Command::Step(Stride::Match, direction)),
            'o' | 'O' => self.send(Command::Step(Stride::Occurrence, direction)),
            'd' | 'D' => self.send(Command::Step(Stride::Draw, direction)),
            ']' | '[' => self.send(Command::Step(Stride::Frame, direction)),
            ' ' => self.send(Command::Fold),
            'S' => self.sort_by_next_column(),
            'm' => self.send(Command::MeasureGpu),
            'R' => self.send(Command::Resume),
            'z' => self.is_zoomed = !self.is_zoomed,
            '?' => self.shows_help = true,
            'q' => self.is_done = true,
            _ => LEADS
                .iter()
                .filter(|(key, _)| *key == letter)
                .for_each(|&(_, lead)| self.send(Command::Lead(lead))),
        }
    }

    fn type_into(&mut self, mut prompt: Prompt, key: KeyCode, is_control: bool) {
        match (key, is_control) {
            (KeyCode::Enter, _) => return self.send((prompt.command)(prompt.text)),
            (KeyCode::Esc, _) | (KeyCode::Char('c'), true) => return,
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => _ = prompt.text.pop(),
            (KeyCode::Char('u'), true) => prompt.text.clear(),
            (KeyCode::Char('w'), true) => {
                prompt.text.truncate(prompt.text.trim_end().rfind(' ').map_or(0, |at| at + 1))
            }
            (KeyCode::Char(letter), false) => prompt.text.push(letter),
            _ => {}
        }
        self.prompt = Some(prompt);
    }

    fn scroll(&mut self, panel: Panel, rows: isize) {
        match panel {
            Panel::List(list) => self.send(Command::Move(list, rows)),
            Panel::Page(_) => {
                _ = self.tops.entry(panel).and_modify(|top| *top = top.saturating_add_signed(rows))
            }
        }
    }

    fn sideways(&mut self, direction: Direction) {
        match self.screen {
            Screen::Profile => {
                self.act(Action::Breakdown(beside(&Breakdown::ALL, self.breakdown, direction)))
            }
            Screen::Buffers => self.send(Command::Decode(beside(
                &Decoding::ALL,
                self.viewer.decoding(),
                direction,
            ))),
            _ => self.send(Command::Step(Stride::Frame, direction)),
        }
    }

    fn next_pane(&mut self, direction: Direction) {
        let panels: Vec<_> = self.panels.iter().map(|(panel, _)| *panel).collect();
        self.send(Command::Focus(beside(&panels, self.viewer.focus(), direction)));
    }

    /// After the last column, the list is in its own order again.
    fn sort_by_next_column(&mut self) {
        let list = match self.viewer.focus() {
            Panel::List(list) => list,
            Panel::Page(_) => List::Findings,
        };
        let column = self.viewer.sheet(list).ok().and_then(|sheet| {
            let mut later = sheet.sorted_by().map_or(0, |column| column + 1)..sheet.columns.len();
            later.find(|&column| sheet.columns[column].is_sortable).or(sheet.sorted_by())
        });
        column.into_iter().for_each(|column| self.send(Command::Sort(list, column)));
    }

    fn mouse(&mut self, mouse: MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        let panel = self.panels.iter().find(|(_, area)| area.contains(at)).map(|(panel, _)| *panel);
        match (mouse.kind, panel) {
            (MouseEventKind::Down(_), _) if self.shows_help => self.shows_help = false,
            (MouseEventKind::ScrollDown, Some(panel)) => self.scroll(panel, WHEEL_ROWS),
            (MouseEventKind::ScrollUp, Some(panel)) => self.scroll(panel, -WHEEL_ROWS),
            (MouseEventKind::Down(MouseButton::Right), _) => self.send(Command::Back),
            (MouseEventKind::Down(MouseButton::Left), _) => {
                panel.into_iter().for_each(|panel| self.send(Command::Focus(panel)));
                let action = self
                    .clicks
                    .iter()
                    .rfind(|(area, _)| area.contains(at))
                    .map(|(_, action)| action.clone());
                action.into_iter().for_each(|action| self.act(action));
            }
            _ => {}
        }
    }
}
