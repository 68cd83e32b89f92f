//! Draws a screen: the tabs, the panes under their titles, and the status line.

use gltap_view::{
    Breakdown, Command, Decoding, List, Missing, Page, Panel, Shown, Text, Tone, Viewer,
};
use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Paragraph, Widget, Wrap};

use crate::app::{Action, App};
use crate::screen::{Contents, Screen};
use crate::theme::Theme;

/// The terminal's cells, and a note of what can be clicked in them.
pub(crate) struct Canvas<'a> {
    pub buffer: &'a mut Buffer,
    pub theme: Theme,
    pub clicks: Vec<(Rect, Action)>,
}

impl Canvas<'_> {
    /// Writes at the start of a row, with `…` where the line is cut, and gives the cells it took.
    pub fn put(&mut self, row: Rect, line: &Line<'_>) -> Rect {
        let row = row.intersection(self.buffer.area);
        if row.is_empty() {
            return row;
        }
        let (end, _) = self.buffer.set_line(row.x, row.y, line, row.width);
        if line.width() > row.width.into() {
            self.buffer[(row.right() - 1, row.y)].set_symbol("…");
        }
        Rect { width: end - row.x, height: 1, ..row }
    }

    /// The same, and moves the start of the row past it.
    pub fn append(
        &mut self,
        row: &mut Rect,
        line: impl Into<Line<'static>>,
        action: Option<Action>,
    ) {
        let taken = self.put(*row, &line.into());
        self.clicks.extend(action.map(|action| (taken, action)));
        (row.x, row.width) = (row.x + taken.width, row.width - taken.width);
    }

    pub fn put_right(&mut self, row: Rect, line: &Line<'_>) -> Rect {
        let width = line.width().min(row.width.into()) as u16;
        self.put(Rect { x: row.right() - width, width, ..row }, line)
    }

    /// A rule with a title, choices if there are any, and a caption. Gives the area below it.
    pub fn title(
        &mut self,
        area: Rect,
        (name, has_focus): (&str, bool),
        choices: Vec<(&str, bool, Action)>,
        caption: &Text,
    ) -> Rect {
        let [mut row, below] = Layout::vertical([Length(1), Fill(1)]).areas(area);
        let (rule, title) = match has_focus {
            true => (("━", self.theme.accent()), self.theme.accent()),
            false => (("─", self.theme.tone(Tone::Faint)), self.theme.tone(Tone::Strong)),
        };
        self.append(
            &mut row,
            vec![Span::styled(rule.0, rule.1), Span::styled(format!(" {name} "), title)],
            None,
        );
        for (name, is_chosen, action) in choices {
            let style = if is_chosen { self.theme.cursor() } else { Style::new() };
            self.append(&mut row, Span::styled(format!(" {name} "), style), Some(action));
        }
        if !caption.is_empty() {
            self.append(&mut row, " ", None);
            self.append(&mut row, self.theme.line(caption), follow(caption));
            self.append(&mut row, " ", None);
        }
        self.put(row, &Line::styled(rule.0.repeat(row.width.into()), rule.1));
        below
    }

    pub fn missing(&mut self, area: Rect, missing: &Missing) {
        let text = Paragraph::new(missing.to_string()).wrap(Wrap { trim: true });
        text.render(area.inner(Margin::new(2, 0)), self.buffer);
    }
}

pub(crate) fn follow(text: &Text) -> Option<Action> {
    text.link.map(|target| Action::Send(Command::Follow(target)))
}

impl App {
    pub fn draw(&mut self, frame: &mut Frame<'_>) {
        self.follow_links();
        if std::mem::replace(&mut self.scrolled_for, self.viewer.selection()) != self.scrolled_for {
            self.tops.retain(|panel, _| matches!(panel, Panel::List(_)));
        }
        let damage = self.viewer.damage();
        let damage_lines = damage.as_ref().map_or(0, |text| {
            self.theme.line(text).width().div_ceil(frame.area().width.max(1).into())
        });
        let [tabs, banner, body, status] =
            Layout::vertical([Length(1), Length(damage_lines as u16), Fill(1), Length(1)])
                .areas(frame.area());
        let mut canvas =
            Canvas { buffer: frame.buffer_mut(), theme: self.theme, clicks: Vec::new() };
        self.tabs(&mut canvas, tabs);
        Paragraph::new(self.theme.line(&damage.unwrap_or_default()))
            .wrap(Wrap { trim: true })
            .render(banner, canvas.buffer);
        self.panes(&mut canvas, body);
        let cursor = self.status(&mut canvas, status);
        if self.shows_help {
            Clear.render(body, canvas.buffer);
            crate::help::draw(&mut canvas, body);
        }
        self.clicks = canvas.clicks;
        cursor.into_iter().for_each(|x| frame.set_cursor_position((x, status.y)));
    }

    fn tabs(&self, canvas: &mut Canvas<'_>, mut row: Rect) {
        for (screen, key) in Screen::ALL.into_iter().zip(1..) {
            let mut tab = Line::from(vec![
                Span::styled(format!(" {key}"), self.theme.tone(Tone::Faint)),
                format!(" {screen:?} ").into(),
            ]);
            if screen == self.screen {
                tab = Line::styled(tab.to_string(), self.theme.cursor().bold());
            }
            canvas.append(&mut row, tab, Some(Action::Show(screen)));
        }
        let title = self.theme.line(&self.viewer.title());
        if title.width() + 2 <= row.width.into() {
            canvas.put_right(row, &title);
        }
    }

    fn panes(&mut self, canvas: &mut Canvas<'_>, body: Rect) {
        let summary_lines = self.viewer.page(Page::Summary).map_or(1, |page| page.len());
        let contents = Contents {
            breakdown: self.breakdown,
            findings: self.viewer.findings().len(),
            summary_lines,
        };
        let panes = self.screen.panes(body, contents);
        if panes.iter().all(|(pane, _)| *pane != Some(self.viewer.focus())) {
            // The terminal has become too small for it.
            self.viewer.send(Command::Focus(self.screen.main_panel(self.breakdown)));
        }
        self.panels.clear();
        for (pane, area) in panes {
            let has_focus = pane == Some(self.viewer.focus());
            let area = match (self.is_zoomed, has_focus) {
                (false, _) => area,
                (true, true) => body,
                (true, false) => Rect::ZERO,
            };
            self.panels.extend(pane.map(|panel| (panel, area)));
            match pane {
                _ if area.is_empty() => {}
                None => crate::chart::draw(canvas, area, &self.viewer),
                Some(panel) => self.panel(canvas, area, panel, has_focus),
            }
        }
    }

    fn panel(&mut self, canvas: &mut Canvas<'_>, area: Rect, panel: Panel, has_focus: bool) {
        let top = self.tops.entry(panel).or_default();
        let title = (panel.name(), has_focus);
        match panel {
            Panel::Page(page) => {
                let area = canvas.title(area, title, Vec::new(), &Text::default());
                match self.viewer.page(page) {
                    Ok(paragraphs) => crate::page::draw(canvas, area, &paragraphs, top),
                    Err(missing) => canvas.missing(area, &missing),
                }
            }
            Panel::List(list) => {
                let sheet = self.viewer.sheet(list);
                let caption = sheet.as_ref().map(|sheet| sheet.caption.clone()).unwrap_or_default();
                let area = canvas.title(area, title, choices(list, &self.viewer), &caption);
                match sheet
                    .map(|sheet| crate::table::draw(canvas, area, (list, &sheet), top, has_focus))
                {
                    Ok(rows) => self.viewer.send(Command::Show(Shown::Rows(list, rows))),
                    Err(missing) => canvas.missing(area, &missing),
                }
            }
        }
    }

    /// Gives the column of the text cursor, while a line is being typed.
    fn status(&self, canvas: &mut Canvas<'_>, mut row: Rect) -> Option<u16> {
        let (accent, faint) = (self.theme.accent(), self.theme.tone(Tone::Faint));
        if let Some(prompt) = &self.prompt {
            canvas.append(&mut row, Span::styled(format!(" {}: ", prompt.label), accent), None);
            let hidden = (prompt.text.chars().count() + 1).saturating_sub(row.width.into());
            let typed = Text::plain(prompt.text.chars().skip(hidden).collect::<String>());
            canvas.append(&mut row, self.theme.line(&typed), None);
            canvas
                .put(row, &Line::styled(if typed.is_empty() { prompt.example } else { "" }, faint));
            return Some(row.x);
        }
        let mut hints = hints(self.viewer.focus());
        if let Some(progress) = self.viewer.progress() {
            const WIDTH: usize = 20;
            let done = (progress.fraction * WIDTH as f32) as usize;
            let bar = [
                Span::styled("━".repeat(done), accent),
                Span::styled("─".repeat(WIDTH - done), faint),
            ];
            canvas.append(
                &mut row,
                [
                    vec![" ".into()],
                    bar.into(),
                    vec![format!(" {} ", Missing::Working(progress)).into()],
                ]
                .concat(),
                None,
            );
            hints = &[("Esc", "cancel")];
        } else if let Some(notice) = self.viewer.notice() {
            canvas.put(row, &self.theme.line(&Text::plain(" ").and(Tone::Changed, notice)));
            return None;
        } else if self.viewer.can_resume() {
            hints = &[("R", "resume what was cancelled")];
        }
        let hint = |(key, does): &(&str, &str)| {
            [Span::styled(format!(" {key}"), accent), Span::styled(format!(" {does} "), faint)]
        };
        let always = [("?", "help"), ("q", "quit")];
        row.width -= canvas.put_right(row, &always.iter().flat_map(hint).collect()).width;
        let back = self.viewer.can_go_back().then_some(&("Bksp", "back"));
        for hint in back.into_iter().chain(hints).map(|it| Line::from(hint(it).to_vec())) {
            if hint.width() <= row.width.into() {
                canvas.append(&mut row, hint, None);
            }
        }
        None
    }
}

fn choices(list: List, viewer: &Viewer) -> Vec<(&'static str, bool, Action)> {
    match list {
        List::Profile(now) => {
            Breakdown::ALL.map(|it| (it.name(), it == now, Action::Breakdown(it))).into()
        }
        List::Bytes => Decoding::ALL
            .map(|it| (it.name(), it == viewer.decoding(), Action::Send(Command::Decode(it))))
            .into(),
        _ => Vec::new(),
    }
}

/// The keys that matter most in a panel, the first the most.
fn hints(focus: Panel) -> &'static [(&'static str, &'static str)] {
    match focus {
        Panel::List(List::Findings | List::Comparison)
        | Panel::Page(Page::Finding | Page::Rule) => &[
            ("c", "call"),
            ("e", "earlier"),
            ("b", "buffer"),
            ("s", "source"),
            ("r", "rule"),
            ("Tab", "pane"),
            ("o", "next occurrence"),
        ],
        Panel::List(List::Frames) => {
            &[("Enter", "calls"), ("S", "sort"), ("m", "measure GPU time"), (":", "go to")]
        }
        Panel::List(List::Calls | List::Source) | Panel::Page(Page::Call) => &[
            ("/", "search"),
            ("f", "filter"),
            (":", "go to"),
            ("Tab", "pane"),
            ("s", "source"),
            ("b", "buffer"),
            ("d", "next draw"),
            ("Space", "fold"),
            ("←→", "frame"),
        ],
        Panel::List(List::State) => {
            &[("Enter", "call that set it"), ("b", "buffer"), ("Tab", "pane"), ("z", "zoom")]
        }
        Panel::List(List::Buffers | List::History | List::Bytes) => {
            &[("Enter", "open"), ("←→", "decode"), ("Tab", "pane"), ("z", "zoom"), ("S", "sort")]
        }
        Panel::List(List::Profile(_)) | Panel::Page(Page::Summary) => {
            &[("←→", "breakdown"), ("S", "sort"), ("Enter", "call"), ("m", "measure GPU time")]
        }
    }
}
