//! The thread that empties the rings of one process into its trace, in an order that replays.
//!
//! Each thread's records come in turns, numbered across the process, and the lowest turn goes
//! first. The rings are looked at twice: whatever happened before a record that the first look saw
//! is seen by the second.

use std::fs::File;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use gltap_channel::{Header, Ring, Settings, now_ns};
use gltap_trace::{Ending, Process};

use crate::Progress;
use crate::decode::{Decoder, Lane};

/// A look at the rings takes cache lines from the program, so they get time to fill.
const NAP: Duration = Duration::from_millis(1);
const LONGEST_NAP: Duration = Duration::from_millis(8);
const WORTH_ANOTHER_LOOK_BYTES: u64 = 256 << 10;
/// What is older than this is in the file, should gltap itself be killed.
const FLUSH_EVERY: Duration = Duration::from_secs(1);
/// A call that holds its turn for longer may be waiting for a thread that waits for us.
const LONGEST_HOLD: Duration = Duration::from_secs(1);

/// The trace of one process.
pub struct Recorded {
    pub path: PathBuf,
    pub process: Process,
    pub calls: u64,
    pub frames: u64,
    pub bytes: u64,
    /// What the recording lacks, a sentence each.
    pub remarks: Vec<String>,
    /// Why writing stopped early. The program ran on, and what was written opens.
    pub error: Option<io::Error>,
}

enum Message {
    Ring(Ring),
    Ended(Option<ExitStatus>),
}

pub struct Drain {
    messages: Sender<Message>,
    progress: Arc<Mutex<Progress>>,
    thread: JoinHandle<io::Result<Vec<String>>>,
    path: PathBuf,
    process: Process,
}

impl Drain {
    pub fn start(
        path: PathBuf,
        file: io::Result<File>,
        process: Process,
        settings: Settings,
    ) -> io::Result<Self> {
        let (messages, inbox) = channel();
        let progress = Arc::default();
        let mut worker = Worker {
            inbox,
            progress: Arc::clone(&progress),
            lanes: Vec::new(),
            ended: None,
            held: None,
        };
        let (described, started_ns) = (process.clone(), now_ns());
        let thread = thread::Builder::new()
            .name("drain".into())
            .spawn(move || worker.run(Decoder::new(file?, &described, settings, started_ns)?))?;
        Ok(Self { messages, progress, thread, path, process })
    }

    pub fn add(&self, ring: Ring) {
        if let Err(refused) = self.messages.send(Message::Ring(ring)) {
            refused.0.close();
        }
    }

    /// Says that the process writes no more.
    pub fn end(&self, status: Option<ExitStatus>) {
        // A drain that has failed has nothing to finish.
        let _ = self.messages.send(Message::Ended(status));
    }

    pub fn progress(&self) -> Progress {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn join(self) -> Recorded {
        let outcome =
            self.thread.join().unwrap_or_else(|_| Err(io::Error::other("a fault in gltap")));
        let Progress { calls, frames, bytes, .. } =
            *self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        let (remarks, error) =
            outcome.map_or_else(|error| (Vec::new(), Some(error)), |remarks| (remarks, None));
        Recorded { path: self.path, process: self.process, calls, frames, bytes, remarks, error }
    }
}

impl Message {
    fn close(self) {
        if let Self::Ring(ring) = self {
            ring.header().closed.store(true, Release);
        }
    }
}

struct Worker {
    inbox: Receiver<Message>,
    progress: Arc<Mutex<Progress>>,
    lanes: Vec<Lane>,
    ended: Option<Option<ExitStatus>>,
    /// The lowest turn that is being held, and since when.
    held: Option<(u64, Instant)>,
}

/// However the drain ends, the program must not wait for it.
impl Drop for Worker {
    fn drop(&mut self) {
        self.lanes.iter().for_each(|lane| lane.header().closed.store(true, Release));
        self.inbox.try_iter().for_each(Message::close);
    }
}

impl Worker {
    fn run(&mut self, mut decoder: Decoder) -> io::Result<Vec<String>> {
        let (mut flushed, mut nap) = (Instant::now(), NAP);
        let status = loop {
            let ended = self.ended;
            let drained = self.look(&mut decoder)?;
            if let Some(status) = ended {
                break status;
            }
            decoder.name_sites()?;
            if flushed.elapsed() >= FLUSH_EVERY {
                decoder.flush()?;
                flushed = Instant::now();
            }
            self.report(decoder.progress());
            nap = if drained == 0 { LONGEST_NAP.min(nap + NAP / 8) } else { NAP };
            if drained < WORTH_ANOTHER_LOOK_BYTES
                && self.ended.is_none()
                && let Ok(message) = self.inbox.recv_timeout(nap)
            {
                self.take(message);
            }
        };
        self.lanes.sort_by_key(|lane| lane.turn);
        for lane in &mut self.lanes {
            decoder.finish_lane(lane)?;
        }
        let ending = Ending {
            exit_status: status.and_then(|status| status.code()),
            signal: status.and_then(|status| status.signal()),
            ..Ending::default()
        };
        let (progress, remarks) = decoder.finish(ending)?;
        self.report(progress);
        Ok(remarks)
    }

    fn report(&self, progress: Progress) {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = progress;
    }

    fn take(&mut self, message: Message) {
        match message {
            Message::Ring(ring) => self.lanes.push(Lane::new(ring)),
            Message::Ended(status) => self.ended = Some(status),
        }
    }

    /// Decodes all that can be put in order, and says how many bytes that was.
    fn look(&mut self, decoder: &mut Decoder) -> io::Result<u64> {
        let written = |lane: &Lane| lane.header().written.load(Acquire) & !Header::IN_DRIVER;
        let has_ended = self.ended.is_some();
        let mut certain: Vec<u64> = self.lanes.iter().map(written).collect();
        loop {
            match self.inbox.try_recv() {
                Ok(message) => self.take(message),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => break self.ended = self.ended.or(Some(None)),
            }
        }
        certain.resize(self.lanes.len(), 0);
        let last_turn = if has_ended { u64::MAX } else { self.last_free_turn() };
        let seen: Vec<u64> = self.lanes.iter().map(written).collect();

        let mut drained = 0;
        loop {
            let lanes = self.lanes.iter_mut().enumerate();
            let waiting = lanes.filter_map(|(at, lane)| Some((lane.next_turn(seen[at])?, at)));
            let Some((_, at)) = waiting.min().filter(|&(turn, _)| turn <= last_turn) else { break };
            let lane = &mut self.lanes[at];
            if lane.position >= certain[at] {
                break;
            }
            let before = lane.position;
            decoder.decode_turn(lane, certain[at])?;
            drained += lane.position - before;
        }
        Ok(drained)
    }

    fn last_free_turn(&mut self) -> u64 {
        let held = self.lanes.iter().map(|lane| lane.header().held_turn.load(Acquire));
        let Some(turn) = held.filter(|&turn| turn != 0).min() else {
            self.held = None;
            return u64::MAX;
        };
        let since =
            self.held.filter(|held| held.0 == turn).map_or_else(Instant::now, |held| held.1);
        self.held = Some((turn, since));
        if since.elapsed() < LONGEST_HOLD { turn } else { u64::MAX }
    }
}
