//! Sizes, times and counts as people read them.

/// `512 B`, `1.5 KiB`, `150 MiB`.
pub fn bytes(bytes: u64) -> String {
    const UNITS: [&str; 5] = ["B", "KiB", "MiB", "GiB", "TiB"];
    let unit = (bytes.max(1).ilog2() as usize / 10).min(UNITS.len() - 1);
    let value = bytes as f64 / (1u64 << (10 * unit)) as f64;
    let decimals = usize::from(value < 99.95 && value.fract() != 0.0);
    format!("{value:.decimals$} {}", UNITS[unit])
}

/// `85 µs`, `16.7 ms`, `2.31 s`.
pub fn duration(microseconds: u64) -> String {
    match microseconds {
        ..1000 => format!("{microseconds} µs"),
        1000..999_950 => format!("{:.1} ms", microseconds as f64 / 1e3),
        _ => format!("{:.2} s", microseconds as f64 / 1e6),
    }
}

/// `1 frame`, `3 frames`, for a noun whose plural ends in s.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn picks_a_unit_that_keeps_the_number_short() {
        let sizes = [0, 1023, 1024, 1536, 150 << 20, u64::MAX].map(bytes);
        assert_eq!(sizes, ["0 B", "1023 B", "1 KiB", "1.5 KiB", "150 MiB", "16777216 TiB"]);
        assert_eq!([85, 16_667, 999_999].map(duration), ["85 µs", "16.7 ms", "1.00 s"]);
    }
}
