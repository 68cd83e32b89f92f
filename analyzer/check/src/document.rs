//! Reads a TOML file however an editor saved it, and gives each fault its line.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use gltap_trace::printable;
use toml::de::{DeTable, DeValue};

/// A baseline of a thousand scenes is smaller.
const MOST_BYTES: u64 = 32 << 20;

/// Why a baseline or a `gltap.toml` cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error("cannot read {}: {reason}", path.display())]
    Unreadable { path: PathBuf, reason: io::Error },
    #[error("{}:{line}: {}", path.display(), printable(message))]
    Invalid { path: PathBuf, line: usize, message: String },
    #[error("{} is a baseline of version {found}; upgrade gltap to use it", path.display())]
    Newer { path: PathBuf, found: u64 },
}

/// The text of a file, with plain line ends.
pub(crate) struct Document {
    pub path: PathBuf,
    pub text: String,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let read = || {
            let mut bytes = Vec::new();
            File::open(path)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
            match bytes.len() as u64 > MOST_BYTES {
                true => Err(io::Error::other("it is larger than 32 MiB; is this the right file?")),
                false => Ok(bytes),
            }
        };
        let bytes = read().map_err(|reason| FileError::Unreadable { path: path.into(), reason })?;
        Ok(Self::new(path, &bytes))
    }

    pub fn new(path: &Path, bytes: &[u8]) -> Self {
        let text = decode(bytes);
        // Old Windows tools end a file with Ctrl-Z.
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
        let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        Self { path: path.into(), text }
    }

    /// Parses the file, and lets `read` look at its top table.
    pub fn parse<T>(
        &self,
        read: impl FnOnce(Node<'_>) -> Result<T, FileError>,
    ) -> Result<T, FileError> {
        let table = DeTable::parse(&self.text).map_err(|error| {
            let at = error.span().map_or(0, |span| span.start);
            self.fault(at, self.explain(at, error.message()))
        })?;
        read(Node { document: self, key: "", at: 0, value: &DeValue::Table(table.into_inner()) })
    }

    fn explain(&self, at: usize, message: &str) -> String {
        let line = self.text.lines().nth(self.line_of(at) - 1).unwrap_or_default();
        let hint = if self.text.contains('\0') {
            return "this is not a text file; is it the right one?".into();
        } else if ["<<<<<<<", "=======", ">>>>>>>"].iter().any(|mark| line.starts_with(mark)) {
            return "this is a mark of a merge conflict; resolve that first".into();
        } else if line.starts_with("```") {
            return "this is a fence of Markdown; keep only what is between the fences".into();
        } else if line.contains(char::REPLACEMENT_CHARACTER) {
            "; the line is not UTF-8, so save the file as UTF-8"
        } else if line.contains(['“', '”', '„', '‘', '’']) {
            "; use straight quotes"
        } else if line.contains(|it: char| it.is_whitespace() && !it.is_ascii()) {
            "; the line has a no-break space, so type its spaces again"
        } else if line.contains('\\') {
            "; write paths with /"
        } else if line.contains('%') && !line.contains(['"', '\'']) {
            "; put a percentage in quotes, as in \"10%\""
        } else {
            ""
        };
        format!("{}{hint}", message.trim().replace('\n', "; "))
    }

    fn line_of(&self, at: usize) -> usize {
        1 + self.text.bytes().take(at).filter(|&byte| byte == b'\n').count()
    }

    fn fault(&self, at: usize, message: String) -> FileError {
        FileError::Invalid { path: self.path.clone(), line: self.line_of(at), message }
    }
}

/// UTF-8, or UTF-16 or UTF-32 by the mark or by the zeros around the first character. What does
/// not decode becomes U+FFFD, which does no harm in a comment.
fn decode(bytes: &[u8]) -> String {
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes)));
        units.map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&bytes| unit(bytes)).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..0x80, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into(),
    }
}

/// A value, with its key and its place in the file.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    document: &'a Document,
    pub key: &'a str,
    at: usize,
    value: &'a DeValue<'a>,
}

impl<'a> Node<'a> {
    pub fn fault(&self, message: impl Into<String>) -> FileError {
        self.document.fault(self.at, message.into())
    }

    /// The fault of a value that is not `wanted`.
    pub fn must_be(&self, wanted: &str) -> FileError {
        self.fault(format!("`{}` must be {wanted}", self.key))
    }

    /// The fault of a word that is none of `known`. It names the nearest.
    pub fn unknown(&self, what: &str, word: &str, known: &[&str]) -> FileError {
        let plain = word.to_lowercase();
        let likeness = |name: &str| {
            let shared = strsim::sorensen_dice(&plain, name);
            shared + strsim::jaro_winkler(&plain, name)
        };
        let nearest = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let mut message = format!("unknown {what} `{word}`");
        message += &match nearest.filter(|nearest| likeness(nearest) > 0.0) {
            Some(nearest) => format!("; did you mean `{nearest}`?"),
            None => ".".into(),
        };
        if (2..=10).contains(&known.len()) {
            message += &format!(" The choices are {}", known.join(", "));
        }
        self.fault(message)
    }

    /// The entries of a table, in the order of the file.
    pub fn entries(&self) -> Result<Vec<Self>, FileError> {
        let table = self.value.as_table().ok_or_else(|| self.must_be("a table"))?;
        let entries = table.iter().map(|(key, value)| Self {
            document: self.document,
            key: key.get_ref(),
            at: key.span().start,
            value: value.get_ref(),
        });
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|entry| entry.at);
        Ok(entries)
    }

    /// Checks that this is a table with no keys but these.
    pub fn allow(&self, keys: &[&str]) -> Result<(), FileError> {
        match self.entries()?.iter().find(|entry| !keys.contains(&entry.key)) {
            Some(wrong) => Err(wrong.unknown("key", wrong.key, keys)),
            None => Ok(()),
        }
    }

    pub fn get(&self, key: &str) -> Option<Self> {
        self.entries().ok()?.into_iter().find(|entry| entry.key == key)
    }

    pub fn require(&self, key: &str) -> Result<Self, FileError> {
        self.get(key).ok_or_else(|| self.fault(format!("the key `{key}` is missing")))
    }

    /// Reads the value of a key, if it is there.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Self) -> Result<T, FileError>,
    ) -> Result<Option<T>, FileError> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// Reads each item of the array under a key. A lone value is an array of one.
    pub fn list<T>(
        &self,
        key: &str,
        read: impl Fn(&Self) -> Result<T, FileError>,
    ) -> Result<Vec<T>, FileError> {
        let Some(list) = self.get(key) else { return Ok(Vec::new()) };
        let Some(items) = list.value.as_array() else { return Ok(vec![read(&list)?]) };
        let item = |item: &'a toml::Spanned<_>| Self {
            at: item.span().start,
            value: item.get_ref(),
            ..list
        };
        items.iter().map(item).map(|item| read(&item)).collect()
    }

    pub fn as_text(&self) -> Option<&'a str> {
        self.value.as_str()
    }

    pub fn text(&self) -> Result<String, FileError> {
        self.as_text().map(Into::into).ok_or_else(|| self.must_be("text in quotes"))
    }

    /// Text that is compared with a trace's, and so must have been decoded without a guess.
    pub fn exact_text(&self) -> Result<String, FileError> {
        let text = self.text()?;
        match text.contains(char::REPLACEMENT_CHARACTER) {
            true => Err(self.fault(format!("`{text}` is not UTF-8; save the file as UTF-8"))),
            false => Ok(text),
        }
    }

    /// The one of `values` that this names.
    pub fn choice<T: Copy>(&self, what: &str, values: &[(&str, T)]) -> Result<T, FileError> {
        let word = self.text()?;
        let found = values.iter().find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
        found.map(|&(_, value)| value).ok_or_else(|| {
            self.unknown(what, &word, &values.iter().map(|&(name, _)| name).collect::<Vec<_>>())
        })
    }

    pub fn whole_number(&self) -> Result<u64, FileError> {
        let integer = self.value.as_integer();
        let number = integer.and_then(|it| u64::from_str_radix(it.as_str(), it.radix()).ok());
        let number = number.or_else(|| self.as_text()?.trim().parse().ok());
        number.ok_or_else(|| self.must_be("a whole number, 0 or more"))
    }

    pub fn number(&self) -> Result<f64, FileError> {
        let float = self.value.as_float().map(|float| float.as_str()).or(self.as_text());
        let float = float.and_then(|text| text.trim().parse().ok());
        let number = float.or_else(|| Some(self.whole_number().ok()? as f64));
        let is_sane = |number: &f64| (0.0..1e30).contains(number);
        number.filter(is_sane).ok_or_else(|| self.must_be("a number, 0 or more"))
    }
}
