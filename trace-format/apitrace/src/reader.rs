//! Reads the calls of an apitrace file, in the order in which they returned.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::rc::Rc;

use gltap_trace::Location;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::call::{Call, Function, Value};
use crate::compression::decompress;
use crate::tags::{VERSION, detail, event, frame, value};

const MAX_NESTING: usize = 32;
/// What signatures and open calls may take: this much, and so much for each byte of the file.
const BASE_MEMORY_BYTES: u64 = 256 << 20;
const MEMORY_PER_FILE_BYTE: u64 = 64;

/// Why an apitrace file cannot be read, or read on.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("it is no apitrace file")]
    Foreign,
    #[error("apitrace's format {0} is newer than {VERSION}; upgrade gltap to open this file")]
    NewerFormat(u64),
    #[error("the file was cut short")]
    Cut,
    #[error("the file is damaged ({0})")]
    Malformed(&'static str),
    #[error("a call needs more memory than the size of the file justifies")]
    TooLarge,
    #[error("the file cannot be decompressed ({0})")]
    Unreadable(io::Error),
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        if error.kind() == ErrorKind::UnexpectedEof { Self::Cut } else { Self::Unreadable(error) }
    }
}

type Result<T> = std::result::Result<T, ReadError>;

pub struct Reader<'a> {
    stream: BufReader<Box<dyn Read + 'a>>,
    version: u64,
    properties: BTreeMap<String, String>,
    functions: FxHashMap<u64, Rc<Function>>,
    /// The value of each signature, which only the formats before 3 keep there.
    enums: FxHashMap<u64, Value>,
    bitmasks: FxHashSet<u64>,
    /// The number of members.
    structs: FxHashMap<u64, u64>,
    frames: FxHashMap<u64, Rc<Location>>,
    entered: u64,
    /// By their numbers, each with the memory that it holds.
    open: BTreeMap<u64, (Call, u64)>,
    memory_left: u64,
    /// What the event being read has taken of it, and gives back with its call.
    lent: u64,
    ended: bool,
    fault: Option<ReadError>,
}

impl<'a> Reader<'a> {
    /// Reads the header of a file that is `file_bytes` long.
    pub fn new(file: impl BufRead + 'a, file_bytes: u64) -> Result<Self> {
        let stream = decompress(file).map_err(|_| ReadError::Foreign)?;
        let mut reader = Self {
            stream: BufReader::with_capacity(1 << 16, stream),
            version: 0,
            properties: BTreeMap::new(),
            functions: FxHashMap::default(),
            enums: FxHashMap::default(),
            bitmasks: FxHashSet::default(),
            structs: FxHashMap::default(),
            frames: FxHashMap::default(),
            entered: 0,
            open: BTreeMap::new(),
            memory_left: file_bytes
                .saturating_mul(MEMORY_PER_FILE_BYTE)
                .saturating_add(BASE_MEMORY_BYTES),
            lent: 0,
            ended: false,
            fault: None,
        };
        match reader.header() {
            Ok(()) => Ok(reader),
            Err(error @ ReadError::NewerFormat(_)) => Err(error),
            Err(_) => Err(ReadError::Foreign),
        }
    }

    /// Such as `process.name`.
    pub fn property(&self, name: &str) -> Option<&str> {
        self.properties.get(name).map(String::as_str)
    }

    /// Once the calls have ended: why they did so early.
    pub fn into_fault(self) -> Option<ReadError> {
        self.fault
    }

    fn header(&mut self) -> Result<()> {
        self.version = self.number()?;
        match self.version {
            ..6 => {}
            VERSION => {
                self.number()?;
                while let name = self.text()?
                    && !name.is_empty()
                {
                    let value = self.text()?;
                    self.properties.insert(name, value);
                }
            }
            // From the tab on, it is more likely to be a compressed text.
            version @ ..9 => return Err(ReadError::NewerFormat(version)),
            _ => return Err(ReadError::Foreign),
        }
        match self.stream.fill_buf()?.first() {
            None | Some(&event::ENTER) => Ok(()),
            Some(_) => Err(ReadError::Foreign),
        }
    }

    fn next_returned(&mut self) -> Result<Option<Call>> {
        while !self.stream.fill_buf()?.is_empty() {
            self.lent = 0;
            match self.byte()? {
                event::ENTER => {
                    let thread = if self.version >= 4 { self.number()? } else { 0 };
                    let function = self.function()?;
                    self.lend(
                        (size_of::<Call>() + function.params.len() * size_of::<Value>()) as u64,
                    )?;
                    let args = vec![Value::Null; function.params.len()];
                    let mut call = Call { thread, function, args, ..Call::default() };
                    self.details(&mut call)?;
                    self.open.insert(self.entered, (call, self.lent));
                    self.entered += 1;
                }
                event::LEAVE => {
                    let number = self.number()?;
                    let (mut call, held) = self.open.remove(&number).unwrap_or_default();
                    self.details(&mut call)?;
                    self.memory_left += held + self.lent;
                    if held > 0 {
                        return Ok(Some(call));
                    }
                }
                _ => return Err(ReadError::Malformed("an event is unknown")),
            }
        }
        Ok(None)
    }

    fn details(&mut self, call: &mut Call) -> Result<()> {
        loop {
            match self.byte()? {
                detail::END => return Ok(()),
                detail::ARGUMENT => {
                    let (place, value) = (self.number()?, self.value(0)?);
                    if let Some(arg) = call.args.get_mut(place as usize) {
                        *arg = value;
                    }
                }
                detail::RESULT => call.result = Some(self.value(0)?),
                detail::THREAD => call.thread = self.number()?,
                detail::BACKTRACE => {
                    call.backtrace =
                        (0..self.number()?).map(|_| self.frame()).collect::<Result<_>>()?;
                }
                detail::FLAGS => call.fake |= self.number()? & detail::FAKE != 0,
                _ => return Err(ReadError::Malformed("a detail of a call is unknown")),
            }
        }
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        if depth > MAX_NESTING {
            return Err(ReadError::Malformed("values are nested too deeply"));
        }
        self.lend(size_of::<Value>() as u64)?;
        Ok(match self.byte()? {
            value::NULL => Value::Null,
            value::FALSE => Value::Bool(false),
            value::TRUE => Value::Bool(true),
            value::NEGATIVE => Value::Integer(-i128::from(self.number()?)),
            value::UNSIGNED => Value::Integer(self.number()?.into()),
            value::FLOAT => Value::Float(f32::from_le_bytes(self.array()?)),
            value::DOUBLE => Value::Double(f64::from_le_bytes(self.array()?)),
            value::STRING => Value::String(self.bytes()?),
            value::BLOB => Value::Blob(self.bytes()?),
            value::ENUM => self.enumerant(depth)?,
            value::BITMASK => {
                let id = self.number()?;
                if self.bitmasks.insert(id) {
                    self.keep(size_of::<u64>())?;
                    (0..self.number()?)
                        .try_for_each(|_| self.bytes().and_then(|_| self.number()).map(drop))?;
                }
                Value::Integer(self.number()?.into())
            }
            tag @ (value::ARRAY | value::STRUCT) => {
                let count = if tag == value::ARRAY { self.number()? } else { self.member_count()? };
                Value::Array((0..count).map(|_| self.value(depth + 1)).collect::<Result<_>>()?)
            }
            value::POINTER => Value::Pointer(self.number()?),
            // The first of the two is for people to read.
            value::REPRESENTATION => self.value(depth + 1).and_then(|_| self.value(depth + 1))?,
            value::WIDE_STRING => {
                let count = self.number()?;
                self.lend(count.saturating_mul(4))?;
                let character = |code: u64| char::from_u32(code as u32).unwrap_or('\u{fffd}');
                let text: Result<String> =
                    (0..count).map(|_| self.number().map(character)).collect();
                Value::String(text?.into_bytes())
            }
            _ => return Err(ReadError::Malformed("the type of a value is unknown")),
        })
    }

    fn enumerant(&mut self, depth: usize) -> Result<Value> {
        let id = self.number()?;
        if !self.enums.contains_key(&id) {
            let mut last = Value::Null;
            for _ in 0..if self.version >= 3 { self.number()? } else { 1 } {
                self.bytes()?;
                last = Value::Integer(self.value(depth + 1)?.bits().into());
            }
            self.keep(2 * size_of::<Value>())?;
            self.enums.insert(id, last);
        }
        if self.version >= 3 { self.value(depth + 1) } else { Ok(self.enums[&id].clone()) }
    }

    fn member_count(&mut self) -> Result<u64> {
        let id = self.number()?;
        if !self.structs.contains_key(&id) {
            let count = self.signature()?.params.len() as u64;
            self.structs.insert(id, count);
        }
        Ok(self.structs[&id])
    }

    fn function(&mut self) -> Result<Rc<Function>> {
        let id = self.number()?;
        if !self.functions.contains_key(&id) {
            let function = Rc::new(self.signature()?);
            self.functions.insert(id, function);
        }
        Ok(self.functions[&id].clone())
    }

    fn signature(&mut self) -> Result<Function> {
        let name = self.text()?;
        let params = (0..self.number()?).map(|_| self.text()).collect::<Result<_>>()?;
        Ok(Function { name, params })
    }

    fn frame(&mut self) -> Result<Rc<Location>> {
        let id = self.number()?;
        self.lend(size_of::<usize>() as u64)?;
        if let Some(known) = self.frames.get(&id) {
            return Ok(known.clone());
        }
        self.keep(size_of::<Location>())?;
        let mut location = Location::default();
        loop {
            match self.byte()? {
                frame::END => return Ok(self.frames.entry(id).or_insert(location.into()).clone()),
                frame::MODULE => location.module = self.text()?,
                frame::FUNCTION => location.function = Some(self.text()?),
                frame::FILE => location.file = Some(self.text()?),
                frame::LINE => {
                    location.line = u32::try_from(self.number()?).ok().filter(|&line| line > 0)
                }
                frame::OFFSET => location.offset = self.number()?,
                _ => return Err(ReadError::Malformed("a detail of a stack frame is unknown")),
            }
        }
    }

    /// Counts memory that is held until the reader is dropped.
    fn keep(&mut self, bytes: usize) -> Result<()> {
        self.memory_left = self.memory_left.checked_sub(bytes as u64).ok_or(ReadError::TooLarge)?;
        Ok(())
    }

    /// Counts memory that is held until the current call is handed out.
    fn lend(&mut self, bytes: u64) -> Result<()> {
        self.memory_left = self.memory_left.checked_sub(bytes).ok_or(ReadError::TooLarge)?;
        self.lent += bytes;
        Ok(())
    }

    /// A name, which is kept.
    fn text(&mut self) -> Result<String> {
        let text = String::from_utf8_lossy(&self.bytes()?).into_owned();
        self.keep(text.len() + size_of::<String>())?;
        Ok(text)
    }

    fn bytes(&mut self) -> Result<Vec<u8>> {
        let len = self.number()?;
        self.lend(len)?;
        let mut bytes = Vec::with_capacity(len.min(1 << 20) as usize);
        let read = (&mut self.stream).take(len).read_to_end(&mut bytes)?;
        if read as u64 == len { Ok(bytes) } else { Err(ReadError::Cut) }
    }

    fn number(&mut self) -> Result<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(ReadError::Malformed("a number has more than 64 bits"))
    }

    fn byte(&mut self) -> Result<u8> {
        self.array().map(|[byte]| byte)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.stream.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

/// The calls that never returned come last. After the end, see [`Reader::into_fault`].
impl Iterator for Reader<'_> {
    type Item = Call;

    fn next(&mut self) -> Option<Call> {
        if !self.ended {
            match self.next_returned() {
                Ok(Some(call)) => return Some(call),
                ending => (self.ended, self.fault) = (true, ending.err()),
            }
        }
        // In a cut file they did return, for all that is known.
        let (_, (call, _)) = self.open.pop_first().filter(|_| self.fault.is_none())?;
        Some(Call { unfinished: true, ..call })
    }
}
