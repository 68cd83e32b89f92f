//! The part of `gltap profile --gpu` that comes from a replay.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use gltap_analysis::profile::Profile;
use gltap_analysis::units::{counted, duration};
use gltap_player::{DrawTime, GpuTimes};
use gltap_trace::{Trace, printable};
use indicatif::HumanCount;
use serde::Serialize;

use crate::profile::table;
use crate::replay::{self, DeviceArgs};
use crate::{diagnostic, output};

/// The profile's JSON, with one more key where the GPU was measured.
#[derive(Serialize)]
pub struct Json<'a> {
    #[serde(flatten)]
    pub profile: &'a Profile,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gpu: Option<GpuTimes>,
}

pub fn measure(trace: &Trace, device: &DeviceArgs) -> anyhow::Result<GpuTimes> {
    let times = gltap_player::gpu_times(trace, &device.options(), &mut replay::progress(trace))?;
    if times.unsupported > 0 {
        let calls = counted(times.unsupported, "call");
        output::remark(format_args!(
            "the GPU's times leave out {calls}; `gltap replay` names them"
        ));
    }
    Ok(times)
}

fn time(nanoseconds: u64) -> String {
    duration(nanoseconds / 1000)
}

pub fn write_text(
    out: &mut dyn Write,
    trace: &Trace,
    times: &GpuTimes,
    top: usize,
) -> io::Result<()> {
    let mut frames: Vec<_> = times.frames.iter().collect();
    frames.sort_by_key(|frame| Reverse(frame.gpu_ns));
    let total_ns: u64 = frames.iter().map(|frame| frame.gpu_ns).sum();
    let summary = frames.first().map(|longest| {
        let (mean_ns, median_ns) =
            (total_ns / frames.len() as u64, frames[frames.len() / 2].gpu_ns);
        let mut row = [total_ns, mean_ns, median_ns, longest.gpu_ns].map(time).to_vec();
        row.push(format!("frame {}", longest.frame));
        row
    });
    let title = format!("GPU time of a frame, replayed on {}", printable(&times.device));
    table(out, &title, &[">total", ">mean", ">median", ">max", "in"], summary, 1)?;

    let (mut by_path, mut paths) = (BTreeMap::<String, (u64, u64)>::new(), Vec::new());
    for group in &times.groups {
        paths.truncate(group.depth as usize);
        paths.push(printable(&group.name));
        let (gpu_ns, count) = by_path.entry(paths.join(" / ")).or_default();
        (*gpu_ns, *count) = (*gpu_ns + group.gpu_ns, *count + 1);
    }
    let mut groups: Vec<_> = by_path.into_iter().collect();
    groups.sort_by_key(|(_, (gpu_ns, _))| Reverse(*gpu_ns));
    let rows = groups.into_iter().map(|(path, (gpu_ns, count))| {
        vec![time(gpu_ns), time(gpu_ns / count), HumanCount(count).to_string(), path]
    });
    table(out, "GPU time, by debug group", &[">total", ">mean", ">times", "group"], rows, top)?;

    let mut draws: Vec<_> = times.draws.iter().collect();
    draws.sort_by_key(|draw| Reverse(draw.gpu_ns));
    let rows = draws.into_iter().take(top).map(|draw| {
        vec![
            time(draw.gpu_ns),
            draw.call.to_string(),
            draw.frame.to_string(),
            draw.function.into(),
            site(trace, draw),
        ]
    });
    table(
        out,
        "GPU time, the longest calls",
        &[">time", ">call", ">frame", "function", "site"],
        rows,
        top,
    )
}

fn site(trace: &Trace, draw: &DrawTime) -> String {
    let site = trace.calls_from(draw.call).next_call().ok().flatten().map(|call| call.site);
    let location = site.and_then(|site| gltap_analysis::own_frame(trace, trace.site(site)));
    location.map(diagnostic::place).unwrap_or_default()
}
