//! One run of a program: hands out rings, watches its processes, and decides when it is over.

use std::ffi::OsString;
use std::io::{self, Read};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use gltap_channel::{Request, Ring, Settings, send_ring};

use crate::drain::{Drain, Recorded};
use crate::launch::Interposer;
use crate::outputs::Outputs;
use crate::process::{self, Lifeline};
use crate::silence::{self, Silence};
use crate::{RecordError, signals};

const TICK: Duration = Duration::from_millis(100);
/// How long processes that a recorded one has left behind get to make a first GL call.
const GRACE: Duration = Duration::from_secs(5);
/// The first threads of a process get large rings, which ride out the pauses for compression.
const RING_BYTES: [usize; 4] = [16 << 20, 8 << 20, 4 << 20, 4 << 20];
const LATER_RING_BYTES: usize = 512 << 10;

/// What to record.
pub struct Options {
    pub program: OsString,
    pub arguments: Vec<OsString>,
    pub output: PathBuf,
    pub settings: Settings,
}

/// How far a recording has come, over all its processes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub calls: u64,
    pub frames: u64,
    pub bytes: u64,
    /// The program has ended, and what it left running has made no GL call yet.
    pub awaits_children: bool,
}

/// What a run has left.
pub struct Recording {
    pub status: ExitStatus,
    /// One for each process that made GL calls, the one with the most frames first.
    pub traces: Vec<Recorded>,
    /// The likeliest reason, if there are none.
    pub silence: Option<Silence>,
}

/// A process that is being recorded.
struct Guest {
    lifeline: Lifeline,
    drain: Drain,
    rings: usize,
    has_ended: bool,
    /// Why a thread got no ring.
    refusal: Option<io::Error>,
}

impl Guest {
    fn join(self) -> Recorded {
        let recorded = self.drain.join();
        Recorded { error: recorded.error.or(self.refusal), ..recorded }
    }
}

struct Session<'a> {
    options: &'a Options,
    outputs: Outputs,
    guests: Vec<Guest>,
}

/// Runs a program to its end, and reports progress some ten times a second.
///
/// It takes over this process's signals and children, so it is for a command's main thread.
pub fn record(
    options: &Options,
    mut report: impl FnMut(Progress),
) -> Result<Recording, RecordError> {
    let executable = silence::find_program(&options.program);
    let outputs = Outputs::new(&options.output, executable.as_deref())
        .map_err(|source| RecordError::Output { path: options.output.clone(), source })?;
    let interposer = Interposer::unpack()?;
    signals::catch();
    process::adopt_orphans();
    let program = Lifeline::new(interposer.launch(&options.program, &options.arguments)?);

    let mut session = Session { options, outputs, guests: Vec::new() };
    let (mut status, mut last_busy) = (None, Instant::now());
    let status = loop {
        let lifelines = session.running().map(|guest| &guest.lifeline);
        let lifelines = lifelines.chain(status.is_none().then_some(&program));
        let descriptors = lifelines.filter_map(Lifeline::descriptor);
        process::wait_for_any(descriptors.chain([interposer.listener.as_raw_fd()]), TICK);
        while let Ok((stream, _)) = interposer.listener.accept() {
            // The program says so itself if it gets no ring.
            let _ = session.serve(stream);
        }
        let ended: Vec<i32> = session
            .running()
            .filter(|guest| guest.lifeline.has_ended())
            .map(|guest| guest.lifeline.pid)
            .collect();
        let has_children = process::reap(|pid, ended| {
            status = status.or((pid == program.pid).then_some(ended));
            session.end(pid, Some(ended));
        });
        ended.into_iter().for_each(|pid| session.end(pid, None));

        let running: Vec<i32> = session.running().map(|guest| guest.lifeline.pid).collect();
        let interrupted = signals::pass_on(if status.is_none() {
            std::slice::from_ref(&program.pid)
        } else {
            &running
        });
        match status {
            Some(status) if running.is_empty() => {
                let is_patient = session.guests.is_empty() || last_busy.elapsed() < GRACE;
                if !has_children || interrupted || !is_patient {
                    break status;
                }
            }
            None if !has_children => return Err(RecordError::Wait(io::ErrorKind::NotFound.into())),
            _ => last_busy = Instant::now(),
        }
        report(Progress {
            awaits_children: status.is_some() && session.guests.is_empty(),
            ..session.progress()
        });
    };
    let mut traces: Vec<_> = session.guests.into_iter().map(Guest::join).collect();
    // If that fails, each trace keeps a name, which the caller reports.
    let _ = session.outputs.put_main_first(&mut traces);
    let silence = traces.is_empty().then(|| Silence::explain(executable.as_deref(), status));
    Ok(Recording { status, traces, silence })
}

impl Session<'_> {
    fn running(&self) -> impl Iterator<Item = &Guest> {
        self.guests.iter().filter(|guest| !guest.has_ended)
    }

    fn progress(&self) -> Progress {
        self.guests.iter().map(|guest| guest.drain.progress()).fold(
            Progress::default(),
            |sum, each| Progress {
                calls: sum.calls + each.calls,
                frames: sum.frames + each.frames,
                bytes: sum.bytes + each.bytes,
                ..sum
            },
        )
    }

    fn end(&mut self, pid: i32, status: Option<ExitStatus>) {
        for guest in
            self.guests.iter_mut().filter(|guest| guest.lifeline.pid == pid && !guest.has_ended)
        {
            guest.has_ended = true;
            guest.drain.end(status);
        }
    }

    /// Gives a thread its ring. The drain has it first, so no call can be seen before it is.
    fn serve(&mut self, mut stream: UnixStream) -> io::Result<()> {
        let (pid, mut request) = (process::peer(&stream)?, [0]);
        stream.set_read_timeout(Some(GRACE))?;
        stream.read_exact(&mut request)?;
        if request[0] == Request::NewProcess as u8 {
            // It may have been recorded before, and executed another program.
            self.end(pid, None);
            let (path, file) = self.outputs.open(pid);
            let drain = Drain::start(path, file, process::describe(pid), self.options.settings)?;
            self.guests.push(Guest {
                lifeline: Lifeline::new(pid),
                drain,
                rings: 0,
                has_ended: false,
                refusal: None,
            });
        }
        let guest = self.guests.iter_mut().rfind(|guest| guest.lifeline.pid == pid);
        let guest = guest.ok_or(io::ErrorKind::NotFound)?;
        let size_bytes = RING_BYTES.get(guest.rings).copied().unwrap_or(LATER_RING_BYTES);
        // A limit on the size of files holds for shared memory too.
        let sizes = std::iter::successors(Some(size_bytes), |size| Some(size / 2));
        let mut rings = sizes
            .take_while(|&size| size >= Ring::LEAST_BYTES)
            .map(|size| Ring::create(size, self.options.settings));
        let Some((ring, file)) = rings.find_map(Result::ok) else {
            guest.refusal =
                Some(io::Error::other("shared memory cannot be made; check ulimit -f, -n and -v"));
            return Ok(());
        };
        guest.rings += 1;
        guest.drain.add(ring);
        send_ring(&stream, &file)
    }
}
