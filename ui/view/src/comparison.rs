//! An older trace beside the open one.

use std::path::Path;

use gltap_analysis::profile::FrameProfile;
use gltap_analysis::{Finding, Severity};
use gltap_check::{BufferUse, Config, Diff, Unit};
use gltap_trace::Trace;

use crate::command::{BufferKey, Target};
use crate::job::{Control, Stop};
use crate::text::{Text, Tone, grouped, symbol};

pub(crate) struct Comparison {
    pub caption: Text,
    /// What it is, the old figure, the new one and the change.
    pub rows: Vec<[Text; 4]>,
    pub old_frames: Vec<FrameProfile>,
}

pub(crate) fn build(
    path: &Path,
    new: &Trace,
    config: &Config,
    control: &Control,
) -> Result<Comparison, Stop> {
    let old = crate::open::open(path)?;
    let old_frames = crate::index::build(&old, config, None, control)?.profile.frames;
    let diff =
        gltap_check::diff(&old, new, config, &control.cancelled).map_err(|_| Stop::Cancelled)?;
    let name = path.file_name().unwrap_or_default().display();
    let caption = Text::faint("old: ")
        .and(Tone::Strong, name)
        .and(Tone::Faint, " · figures are for a frame that does not load");
    let damage = old.damage().map(|damage| format!(" · {damage}")).unwrap_or_default();
    Ok(Comparison {
        caption: caption.and(Tone::Severity(Severity::Warning), damage),
        rows: rows(&diff),
        old_frames,
    })
}

fn figures(what: Text, unit: Unit, old: f64, new: f64) -> [Text; 4] {
    let tone = if new > old { Tone::Severity(Severity::Warning) } else { Tone::Better };
    let change = match new / old - 1.0 {
        _ if old == new => Text::default(),
        share if share.is_finite() && share > 9.0 => {
            Text::new(tone, format_args!("×{:.0}", share + 1.0))
        }
        share if share.is_finite() => Text::new(tone, format_args!("{:+.1}%", share * 100.0)),
        _ => Text::new(tone, "new"),
    };
    [what, Text::plain(unit.show(old)), Text::plain(unit.show(new)), change]
}

fn rows(diff: &Diff) -> Vec<[Text; 4]> {
    let name = |finding: &Finding| {
        let rule = format!("  {} {} ", symbol(finding.severity), finding.rule);
        Text::new(Tone::Severity(finding.severity), rule)
            .then(Text::place(finding.location.as_ref()))
    };
    let times = |finding: &Finding| Text::plain(format_args!("{}×", grouped(finding.count)));
    let gained = diff.gained.iter().map(|finding| {
        let change = Text::new(Tone::Severity(finding.severity), "new");
        [name(finding).to(Target::Call(finding.call)), Text::default(), times(finding), change]
    });
    let lost = diff.lost.iter().map(|finding| {
        [name(finding), times(finding), Text::default(), Text::new(Tone::Better, "gone")]
    });
    let totals = diff.totals.iter().map(|total| {
        figures(Text::plain(format_args!("  {}", total.name)), total.unit, total.old, total.new)
    });

    let sites = diff.sites.iter().flat_map(|site| {
        let (old, new) = (site.old, site.new);
        let measures = [
            ("calls", Unit::Count, old.calls, new.calls),
            ("uploaded", Unit::Bytes, old.uploaded_bytes, new.uploaded_bytes),
            ("blocked", Unit::Microseconds, old.blocked_us, new.blocked_us),
        ];
        let what = Text::new(Tone::Code, format_args!("  {} ", site.function))
            .then(Text::place(site.location.as_ref()));
        changed(what, measures)
    });
    let buffers = diff.buffers.iter().flat_map(|change| {
        let [old, new] = [change.old, change.new];
        let measure = |name, unit, of: fn(BufferUse) -> f64| {
            (name, unit, old.map_or(0.0, of), new.map_or(0.0, of))
        };
        let measures = [
            measure("size", Unit::Bytes, |usage| usage.size_bytes as f64),
            measure("uploaded", Unit::Bytes, |usage| usage.uploaded_bytes),
            measure("blocked", Unit::Microseconds, |usage| usage.blocked_us),
        ];
        let mut what = Text::plain(format_args!("  {}", change.buffer));
        what.link = new.map(|_| Target::Buffer(BufferKey(change.buffer.id)));
        let [was, is] = [old, new]
            .map(|usage| usage.map(|usage| Text::plain(usage.streaming)).unwrap_or_default());
        let style = (was != is).then(|| [what.clone(), was, is, Text::default()]);
        style.into_iter().chain(changed(what, measures))
    });

    let sections: [(_, Vec<_>); 4] = [
        ("Findings", gained.chain(lost).collect()),
        ("Totals", totals.collect()),
        ("Call sites", sites.collect()),
        ("Buffers", buffers.collect()),
    ];
    let titled = |(title, rows): (&str, Vec<_>)| {
        let title = Text::new(Tone::Group, title)
            .and(Tone::Faint, if rows.is_empty() { "  no change" } else { "" });
        std::iter::once([title, Text::default(), Text::default(), Text::default()]).chain(rows)
    };
    sections.into_iter().flat_map(titled).collect()
}

fn changed(
    what: Text,
    measures: [(&'static str, Unit, f64, f64); 3],
) -> impl Iterator<Item = [Text; 4]> {
    let differing = measures.into_iter().filter(|(_, _, old, new)| old != new);
    differing.map(move |(name, unit, old, new)| {
        figures(what.clone().and(Tone::Plain, format_args!(" {name}")), unit, old, new)
    })
}
