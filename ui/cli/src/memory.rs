//! Ends the command when a trace makes it use more memory than the file's size justifies.
//!
//! Each reader bounds what one call can ask for. But a trace is compressed, so a small file can
//! hold any number of calls that each keep a little.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use anyhow::{Context, anyhow};
use indicatif::HumanBytes;

use crate::output;

const VARIABLE: &str = "GLTAP_MEMORY_MIB";
const BASE_MIB: u64 = 4096;
const BYTES_PER_FILE_BYTE: u64 = 256;
const PAUSE: Duration = Duration::from_millis(100);

/// Watches from a thread of its own, so that no allocation pays for it.
pub fn watch() -> anyhow::Result<()> {
    let base_mib = match std::env::var(VARIABLE).ok().filter(|text| !text.is_empty()) {
        Some(text) => text
            .trim()
            .parse()
            .ok()
            .with_context(|| format!("{VARIABLE} must be a whole number of MiB"))?,
        None => BASE_MIB,
    };
    let watch = move || {
        let mut allowed = 0;
        while let Some(used) = used_bytes() {
            if used > allowed {
                let earned = input_bytes().saturating_mul(BYTES_PER_FILE_BYTE);
                allowed = allowed.max(earned.saturating_add(base_mib.saturating_mul(1 << 20)));
            }
            if used > allowed {
                give_up(allowed);
            }
            std::thread::sleep(PAUSE);
        }
    };
    std::thread::Builder::new().name("memory".into()).spawn(watch)?;
    Ok(())
}

fn used_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kib = status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.strip_suffix("kB"))?;
    Some(kib.trim().parse::<u64>().ok()? << 10)
}

/// The size of the files that are open only for reading, as every open trace is.
fn input_bytes() -> u64 {
    let links = fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    // The mode of each link says how its file was opened (proc(5)).
    let inputs =
        links.filter(|link| link.metadata().is_ok_and(|it| it.permissions().mode() & 0o200 == 0));
    inputs.filter_map(|link| link.path().metadata().ok()).map(|file| file.len()).sum()
}

fn give_up(allowed: u64) -> ! {
    gltap_tui::give_back();
    output::error(&anyhow!(
        "this needs more than {} of memory, which the trace's size does not justify; if you trust \
         the trace, set {VARIABLE} to more",
        HumanBytes(allowed)
    ));
    // SAFETY: `_exit` has no preconditions. Exit handlers would race with the threads at work.
    unsafe { libc::_exit(output::NOT_DONE.into()) }
}
