//! Finds whether a program reads and writes each storage block, image and atomic counter.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::syntax::{Function, Qualifiers, Unit};
use crate::token::{Token, Tokens, is_word};
use crate::{BasicType, LinkedSource, Stage, original_name};

/// Whether code that `main` can reach does something. Conditions are not evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    #[default]
    No,
    /// The text does not make it plain.
    Unknown,
    Yes,
}

/// What a program does with a resource's memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Access {
    pub reads: Use,
    pub writes: Use,
}

impl Access {
    pub const NONE: Self = Self { reads: Use::No, writes: Use::No };
    pub const READ: Self = Self { reads: Use::Yes, writes: Use::No };
    pub const WRITE: Self = Self { reads: Use::No, writes: Use::Yes };
    pub const READ_WRITE: Self = Self { reads: Use::Yes, writes: Use::Yes };
    pub const UNKNOWN: Self = Self { reads: Use::Unknown, writes: Use::Unknown };

    /// What two pieces of code do between them.
    pub fn union(self, other: Self) -> Self {
        Self { reads: self.reads.max(other.reads), writes: self.writes.max(other.writes) }
    }

    /// What is known if only one of the two holds.
    fn either(self, other: Self) -> Self {
        let either = |a: Use, b: Use| if a == b { a } else { Use::Unknown };
        Self { reads: either(self.reads, other.reads), writes: either(self.writes, other.writes) }
    }

    fn limited_by(self, qualifiers: &Qualifiers) -> Self {
        Self {
            reads: if qualifiers.has("writeonly") { Use::No } else { self.reads },
            writes: if qualifiers.has("readonly") { Use::No } else { self.writes },
        }
    }
}

/// The accesses of a whole program.
#[derive(Clone, Debug, Default)]
pub struct Accesses {
    blocks: BTreeMap<String, Access>,
    uniforms: BTreeMap<String, Access>,
}

impl Accesses {
    /// Scans every stage. If one cannot be read, everything is unknown.
    pub fn scan(source: &LinkedSource) -> Self {
        let mut accesses = Self::default();
        for stage in Stage::ALL {
            let Ok(unit) = source.parse_stage(stage) else { return Self::default() };
            accesses.add(&unit);
        }
        accesses
    }

    /// For a storage block, by the name that the driver gives it.
    pub fn storage_block(&self, name: &str) -> Access {
        find(&self.blocks, name)
    }

    /// For an image or an atomic counter, by the name that the driver gives it.
    pub fn uniform(&self, name: &str) -> Access {
        find(&self.uniforms, name)
    }

    fn add(&mut self, unit: &Unit) {
        let mut scanner = Scanner::new(unit);
        let note = |known: &mut BTreeMap<String, Access>, name: &str, access: Access| {
            let known = known.entry(original_name(name).to_owned()).or_default();
            *known = known.union(access);
        };
        for block in unit.blocks().filter(|block| block.instance.qualifiers.has("buffer")) {
            let uses = block.global_names().map(|name| scanner.global(name, Kind::Memory));
            let access = uses.fold(Access::NONE, Access::union);
            note(
                &mut self.blocks,
                &block.instance.ty,
                access.limited_by(&block.instance.qualifiers),
            );
        }
        for variable in unit.variables() {
            if let Some(BasicType::Image(_) | BasicType::AtomicCounter) =
                BasicType::from_name(&variable.ty)
            {
                let access = scanner.global(&variable.name, Kind::Handle);
                note(&mut self.uniforms, &variable.name, access.limited_by(&variable.qualifiers));
            }
        }
    }
}

fn find(known: &BTreeMap<String, Access>, name: &str) -> Access {
    let (root, is_element) = name.split_once('[').map_or((name, false), |(root, _)| (root, true));
    let access = known.get(root).copied().unwrap_or(Access::UNKNOWN);
    // What is done with one element of an array need not be done with another.
    if is_element && access == Access::READ_WRITE { Access::UNKNOWN } else { access }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// A member of a storage block, which is read and assigned like any variable.
    Memory,
    /// An image or a counter, which can only be passed to functions.
    Handle,
}

/// A function's body, indexed so that each use of a name is classified in constant time.
struct Body<'a> {
    function: &'a Function,
    tokens: &'a [Token],
    /// Where each word stands, except after a dot.
    places: FxHashMap<&'a str, Vec<usize>>,
    /// For each token, where the innermost bracket around it opens, and the commas since then.
    enclosing: Vec<(usize, usize)>,
    /// For each opening bracket, where it closes, and the commas in it.
    closing: Vec<(usize, usize)>,
}

impl<'a> Body<'a> {
    fn new(function: &'a Function, tokens: &'a [Token]) -> Self {
        let mut places: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        let mut enclosing = Vec::with_capacity(tokens.len());
        let mut closing = vec![(tokens.len(), 0); tokens.len()];
        let mut open: Vec<(usize, usize)> = Vec::new();
        for (at, token) in tokens.iter().enumerate() {
            enclosing.push(open.last().copied().unwrap_or_default());
            match &**token {
                "(" | "[" | "{" => open.push((at, 0)),
                ")" | "]" | "}" => {
                    open.pop().into_iter().for_each(|(start, commas)| closing[start] = (at, commas))
                }
                "," => open.last_mut().into_iter().for_each(|(_, commas)| *commas += 1),
                word if is_word(word) && tokens.before(at) != "." => {
                    places.entry(word).or_default().push(at)
                }
                _ => {}
            }
        }
        Self { function, tokens, places, enclosing, closing }
    }

    /// Grows the name at `at` over its selections, subscripts and parentheses.
    fn operand(&self, at: usize) -> (usize, usize) {
        let tokens = self.tokens;
        let (mut start, mut end) = (at, at + 1);
        loop {
            match tokens.at(end) {
                "." if tokens.at(end + 2) != "(" => end += 2,
                "[" => end = self.closing[end].0 + 1,
                ")" if tokens.before(start) == "(" && !is_word(tokens.before(start - 1)) => {
                    (start, end) = (start - 1, end + 1);
                }
                _ => return (start, end),
            }
        }
    }
}

struct Scanner<'a> {
    /// The functions that `main` can reach.
    bodies: Vec<Body<'a>>,
    /// Which of them have each name, and which mention each word.
    named: FxHashMap<&'a str, Vec<usize>>,
    mentioning: FxHashMap<&'a str, Vec<usize>>,
    /// What each function does with a handle that it is passed, by function and parameter.
    handles: FxHashMap<(usize, usize), Access>,
    unit: &'a Unit,
    depth: usize,
}

impl<'a> Scanner<'a> {
    fn new(unit: &'a Unit) -> Self {
        let reachable = unit.reachable_words();
        let bodies: Vec<Body> = unit
            .functions()
            .filter(|function| reachable.contains(&function.header.name))
            .filter_map(|function| Some(Body::new(function, function.body.as_deref()?)))
            .collect();
        let mut named: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        let mut mentioning: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (index, body) in bodies.iter().enumerate() {
            named.entry(&body.function.header.name).or_default().push(index);
            body.places.keys().for_each(|word| mentioning.entry(word).or_default().push(index));
        }
        Self { bodies, named, mentioning, handles: FxHashMap::default(), unit, depth: 0 }
    }

    fn global(&mut self, name: &Token, kind: Kind) -> Access {
        let mut initializers =
            self.unit.variables().filter_map(|global| global.initializer.as_ref());
        let mut access = if initializers.any(|tokens| tokens.contains(name)) {
            Access::UNKNOWN
        } else {
            Access::NONE
        };
        for index in self.mentioning.get(&**name).cloned().unwrap_or_default() {
            let function = self.bodies[index].function;
            if function.parameters.iter().any(|parameter| parameter.name == *name) {
                continue;
            }
            let mut inside = self.inside(index, name, kind);
            // An overload or a subroutine may never be called.
            let header = &function.header;
            if self.named[&*header.name].len() > 1 || header.qualifiers.subroutine.is_some() {
                inside = inside.either(Access::NONE);
            }
            access = access.union(inside);
        }
        access
    }

    /// What one function does with a name.
    fn inside(&mut self, index: usize, name: &str, kind: Kind) -> Access {
        let tokens = self.bodies[index].tokens;
        let mut access = Access::NONE;
        for at in self.bodies[index].places.get(name).cloned().unwrap_or_default() {
            let before = tokens.before(at);
            if is_word(before) && !matches!(before, "return" | "else" | "do" | "case") {
                // A local variable hides it from here on, up to the end of some scope.
                return access.union(Access::UNKNOWN);
            }
            access = access.union(self.classify(index, at, kind));
        }
        access
    }

    fn classify(&mut self, index: usize, at: usize, kind: Kind) -> Access {
        let body = &self.bodies[index];
        let (tokens, (start, end)) = (body.tokens, body.operand(at));
        let (open, position) = body.enclosing[start];
        let callee = tokens.before(open);
        match (tokens.before(start), tokens.at(end)) {
            // Only `length` is called as a method.
            (_, ".") => Access::NONE,
            ("(" | ",", ")" | ",") if tokens.at(open) == "(" && is_word(callee) => {
                let count = body.closing[open].1 + 1;
                self.argument(callee, position, count, kind)
            }
            _ if kind == Kind::Handle => Access::UNKNOWN,
            (_, "=") => Access::WRITE,
            (_, "+=" | "-=" | "*=" | "/=" | "%=" | "&=" | "|=" | "^=" | "<<=" | ">>=")
            | ("++" | "--", _)
            | (_, "++" | "--") => Access::READ_WRITE,
            _ => Access::READ,
        }
    }

    /// What a call with `count` arguments does with the one at `position`.
    fn argument(&mut self, callee: &str, position: usize, count: usize, kind: Kind) -> Access {
        let mut overloads = self.named.get(callee).cloned().unwrap_or_default();
        overloads.retain(|index| self.bodies[*index].function.parameters.len() == count);
        let accesses = overloads.into_iter().map(|index| self.parameter(index, position, kind));
        accesses.reduce(Access::either).unwrap_or_else(|| {
            // A global that is called is a subroutine uniform.
            let is_subroutine = self.unit.variables().any(|global| global.name == callee);
            if is_subroutine { Access::UNKNOWN } else { built_in(callee, position, kind) }
        })
    }

    fn parameter(&mut self, index: usize, position: usize, kind: Kind) -> Access {
        const MAX_CALL_DEPTH: usize = 32;
        let function = self.bodies[index].function;
        let Some(parameter) = function.parameters.get(position) else { return Access::UNKNOWN };
        match kind {
            Kind::Memory if parameter.qualifiers.has("out") => Access::WRITE,
            Kind::Memory if parameter.qualifiers.has("inout") => Access::READ_WRITE,
            Kind::Memory => Access::READ,
            Kind::Handle if self.depth == MAX_CALL_DEPTH => Access::UNKNOWN,
            Kind::Handle => {
                if let Some(known) = self.handles.get(&(index, position)) {
                    return *known;
                }
                self.handles.insert((index, position), Access::UNKNOWN);
                self.depth += 1;
                let access =
                    self.inside(index, &parameter.name, kind).limited_by(&parameter.qualifiers);
                self.depth -= 1;
                self.handles.insert((index, position), access);
                access
            }
        }
    }
}

fn built_in(function: &str, position: usize, kind: Kind) -> Access {
    match (function, position) {
        ("imageSize" | "imageSamples", 0) => Access::NONE,
        ("imageLoad" | "atomicCounter", 0) => Access::READ,
        ("imageStore", 0) => Access::WRITE,
        (_, 0) if function.starts_with("atomic") || function.starts_with("imageAtomic") => {
            Access::READ_WRITE
        }
        _ if kind == Kind::Handle => Access::UNKNOWN,
        ("modf" | "frexp", 1) | ("uaddCarry" | "usubBorrow", 2) => Access::WRITE,
        ("umulExtended" | "imulExtended", 2 | 3) => Access::WRITE,
        _ => Access::READ,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ShaderSource;

    fn scan(text: &str) -> Accesses {
        let text = format!("#version 430\n{text}").into();
        let shaders = vec![ShaderSource { stage: Stage::Compute, text }];
        Accesses::scan(&LinkedSource { shaders, ..LinkedSource::default() })
    }

    #[track_caller]
    fn check_block(code: &str, expected: Access) {
        let text = format!("buffer B {{ uint n; vec4 v[]; }}; {code}");
        assert_eq!(scan(&text).storage_block("B"), expected, "{code}");
    }

    #[test]
    fn assignments_write_and_all_else_reads() {
        check_block("void main() { v[0].xy = vec2(v.length()); }", Access::WRITE);
        check_block("void main() { if (true) (v[0]).x = 1.0; }", Access::WRITE);
        check_block("void main() { int a[2]; a[n] = int(n == 1u); if (n) a[0]++; }", Access::READ);
        check_block("void main() { v[n] = vec4(0); }", Access::READ_WRITE);
        check_block("void main() { ++n; }", Access::READ_WRITE);
        check_block("void main() { atomicAdd(n, 1u); }", Access::READ_WRITE);
        check_block("\n#define SET(x) x = 1u\nvoid main() { SET(n); }", Access::WRITE);
    }

    #[test]
    fn an_argument_follows_its_parameter() {
        check_block(
            "void f(uint a, out uint b) { b = a; } void main() { f(1u, n); }",
            Access::WRITE,
        );
        check_block(
            "void f(uint a, out uint b) { b = a; } void main() { uint c; f(n, c); }",
            Access::READ,
        );
        check_block(
            "void f(out uint a) {} void f(int a) {} void main() { f(n); }",
            Access::UNKNOWN,
        );
        check_block("void main() { modf(1.5, v[0].x); }", Access::WRITE);
    }

    #[test]
    fn uncalled_functions_and_other_variables_do_not_count() {
        check_block("void f() { n = 1u; } void main() {}", Access::NONE);
        check_block("void f(uint n) { n = 1u; } void main() { f(0u); s.n = 1; }", Access::NONE);
        check_block("void main() { uint n; n = 1u; }", Access::UNKNOWN);
    }

    #[test]
    fn handles_are_followed_into_functions() {
        let accesses = scan(
            "uniform image2D a, b, c[2]; uniform atomic_uint d, e;
             void put(image2D to, vec4 texel) { imageStore(to, imageSize(c[0]), texel); }
             void main() { put(a, imageLoad(b, ivec2(atomicCounter(d)))); atomicCounterIncrement(e); }",
        );
        let found = ["a", "b", "c[0]", "d", "e"].map(|name| accesses.uniform(name));
        assert_eq!(
            found,
            [Access::WRITE, Access::READ, Access::NONE, Access::READ, Access::READ_WRITE]
        );
    }

    #[test]
    fn what_cannot_be_read_is_unknown() {
        assert_eq!(scan("buffer B { uint n; void").storage_block("B"), Access::UNKNOWN);
    }
}
