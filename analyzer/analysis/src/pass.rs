//! The one pass over a trace that drives the state machine, the rules, the model and an observer.

use std::cell::RefCell;
use std::collections::BTreeSet;

use gltap_gl::draw::{Draw, IndexCache};
use gltap_gl::vertex::slot;
use gltap_gl::{Effect, Machine, Outcome, Work, program};
use gltap_registry::{Command, gl};
use gltap_trace::{Call, Trace};

use crate::finding::Report;
use crate::gather::Gathered;
use crate::model::{At, Model};
use crate::observer::{Cancelled, Observer, Step};
use crate::rule::{ArrayRead, Cx, DrawView};
use crate::rules::Rules;
use crate::settings::Settings;
use crate::tally::Tally;

/// Analyzes every call of a trace that can be read.
pub fn analyze(trace: &Trace, settings: &Settings) -> Report {
    // Nothing cancels it.
    observe(trace, settings, &mut ()).unwrap_or_default()
}

/// Analyzes a trace, and shows each call to an observer on the way.
pub fn observe(
    trace: &Trace,
    settings: &Settings,
    observer: &mut impl Observer,
) -> Result<Report, Cancelled> {
    let mut pass = Pass::new(trace, settings);
    let mut report = Report { complete: trace.is_complete(), ..Report::default() };
    let mut calls = trace.calls();
    loop {
        let call = match calls.next_call() {
            Ok(Some(call)) => call,
            Ok(None) => break,
            Err(damage) => {
                report.complete = false;
                report.remarks.push(format!("{damage}; the calls before it were analyzed"));
                break;
            }
        };
        pass.step(&call);
        report.calls += 1;
        report.frames += u64::from(call.command.ends_frame());
        pass.hand_over_occurrences(observer);
        let World { machine, model, .. } = &pass.world;
        let step = Step {
            call: &call,
            machine,
            outcome: &pass.outcome,
            accesses: &pass.gathered.accesses,
            model,
        };
        if observer.step(&step).is_break() {
            return Err(Cancelled);
        }
    }
    pass.rules.end(&pass.world.cx(None));
    pass.hand_over_occurrences(observer);
    report.findings = pass.world.tally.get_mut().findings(trace);
    report.sort();
    report.remarks.extend(pass.gaps.remarks(trace));
    Ok(report)
}

/// All that rules see.
struct World<'a> {
    trace: &'a Trace,
    settings: &'a Settings,
    machine: Machine,
    model: Model,
    tally: RefCell<Tally>,
}

impl World<'_> {
    #[inline]
    fn cx(&self, call: Option<&Call<'_>>) -> Cx<'_> {
        Cx {
            at: call.map(At::of).unwrap_or_default(),
            context: call.and_then(|call| call.context).unwrap_or_default(),
            duration_us: call.and_then(|call| call.timing).map(|timing| timing.duration_us),
            machine: &self.machine,
            model: &self.model,
            settings: self.settings,
            trace: self.trace,
            tally: &self.tally,
        }
    }
}

struct Pass<'a> {
    world: World<'a>,
    rules: Rules,
    outcome: Outcome,
    /// The next piece of a display list.
    piece: Outcome,
    gathered: Gathered,
    arrays: Vec<ArrayRead>,
    indices: IndexCache,
    gaps: Gaps,
}

impl<'a> Pass<'a> {
    fn new(trace: &'a Trace, settings: &'a Settings) -> Self {
        let model = Model::new(settings.frames_in_flight);
        Self {
            world: World {
                trace,
                settings,
                machine: Machine::new(),
                model,
                tally: RefCell::default(),
            },
            rules: Rules::default(),
            outcome: Outcome::default(),
            piece: Outcome::default(),
            gathered: Gathered::default(),
            arrays: Vec::new(),
            indices: IndexCache::default(),
            gaps: Gaps::default(),
        }
    }

    fn step(&mut self, call: &Call<'_>) {
        self.gathered.accesses.clear();
        self.rules.before(&self.world.cx(Some(call)), call);
        self.world.machine.step(call, &mut self.outcome);
        self.judge(call);
        if self.world.machine.resume(&mut self.piece) {
            self.run_lists(call);
        }
    }

    #[inline]
    fn judge(&mut self, call: &Call<'_>) {
        self.gaps.note(call, &self.outcome);
        for error in &self.outcome.errors {
            if let Some(family) = gltap_gl::family(call.command) {
                self.rules.error(&self.world.cx(Some(call)), family, error);
            }
        }
        if !self.outcome.effects.is_empty() {
            let effects = std::mem::take(&mut self.outcome.effects);
            effects.iter().for_each(|effect| self.effect(call, effect));
            self.outcome.effects = effects;
        }
    }

    /// Display lists run in pieces. Each is judged in its own state, and the observer sees the
    /// last.
    #[cold]
    fn run_lists(&mut self, call: &Call<'_>) {
        loop {
            std::mem::swap(&mut self.outcome, &mut self.piece);
            self.gathered.accesses.clear();
            self.judge(call);
            if !self.world.machine.resume(&mut self.piece) {
                return;
            }
        }
    }

    #[inline]
    fn effect(&mut self, call: &Call<'_>, effect: &Effect) {
        let first = self.gathered.accesses.len();
        match effect {
            Effect::BindBuffer { .. } | Effect::BindVertexArray { .. } => {
                return self.rules.bind(&self.world.cx(Some(call)), effect);
            }
            Effect::Draw(draw) => self.draw(call, draw),
            Effect::Dispatch(dispatch) => {
                let cx = self.world.cx(Some(call));
                let Some(current) = cx.current() else { return };
                self.gathered.dispatch(current, dispatch);
                if let Some(usage) = current.usage(Work::Compute) {
                    self.rules.program(&cx, current, Work::Compute, usage);
                }
            }
            _ => {
                self.gathered.effect(&self.world.machine, effect);
                self.rules.effect(&self.world.cx(Some(call)), effect);
            }
        }
        let (cx, accesses) = (self.world.cx(Some(call)), &self.gathered.accesses[first..]);
        accesses.iter().for_each(|access| self.rules.access(&cx, access));
        self.world.model.apply(call, &self.world.machine, effect, accesses);
    }

    fn draw(&mut self, call: &Call<'_>, draw: &Draw) {
        let cx = self.world.cx(Some(call));
        let Some(current) = cx.current() else { return };
        let Some(usage) = current.usage(Work::Draw) else { return };
        let array = draw.vertex_array(current);
        self.arrays.clear();
        self.arrays.extend(slot::each(draw.arrays_read(current)).map(|slot| {
            let (attribute, source) = array.source(slot);
            ArrayRead { slot, attribute, source }
        }));
        // Indices from memory into arrays in memory tell nothing about a buffer, so they stay unread.
        let is_all_in_memory = draw.indices.is_some_and(|indices| indices.buffer.is_none())
            && self.arrays.iter().all(|array| array.source.binding.buffer.is_none());
        let fetches = draw.fetches_with(current, |command| {
            (!is_all_in_memory).then(|| draw.vertices(current, &mut self.indices, command))?
        });
        self.gathered.draw(current, draw, fetches.as_deref());
        if fetches.as_ref().is_some_and(|fetches| fetches.is_empty()) {
            return;
        }
        let running = program::running(current, Work::Draw);
        let vertex_stage = running.iter().find(|one| one.stages & gl::VERTEX_SHADER_BIT != 0);
        let view = DrawView {
            draw,
            current,
            usage,
            executable: vertex_stage.map(|one| &**one.executable),
            fetches: fetches.as_deref().unwrap_or_default(),
            arrays: &self.arrays,
            overruns: &self.gathered.overruns,
        };
        self.rules.draw(&cx, &view);
        self.rules.program(&cx, current, Work::Draw, usage);
    }

    #[inline]
    fn hand_over_occurrences(&mut self, observer: &mut impl Observer) {
        let occurrences = &mut self.world.tally.get_mut().occurrences;
        if !occurrences.is_empty() {
            occurrences.drain(..).for_each(|occurrence| observer.occurrence(&occurrence));
        }
    }
}

/// What the trace or the state machine keeps the analysis from seeing.
#[derive(Default)]
struct Gaps {
    timed: bool,
    unsupported: BTreeSet<&'static str>,
}

impl Gaps {
    #[inline]
    fn note(&mut self, call: &Call<'_>, outcome: &Outcome) {
        self.timed |= call.timing.is_some();
        if outcome.unsupported && may_touch_buffers(call.command) {
            self.unsupported.insert(call.command.name());
        }
    }

    fn remarks(&self, trace: &Trace) -> Vec<String> {
        let mut remarks = Vec::new();
        if !self.timed && trace.frame_count() > 0 {
            remarks.push("the trace has no timings, so no times are given".into());
        }
        if !self.unsupported.is_empty() {
            let names: Vec<_> = self.unsupported.iter().copied().collect();
            remarks.push(format!(
                "what these commands do to buffers was not analyzed: {}",
                names.join(", ")
            ));
        }
        remarks
    }
}

#[cold]
fn may_touch_buffers(command: Command) -> bool {
    ["Buffer", "Draw", "Dispatch", "Vertex", "Sync", "Fence"]
        .iter()
        .any(|word| command.name().contains(word))
}
