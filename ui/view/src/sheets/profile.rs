//! Where the time goes: blocked on the CPU by site, function and group, and spent on the GPU.

use gltap_analysis::profile::Counts;
use gltap_analysis::units;

use super::widest;
use crate::Viewer;
use crate::command::{Breakdown, Target};
use crate::job::Missing;
use crate::sheet::{Column, Sheet, Table, digits};
use crate::text::{Text, Tone, gpu_time, grouped};

const NO_GROUPS: &str =
    "The program pushes no debug groups. Name its passes with glPushDebugGroup.";

pub(super) fn profile(viewer: &Viewer, breakdown: Breakdown) -> Result<Sheet<'_>, Missing> {
    let trace = viewer.trace();
    let (call, frame) = (
        Column::numbers("Call", digits(trace.call_count())),
        Column::numbers("Frame", digits(trace.frame_count())),
    );
    let (function, gpu) = (Column::code("Function", 22).up_to(40), Column::numbers("GPU", 8));
    let device = || viewer.gpu_times().map(|times| Text::faint(&times.device));
    match breakdown {
        Breakdown::Sites => {
            let all = &viewer.index()?.profile.sites;
            let width = widest(all.iter().map(|site| Text::place(site.location.as_ref())));
            let table = Table::new(all.len(), |place| all.get(place))
                .column(function, |site| Text::new(Tone::Code, &site.function))
                .column(Column::code("Where", width.min(16)).up_to(width), |site| {
                    Text::place(site.location.as_ref()).to(Target::Source(site.first_call))
                })
                .target(|site| Some(Target::Call(site.first_call)));
            counts(viewer, table, |site| &site.counts).sheet(
                0,
                Text::default(),
                "The trace has no calls.",
            )
        }
        Breakdown::Functions => {
            let all = &viewer.index()?.profile.functions;
            let table = Table::new(all.len(), |place| all.get(place))
                .column(function, |row| Text::new(Tone::Code, &row.function));
            counts(viewer, table, |row| &row.counts).sheet(
                0,
                Text::default(),
                "The trace has no calls.",
            )
        }
        Breakdown::Groups => {
            let all = &viewer.index()?.profile.groups;
            let table = Table::new(all.len(), |place| all.get(place))
                .column(Column::words("Group", 22).up_to(60), |group| {
                    Text::new(Tone::Group, group.path.join(" › "))
                })
                .measure(Column::numbers("Entered", 7).spare(4), |group| group.entered, grouped);
            counts(viewer, table, |group| &group.counts).sheet(0, Text::default(), NO_GROUPS)
        }
        Breakdown::GpuGroups => {
            let all = &viewer.gpu_times()?.groups;
            Table::new(all.len(), |place| all.get(place))
                .column(call, |group| Text::call(group.call))
                .column(frame, |group| Text::faint(group.frame))
                .measure(gpu, |group| group.gpu_ns, gpu_time)
                .column(Column::words("Group", 22).growing(), |group| {
                    Text::faint("  ".repeat((group.depth as usize).min(8)))
                        .and(Tone::Group, &group.name)
                })
                .target(|group| Some(Target::Call(group.call)))
                .sheet(0, device()?, NO_GROUPS)
        }
        Breakdown::GpuDraws => {
            let all = &viewer.gpu_times()?.draws;
            Table::new(all.len(), |place| all.get(place))
                .column(call, |draw| Text::call(draw.call))
                .column(frame, |draw| Text::faint(draw.frame))
                .measure(gpu, |draw| draw.gpu_ns, gpu_time)
                .column(function.growing(), |draw| Text::new(Tone::Code, draw.function))
                .target(|draw| Some(Target::Call(draw.call)))
                .sheet(0, device()?, "The program draws nothing.")
        }
    }
}

fn counts<'a, T: 'a>(viewer: &Viewer, table: Table<'a, T>, of: fn(&T) -> &Counts) -> Table<'a, T> {
    let timed = viewer.index().is_ok_and(|index| index.profile.timed);
    table
        .measure_if(
            timed,
            Column::numbers("Blocked", 8),
            move |item| of(item).blocked_us,
            units::duration,
        )
        .measure(Column::numbers("Calls", 10), move |item| of(item).calls, grouped)
        .measure(
            Column::numbers("Uploaded", 9).spare(1),
            move |item| of(item).uploaded_bytes,
            units::bytes,
        )
        .measure(Column::numbers("Draws", 9).spare(2), move |item| of(item).draws, grouped)
        .measure(Column::numbers("Syncs", 7).spare(3), move |item| of(item).syncs, grouped)
        .measure_if(
            timed,
            Column::numbers("In swaps", 8).spare(5),
            move |item| of(item).swap_us,
            units::duration,
        )
}
