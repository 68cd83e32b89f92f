//! Picks from a call stack the frame that a programmer would call their own.

use gltap_trace::{Location, SiteId, Trace};
use rustc_hash::FxHashMap;

/// A library that wraps GL is at most this many frames deep. Beyond that, the executable is only a
/// launcher, and the library is the program.
const DEEPEST_WRAPPER: usize = 6;

const SYSTEM_MODULES: [&str; 5] =
    ["/usr/lib/", "/usr/lib64/", "/usr/local/lib/", "/lib/", "/lib64/"];
const SYSTEM_SOURCES: [&str; 5] =
    ["/usr/include/", "/usr/local/include/", "/usr/lib/", "/rustc/", "/.cargo/registry/"];

/// The frame of a stack from [`Trace::site`] that findings point at.
///
/// It is the innermost with a source line in the executable, which passes over engines and
/// toolkits that wrap GL. Failing that, it is the innermost outside the system's libraries.
pub fn own_frame<'a>(trace: &Trace, stack: &'a [Location]) -> Option<&'a Location> {
    stack.get(own_depth(&trace.process().executable, stack))
}

/// Numbers the places of a program. Sites are one place if the program's own frame and the two that
/// call it are on the same lines, as with a loop that was unrolled.
#[derive(Default)]
pub(crate) struct Places {
    by_site: FxHashMap<SiteId, u32>,
    by_lines: FxHashMap<Vec<String>, u32>,
}

impl Places {
    #[inline]
    pub fn of(&mut self, trace: &Trace, site: SiteId) -> u32 {
        *self.by_site.entry(site).or_insert_with(|| {
            let stack = trace.site(site);
            let own = stack.iter().skip(own_depth(&trace.process().executable, stack));
            let mut lines: Vec<_> = own.take(3).map(Location::to_string).collect();
            if lines.is_empty() {
                lines.push(site.to_string());
            }
            let next = self.by_lines.len() as u32;
            *self.by_lines.entry(lines).or_insert(next)
        })
    }
}

fn own_depth(executable: &str, stack: &[Location]) -> usize {
    let file_name = |path: &'_ str| path.rsplit('/').next().map(str::to_owned);
    let in_executable = |frame: &Location| file_name(&frame.module) == file_name(executable);
    let has_own_source = |frame: &Location| {
        let is_own = |file: &str| !SYSTEM_SOURCES.iter().any(|folder| file.contains(folder));
        frame.line.is_some() && frame.file.as_deref().is_some_and(is_own)
    };
    let outside_system = || {
        stack.iter().enumerate().filter(|(_, frame)| {
            in_executable(frame)
                || !SYSTEM_MODULES.iter().any(|folder| frame.module.starts_with(folder))
        })
    };
    let with_source = || outside_system().filter(|(_, frame)| has_own_source(frame));
    let own = with_source().take(DEEPEST_WRAPPER + 1).find(|(_, frame)| in_executable(frame));
    own.or_else(|| with_source().next())
        .or_else(|| outside_system().next())
        .map_or(0, |(depth, _)| depth)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn depth(frames: &[(&str, &str)]) -> usize {
        let frame = |&(module, file): &(&str, &str)| Location {
            module: module.into(),
            file: (!file.is_empty()).then(|| file.into()),
            line: Some(1),
            ..Location::default()
        };
        own_depth("/opt/game", &frames.iter().map(frame).collect::<Vec<_>>())
    }

    #[test]
    fn passes_over_what_wraps_gl() {
        let own = ("/opt/game", "/src/hud.c");
        assert_eq!(depth(&[own, own]), 0);
        assert_eq!(depth(&[("/usr/lib/libSDL2.so", "render.c"), own]), 1);
        assert_eq!(depth(&[("/opt/libengine.so", "/src/buffer.c"), own]), 1);
        assert_eq!(depth(&[("/opt/game", "/usr/include/glpp.h"), own]), 1);
        assert_eq!(depth(&[("/usr/lib/libgtk.so", ""), ("/opt/game", "")]), 1);
        assert_eq!(depth(&[("/usr/lib/libgtk.so", "")]), 0);
    }

    #[test]
    fn stays_in_a_game_that_a_launcher_loads() {
        let mut frames = vec![("/opt/libgame.so", "/src/world.c"); 10];
        frames.push(("/opt/game", "/src/launcher.c"));
        assert_eq!(depth(&frames), 0);
    }
}
