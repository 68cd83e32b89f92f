//! What each command does to the selection and the focus.

use std::sync::Arc;

use gltap_trace::{CallIndex, FrameIndex};

use crate::calls::Query;
use crate::command::{
    BufferKey, Command, Direction, Lead, List, Page, Panel, Shown, Stride, Target,
};
use crate::job::{Activity, Missing};
use crate::viewer::{Selection, Viewer};
use crate::{comparison, replay};

/// A command that cannot be carried out says why, and changes nothing.
type Done = Result<(), Missing>;

impl Viewer {
    pub fn send(&mut self, command: Command) {
        if let Command::Show(shown) = command {
            return self.show(shown);
        }
        self.notice = None;
        match self.apply(command) {
            Err(Missing::Working(work)) => self.say(format!("{} has to end first.", work.activity)),
            Err(reason) => self.say(reason),
            Ok(()) => {}
        }
        self.refresh();
    }

    fn apply(&mut self, command: Command) -> Done {
        match command {
            Command::Point(list, row) => self.point(list, |_| row),
            Command::Move(list, rows) => {
                self.point(list, |cursor| cursor.saturating_add_signed(rows))
            }
            Command::Open(list) => self.open(list)?,
            Command::Sort(list, column) => self.sort(list, column),
            Command::Follow(target) => self.follow(target),
            Command::Select(target) => self.select(target),
            Command::Lead(lead) => self.follow(self.lead(lead)?),
            Command::Focus(panel) => self.focus = panel,
            Command::Back => self.back(),
            Command::Step(stride, direction) => self.step(stride, direction)?,
            Command::GoTo(text) => self.follow(self.parse_place(&text)?),
            Command::Search(text) => {
                self.search = text;
                self.search(Direction::Forward)?;
            }
            Command::Filter(text) => self.start_filter(text)?,
            Command::Fold => self.fold()?,
            Command::Decode(decoding) => {
                self.decoding = decoding;
                self.cursors.remove(&List::Bytes);
            }
            Command::MeasureGpu => {
                let trace = self.trace().clone();
                self.show(Shown::Image(false));
                self.jobs.gpu_times.forget();
                self.jobs.gpu_times.ask((), move |_, control| replay::gpu_times(&trace, control));
            }
            Command::Compare(path) => {
                let (trace, config) = (self.trace().clone(), self.config.clone());
                self.jobs.comparison.forget();
                self.jobs.comparison.ask(path.clone(), move |_, control| {
                    comparison::build(&path, &trace, &config, control)
                });
                self.reveal(Panel::List(List::Comparison));
            }
            Command::Cancel => {
                self.jobs.each_mut().for_each(Activity::cancel);
                // These two are only ever started by hand.
                self.jobs.search.forget();
                self.jobs.filter.forget();
            }
            Command::Resume => self.resume()?,
            Command::Show(shown) => self.show(shown),
        }
        Ok(())
    }

    fn resume(&mut self) -> Done {
        let gpu_times = self.jobs.gpu_times.is_cancelled().then_some(Command::MeasureGpu);
        let older = self.jobs.comparison.asked().filter(|_| self.jobs.comparison.is_cancelled());
        let comparison = older.cloned().map(Command::Compare);
        self.jobs.each_mut().filter(|job| job.is_cancelled()).for_each(Activity::forget);
        gpu_times.into_iter().chain(comparison).try_for_each(|command| self.apply(command))
    }

    /// Once the trace is indexed, unless the user has gone somewhere meanwhile.
    pub(crate) fn open_on_the_worst(&mut self) {
        let Ok(index) = self.index().cloned() else { return };
        self.notice = None;
        let busiest = index.profile.buffers.first().map(|buffer| BufferKey(buffer.buffer.id));
        if self.selection == Selection::default() {
            let slowest = index.profile.frame_time.as_ref().and_then(|times| times.worst.first());
            let worst = index.report.findings.first().map(|_| Target::Finding(0));
            worst
                .or(slowest.copied().map(Target::Frame))
                .into_iter()
                .for_each(|target| self.select(target));
        }
        self.selection.buffer = self.selection.buffer.or(busiest);
    }

    fn select(&mut self, target: Target) {
        let old = self.selection;
        let at = |call| Selection { call, frame: None, ..old };
        let new = match target {
            Target::Finding(finding) => {
                self.findings().get(finding).map_or(old, |found| Selection {
                    finding,
                    buffer: found.buffer.as_ref().map(|buffer| BufferKey(buffer.id)).or(old.buffer),
                    offset_bytes: found.bytes.as_ref().map(|bytes| bytes.start),
                    ..at(found.call)
                })
            }
            Target::Frame(frame) => {
                let first = self.frames().ok().and_then(|frames| frames.get(frame.0 as usize));
                first.map_or(old, |first| Selection { frame: Some(frame), ..at(first.first_call) })
            }
            Target::Call(call) | Target::Source(call) => at(call),
            Target::Buffer(buffer) if Some(buffer) != old.buffer => {
                Selection { buffer: Some(buffer), offset_bytes: None, ..old }
            }
            Target::Bytes(call, offset) => Selection { offset_bytes: Some(offset), ..at(call) },
            Target::Buffer(_) | Target::Rule => old,
        };
        self.move_to(new);
    }

    fn move_to(&mut self, selection: Selection) {
        let old = std::mem::replace(&mut self.selection, selection);
        let keeps_bytes =
            (old.buffer, old.offset_bytes) == (selection.buffer, selection.offset_bytes);
        self.cursors.retain(|list, _| match list {
            List::Profile(_) | List::Comparison => true,
            List::Bytes => keeps_bytes,
            _ => old == selection,
        });
        self.visible.unfold(selection.call.0);
    }

    fn follow(&mut self, target: Target) {
        self.visited.push((self.selection, self.focus));
        self.select(target);
        if matches!(target, Target::Call(call) if !self.visible.passes(call.0)) {
            (self.visible.filter, self.filter) = (None, String::new());
            self.say("The filter hid this call, so it is off now.");
        }
        self.reveal(match target {
            Target::Finding(_) => Panel::List(List::Findings),
            Target::Frame(_) | Target::Call(_) => Panel::List(List::Calls),
            Target::Source(_) => Panel::List(List::Source),
            Target::Buffer(_) => Panel::List(List::History),
            Target::Bytes(..) => Panel::List(List::Bytes),
            Target::Rule => Panel::Page(Page::Rule),
        });
    }

    fn reveal(&mut self, panel: Panel) {
        (self.focus, self.is_revealed) = (panel, true);
    }

    fn back(&mut self) {
        if let Some((selection, panel)) = self.visited.pop() {
            self.move_to(selection);
            self.reveal(panel);
        }
    }

    fn point(&mut self, list: List, to: impl FnOnce(usize) -> usize) {
        let Ok(sheet) = self.sheet(list) else { return };
        let row = to(sheet.cursor).min(sheet.len - 1);
        let (item, target) = (sheet.item(row), sheet.row(row).target);
        drop(sheet);
        match (list, target) {
            // Its row may not be read yet.
            (List::Calls, _) => self.select(Target::Call(CallIndex(self.visible.call_at(row)))),
            (List::Findings | List::Frames | List::Buffers | List::History, Some(target)) => {
                self.select(target)
            }
            _ => {}
        }
        if !matches!(list, List::Calls | List::Findings | List::Frames | List::Buffers) {
            self.cursors.insert(list, item);
        }
    }

    fn open(&mut self, list: List) -> Done {
        let target = self.sheet(list).map(|sheet| sheet.row(sheet.cursor).target)?;
        let is_push = self.jobs.calls.latest().is_ok_and(|rows| {
            rows.get(&self.selection.call.0).is_some_and(|row| row.group.is_some())
        });
        match (list, target) {
            (List::Findings, _) => self.follow(self.lead(Lead::Call)?),
            (List::Calls, _) if is_push => self.fold()?,
            (List::Calls, _) => self.reveal(Panel::List(List::State)),
            (_, Some(target)) => self.follow(target),
            (_, None) => {}
        }
        Ok(())
    }

    fn sort(&mut self, list: List, column: usize) {
        if self.orders.remove(&list).is_none_or(|order| order.column != column) {
            let order = self.sheet(list).ok().and_then(|sheet| sheet.order_by(column));
            self.orders.extend(order.map(|order| (list, order)));
        }
        self.point(list, |_| 0);
    }

    fn lead(&self, lead: Lead) -> Result<Target, Missing> {
        let row = match self.focus {
            Panel::List(List::Findings) | Panel::Page(Page::Finding | Page::Rule) => None,
            Panel::List(list) => {
                Some(self.sheet(list).map(|sheet| sheet.row(sheet.cursor)).unwrap_or_default())
            }
            Panel::Page(_) => Some(Default::default()),
        };
        let links = || {
            row.iter()
                .flat_map(|row| row.cells.iter().filter_map(|cell| cell.link).chain(row.target))
        };
        let lacks = |what| Missing::because(format!("This finding has no {what}."));
        Ok(match (lead, &row) {
            (Lead::Call, _) => Target::Call(self.finding()?.call),
            (Lead::Earlier, _) => Target::Call(
                self.finding()?.related.first().ok_or_else(|| lacks("earlier call"))?.call,
            ),
            (Lead::Rule, _) => self.finding().map(|_| Target::Rule)?,
            (Lead::Source, None) => Target::Source(self.finding()?.call),
            (Lead::Source, Some(_)) => links()
                .find(|link| matches!(link, Target::Source(_)))
                .unwrap_or(Target::Source(self.selection.call)),
            (Lead::Buffer, None) => Target::Buffer(BufferKey(
                self.finding()?.buffer.as_ref().ok_or_else(|| lacks("buffer"))?.id,
            )),
            (Lead::Buffer, Some(_)) => {
                let touches =
                    self.moment().map(|moment| moment.touches.as_slice()).unwrap_or_default();
                let touched = touches
                    .iter()
                    .map(|(key, _)| *key)
                    .min_by_key(|key| Some(*key) != self.selection.buffer);
                let linked = links().find(|link| matches!(link, Target::Buffer(_)));
                linked
                    .or(touched.map(Target::Buffer))
                    .map_or_else(|| self.buffer().map(Target::Buffer), Ok)?
            }
        })
    }

    fn step(&mut self, stride: Stride, direction: Direction) -> Done {
        let (call, is_forward) = (self.selection.call, direction == Direction::Forward);
        let (name, target) = match stride {
            Stride::Match => return self.search(direction),
            Stride::Frame => {
                let frame = self.index()?.frame_of(call).0.checked_add_signed(if is_forward {
                    1
                } else {
                    -1
                });
                let frames = self.frames()?.len() as u64;
                (
                    "frame",
                    frame
                        .filter(|&frame| frame < frames)
                        .map(|frame| Target::Frame(FrameIndex(frame))),
                )
            }
            Stride::Draw => (
                "draw",
                self.index()?
                    .logs
                    .draws
                    .beside(call.0, direction)
                    .map(|[call]| Target::Call(CallIndex(call))),
            ),
            Stride::Occurrence => {
                let log = self
                    .finding()
                    .and(self.index())
                    .map(|index| &index.occurrences[self.selection.finding])?;
                let hit = log.beside(call.0, direction);
                if let Some([_, _, buffer @ (1..), ..]) = hit {
                    self.select(Target::Buffer(BufferKey(buffer as u32)));
                }
                (
                    "occurrence",
                    hit.map(|[call, _, _, start, _]| Target::Bytes(CallIndex(call), start)),
                )
            }
        };
        let side = if is_forward { "later" } else { "earlier" };
        self.select(target.ok_or_else(|| Missing::because(format!("There is no {side} {name}.")))?);
        Ok(())
    }

    fn parse_place(&self, text: &str) -> Result<Target, Missing> {
        let text = text.to_lowercase().replace([' ', ',', '_'], "");
        let (word, number) =
            text.split_at(text.find(|letter: char| letter.is_ascii_digit()).unwrap_or(text.len()));
        let (name, count, target): (_, _, fn(u64) -> Target) = match word {
            "f" | "frame" => {
                ("frame", self.frames()?.len() as u64, |frame| Target::Frame(FrameIndex(frame)))
            }
            _ => ("call", self.trace().call_count(), |call| Target::Call(CallIndex(call))),
        };
        match number.parse().ok().filter(|_| name.starts_with(word)) {
            Some(number) if number < count => Ok(target(number)),
            Some(_) => {
                Err(Missing::because(format!("The last {name} is {}.", count.saturating_sub(1))))
            }
            None => Err(Missing::because("Give a call, as in 1200, or a frame, as in f30.")),
        }
    }

    fn fold(&mut self) -> Done {
        let call = self.selection.call;
        if self.visible.folded_under(call.0).is_some() {
            self.visible.unfold(call.0 + 1);
            return Ok(());
        }
        let context = self.jobs.calls.latest()?.get(&call.0).and_then(|row| row.header.context);
        let group = self.index()?.group_around(context.unwrap_or_default(), call);
        let (push, pop) = group.ok_or(Missing::because("This call is in no debug group."))?;
        self.select(Target::Call(CallIndex(push)));
        self.visible.fold(push, pop);
        Ok(())
    }

    fn search(&mut self, direction: Direction) -> Done {
        if self.search.trim().is_empty() || self.trace().call_count() == 0 {
            return Err(Missing::because("There is nothing to search for."));
        }
        let (trace, among, from) =
            (self.trace().clone(), self.visible.filter.clone(), self.selection.call);
        let query = Query::parse(&self.search, &trace).map_err(Missing::because)?;
        self.jobs.search.ask((self.search.clone(), from, direction), move |_, control| {
            query.next(&trace, (from.0, direction), among, control)
        });
        Ok(())
    }

    fn start_filter(&mut self, text: String) -> Done {
        let trace = self.trace().clone();
        let query = Query::parse(&text, &trace).map_err(Missing::because)?;
        self.jobs.filter.forget();
        if text.trim().is_empty() {
            (self.visible.filter, self.filter) = (None, String::new());
        } else {
            self.jobs.filter.ask(text, move |_, control| query.all(&trace, control));
        }
        self.reveal(Panel::List(List::Calls));
        Ok(())
    }

    /// Acts on a search or a filter that has ended.
    pub(crate) fn take_scans(&mut self) {
        match self.jobs.search.take() {
            Ok(Some(call)) => {
                self.select(Target::Call(CallIndex(call)));
                self.reveal(Panel::List(List::Calls));
            }
            Ok(None) => self.say(format!("No call fits {}.", self.search)),
            Err(_) => {}
        }
        if let Some((text, calls)) =
            self.jobs.filter.asked().cloned().zip(self.jobs.filter.take().ok())
        {
            (self.visible.filter, self.filter) = (Some(Arc::new(calls)), text);
            self.point(List::Calls, |nearest| nearest);
        }
    }
}
