//! The terminal viewer. It turns events into the commands of `gltap-view`, and draws its panels.

mod app;
mod chart;
mod draw;
mod help;
mod input;
mod page;
mod screen;
mod table;
mod terminal;
mod theme;

use std::io;

use std::time::{Duration, Instant};

use crossterm::event::{self, Event, KeyCode, KeyModifiers, MouseEventKind};
use gltap_view::Viewer;
use signal_hook::consts::SIGTSTP;

pub use app::App;
use terminal::Taken;
pub use terminal::give_back;

/// How long to wait for a key before looking for answers.
const BUSY_WAIT: Duration = Duration::from_millis(5);
const IDLE_WAIT: Duration = Duration::from_secs(60);
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

/// Runs the viewer on this process's terminal, until the user or a signal ends it.
pub fn run(viewer: Viewer) -> io::Result<()> {
    terminal::give_back_on_signals()?;
    let has_color = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let (mut app, mut terminal) = (App::new(viewer, has_color), Taken::new()?);
    let mut drawn = None::<Instant>;
    while !app.is_done {
        let was_timing = app.viewer.is_timing_gpu();
        let has_news = app.viewer.poll();
        if was_timing && !app.viewer.is_timing_gpu() {
            // Vulkan drivers print warnings across the screen.
            terminal.repaint()?;
        }
        if has_news
            || drawn.is_none_or(|at| app.viewer.is_busy() && at.elapsed() >= PROGRESS_PERIOD)
        {
            terminal.0.draw(|frame| app.draw(frame))?;
            drawn = Some(Instant::now());
        }
        if !event::poll(if app.viewer.is_busy() { BUSY_WAIT } else { IDLE_WAIT })? {
            continue;
        }
        match event::read()? {
            Event::Mouse(mouse) if mouse.kind == MouseEventKind::Moved => continue,
            Event::Key(key)
                if (key.modifiers, key.code) == (KeyModifiers::CONTROL, KeyCode::Char('l')) =>
            {
                terminal.repaint()?
            }
            Event::Key(key)
                if (key.modifiers, key.code) == (KeyModifiers::CONTROL, KeyCode::Char('z')) =>
            {
                drop(terminal);
                signal_hook::low_level::raise(SIGTSTP)?;
                terminal = Taken::new()?;
            }
            event => app.handle(&event),
        }
        drawn = None;
    }
    Ok(())
}
