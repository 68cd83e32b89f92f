//! Baselines and `gltap.toml` as people save, mistype and damage them.

use gltap_check::{Baseline, Config};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{baseline, trace, upload, verdict};

/// Every later release must read this file as it is.
const VERSION_1: &str = include_str!("version-1.baseline");

const CONFIG: &str = "# für größere Szenen
driver = 'iris'
[budgets]
uploaded_bytes = '2 MiB'
[[exceptions]]
label = 'größe'
";

fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    vec![
        marked.clone().into(),
        format!("{windows}\u{1a}").into(),
        text.replace('\n', "\r").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|it| u32::from(it).to_le_bytes()).collect(),
    ]
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    for bytes in saved_forms(CONFIG) {
        assert_eq!(Config::parse(&bytes).unwrap(), Config::parse(CONFIG.as_bytes()).unwrap());
    }
    for bytes in saved_forms(VERSION_1) {
        assert_eq!(
            Baseline::parse(&bytes).unwrap(),
            Baseline::parse(VERSION_1.as_bytes()).unwrap()
        );
    }
}

#[test]
fn a_code_page_is_refused_only_where_it_matters() {
    let latin = |text: &str| Config::parse(&text.chars().map(|it| it as u8).collect::<Vec<_>>());
    assert!(latin(&CONFIG.replace("'größe'", "'size'")).is_ok());
    let error = latin(CONFIG).unwrap_err().to_string();
    assert!(
        error.starts_with("gltap.toml:6:") && error.ends_with("save the file as UTF-8"),
        "{error}"
    );
}

#[test]
fn a_mistake_gets_its_line_and_its_remedy() {
    let cases = [
        ("\n[budget]", "2: unknown key `budget`; did you mean `budgets`?"),
        (
            "[tolerances]\nbytes_uploaded = '5%'",
            "2: unknown key `bytes_uploaded`; did you mean `uploaded_bytes`?",
        ),
        (
            "[rules]\n\nredundant_binds = 'off'",
            "3: unknown rule `redundant_binds`; did you mean `redundant-bind`?",
        ),
        ("rules.zero-stride = 'warn'", "1: unknown severity `warn`; did you mean `warning`?"),
        (
            "[[exceptions]]\nrule = [\n'zero-strid']",
            "3: unknown rule `zero-strid`; did you mean `zero-stride`?",
        ),
        ("[[exceptions]]\nlable = 'a'", "2: unknown key `lable`; did you mean `label`?"),
        ("\n[[exceptions]]\nreason = 'a'", "2: an exception needs a `rule`, a `label` or a `path`"),
        ("[[exceptions]]\npath = \"src\\text\"", "2: write the path with /"),
        ("[scenes.a.budgets]\ndraw = 1", "2: unknown key `draw`; did you mean `draws`?"),
        ("draws = 5", "1: `draws` belongs under [tolerances] or [budgets]"),
        ("[rules]\ndriver = 'iris'", "2: `driver` belongs at the top of the file"),
        ("tolerances.draws = 0.25", "1: `draws` must be a share such as \"10%\""),
        ("tolerances.draws = 25%", "put a percentage in quotes"),
        ("budgets.frame_time = 16", "1: `frame_time` must be an amount such as \"16.6 ms\""),
        ("budgets.draws = -1", "1: `draws` must be an amount such as 500"),
        ("driver = “iris”", "use straight quotes"),
        ("```toml\ndriver = 'iris'\n```", "a fence of Markdown"),
        ("driver = \"\u{fffd}\\\"", "save the file as UTF-8"),
    ];
    for (text, expected) in cases {
        let error = Config::parse(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(expected), "{text:?} gives {error:?}");
    }
}

#[test]
fn version_1_is_read_with_its_meaning() {
    let frozen = Baseline::parse(VERSION_1.as_bytes()).unwrap();
    assert_eq!(frozen.to_string(), VERSION_1);
    let run = |bytes| trace(21, |_| upload(bytes) + "line 7\n glBindBuffer(0, 0)");
    let same = verdict(&frozen, &run(100));
    assert_eq!((same.passed(), same.known_findings.len(), same.fixed_findings.len()), (true, 1, 1));
    let worse = verdict(&frozen, &run(150));
    let culprit = worse.gates.iter().flat_map(|gate| &gate.blame).next().unwrap();
    assert_eq!(
        (culprit.function.as_str(), culprit.expected, culprit.actual),
        ("glBufferSubData", Some(100.0), 150.0)
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(200) })]

    #[test]
    fn any_run_passes_against_its_own_baseline(bytes in prop::collection::vec(1..5000_u32, 0..40)) {
        let trace = trace(bytes.len() as u32, |at| upload(bytes[at as usize]));
        let written = baseline(&trace);
        let read = Baseline::parse(written.to_string().as_bytes()).unwrap();
        prop_assert_eq!(&read, &written);
        prop_assert!(verdict(&read, &trace).passed());
    }

    #[test]
    fn no_edit_of_a_baseline_causes_a_panic(
        at in any::<prop::sample::Index>(),
        number in prop::sample::select(&["0", "1", "-1", "1e29", "nan", "9223372036854775807", "[]", "{}", "''"][..]),
        frames in 0..30_u32,
    ) {
        let mut lines: Vec<String> = VERSION_1.lines().map(Into::into).collect();
        let line = at.get_mut(&mut lines);
        *line = line.split_once(" = ").map_or(String::new(), |(key, _)| format!("{key} = {number}"));
        match Baseline::parse(lines.join("\n").as_bytes()) {
            Ok(baseline) => prop_assert!(!verdict(&baseline, &trace(frames, |_| upload(999))).gates.is_empty()),
            Err(error) => prop_assert!(error.to_string().starts_with("baseline"), "{}", error),
        }
    }
}
