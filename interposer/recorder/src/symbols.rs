//! Finds the function, file and line of an address, from a module or its separate debug file.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use addr2line::Loader;
use gltap_trace::Location;
use object::{Object, ObjectSymbol, ReadCache, SymbolKind};
use rustc_hash::FxHashMap;

const DEBUG_FOLDER: &str = "/usr/lib/debug";

#[derive(Default)]
pub struct Symbols {
    modules: FxHashMap<PathBuf, Module>,
}

#[derive(Default)]
struct Module {
    lines: Option<Loader>,
    /// The start, end and name of each function in the symbol tables, by start.
    functions: Vec<(u64, u64, String)>,
}

impl Symbols {
    /// The frames at a return address, innermost first: several where calls were inlined.
    pub fn describe(&mut self, path: &Path, unnamed: Location) -> Vec<Location> {
        let module = self.modules.entry(path.to_owned()).or_insert_with(|| Module::load(path));
        // The call lies just before the address that it returns to.
        let address = unnamed.offset.saturating_sub(1);
        let mut stack = Vec::new();
        let mut frames = module.lines.as_ref().and_then(|lines| lines.find_frames(address).ok());
        while let Some(frame) = frames.as_mut().and_then(|frames| frames.next().ok()?) {
            let place = frame.location.as_ref();
            stack.push(Location {
                function: frame.function.and_then(|name| name.demangle().ok().map(Cow::into_owned)),
                file: place.and_then(|place| place.file).map(str::to_owned),
                line: place.and_then(|place| place.line),
                column: place.and_then(|place| place.column),
                ..unnamed.clone()
            });
        }
        if stack.is_empty() {
            stack.push(unnamed);
        }
        if let Some(outermost) = stack.last_mut().filter(|frame| frame.function.is_none()) {
            outermost.function = module.function_at(address);
        }
        stack
    }
}

impl Module {
    fn load(path: &Path) -> Self {
        let debug_file = inspect(path, |file| separate_debug_file(path, file));
        let path = debug_file.as_deref().unwrap_or(path);
        let mut functions: Vec<_> = inspect(path, |file| {
            let symbols = file.symbols().chain(file.dynamic_symbols());
            let functions =
                symbols.filter(|symbol| symbol.kind() == SymbolKind::Text && symbol.size() > 0);
            let named = functions.filter_map(|symbol| {
                Some((
                    symbol.address(),
                    symbol.address().checked_add(symbol.size())?,
                    symbol.name().ok()?.to_owned(),
                ))
            });
            Some(named.collect())
        })
        .unwrap_or_default();
        functions.sort_unstable();
        Self { lines: Loader::new(path).ok(), functions }
    }

    /// The nearest symbol is not enough: in a stripped library, it is mostly another function.
    fn function_at(&self, address: u64) -> Option<String> {
        let (_, end, name) =
            self.functions[..self.functions.partition_point(|each| each.0 <= address)].last()?;
        (address < *end).then(|| addr2line::demangle_auto(name.into(), None).into_owned())
    }
}

type ObjectFile<'a> = object::File<'a, &'a ReadCache<File>>;

fn inspect<T>(path: &Path, look: impl FnOnce(&ObjectFile<'_>) -> Option<T>) -> Option<T> {
    let data = ReadCache::new(File::open(path).ok()?);
    look(&object::File::parse(&data).ok()?)
}

/// Looks where GDB does ("Debugging Information in Separate Files"), for a file of the same build.
fn separate_debug_file(path: &Path, file: &ObjectFile<'_>) -> Option<PathBuf> {
    if file.has_debug_symbols() {
        return None;
    }
    let build = file.build_id().ok().flatten();
    let mut candidates = Vec::new();
    if let Some([first, rest @ ..]) = build {
        let rest: String = rest.iter().map(|byte| format!("{byte:02x}")).collect();
        candidates
            .push(PathBuf::from(format!("{DEBUG_FOLDER}/.build-id/{first:02x}/{rest}.debug")));
    }
    if let (Ok(Some((name, _))), Ok(path)) = (file.gnu_debuglink(), path.canonicalize()) {
        let folder = path.parent()?;
        let mirrored = Path::new(DEBUG_FOLDER).join(folder.strip_prefix("/").ok()?);
        let folders = [folder.to_owned(), folder.join(".debug"), mirrored];
        candidates.extend(folders.map(|folder| folder.join(OsStr::from_bytes(name))));
    }
    candidates.into_iter().find(|candidate| {
        let matches = |debug: &ObjectFile<'_>| {
            Some(debug.has_debug_symbols() && debug.build_id().ok()? == build)
        };
        inspect(candidate, matches) == Some(true)
    })
}
