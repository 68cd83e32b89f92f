//! The work that a viewer does in the background, and when it is started.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use gltap_player::{GpuTimes, Picture, Player};
use gltap_trace::{CallIndex, FrameIndex};

use crate::calls::{self, CallRows, CallSet};
use crate::command::{BufferKey, Decoding, Direction, List, Shown};
use crate::comparison::Comparison;
use crate::index::Index;
use crate::job::{Activity, Job, Stop, Wake};
use crate::mesh::{self, Mesh};
use crate::moment::Moment;
use crate::seek::Seeker;
use crate::threads::{self, Lane};
use crate::traffic::{self, Traffic, Window};
use crate::vertices::Layout;
use crate::{Viewer, replay, source};

/// Calls are read this many rows beyond the screen, so that scrolling seldom waits.
const ROWS_AHEAD: usize = 128;

/// A question that ends in a `bool` is asked again once the trace is indexed.
pub(crate) struct Jobs {
    pub index: Job<(), Arc<Index>>,
    pub calls: Job<(Vec<u64>, bool), CallRows>,
    pub moment: Job<(CallIndex, bool), Arc<Moment>, Seeker>,
    pub layout: Job<(BufferKey, CallIndex, Decoding, bool), Layout, Seeker>,
    pub source: Job<String, Vec<String>>,
    pub finding_source: Job<String, Vec<String>>,
    pub filter: Job<String, CallSet>,
    pub search: Job<(String, CallIndex, Direction), Option<u64>>,
    pub traffic: Job<(BufferKey, Window), Traffic>,
    pub threads: Job<Range<u64>, Vec<Lane>>,
    pub mesh: Job<(CallIndex, Option<u32>), Arc<Mesh>>,
    pub image: Job<(CallIndex, Option<FrameIndex>), Arc<Picture>, Option<Player>>,
    pub gpu_times: Job<(), GpuTimes>,
    pub comparison: Job<PathBuf, Comparison>,
}

macro_rules! jobs {
    ($($job:ident $activity:literal,)*) => {
        impl Jobs {
            pub fn new(wake: &Wake) -> Self {
                Self { $($job: Job::new($activity, wake)),* }
            }

            pub fn each(&self) -> impl Iterator<Item = &dyn Activity> {
                [$(&self.$job as &dyn Activity),*].into_iter()
            }

            pub fn each_mut(&mut self) -> impl Iterator<Item = &mut dyn Activity> {
                [$(&mut self.$job as &mut dyn Activity),*].into_iter()
            }
        }
    };
}

// The first that runs is the one whose progress is shown.
jobs! {
    search "Searching",
    filter "Filtering",
    index "Indexing",
    comparison "Comparing",
    gpu_times "Timing the GPU",
    image "Replaying",
    moment "Finding the state",
    calls "Reading calls",
    layout "Finding the draw",
    traffic "Following the buffer",
    threads "Following the threads",
    mesh "Reading vertices",
    source "Reading the source",
    finding_source "Reading the source",
}

impl Viewer {
    /// Starts all that the selection needs and that is not yet there.
    pub(crate) fn refresh(&mut self) {
        let (snapshots, config) = (self.snapshots.clone(), self.config.clone());
        self.jobs.index.ask((), move |_, control| {
            crate::index::build(&snapshots.trace, &config, Some(&snapshots), control).map(Arc::new)
        });
        let (snapshots, index, call) =
            (self.snapshots.clone(), self.index().ok().cloned(), self.selection.call);
        self.jobs.moment.ask((call, index.is_some()), move |seeker, control| {
            Ok(Arc::new(Moment::new(&seeker.visit(&snapshots, call, control)?, index.as_deref())))
        });
        let files = [
            self.moment().ok().and_then(|moment| self.location(moment.header.site)?.file.clone()),
            self.finding().ok().and_then(|finding| finding.location.as_ref()?.file.clone()),
        ];
        for (job, file) in
            [&mut self.jobs.source, &mut self.jobs.finding_source].into_iter().zip(files)
        {
            let (Some(file), trace) = (file, self.path.clone()) else { continue };
            job.ask(file.clone(), move |_, _| source::read(&file, &trace));
        }
        if let Some(buffer) = self.selection.buffer.filter(|_| self.decoding != Decoding::Hex) {
            self.ask_for_layout(buffer);
        }
    }

    fn ask_for_layout(&mut self, buffer: BufferKey) {
        let (snapshots, index) = (self.snapshots.clone(), self.index().ok().cloned());
        let (call, decoding) = (self.selection.call, self.decoding);
        self.jobs.layout.ask((buffer, call, decoding, index.is_some()), move |seeker, control| {
            let none = || {
                Stop::Failed(format!(
                    "No draw reads this buffer as {}.",
                    decoding.name().to_lowercase()
                ))
            };
            let draw =
                index.map_or(Some(call), |index| Layout::draw_near(&index, buffer, call, decoding));
            Layout::new(
                &seeker.visit(&snapshots, draw.ok_or_else(none)?, control)?,
                buffer,
                decoding,
            )
            .ok_or_else(none)
        });
    }

    pub(crate) fn show(&mut self, shown: Shown) {
        let (trace, index) = (self.trace().clone(), self.index().ok().cloned());
        match (shown, index) {
            (Shown::Rows(List::Calls, rows), index) => {
                let (len, visible) = (self.visible.len(), &self.visible);
                let is_asked = self.jobs.calls.asked().is_some_and(|(calls, was_indexed)| {
                    let near = rows.start.saturating_sub(ROWS_AHEAD / 2)
                        ..(rows.end + ROWS_AHEAD / 2).min(len);
                    *was_indexed == index.is_some()
                        && near
                            .into_iter()
                            .all(|row| calls.binary_search(&visible.call_at(row)).is_ok())
                });
                if !is_asked {
                    let rows =
                        rows.start.saturating_sub(ROWS_AHEAD)..(rows.end + ROWS_AHEAD).min(len);
                    let wanted: Vec<_> = rows.map(|row| visible.call_at(row)).collect();
                    self.jobs.calls.ask((wanted.clone(), index.is_some()), move |_, control| {
                        calls::read(&trace, index.as_deref(), &wanted, control)
                    });
                }
            }
            (Shown::Traffic(window), Some(index)) => {
                let Some(buffer) = self.selection.buffer else { return };
                self.jobs.traffic.ask((buffer, window.clone()), move |_, control| {
                    traffic::build(&index, buffer, &window, control)
                });
            }
            (Shown::Threads(window), Some(index)) => {
                self.jobs.threads.ask(window.clone(), move |_, control| {
                    threads::build(&index, &window, control)
                });
            }
            // Indexing moves the selection when it ends, and a second replay would spoil GPU times.
            (Shown::Image(true), _)
                if self.jobs.index.progress().is_none() && !self.is_timing_gpu() =>
            {
                let (call, frame) = (self.selection.call, self.selection.frame);
                let moment =
                    frame.map_or(gltap_player::Moment::Call(call), gltap_player::Moment::Frame);
                self.jobs.image.ask((call, frame), move |player, control| {
                    replay::image(player, &trace, (moment, call), control)
                });
            }
            (Shown::Image(false), _) if self.jobs.image.progress().is_some() => {
                self.jobs.image.forget()
            }
            (Shown::Mesh(position), _) => {
                let Ok(moment) = self.jobs.moment.current().cloned() else { return };
                self.jobs.mesh.ask((moment.call, position), move |_, control| {
                    mesh::build(&moment, position, control).map(Arc::new)
                });
            }
            _ => {}
        }
    }
}
