//! Makes a trace from an apitrace file.

mod arguments;
mod driver;
mod maps;
mod programs;
mod survey;
mod windows;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Write};
use std::path::Path;
use std::rc::Rc;

use gltap_apitrace::{Call, ReadError, Reader, Value};
use gltap_gl::{Family, Machine, Outcome};
use gltap_registry::Command;
use gltap_registry::facts::{ContextId, Fact};
use gltap_trace::{
    CallHeader, CallIndex, Draft, Ending, FrameIndex, Location, Process, SiteId, ThreadId, Writer,
};
use rustc_hash::FxHashMap;

use self::arguments::ClientArrays;
use self::maps::Maps;
use self::survey::Survey;
use self::windows::{Binding, WindowSystem};
use crate::Summary;

/// Why an apitrace file was not imported.
#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("it holds no call of OpenGL; gltap does not read traces of Direct3D")]
    NoGl,
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Whether a file starts like one of apitrace.
pub fn is_apitrace(path: &Path) -> bool {
    path.is_file()
        && !matches!(open(path), Err(ImportError::Io(_) | ImportError::Read(ReadError::Foreign)))
}

fn open(path: &Path) -> Result<Reader<'static>, ImportError> {
    let file = File::open(path)?;
    let file_bytes = file.metadata()?.len();
    Ok(Reader::new(BufReader::new(file), file_bytes)?)
}

/// Writes the calls that can be read. `progress` gets the calls done, and of how many.
pub fn import(
    path: &Path,
    output: impl Write,
    progress: &mut dyn FnMut(u64, u64),
) -> Result<Summary, ImportError> {
    let (mut survey, mut total, mut has_gl) = (Survey::default(), 0, false);
    let mut commands = Commands::default();
    let mut reader = open(path)?;
    for call in &mut reader {
        let command = commands.find(&call);
        survey.note(command, &call);
        (total, has_gl) = (total + 1, has_gl || command.is_some());
    }
    if !has_gl {
        return Err(reader.into_fault().map_or(ImportError::NoGl, ImportError::Read));
    }
    survey.finish();

    let mut reader = open(path)?;
    let process = Process {
        executable: reader.property("process.name").unwrap_or("(unknown)").to_owned(),
        recorded_by: "apitrace".to_owned(),
        ..Process::default()
    };
    let mut importer = Importer::new(&survey, Writer::new(output, &process)?);
    for (number, call) in (0..total).zip(&mut reader) {
        importer.add(number, commands.find(&call), call)?;
        progress(number + 1, total);
    }
    reader.next();
    Ok(importer.finish(reader.into_fault())?)
}

/// Saves a search by name for each call.
#[derive(Default)]
struct Commands(FxHashMap<String, Option<Command>>);

impl Commands {
    fn find(&mut self, call: &Call) -> Option<Command> {
        let name = &call.function.name;
        self.0.get(name).copied().unwrap_or_else(|| {
            let command = Command::from_name(name);
            self.0.insert(name.clone(), command);
            command
        })
    }
}

struct Importer<'a, W: Write> {
    survey: &'a Survey,
    writer: Writer<W>,
    draft: Draft,
    machine: Machine,
    outcome: Outcome,
    windows: WindowSystem,
    maps: Maps,
    threads: FxHashMap<u64, (ThreadId, ClientArrays)>,
    sizes: FxHashMap<u64, [u32; 2]>,
    sites: FxHashMap<Vec<Rc<Location>>, SiteId>,
    /// What was left out, and how often.
    losses: BTreeMap<String, u64>,
}

impl<'a, W: Write> Importer<'a, W> {
    fn new(survey: &'a Survey, writer: Writer<W>) -> Self {
        let (draft, machine, outcome, windows, maps, threads, sizes, sites, losses) =
            Default::default();
        Self {
            survey,
            writer,
            draft,
            machine,
            outcome,
            windows,
            maps,
            threads,
            sizes,
            sites,
            losses,
        }
    }

    fn add(&mut self, number: u64, known: Option<Command>, mut call: Call) -> io::Result<()> {
        let before = self.windows.binding(call.thread).map(|binding| binding.context);
        let change = self.windows.follow(&call);
        let Some(command) = known.or_else(|| windows::stand_in(&call.function.name)) else {
            match (call.function.name.as_str(), call.args.as_mut_slice()) {
                ("memcpy", [to, Value::Blob(bytes), ..]) => {
                    self.maps.add_copy(to.bits(), std::mem::take(bytes))
                }
                (name, _) if name.starts_with("wgl") => {}
                (name, _) => {
                    self.lose(format!("calls of {name}, which is no command of GL, GLX or EGL"))
                }
            }
            return Ok(());
        };
        let family = gltap_gl::family(command);
        let context =
            before.or(change.made_current.filter(|_| family.is_some()).map(|made| made.context));
        let next_thread = ThreadId(self.threads.len() as u32);
        let thread =
            self.threads.entry(call.thread).or_insert((next_thread, ClientArrays::default())).0;
        let site = self.site(&call.backtrace)?;
        let (synthetic, unfinished) = (call.fake, call.unfinished);
        self.draft.start(CallHeader {
            thread,
            context,
            site,
            synthetic,
            unfinished,
            ..CallHeader::new(command)
        });

        for _ in 0..self.maps.move_to(&mut self.draft, &self.machine) {
            self.lose("copies to memory that is no open map".to_owned());
        }
        if let Some(binding) = change.made_current {
            self.describe(binding);
        }
        if let Some(context) = change.gone {
            self.draft.add_fact(Fact::ContextDestroyed { context });
        }
        self.follow_size(command, &call);
        if let Some(current) = context
            .filter(|_| family == Some(Family::Program))
            .and_then(|id| self.machine.context(id))
        {
            match self.survey.links.fact(number, command.canonical(), &call, current) {
                Ok(fact) => fact.into_iter().for_each(|fact| self.draft.add_fact(fact)),
                Err(error) => self.lose(format!("the interfaces of programs ({error})")),
            }
        }
        let (_, arrays) = self.threads.entry(call.thread).or_default();
        if known.is_some() {
            arguments::fill(&mut self.draft, call, arrays);
        }
        if family == Some(Family::Draw) {
            arrays.move_to(&mut self.draft);
        }

        let call = self
            .draft
            .call(CallIndex(self.writer.call_count()), FrameIndex(self.writer.frame_count()));
        self.machine.step(&call, &mut self.outcome);
        self.maps.follow(&self.outcome.effects, call.result);
        self.writer.copy_call(&call)
    }

    /// Says what a context that has become current is like, and what it draws to.
    fn describe(&mut self, Binding { context, draw, read }: Binding) {
        if self.machine.context(context).is_none() {
            self.draft.add_fact(Fact::Context(self.survey.context_info(context).into()));
        }
        let [draw, read] = [draw, read].map(|handle| self.surface(context, handle));
        self.draft.add_fact(Fact::Surfaces { context, draw, read });
    }

    fn surface(
        &mut self,
        context: ContextId,
        handle: u64,
    ) -> Option<gltap_registry::facts::Surface> {
        let size = *self.sizes.entry(handle).or_insert_with(|| self.survey.first_size(handle));
        (handle != 0).then(|| self.survey.surface(context, handle, size))
    }

    fn follow_size(&mut self, command: Command, call: &Call) -> Option<()> {
        let [width, height] = survey::drawn_size(command.canonical(), call)?;
        let size = self.sizes.get_mut(&self.windows.window(call.thread)?)?;
        if width > size[0] || height > size[1] {
            *size = [width.max(size[0]), height.max(size[1])];
            self.describe(self.windows.binding(call.thread)?);
        }
        Some(())
    }

    fn site(&mut self, backtrace: &[Rc<Location>]) -> io::Result<SiteId> {
        if backtrace.is_empty() {
            return Ok(SiteId(0));
        }
        if let Some(&site) = self.sites.get(backtrace) {
            return Ok(site);
        }
        let site = SiteId(self.sites.len() as u32 + 1);
        self.sites.insert(backtrace.to_vec(), site);
        self.writer
            .define_site(site, backtrace.iter().map(|frame| Location::clone(frame)).collect())?;
        Ok(site)
    }

    fn lose(&mut self, what: String) {
        *self.losses.entry(what).or_default() += 1;
    }

    fn finish(self, fault: Option<ReadError>) -> io::Result<Summary> {
        const MOST_LOSSES_NAMED: usize = 10;
        let mut remarks = vec![
            "An apitrace file has no timings, no pixels to verify against, and no writes outside a map.".to_owned(),
        ];
        if self.sites.is_empty() {
            remarks.push(
                "It has no call sites; apitrace stores them with APITRACE_BACKTRACE='gl*'."
                    .to_owned(),
            );
        }
        let losses = self.losses.iter().take(MOST_LOSSES_NAMED);
        remarks.extend(losses.map(|(what, count)| format!("Left out, {count} in all: {what}.")));
        let (calls, frames) = (self.writer.call_count(), self.writer.frame_count());
        remarks
            .extend(fault.as_ref().map(|fault| format!("It stops before call {calls}: {fault}.")));
        let ending =
            Ending { remarks: remarks.clone(), is_cut: fault.is_some(), ..Ending::default() };
        self.writer.finish(&ending)?;
        Ok(Summary { calls, frames, remarks })
    }
}
