//! Numbers the places that make calls. Each is stored at once as a module and an offset, and again
//! when another thread has found its name.

use std::ffi::OsStr;

use std::io;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use gltap_trace::{Location, SiteId};
use rustc_hash::FxHashMap;

use crate::symbols::Symbols;

/// A return address, as an address of its file. Generated code has no file.
type Frame = (Option<Arc<Path>>, u64);

struct Module {
    range: Range<u64>,
    bias: u64,
    path: Arc<Path>,
}

pub struct Sites {
    modules: Vec<Module>,
    /// These two hold until the modules change.
    by_address: FxHashMap<u64, SiteId>,
    by_stack: FxHashMap<Box<[u64]>, SiteId>,
    by_frames: FxHashMap<Vec<Frame>, SiteId>,
    /// Sites in no module that is known, which another thread's list may be about to name.
    homeless: Vec<(SiteId, Box<[u64]>)>,
    /// The stack of each site from 1 on, and the sites whose stacks the traces do not have yet.
    stacks: Vec<Vec<Location>>,
    changed: Vec<SiteId>,
    unanswered: usize,
    questions: Sender<(SiteId, Vec<Frame>)>,
    answers: Receiver<(SiteId, Vec<Location>)>,
}

impl Sites {
    pub fn new() -> io::Result<Self> {
        let (questions, asked) = channel::<(SiteId, Vec<Frame>)>();
        let (answer, answers) = channel();
        std::thread::Builder::new().name("symbols".into()).spawn(move || {
            let mut symbols = Symbols::default();
            for (site, frames) in asked {
                let stack = frames.iter().flat_map(|frame| match &frame.0 {
                    Some(path) => symbols.describe(path, unnamed(frame)),
                    None => vec![unnamed(frame)],
                });
                if answer.send((site, stack.collect())).is_err() {
                    break;
                }
            }
        })?;
        let (by_address, by_stack, by_frames) = Default::default();
        Ok(Self {
            modules: Vec::new(),
            by_address,
            by_stack,
            by_frames,
            homeless: Vec::new(),
            stacks: Vec::new(),
            changed: Vec::new(),
            unanswered: 0,
            questions,
            answers,
        })
    }

    pub fn forget_modules(&mut self) {
        self.modules.clear();
    }

    pub fn add_module(&mut self, range: Range<u64>, bias: u64, path: &[u8]) {
        self.modules.push(Module {
            range: range.clone(),
            bias,
            path: Path::new(OsStr::from_bytes(path)).into(),
        });
        self.by_address.clear();
        self.by_stack.clear();
        let found: Vec<_> =
            self.homeless.extract_if(.., |(_, stack)| range.contains(&stack[0])).collect();
        found.into_iter().for_each(|(site, stack)| self.define(site, self.frames(&stack)));
    }

    #[inline]
    pub fn of_address(&mut self, address: u64) -> SiteId {
        if let Some(&site) = self.by_address.get(&address) {
            return site;
        }
        let site = self.look_up(&[address]);
        self.by_address.insert(address, site);
        site
    }

    /// The site of some return addresses, innermost first.
    pub fn of_stack(&mut self, stack: &[u64]) -> SiteId {
        if let &[address] = stack {
            return self.of_address(address);
        } else if let Some(&site) = self.by_stack.get(stack) {
            return site;
        }
        let site = self.look_up(stack);
        self.by_stack.insert(stack.into(), site);
        site
    }

    pub fn all(&self) -> impl Iterator<Item = (SiteId, &[Location])> {
        (1..).map(SiteId).zip(self.stacks.iter().map(Vec::as_slice))
    }

    pub fn take_changes(&mut self) -> impl Iterator<Item = (SiteId, &[Location])> {
        self.changed.drain(..).map(|site| (site, &self.stacks[site.0 as usize - 1][..]))
    }

    /// Takes in the names that have been found meanwhile.
    pub fn collect_names(&mut self) {
        while let Ok((site, stack)) = self.answers.try_recv() {
            self.unanswered -= 1;
            self.set(site, stack);
        }
    }

    /// Waits for the names that are still to come.
    pub fn await_names(&mut self) {
        while self.unanswered > 0
            && let Ok((site, stack)) = self.answers.recv()
        {
            self.unanswered -= 1;
            self.set(site, stack);
        }
    }

    #[cold]
    fn look_up(&mut self, stack: &[u64]) -> SiteId {
        let frames = self.frames(stack);
        if let Some(&site) = self.by_frames.get(&frames) {
            return site;
        }
        self.stacks.push(Vec::new());
        let site = SiteId(self.stacks.len() as u32);
        if matches!(frames.first(), Some((None, _))) {
            self.homeless.push((site, stack.into()));
        }
        self.define(site, frames);
        site
    }

    fn frames(&self, stack: &[u64]) -> Vec<Frame> {
        let frame = |&address: &u64| match self
            .modules
            .iter()
            .find(|module| module.range.contains(&address))
        {
            Some(module) => (Some(module.path.clone()), address.wrapping_sub(module.bias)),
            None => (None, address),
        };
        stack.iter().map(frame).collect()
    }

    fn define(&mut self, site: SiteId, frames: Vec<Frame>) {
        self.set(site, frames.iter().map(unnamed).collect());
        self.by_frames.insert(frames.clone(), site);
        // Without that thread, sites keep their offsets.
        self.unanswered += usize::from(self.questions.send((site, frames)).is_ok());
    }

    fn set(&mut self, site: SiteId, stack: Vec<Location>) {
        let known = &mut self.stacks[site.0 as usize - 1];
        if *known != stack {
            *known = stack;
            self.changed.push(site);
        }
    }
}

fn unnamed((path, offset): &Frame) -> Location {
    let module = path.as_ref().map(|path| path.to_string_lossy().into_owned()).unwrap_or_default();
    Location { module, offset: *offset, ..Location::default() }
}
