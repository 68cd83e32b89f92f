//! Runs glslang in a process of its own, with bounds on its time and memory.
//!
//! glslang has no bounds itself, and was not written for hostile text. A worker is a fork without
//! an `exec`, so that any program can use this crate. It stays for later shaders, because the first
//! one pays for the tables of built-in functions.

use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::sync::{Mutex, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Problem, Result};

/// The processor time that one request may take.
const MOST_SECONDS: u32 = 5;
const MOST_BYTES: u64 = 1 << 30;
/// glslang recurses once for each operator of an expression. Only touched pages cost memory.
const STACK_BYTES: usize = 512 << 20;

/// The processes that answer with one function.
pub(crate) struct Workers<Q, A> {
    answer: fn(Q) -> A,
    idle: Mutex<Vec<Worker>>,
}

struct Worker {
    pid: libc::pid_t,
    socket: UnixStream,
}

impl<Q: Serialize + DeserializeOwned, A: Serialize + DeserializeOwned> Workers<Q, A> {
    /// `answer` must take no lock that this process ever holds, as a fork copies locks as they are.
    pub const fn new(answer: fn(Q) -> A) -> Self {
        Self { answer, idle: Mutex::new(Vec::new()) }
    }

    pub fn ask(&self, question: &Q) -> Result<A> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let waiting = idle().pop();
        let mut worker = waiting.map_or_else(|| self.start(), Ok).map_err(Problem::NoWorker)?;
        match send(&mut worker.socket, question).and_then(|()| receive(&mut worker.socket)) {
            Ok(answer) => {
                idle().push(worker);
                Ok(answer)
            }
            Err(_) => Err(match worker.end() {
                libc::SIGPROF => Problem::TooSlow { seconds: MOST_SECONDS },
                _ => Problem::Crashed { gibibytes: MOST_BYTES >> 30 },
            }),
        }
    }

    fn start(&self) -> io::Result<Worker> {
        let (socket, far_end) = UnixStream::pair()?;
        let answer = self.answer;
        // SAFETY: the child only allocates, which the C library keeps sound across a fork, and calls
        // `answer`. It never returns, so it drops nothing that the parent owns.
        let fork = move || match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                _ = std::panic::catch_unwind(move || serve(far_end, answer));
                // SAFETY: it takes no pointers.
                unsafe { libc::_exit(0) }
            }
            pid => Ok(Worker { pid, socket }),
        };
        // The child goes on with the stack of the thread that forked.
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().name("glslang".into()).stack_size(STACK_BYTES);
            thread.spawn_scoped(scope, fork)?.join().expect("forking does not panic")
        })
    }
}

impl Worker {
    /// Gives the signal that ended it.
    fn end(self) -> i32 {
        let mut status = 0;
        // SAFETY: the process is our child and has not been waited for, so the id is still its own.
        unsafe {
            libc::kill(self.pid, libc::SIGKILL);
            libc::waitpid(self.pid, &mut status, 0);
        }
        libc::WTERMSIG(status)
    }
}

/// Answers until the parent closes its end.
fn serve<Q: DeserializeOwned, A: Serialize>(
    mut socket: UnixStream,
    answer: fn(Q) -> A,
) -> io::Result<()> {
    leave_parent(socket.as_raw_fd());
    loop {
        let question = receive(&mut socket)?;
        let time = |seconds: u32| libc::timeval { tv_sec: seconds.into(), tv_usec: 0 };
        let timer = libc::itimerval { it_interval: time(0), it_value: time(MOST_SECONDS) };
        // SAFETY: the timer outlives the call, and the old one is not asked for.
        unsafe { libc::setitimer(libc::ITIMER_PROF, &timer, std::ptr::null_mut()) };
        send(&mut socket, &answer(question))?;
    }
}

/// Gives up the parent's files and signal handlers, and bounds what is added to its memory.
fn leave_parent(kept: i32) {
    let sizes = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
    let pages = sizes.split(' ').next().and_then(|pages| pages.parse::<u64>().ok());
    // SAFETY: the structures outlive their calls, and nothing here uses the closed files again.
    unsafe {
        if let Some(pages) = pages {
            let bytes = pages * libc::sysconf(libc::_SC_PAGESIZE) as u64 + MOST_BYTES;
            libc::setrlimit(libc::RLIMIT_AS, &libc::rlimit { rlim_cur: bytes, rlim_max: bytes });
        }
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        for signal in 1..libc::SIGRTMIN() {
            libc::signal(signal, libc::SIG_DFL);
        }
        let none: libc::sigset_t = std::mem::zeroed();
        libc::sigprocmask(libc::SIG_SETMASK, &none, std::ptr::null_mut());
        // `close_range` is from Linux 5.9 on. Before it, the usual limit of files has to do.
        let has_range = libc::syscall(libc::SYS_close_range, kept + 1, u32::MAX, 0) == 0;
        for file in (0..if has_range { kept } else { 1024 }).filter(|&file| file != kept) {
            libc::close(file);
        }
    }
}

fn send(socket: &mut UnixStream, message: &impl Serialize) -> io::Result<()> {
    let json = serde_json::to_vec(message)?;
    socket.write_all(&[&json.len().to_le_bytes(), &json[..]].concat())
}

fn receive<T: DeserializeOwned>(socket: &mut UnixStream) -> io::Result<T> {
    let (mut len, mut json) = ([0; 8], Vec::new());
    socket.read_exact(&mut len)?;
    socket.take(u64::from_le_bytes(len)).read_to_end(&mut json)?;
    Ok(serde_json::from_slice(&json)?)
}
