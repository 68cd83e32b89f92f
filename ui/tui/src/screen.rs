//! The screens, and how each shares the terminal among its panes.

use gltap_view::{Breakdown, List, Page, Panel};
use ratatui::layout::Constraint::{self, Fill, Length};
use ratatui::layout::{Layout, Rect};

/// From this many columns on, panes stand side by side.
const WIDE: u16 = 132;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Screen {
    Findings,
    Frames,
    Calls,
    Buffers,
    Profile,
    Source,
    Rule,
}

/// The chart, which takes no focus, or a panel.
pub(crate) type Pane = Option<Panel>;

/// What decides the sizes of panes, beside the terminal's.
#[derive(Clone, Copy)]
pub(crate) struct Contents {
    pub breakdown: Breakdown,
    pub findings: usize,
    pub summary_lines: usize,
}

impl Screen {
    pub const ALL: [Self; 7] = [
        Self::Findings,
        Self::Frames,
        Self::Calls,
        Self::Buffers,
        Self::Profile,
        Self::Source,
        Self::Rule,
    ];

    /// Where a link to a panel leads.
    pub fn home_of(panel: Panel) -> Self {
        match panel {
            Panel::List(List::Findings | List::Comparison) | Panel::Page(Page::Finding) => {
                Self::Findings
            }
            Panel::List(List::Frames) => Self::Frames,
            Panel::List(List::Calls | List::State) => Self::Calls,
            Panel::List(List::Buffers | List::History | List::Bytes) => Self::Buffers,
            Panel::List(List::Profile(_)) | Panel::Page(Page::Summary) => Self::Profile,
            Panel::List(List::Source) | Panel::Page(Page::Call) => Self::Source,
            Panel::Page(Page::Rule) => Self::Rule,
        }
    }

    /// The panel that has the focus when the screen is chosen.
    pub fn main_panel(self, breakdown: Breakdown) -> Panel {
        Panel::List(match self {
            Self::Findings => List::Findings,
            Self::Frames => List::Frames,
            Self::Calls => List::Calls,
            Self::Buffers => List::Buffers,
            Self::Profile => List::Profile(breakdown),
            Self::Source => List::Source,
            Self::Rule => return Panel::Page(Page::Rule),
        })
    }

    pub fn panes(self, area: Rect, contents: Contents) -> Vec<(Pane, Rect)> {
        let (list, page) = (|list| Some(Panel::List(list)), |page| Some(Panel::Page(page)));
        let main = Some(self.main_panel(contents.breakdown));
        let is_wide = area.width >= WIDE;
        let chart = (None, Length((area.height / 5 + 1).clamp(5, 11)));
        let lines = |count: usize, most: u16| Length(count.min(most.into()) as u16);
        let (top, left, right): (Vec<(Pane, Constraint)>, Vec<_>, Vec<_>) = match self {
            Self::Findings if is_wide => {
                let findings = lines(contents.findings.max(1) + 3, area.height / 3);
                (
                    vec![chart, (main, findings)],
                    vec![(page(Page::Finding), Fill(1))],
                    vec![(list(List::Source), Fill(1))],
                )
            }
            Self::Findings => {
                let findings = lines(contents.findings.max(1) + 2, area.height / 3);
                (vec![], vec![chart, (main, findings), (page(Page::Finding), Fill(1))], vec![])
            }
            Self::Frames => {
                (vec![], vec![(None, Length((area.height / 3).max(5))), (main, Fill(1))], vec![])
            }
            Self::Calls => {
                let call = is_wide.then_some((page(Page::Call), Fill(2)));
                (
                    vec![],
                    vec![(main, Fill(4))],
                    call.into_iter().chain([(list(List::State), Fill(3))]).collect(),
                )
            }
            Self::Buffers if is_wide => (
                vec![(main, Length(area.height / 3))],
                vec![(list(List::History), Fill(1))],
                vec![(list(List::Bytes), Fill(1))],
            ),
            Self::Buffers => (
                vec![],
                [main, list(List::History), list(List::Bytes)].map(|pane| (pane, Fill(1))).into(),
                vec![],
            ),
            Self::Profile => (
                vec![],
                vec![
                    (page(Page::Summary), lines(contents.summary_lines + 2, area.height / 3)),
                    (main, Fill(1)),
                ],
                vec![],
            ),
            Self::Source => (vec![], vec![(main, Fill(3))], vec![(page(Page::Call), Fill(2))]),
            Self::Rule => (vec![], vec![(main, Fill(1))], vec![]),
        };
        let stack = |panes: Vec<(Pane, Constraint)>, area: Rect| {
            let areas = Layout::vertical(panes.iter().map(|(_, height)| *height)).split(area);
            panes.into_iter().map(|(pane, _)| pane).zip(areas.to_vec()).collect::<Vec<_>>()
        };
        if !is_wide || right.is_empty() {
            return stack([left, right].concat(), area);
        }
        let mut panes = stack([top, vec![(None, Fill(1))]].concat(), area);
        let rest = panes.pop().map_or(area, |(_, rest)| rest);
        let shares = if self == Self::Calls { [Fill(3), Fill(2)] } else { [Fill(1), Fill(1)] };
        let [left_area, right_area] = Layout::horizontal(shares).spacing(2).areas(rest);
        [panes, stack(left, left_area), stack(right, right_area)].concat()
    }
}
