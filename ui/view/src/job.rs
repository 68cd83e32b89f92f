//! Slow work on a thread of its own, where the newest question replaces the one before.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

/// Called from any thread when an answer is ready, so that a viewer draws again.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

/// The name of each background thread. A panic on one fails its job and nothing else.
pub const JOB_THREAD: &str = "gltap-job";

/// Why a job has no answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Cancelled,
    Failed(String),
}

impl<E: std::error::Error> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.to_string())
    }
}

/// What a running job shares with the viewer.
#[derive(Default)]
pub(crate) struct Control {
    pub cancelled: AtomicBool,
    done: AtomicU64,
    total: AtomicU64,
}

impl Control {
    /// Notes how far the work has come, and says whether it is still wanted.
    pub fn report(&self, done: u64, total: u64) -> Result<(), Stop> {
        self.done.store(done, Relaxed);
        self.total.store(total, Relaxed);
        if self.cancelled.load(Relaxed) { Err(Stop::Cancelled) } else { Ok(()) }
    }

    /// [`Self::report`] for the callbacks of the analyzer and the player.
    pub fn flow(&self, done: u64, total: u64) -> ControlFlow<()> {
        self.report(done, total).map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }
}

/// Work that is under way.
#[derive(Clone, Debug, PartialEq)]
pub struct Progress {
    /// Such as `Indexing`.
    pub activity: &'static str,
    /// From 0 to 1.
    pub fraction: f32,
    pub elapsed: Duration,
}

/// Why a panel has nothing to show.
#[derive(Clone, Debug, PartialEq)]
pub enum Missing {
    Working(Progress),
    /// A sentence or two, safe to print.
    Because(String),
}

impl Missing {
    pub(crate) fn because(reason: impl AsRef<str>) -> Self {
        let lines: Vec<_> = reason.as_ref().lines().map(gltap_trace::printable).collect();
        Self::Because(lines.join(" "))
    }
}

impl std::fmt::Display for Missing {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Working(Progress { activity, fraction, .. }) => {
                write!(f, "{activity}… {:.0}%", fraction * 100.0)
            }
            Self::Because(reason) => f.write_str(reason),
        }
    }
}

type Task<S> = Box<dyn FnOnce(&mut S) + Send>;

struct Running<A> {
    control: Arc<Control>,
    started: Instant,
    result: Receiver<Result<A, Stop>>,
}

/// Answers questions `Q` with an `A`. The thread keeps an `S` from one question to the next.
pub(crate) struct Job<Q, A, S = ()> {
    activity: &'static str,
    wake: Wake,
    tasks: Option<Sender<Task<S>>>,
    asked: Option<Q>,
    running: Option<Running<A>>,
    answer: Option<(Q, A)>,
    stop: Option<Stop>,
}

impl<Q: Clone + PartialEq, A: Send + 'static, S: Default + 'static> Job<Q, A, S> {
    pub fn new(activity: &'static str, wake: &Wake) -> Self {
        let wake = wake.clone();
        Self { activity, wake, tasks: None, asked: None, running: None, answer: None, stop: None }
    }

    /// Starts `work`, unless this is the question that was last asked.
    pub fn ask(
        &mut self,
        question: Q,
        work: impl FnOnce(&mut S, &Control) -> Result<A, Stop> + Send + 'static,
    ) {
        if self.asked.as_ref() == Some(&question) {
            return;
        }
        self.cancel();
        let (control, (reply, result)) = (Arc::<Control>::default(), channel());
        self.running = Some(Running { control: control.clone(), started: Instant::now(), result });
        (self.asked, self.stop) = (Some(question), None);
        let wake = self.wake.clone();
        let task = move |kept: &mut S| {
            let run = || control.report(0, 0).and_then(|()| work(kept, &control));
            let answer = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| {
                *kept = S::default();
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
                Err(Stop::Failed(format!("This is a bug in gltap; please report it: {text}")))
            });
            if reply.send(answer).is_ok() {
                wake();
            }
        };
        // If the thread cannot be had, the task is dropped with its sender, which `finish` notices.
        _ = self.tasks.get_or_insert_with(spawn).send(Box::new(task));
    }

    /// The newest answer, which may be that of an earlier question.
    pub fn latest(&self) -> Result<&A, Missing> {
        self.latest_if(|_| true)
    }

    /// The answer to the question that was last asked.
    pub fn current(&self) -> Result<&A, Missing> {
        self.latest_if(|question| self.asked.as_ref() == Some(question))
    }

    /// The newest answer, if its question is near enough.
    pub fn latest_if(&self, fits: impl FnOnce(&Q) -> bool) -> Result<&A, Missing> {
        match (self.answer.as_ref().filter(|(question, _)| fits(question)), &self.stop) {
            (Some((_, answer)), None) => Ok(answer),
            (_, Some(Stop::Failed(reason))) => Err(Missing::because(reason)),
            (_, Some(Stop::Cancelled)) => {
                Err(Missing::because(format!("{} was cancelled.", self.activity)))
            }
            (None, None) => Err(Missing::Working(self.progress().unwrap_or(Progress {
                activity: self.activity,
                fraction: 0.0,
                elapsed: Duration::ZERO,
            }))),
        }
    }

    /// Hands the answer over, after which the same question can be asked again.
    pub fn take(&mut self) -> Result<A, Missing> {
        self.current()?;
        self.asked = None;
        self.answer.take().map(|(_, answer)| answer).ok_or(Missing::because(""))
    }

    pub fn asked(&self) -> Option<&Q> {
        self.asked.as_ref()
    }
}

/// What the viewer does with all its jobs alike.
pub(crate) trait Activity {
    /// Takes in the result if it has come, or with `wait` once it has. Says whether it did.
    fn finish(&mut self, wait: bool) -> bool;
    fn progress(&self) -> Option<Progress>;
    fn cancel(&mut self);
    fn is_cancelled(&self) -> bool;
    /// Lets the last question be asked again.
    fn forget(&mut self);
}

impl<Q: Clone + PartialEq, A: Send + 'static, S: Default + 'static> Activity for Job<Q, A, S> {
    fn finish(&mut self, wait: bool) -> bool {
        let Some(running) = &self.running else { return false };
        let result = match running.result.try_recv() {
            Err(std::sync::mpsc::TryRecvError::Empty) if !wait => return false,
            result => result.or_else(|_| running.result.recv()),
        };
        self.running = None;
        match result.unwrap_or_else(|_| Err(Stop::Failed("No thread could be started.".into()))) {
            Ok(answer) => self.answer = self.asked.clone().map(|question| (question, answer)),
            Err(stop) => (self.answer, self.stop) = (None, Some(stop)),
        }
        true
    }

    fn progress(&self) -> Option<Progress> {
        let Running { control, started, .. } = self.running.as_ref()?;
        let fraction =
            control.done.load(Relaxed) as f32 / control.total.load(Relaxed).max(1) as f32;
        let elapsed = started.elapsed();
        Some(Progress { activity: self.activity, fraction: fraction.min(1.0), elapsed })
    }

    fn cancel(&mut self) {
        if self.running.take().is_some() {
            self.stop = Some(Stop::Cancelled);
        }
    }

    fn is_cancelled(&self) -> bool {
        self.stop == Some(Stop::Cancelled)
    }

    fn forget(&mut self) {
        self.cancel();
        (self.asked, self.stop) = (None, None);
    }
}

impl<A> Drop for Running<A> {
    fn drop(&mut self) {
        self.control.cancelled.store(true, Relaxed);
    }
}

fn spawn<S: Default + 'static>() -> Sender<Task<S>> {
    // As much as a main thread has: the GLSL parsers recurse.
    const STACK_BYTES: usize = 8 << 20;
    let (sender, tasks) = channel::<Task<S>>();
    _ = std::thread::Builder::new().name(JOB_THREAD.into()).stack_size(STACK_BYTES).spawn(|| {
        let mut kept = S::default();
        tasks.into_iter().for_each(|task| task(&mut kept));
    });
    sender
}

#[cfg(test)]
mod tests {
    use super::*;

    fn job() -> Job<u32, u32, u32> {
        Job::new("Counting", &(Arc::new(|| {}) as Wake))
    }

    fn until_cancelled(_: &mut u32, control: &Control) -> Result<u32, Stop> {
        loop {
            control.report(1, 2)?;
            std::thread::yield_now();
        }
    }

    #[test]
    fn a_new_question_ends_the_one_before() {
        let mut job = job();
        job.ask(1, until_cancelled);
        assert!(!job.finish(false));
        job.ask(2, |_, _| Ok(20));
        job.ask(2, |_, _| Ok(21));
        assert!(job.finish(true));
        assert_eq!(job.current(), Ok(&20));
    }

    #[test]
    fn a_cancelled_question_is_not_asked_again_until_it_is_forgotten() {
        let mut job = job();
        job.ask(1, until_cancelled);
        job.cancel();
        job.ask(1, |_, _| Ok(10));
        assert_eq!(job.current(), Err(Missing::because("Counting was cancelled.")));
        job.forget();
        job.ask(1, |_, _| Ok(10));
        assert!(job.finish(true) && job.current() == Ok(&10));
    }

    #[test]
    fn a_panic_fails_its_question_alone() {
        let mut job = job();
        job.ask(1, |kept, _| {
            *kept = 5;
            panic!("broken")
        });
        job.finish(true);
        assert!(job.current().unwrap_err().to_string().ends_with("report it: broken"));
        job.ask(2, |kept, _| Ok(*kept));
        assert!(job.finish(true) && job.current() == Ok(&0));
    }
}
