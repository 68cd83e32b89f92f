//! The quantities that a check compares, and how they are written.

use std::ops::{Index, IndexMut};

use gltap_analysis::profile::Counts;
use gltap_analysis::units;
use serde::Serialize;

/// Figures that are less than this [`apart`] count as the same along a run.
pub(crate) const STEADY: f64 = 0.02;

/// A quantity of a frame that is the same on every machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    Calls,
    Draws,
    Binds,
    Syncs,
    UploadedBytes,
    TextureBytes,
    ClientArrayBytes,
    PeakBufferBytes,
}

impl Metric {
    pub const ALL: [Self; 8] = [
        Self::Calls,
        Self::Draws,
        Self::Binds,
        Self::Syncs,
        Self::UploadedBytes,
        Self::TextureBytes,
        Self::ClientArrayBytes,
        Self::PeakBufferBytes,
    ];

    /// Its key in `gltap.toml`, in a baseline and in JSON.
    pub fn key(self) -> &'static str {
        self.words().0
    }

    /// What a sentence calls it.
    pub fn noun(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Calls => ("calls", "calls"),
            Self::Draws => ("draws", "draws"),
            Self::Binds => ("binds", "binds"),
            Self::Syncs => ("syncs", "synchronizing calls"),
            Self::UploadedBytes => ("uploaded_bytes", "bytes uploaded"),
            Self::TextureBytes => ("texture_bytes", "texture bytes uploaded"),
            Self::ClientArrayBytes => ("client_array_bytes", "client array bytes"),
            Self::PeakBufferBytes => ("peak_buffer_bytes", "peak buffer memory"),
        }
    }

    pub fn unit(self) -> Unit {
        if self >= Self::UploadedBytes { Unit::Bytes } else { Unit::Count }
    }

    /// Whether a run's figure is that of its highest frame. The others are means.
    pub fn is_peak(self) -> bool {
        self == Self::PeakBufferBytes
    }

    /// The share by which it may grow by default. Client arrays send whatever is in view anew in
    /// each frame, so their bytes differ most between runs.
    pub(crate) fn default_share(self) -> f64 {
        if self == Self::ClientArrayBytes { 0.25 } else { 0.1 }
    }

    /// Growth up to this passes by default, whatever share it is: one call in fifty frames, or a
    /// few glyphs added to an atlas.
    pub(crate) fn negligible(self) -> f64 {
        match self {
            Self::TextureBytes => 256.0,
            _ if self.unit() == Unit::Bytes => 1.0,
            _ => 0.02,
        }
    }

    /// The figure for several frames.
    pub(crate) fn over(self, frames: impl IntoIterator<Item = f64>) -> f64 {
        let add = |(sum, most, count): (f64, f64, f64), value: f64| {
            (sum + value, most.max(value), count + 1.0)
        };
        let (sum, most, count) = frames.into_iter().fold((0.0, 0.0, 0.0), add);
        rounded(if self.is_peak() { most } else { sum / count.max(1.0) })
    }
}

/// Keeps the digits that matter, so that a baseline is short and a figure compares equal to itself
/// after it was written and read.
pub(crate) fn rounded(value: f64) -> f64 {
    let scale = match value {
        ..1.0 => 1000.0,
        ..100.0 => 100.0,
        _ => 1.0,
    };
    (value * scale).round() / scale
}

/// One value for each metric.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PerMetric<T>([T; Metric::ALL.len()]);

impl<T> PerMetric<T> {
    pub fn from_fn(value: impl FnMut(Metric) -> T) -> Self {
        Self(Metric::ALL.map(value))
    }
}

impl PerMetric<f64> {
    pub fn of(counts: &Counts, buffer_bytes: u64) -> Self {
        Self::from_fn(|metric| match metric {
            Metric::Calls => counts.calls,
            Metric::Draws => counts.draws,
            Metric::Binds => counts.binds,
            Metric::Syncs => counts.syncs,
            Metric::UploadedBytes => counts.uploaded_bytes,
            Metric::TextureBytes => counts.texture_bytes,
            Metric::ClientArrayBytes => counts.client_array_bytes,
            Metric::PeakBufferBytes => buffer_bytes,
        } as f64)
    }

    /// 0 where all figures are the same, and at most 1 for each that differs.
    pub fn distance(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).map(|(&a, &b)| apart(a, b)).sum()
    }
}

/// From 0 for equal amounts to 1 for amounts that have nothing in common.
pub(crate) fn apart(a: f64, b: f64) -> f64 {
    if a == b { 0.0 } else { (a - b).abs() / a.max(b) }
}

impl<T> Index<Metric> for PerMetric<T> {
    type Output = T;

    fn index(&self, metric: Metric) -> &T {
        &self.0[metric as usize]
    }
}

impl<T> IndexMut<Metric> for PerMetric<T> {
    fn index_mut(&mut self, metric: Metric) -> &mut T {
        &mut self.0[metric as usize]
    }
}

/// What a number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    Count,
    Bytes,
    Microseconds,
}

impl Unit {
    /// `28.5`, `1.5 KiB` or `16.7 ms`.
    pub fn show(self, value: f64) -> String {
        match self {
            Self::Count => rounded(value).to_string(),
            Self::Bytes if value < 100.0 => format!("{} B", rounded(value)),
            Self::Bytes => units::bytes(value.round() as u64),
            Self::Microseconds => units::duration(value.round() as u64),
        }
    }

    /// Reads `500`, `2 MiB` or `16.6ms`. A time needs its unit.
    pub(crate) fn parse(self, text: &str) -> Option<f64> {
        let text = text.trim();
        let (number, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let scale = match (self, suffix.to_lowercase().as_str()) {
            (Self::Count | Self::Bytes, "") | (Self::Bytes, "b") => 1.0,
            (Self::Bytes, "kib") => 1024.0,
            (Self::Bytes, "mib") => 1024.0 * 1024.0,
            (Self::Bytes, "gib") => 1024.0 * 1024.0 * 1024.0,
            (Self::Microseconds, "us" | "µs" | "μs") => 1.0,
            (Self::Bytes, "kb") | (Self::Microseconds, "ms") => 1e3,
            (Self::Bytes, "mb") | (Self::Microseconds, "s") => 1e6,
            (Self::Bytes, "gb") => 1e9,
            _ => return None,
        };
        let value = number.trim().parse::<f64>().ok()? * scale;
        (value.is_finite() && value >= 0.0).then_some(value)
    }

    pub(crate) fn example(self) -> &'static str {
        match self {
            Self::Count => "500",
            Self::Bytes => "2 MiB",
            Self::Microseconds => "16.6 ms",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_amounts_with_their_units() {
        assert_eq!(Unit::Bytes.parse(" 1.5\u{a0}KiB"), Some(1536.0));
        assert_eq!(Unit::Bytes.parse("2mb"), Some(2e6));
        assert_eq!(Unit::Microseconds.parse("16.5ms"), Some(16_500.0));
        for text in ["16", "16,5 ms", "-1 ms", "1 KiB", "ms", "NaN"] {
            assert_eq!(Unit::Microseconds.parse(text), None, "{text}");
        }
    }
}
