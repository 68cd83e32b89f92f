//! What `record` and `attach` say while they run, and when they end.

use std::path::Path;

use gltap_analysis::units::counted;
use gltap_recorder::{Event, Progress, Recorded};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};

use crate::output;

pub struct Status {
    line: ProgressBar,
    has_explained_wait: bool,
    has_failed: bool,
}

impl Status {
    pub fn new() -> anyhow::Result<Self> {
        let line = ProgressBar::no_length().with_style(ProgressStyle::with_template("{msg}")?);
        Ok(Self { line, has_explained_wait: false, has_failed: false })
    }

    /// Shows an event. `ready` is the remark for [`Event::Ready`], with a hotkey or without.
    pub fn show(&mut self, event: Event<'_>, ready: impl FnOnce(bool) -> String) {
        match event {
            Event::Ready { has_hotkey } => output::remark(ready(has_hotkey)),
            Event::Progress(Progress { awaits_children: true, .. }) if !self.has_explained_wait => {
                self.has_explained_wait = true;
                output::remark("the program has ended; waiting for what it started (Ctrl-C stops)");
            }
            Event::Progress(Progress { calls: 0, .. }) if self.line.message().is_empty() => {}
            Event::Progress(Progress { calls: 0, .. }) => self.line.set_message(""),
            Event::Progress(Progress { calls, frames, bytes, .. }) => {
                self.line
                    .set_message(format!("gltap: recording: {}", amounts(frames, calls, bytes)));
            }
            Event::Remark(remark) => output::remark(remark),
            Event::Written(trace) => {
                self.has_failed |= trace.error.is_some();
                self.line.suspend(|| summarize(trace));
            }
        }
    }

    /// Says what to type next. Gives whether every trace was written to its end.
    pub fn finish(self, traces: &[Recorded]) -> bool {
        self.line.finish_and_clear();
        if let Some(main) = traces.first().filter(|trace| trace.calls > 0) {
            output::remark(format!("next: gltap analyze {}", quoted(&main.path)));
        }
        !self.has_failed
    }
}

fn amounts(frames: u64, calls: u64, bytes: u64) -> String {
    format!("{}, {}, {}", counted(frames, "frame"), counted(calls, "call"), HumanBytes(bytes))
}

fn summarize(trace: &Recorded) {
    let Recorded { path, process, calls, frames, bytes, .. } = trace;
    let (path, amounts) = (path.display(), amounts(*frames, *calls, *bytes));
    let name = process.executable.rsplit('/').next().unwrap_or_default();
    let from = match process.first_frame {
        0 => String::new(),
        frame => format!(" from frame {frame}"),
    };
    match &trace.error {
        None => output::remark(format!("wrote {path} ({name}{from}): {amounts}")),
        Some(error) => output::error(&anyhow::anyhow!(
            "recording to {path} stopped early: {error}\n\
             The program ran on, and what was written before can be opened."
        )),
    }
    trace.remarks.iter().for_each(output::remark);
}

/// A path as it is typed into a shell.
fn quoted(path: &Path) -> String {
    let path = path.to_string_lossy();
    let is_plain = path.chars().all(|c| c.is_alphanumeric() || "/._-+".contains(c));
    if is_plain { path.into_owned() } else { format!("'{}'", path.replace('\'', r"'\''")) }
}
