//! Builds a small trace from calls written as text, for tests and examples.

use gltap_registry::facts::{ContextId, Fact};
use gltap_registry::{Command, Scalar, Type, enum_value};

use crate::call::{CallHeader, PartKind, SiteId, ThreadId, Timing};
use crate::meta::{Ending, Location, Process};
use crate::trace::Trace;
use crate::writer::Writer;

/// Builds a trace from text. It is meant for fixtures, and panics on a line that it cannot read.
///
/// ```text
/// glGenBuffers(2, {7, 8})
/// glBufferData(GL_ARRAY_BUFFER, 8, f32{1, 2.5}, GL_STATIC_DRAW)   // also u8, i16, u32 and so on
/// glBufferSubData(GL_ARRAY_BUFFER, 0, 64, u8{9; 64})              // 64 times 9
/// glMapBufferRange(GL_ARRAY_BUFFER, 0, 8, GL_MAP_WRITE_BIT | GL_MAP_READ_BIT) = 0x1000
/// glShaderSource(1, 1, {"void main() {}"}, NULL)
/// write 0x1000 4 u8{1, 2}     // with the next call: a write through the map, at offset 4
/// contents 0x1000 0 u8{0; 8}  // likewise, what the map held
/// client 0x5000 f32{0, 1}     // likewise, the memory of a client array
/// fact {"fact": "shader", "shader": 1, "compiled": true}
/// time 100 25                 // the next call starts at 100 µs and takes 25
/// synthetic 1                 // the calls from here on are those of a snapshot; 0 ends that
/// thread 1
/// context 2                   // 0 for none; a script starts in context 1
/// swap
/// ```
///
/// The site of call N is line N + 1 of `script.c`, unless `line L` comes before it.
pub struct Script {
    writer: Writer<Vec<u8>>,
    /// The thread, context, site and timing of the next call.
    next: CallHeader,
    parts: Vec<(PartKind, Vec<u8>)>,
}

type Parsed<T> = Result<T, Box<dyn std::error::Error>>;

impl Default for Script {
    fn default() -> Self {
        Self::new()
    }
}

impl Script {
    pub fn new() -> Self {
        let process =
            Process { executable: "script".into(), pointer_bits: 64, ..Process::default() };
        Self {
            writer: Writer::new(Vec::new(), &process).expect("writing to memory cannot fail"),
            next: CallHeader { context: Some(ContextId(1)), ..CallHeader::new(Command::glFlush) },
            parts: Vec::new(),
        }
    }

    /// Stores a fact with the next call.
    pub fn fact(self, fact: &Fact) -> Self {
        self.part(PartKind::Fact, serde_json::to_vec(fact).expect("facts are plain data"))
    }

    /// Stores a part with the next call.
    pub fn part(mut self, kind: PartKind, bytes: Vec<u8>) -> Self {
        self.parts.push((kind, bytes));
        self
    }

    /// Adds lines of calls and directives.
    #[track_caller]
    pub fn calls(mut self, text: &str) -> Self {
        for line in text.lines() {
            let code = split(line, "//")[0];
            if !code.is_empty()
                && let Err(error) = self.line(code)
            {
                panic!("cannot read `{code}`: {error}");
            }
        }
        self
    }

    /// The finished file.
    pub fn into_bytes(self) -> Vec<u8> {
        self.writer.finish(&Ending::default()).expect("writing to memory cannot fail")
    }

    pub fn trace(self) -> Trace {
        Trace::from_bytes(self.into_bytes()).expect("the writer makes traces that open")
    }

    fn line(&mut self, line: &str) -> Parsed<()> {
        let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
        let words = split(rest, " ");
        let number = |place: usize| integer(words.get(place).ok_or("a number is missing")?);
        let bytes = || array(words[words.len() - 1], Scalar::U8);
        match word {
            "swap" => self.call("eglSwapBuffers(0x1, 0x1) = 1")?,
            "thread" => self.next.thread = ThreadId(number(0)? as u32),
            "context" => {
                self.next.context = Some(ContextId(number(0)? as u32)).filter(|id| id.0 != 0)
            }
            "synthetic" => self.next.synthetic = number(0)? != 0,
            "line" => self.next.site = SiteId(number(0)? as u32),
            "time" => {
                self.next.timing = Some(Timing { start_us: number(0)?, duration_us: number(1)? })
            }
            "fact" => self.parts.push((PartKind::Fact, rest.into())),
            "client" => self.parts.push((PartKind::ClientMemory { address: number(0)? }, bytes()?)),
            "write" | "contents" => {
                let (address, offset) = (number(0)?, number(1)? as i64);
                let kind = match word {
                    "write" => PartKind::MapWrite { address, offset },
                    _ => PartKind::MapContents { address, offset },
                };
                self.parts.push((kind, bytes()?));
            }
            _ => self.call(line)?,
        }
        Ok(())
    }

    fn call(&mut self, line: &str) -> Parsed<()> {
        let sides = split(line, "=");
        let (name, arguments) = sides[0].split_once('(').ok_or("no opening parenthesis")?;
        let arguments = arguments.strip_suffix(')').ok_or("no closing parenthesis")?;
        let command = Command::from_name(name).ok_or("no such command")?;
        let signature = command.signature();
        let texts = if arguments.is_empty() { Vec::new() } else { split(arguments, ",") };
        if texts.len() != signature.params.len() {
            return Err(format!("{name} takes {} arguments", signature.params.len()).into());
        }
        let mut args = Vec::new();
        for (place, (text, param)) in texts.into_iter().zip(signature.params).enumerate() {
            let text = split(text, "=").pop().unwrap_or(text);
            args.push(self.value(text, param.ty, PartKind::Argument(place as u8))?);
        }
        let result = match sides.get(1) {
            Some(text) => self.value(text, signature.result.ty, PartKind::Result)?,
            None => 0,
        };

        let line = match std::mem::take(&mut self.next.site) {
            SiteId(0) => self.writer.call_count() as u32 + 1,
            SiteId(line) => line,
        };
        let file = Some("script.c".into());
        let location = Location {
            module: "script".into(),
            offset: line.into(),
            file,
            line: Some(line),
            ..Location::default()
        };
        self.writer.define_site(SiteId(line), vec![location])?;
        let timing = self.next.timing.take();
        let header = CallHeader { command, result, timing, site: SiteId(line), ..self.next };
        let parts = std::mem::take(&mut self.parts);
        let parts: Vec<_> = parts.iter().map(|(kind, bytes)| (*kind, bytes.as_slice())).collect();
        Ok(self.writer.write_call(&header, &args, &parts)?)
    }

    /// Gives the raw value, and stores what a pointer points to.
    fn value(&mut self, text: &str, ty: Type, kind: PartKind) -> Parsed<u64> {
        let pointed_to = match ty {
            Type::Value(scalar) => return number(text, scalar),
            Type::Strings if text.starts_with('{') => {
                split(braced(text)?, ",").into_iter().map(string).collect::<Parsed<_>>()?
            }
            _ if text.starts_with('"') => vec![string(text)?],
            _ if text.ends_with('}') => vec![array(text, ty.scalar())?],
            _ => return integer(text),
        };
        self.parts.extend(pointed_to.into_iter().map(|bytes| (kind, bytes)));
        Ok(0)
    }
}

/// Splits at each `separator` that is outside quotes, parentheses and braces.
fn split<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let (mut pieces, mut start, mut depth, mut quoted, mut escaped) =
        (Vec::new(), 0, 0, false, false);
    for (at, character) in text.char_indices() {
        match character {
            _ if escaped => escaped = false,
            '\\' => escaped = true,
            '"' => quoted = !quoted,
            _ if quoted => {}
            '(' | '{' => depth += 1,
            ')' | '}' => depth -= 1,
            _ if depth == 0 && at >= start && text[at..].starts_with(separator) => {
                pieces.push(text[start..at].trim());
                start = at + separator.len();
            }
            _ => {}
        }
    }
    pieces.push(text[start..].trim());
    pieces
}

fn braced(text: &str) -> Parsed<&str> {
    Ok(text
        .strip_prefix('{')
        .and_then(|text| text.strip_suffix('}'))
        .ok_or("braces are missing")?)
}

fn string(text: &str) -> Parsed<Vec<u8>> {
    Ok(serde_json::from_str::<String>(text)?.into_bytes())
}

fn array(text: &str, declared: Scalar) -> Parsed<Vec<u8>> {
    let (prefix, items) = text.split_at(text.find('{').ok_or("braces are missing")?);
    let scalar = match prefix {
        "" => declared,
        "u8" | "i8" => Scalar::U8,
        "u16" | "i16" => Scalar::U16,
        "u32" | "i32" => Scalar::U32,
        "u64" | "i64" => Scalar::U64,
        "f32" => Scalar::F32,
        "f64" => Scalar::F64,
        _ => return Err(format!("no such element type: {prefix}").into()),
    };
    let items = braced(items)?;
    let (items, times) = items.split_once(';').unwrap_or((items, "1"));
    let mut bytes = Vec::new();
    for item in items.split(',').map(str::trim).filter(|item| !item.is_empty()) {
        bytes.extend(&number(item, scalar)?.to_le_bytes()[..scalar.stored_bytes()]);
    }
    Ok(bytes.repeat(times.trim().parse()?))
}

fn number(text: &str, scalar: Scalar) -> Parsed<u64> {
    let real = || text.parse::<f64>().or_else(|_| integer(text).map(|value| value as f64));
    match scalar {
        Scalar::F32 => Ok((real()? as f32).to_bits().into()),
        Scalar::F64 => Ok(real()?.to_bits()),
        _ => integer(text),
    }
}

fn integer(text: &str) -> Parsed<u64> {
    text.split('|').map(str::trim).try_fold(0, |bits, term| {
        let value = match term.strip_prefix("0x") {
            Some(digits) => u64::from_str_radix(digits, 16).ok(),
            None if term == "NULL" => Some(0),
            None => {
                term.parse::<i128>().map(|value| value as u64).ok().or_else(|| enum_value(term))
            }
        };
        Ok(bits | value.ok_or_else(|| format!("{term} is no number and no enumerant"))?)
    })
}
