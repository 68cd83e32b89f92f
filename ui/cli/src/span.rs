//! A range of calls or frames, as it is typed: `7`, `7-9` or `7-`.

use std::fmt;
use std::str::FromStr;

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub first: u64,
    pub last: u64,
}

impl Span {
    pub const ALL: Self = Self { first: 0, last: u64::MAX };

    /// Refuses a range that starts after the last of `count` calls or frames.
    pub fn check_start(self, count: u64, things: &str) -> anyhow::Result<()> {
        match count {
            _ if self.first < count || self == Self::ALL => Ok(()),
            0 => anyhow::bail!("the trace has no {things}"),
            _ => {
                anyhow::bail!("the trace has {things} 0-{}; choose a range within them", count - 1)
            }
        }
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| {
            text.trim().parse().map_err(|_| "write a number or a range, such as 7, 7-9 or 7-")
        };
        let (first, last) = match text.split_once('-') {
            None => (number(text)?, number(text)?),
            Some((first, "")) => (number(first)?, u64::MAX),
            Some((first, last)) => (number(first)?, number(last)?),
        };
        if first > last {
            return Err(format!("the range ends before it starts; write {last}-{first}"));
        }
        Ok(Self { first, last })
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.last {
            u64::MAX => write!(f, "{}-", self.first),
            last => write!(f, "{}-{last}", self.first),
        }
    }
}
