//! Numbers the places that make calls. Each is stored at once as a module and an offset, and again
//! when another thread has found its name.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use gltap_trace::{Location, SiteId, Writer};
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
            questions,
            answers,
        })
    }

    pub fn forget_modules(&mut self) {
        self.modules.clear();
    }

    pub fn add_module(
        &mut self,
        range: Range<u64>,
        bias: u64,
        path: &[u8],
        writer: &mut Writer<File>,
    ) -> io::Result<()> {
        self.modules.push(Module {
            range: range.clone(),
            bias,
            path: Path::new(OsStr::from_bytes(path)).into(),
        });
        self.by_address.clear();
        self.by_stack.clear();
        let found: Vec<_> =
            self.homeless.extract_if(.., |(_, stack)| range.contains(&stack[0])).collect();
        found
            .into_iter()
            .try_for_each(|(site, stack)| self.define(site, self.frames(&stack), writer))
    }

    #[inline]
    pub fn of_address(&mut self, address: u64, writer: &mut Writer<File>) -> io::Result<SiteId> {
        if let Some(&site) = self.by_address.get(&address) {
            return Ok(site);
        }
        let site = self.look_up(&[address], writer)?;
        self.by_address.insert(address, site);
        Ok(site)
    }

    /// The site of some return addresses, innermost first.
    pub fn of_stack(&mut self, stack: &[u64], writer: &mut Writer<File>) -> io::Result<SiteId> {
        if let &[address] = stack {
            return self.of_address(address, writer);
        } else if let Some(&site) = self.by_stack.get(stack) {
            return Ok(site);
        }
        let site = self.look_up(stack, writer)?;
        self.by_stack.insert(stack.into(), site);
        Ok(site)
    }

    pub fn store_names(&mut self, writer: &mut Writer<File>) -> io::Result<()> {
        self.answers.try_iter().try_for_each(|(site, stack)| writer.define_site(site, stack))
    }

    /// Waits for the names that are still to come.
    pub fn finish(self, writer: &mut Writer<File>) -> io::Result<()> {
        drop(self.questions);
        self.answers.iter().try_for_each(|(site, stack)| writer.define_site(site, stack))
    }

    #[cold]
    fn look_up(&mut self, stack: &[u64], writer: &mut Writer<File>) -> io::Result<SiteId> {
        let frames = self.frames(stack);
        if let Some(&site) = self.by_frames.get(&frames) {
            return Ok(site);
        }
        let site = SiteId(self.by_frames.len() as u32 + 1);
        if matches!(frames.first(), Some((None, _))) {
            self.homeless.push((site, stack.into()));
        }
        self.define(site, frames, writer).map(|()| site)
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

    fn define(
        &mut self,
        site: SiteId,
        frames: Vec<Frame>,
        writer: &mut Writer<File>,
    ) -> io::Result<()> {
        writer.define_site(site, frames.iter().map(unnamed).collect())?;
        self.by_frames.insert(frames.clone(), site);
        // Without that thread, sites keep their offsets.
        let _ = self.questions.send((site, frames));
        Ok(())
    }
}

fn unnamed((path, offset): &Frame) -> Location {
    let module = path.as_ref().map(|path| path.to_string_lossy().into_owned()).unwrap_or_default();
    Location { module, offset: *offset, ..Location::default() }
}
