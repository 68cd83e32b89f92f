//! One run of a program that we launch: watches its processes, and decides when it is over.

use std::ffi::{OsStr, OsString};
use std::io;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use crate::captures::Recorded;
use crate::guests::Guests;
use crate::hotkey::Hotkey;
use crate::launch::{Interposer, LIBRARY_NAME};
use crate::outputs::Outputs;
use crate::process::{self, Lifeline};
use crate::silence::{self, Silence};
use crate::{Event, Options, Progress, RecordError, signals};

/// How long processes that a recorded one has left behind get to make a first GL call.
const GRACE: Duration = Duration::from_secs(5);

/// What a run has left.
pub struct Recording {
    pub status: ExitStatus,
    /// The one with the name that was asked for comes first.
    pub traces: Vec<Recorded>,
    /// The likeliest reason, if no process made a GL call.
    pub silence: Option<Silence>,
}

/// Runs a program to its end. `hotkey` is the X name of the key that triggers, such as `F12`.
///
/// It takes over this process's signals and children, so it is for a command's main thread.
pub fn record(
    program: &OsStr,
    arguments: &[OsString],
    hotkey: &str,
    options: &Options,
    mut report: impl FnMut(Event<'_>),
) -> Result<Recording, RecordError> {
    let executable = silence::find_program(program);
    let mut guests = Guests::new(options, Outputs::new(&options.output, executable.as_deref())?);
    let interposer = Interposer::unpack(LIBRARY_NAME)?;
    let hotkey = if options.schedule.has_triggers() { Some(Hotkey::watch(hotkey)?) } else { None };
    if let Some(hotkey) = &hotkey {
        report(Event::Ready { has_hotkey: hotkey.is_some() });
    }
    let hotkey = hotkey.flatten();
    signals::catch();
    process::adopt_orphans();
    let program = Lifeline::new(interposer.launch(program, arguments)?);

    let (mut status, mut last_busy) = (None, Instant::now());
    let status = loop {
        let ended =
            guests.wait(&interposer.listener, program.descriptor().filter(|_| status.is_none()));
        let has_children = process::reap(|pid, ended| {
            status = status.or((pid == program.pid).then_some(ended));
            guests.end(pid, Some(ended));
        });
        ended.into_iter().for_each(|pid| guests.end(pid, None));
        if hotkey.as_ref().is_some_and(Hotkey::was_pressed) {
            guests.trigger();
        }
        guests.collect(&mut report);

        let running = guests.pids();
        let interrupted = signals::pass_on(if status.is_none() {
            std::slice::from_ref(&program.pid)
        } else {
            &running
        });
        match status {
            Some(status) if running.is_empty() => {
                let is_patient = !guests.have_come || last_busy.elapsed() < GRACE;
                if !has_children || interrupted || !is_patient {
                    break status;
                }
            }
            None if !has_children => return Err(RecordError::Wait(io::ErrorKind::NotFound.into())),
            _ => last_busy = Instant::now(),
        }
        let awaits_children = status.is_some() && !guests.have_come;
        report(Event::Progress(Progress { awaits_children, ..guests.progress() }));
    };
    let silence = (!guests.have_come).then(|| Silence::explain(executable.as_deref(), status));
    Ok(Recording { status, traces: guests.finish(&mut report), silence })
}
