//! Takes the terminal over, and gives it back as it was, also after a panic.

use std::io::{self, Stdout, stdout};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::event::{DisableMouseCapture, EnableMouseCapture};
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::backend::CrosstermBackend;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// The terminal in raw mode on its second screen, until this is dropped.
pub(crate) struct Taken(pub ratatui::Terminal<CrosstermBackend<Stdout>>);

impl Taken {
    pub fn new() -> io::Result<Self> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                // A job's panic is shown in its panel, and the viewer goes on.
                if std::thread::current().name() != Some(gltap_view::JOB_THREAD) {
                    give_back();
                    report(panic);
                }
            }));
        });
        let taken = Self(ratatui::Terminal::new(CrosstermBackend::new(stdout()))?);
        terminal::enable_raw_mode()?;
        IS_TAKEN.store(true, Ordering::SeqCst);
        execute!(stdout(), EnterAlternateScreen, EnableMouseCapture)?;
        Ok(taken)
    }

    /// Has the next screen drawn whole, not only where it differs from the last.
    pub fn repaint(&mut self) -> io::Result<()> {
        let area = self.0.get_frame().area();
        self.0.resize(area)
    }
}

impl Drop for Taken {
    fn drop(&mut self) {
        give_back();
    }
}

/// A thread of its own does this, because crossterm never returns from a terminal that has hung up.
pub(crate) fn give_back_on_signals() -> io::Result<()> {
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGTERM])?;
    let watch = move || {
        for signal in signals.forever() {
            give_back();
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().spawn(watch).map(drop)
}

/// Leaves the terminal as it was, if the viewer has it.
pub fn give_back() {
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
        // If the terminal is gone, there is nothing left to restore.
        _ = execute!(stdout(), DisableMouseCapture, LeaveAlternateScreen, cursor::Show);
        _ = terminal::disable_raw_mode();
    }
}

#[cfg(test)]
mod tests {
    use std::process::{Command, Stdio};

    /// The test runs itself on a terminal that `script` provides, and panics there.
    #[test]
    fn a_panic_gives_the_terminal_back_before_it_is_reported() {
        if std::env::var_os("PANIC_ON_A_TERMINAL").is_some() {
            std::mem::forget(super::Taken::new().unwrap());
            panic!("the reason");
        }
        let output = Command::new("script")
            .args([
                "-qc",
                "\"$PANIC_ON_A_TERMINAL\" --nocapture a_panic_gives; stty -a",
                "/dev/null",
            ])
            .env("PANIC_ON_A_TERMINAL", std::env::current_exe().unwrap())
            .env("SHELL", "/bin/sh")
            .stdin(Stdio::null())
            .output()
            .expect("cannot run script; tests/run installs it");
        let text = String::from_utf8_lossy(&output.stdout);
        let steps = ["\x1b[?1049h", "\x1b[?1000l", "\x1b[?1049l", "the reason", " icanon"];
        let places = steps.map(|step| text.find(step));
        assert!(places[0].is_some() && places.is_sorted(), "{places:?} in {text:?}");
    }
}
