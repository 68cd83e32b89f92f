//! What this user may do: trace a process, open the GPU, and keep a cache.

use std::fs::{self, File};
use std::io::ErrorKind;

use super::Check;

const CAP_SYS_PTRACE: u32 = 19;

/// The levels are those of the kernel's `admin-guide/LSM/Yama.rst`.
pub fn ptrace() -> Check {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let capabilities = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("CapEff:")?.trim(), 16).ok());
    let scope = fs::read_to_string("/proc/sys/kernel/yama/ptrace_scope").unwrap_or_default();
    judge_ptrace(
        scope.trim().parse().unwrap_or(0),
        capabilities.unwrap_or(0) >> CAP_SYS_PTRACE & 1 == 1,
    )
}

fn judge_ptrace(scope: u32, is_privileged: bool) -> Check {
    const NAME: &str = "permissions";
    let refusal = format!("kernel.yama.ptrace_scope is {scope}, which stops `gltap attach`");
    match (scope, is_privileged) {
        (3.., _) => Check::limited(
            NAME,
            refusal,
            "That lasts until the next boot. Start the program with `gltap record`.",
        ),
        (_, true) => Check::ok(NAME, "you may attach to any process"),
        (0, _) => Check::ok(NAME, "you may attach to your own processes"),
        _ => Check::limited(
            NAME,
            refusal,
            "Attach as root, or allow it until the next boot:\n  sudo sysctl kernel.yama.ptrace_scope=0",
        ),
    }
}

pub fn gpu() -> Check {
    const NAME: &str = "GPU access";
    let entries = fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    let mut nodes: Vec<_> = entries
        .filter(|it| it.file_name().to_string_lossy().starts_with("renderD"))
        .map(|it| it.path())
        .collect();
    nodes.sort();
    let is_denied = |node: &&_| {
        File::options()
            .read(true)
            .write(true)
            .open(node)
            .is_err_and(|it| it.kind() == ErrorKind::PermissionDenied)
    };
    match (nodes.iter().find(is_denied), nodes.first()) {
        (Some(node), _) => {
            let remedy = "Join its group, and log in again:\n  sudo usermod -aG render $USER";
            Check::limited(NAME, format!("you may not open {}", node.display()), remedy)
        }
        (None, Some(node)) => Check::ok(NAME, format!("you may open {}", node.display())),
        (None, None) => Check::ok(NAME, "no GPU in /dev/dri; software drivers need none"),
    }
}

pub fn cache() -> Check {
    const NAME: &str = "cache";
    match gltap_index::cache_folder() {
        Some(folder) => Check::ok(NAME, folder.display()),
        None => Check::limited(
            NAME,
            "not writable, so each query indexes anew",
            "Set XDG_CACHE_HOME to a folder that you can write to.",
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn yama_stops_those_without_the_capability_and_at_level_3_all() {
        let is_stopped = |is_privileged| {
            [0, 1, 2, 3].map(|scope| judge_ptrace(scope, is_privileged).remedy.is_some())
        };
        assert_eq!(is_stopped(false), [false, true, true, true]);
        assert_eq!(is_stopped(true), [false, false, false, true]);
    }
}
