//! Random choices that favour the values at which code tends to break.

use serde_json::Value;

/// The same seed gives the same choices.
pub struct Chooser(fastrand::Rng);

impl Chooser {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// Zero for a bound of zero.
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0.usize(..bound.max(1))
    }

    pub(crate) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub(crate) fn any<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub(crate) fn any_mut<'a, T>(&mut self, items: &'a mut [T]) -> Option<&'a mut T> {
        items.get_mut(self.below(items.len()))
    }

    /// How many changes to make at once.
    pub(crate) fn few(&mut self) -> usize {
        self.any(&[1, 1, 2, 3, 5, 8])
    }

    /// A small number, or one at or beside a power of two.
    pub(crate) fn number(&mut self) -> i64 {
        let edge = match self.below(3) {
            0 => 0,
            1 => 1 << self.below(17),
            _ => 1_i64 << self.any(&[24, 28, 30, 31, 31, 32, 32, 39, 62, 63, 63]),
        };
        edge.wrapping_add(self.any(&[0, 0, 0, 1, 1, 2, 3, 4, 6, -1, -1, -4]))
    }

    /// A number near this one, or any other.
    pub(crate) fn beside(&mut self, number: u64) -> u64 {
        match self.below(6) {
            0 | 1 => number.wrapping_add_signed(self.any(&[1, -1, 2, 4, -4, 16])),
            2 => self.any(&[number / 2, number.wrapping_mul(2), number.wrapping_neg()]),
            _ => self.number() as u64,
        }
    }

    pub(crate) fn real(&mut self) -> f64 {
        self.any(&[0.0, 1.0, 0.5, -1.5, 3e9, -3e9, 1e30, 1e-40, f64::NAN, f64::INFINITY])
    }

    /// Removes, repeats or moves a run of items.
    pub(crate) fn rearrange<T: Clone>(&mut self, items: &mut Vec<T>) {
        let start = self.below(items.len());
        let run = start..items.len().min(start + self.any(&[1, 1, 1, 2, 4, 16]));
        let (copy, times) = (items[run.clone()].to_vec(), self.any(&[1, 1, 1, 2, 9, 70]));
        let at = match self.below(4) {
            0 => return drop(items.drain(run)),
            1 => run.end,
            2 => self.below(items.len()),
            _ => {
                items.drain(run);
                self.below(items.len())
            }
        };
        items.splice(at..at, std::iter::repeat_n(copy, times).flatten());
    }

    pub(crate) fn change_bytes(&mut self, bytes: &mut Vec<u8>) {
        let (at, number) = (self.below(bytes.len()), self.number());
        let rest = bytes[at..].iter_mut();
        match self.below(8) {
            0 => self.rearrange(bytes),
            1 => bytes.truncate(at),
            2 => rest.take(1).for_each(|byte| *byte ^= 1 << self.below(8)),
            3 => rest.take(1).for_each(|byte| *byte = self.beside((*byte).into()) as u8),
            4 | 5 => drop(bytes.splice(at..bytes.len().min(at + 1), leb128(number as u64))),
            _ => {
                let width = self.any(&[2, 4, 4, 8]);
                let word = bytes[at / width * width..].iter_mut().take(width);
                word.zip(number.to_le_bytes()).for_each(|(byte, new)| *byte = new);
            }
        }
    }

    /// Changes a word, a number or a line, with the help of the words of `others`.
    pub(crate) fn change_text(&mut self, text: &str, others: &str) -> String {
        // Repeated lines would grow without end, and still compress to a small file.
        let text = &text[..text.floor_char_boundary(256 << 10)];
        if self.one_in(5) {
            let mut lines: Vec<_> = text.split_inclusive('\n').collect();
            let (at, new) = (self.below(lines.len()), others.split_inclusive('\n'));
            match self.one_in(2) {
                true => self.rearrange(&mut lines),
                false => lines.insert(at, self.any(&new.collect::<Vec<_>>())),
            }
            return lines.concat();
        }
        let (mut own, others) = (words(text), words(others));
        let is_number = |word: &str| word.starts_with(|first: char| first.is_ascii_digit());
        let is_name = |word: &str| word.starts_with(char::is_alphabetic);
        let (number, odd) = (self.number().to_string(), self.any(&["", "é", "\u{1b}[2J", "1e29"]));
        let word = self.any(&others);
        let (fits, new): (&dyn Fn(&str) -> bool, &str) = match self.below(8) {
            0 => (&|_| false, ""),
            1 | 2 => (&is_number, &number),
            3 => (&|_| true, self.any(&[odd, word])),
            _ => {
                let source = if self.one_in(2) { &own } else { &others };
                (&is_name, self.find(source, |word| is_name(word)).map_or("", |at| source[at]))
            }
        };
        match self.find(&own, |word| fits(word)) {
            Some(at) => own[at] = new,
            None => self.rearrange(&mut own),
        }
        own.concat()
    }

    /// Changes one value somewhere inside.
    pub(crate) fn change_json(&mut self, value: &mut Value) {
        match value {
            Value::Object(object) => {
                let is_open = |(key, value): &(&String, &mut Value)| {
                    !matches!(key.as_str(), "fact" | "entry") && !value.is_null()
                };
                let mut values: Vec<_> = object.iter_mut().filter(is_open).collect();
                if let Some((_, value)) = self.any_mut(&mut values) {
                    self.change_json(value);
                }
            }
            Value::Array(items) => match self.one_in(4) {
                true => self.rearrange(items),
                false => self.any_mut(items).into_iter().for_each(|item| self.change_json(item)),
            },
            Value::Number(number) => {
                let new = self.beside(number.as_u64().unwrap_or(0));
                *value = self.any(&[(new as u32).into(), (new as i32).into(), new.into()]);
            }
            Value::Bool(truth) => *truth = !*truth,
            Value::String(text) => {
                *text = self.change_text(text, "core compatibility es gl_Position a[0].b Mesa")
            }
            Value::Null => {}
        }
    }

    /// The place of an item that fits.
    pub(crate) fn find<T>(&mut self, items: &[T], fits: impl Fn(&T) -> bool) -> Option<usize> {
        let places: Vec<_> = (0..items.len()).filter(|&at| fits(&items[at])).collect();
        places.get(self.below(places.len())).copied()
    }
}

/// Runs of letters and digits, and each other character alone.
fn words(text: &str) -> Vec<&str> {
    let (mut words, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let end = rest.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(rest.len());
        let (word, after) = rest.split_at(end.max(first.len_utf8()));
        words.push(word);
        rest = after;
    }
    words
}

fn leb128(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}
