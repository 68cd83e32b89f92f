//! The chunks that wait to be compressed and written, in the order of the file.
//!
//! Compressing data well is slower than a program can upload it. So a recorder lets a burst wait
//! here until there is time, and what does not fit is compressed in a hurry.

use std::collections::VecDeque;
use std::io::{self, Write};

use crate::chunk::{Counts, Effort, Kind, RunWriter, Sink};
use crate::filter::{Filters, Fresh};
use crate::sorting::Sort;

enum Waiting {
    Data(Sort, Fresh),
    /// A compressed chunk that may refer to data before it.
    Chunk(Vec<u8>),
}

impl Waiting {
    fn held_bytes(&self) -> usize {
        match self {
            Self::Data(_, fresh) => fresh.held_bytes(),
            Self::Chunk(chunk) => chunk.len(),
        }
    }
}

pub(crate) struct Backlog<W> {
    pub sink: Sink<W>,
    /// With zero, nothing waits and nothing is hurried.
    pub most_bytes: usize,
    waiting: VecDeque<Waiting>,
    held_bytes: usize,
    /// Memory to use again, since new pages cost more than filling them.
    spare: Vec<Fresh>,
    filters: Filters,
    runs: Vec<RunWriter>,
}

impl<W: Write> Backlog<W> {
    pub fn new(output: W) -> io::Result<Self> {
        let runs = Sort::ALL.into_iter().map(|sort| RunWriter::new(Kind::Data(sort)));
        Ok(Self {
            sink: Sink::new(output)?,
            most_bytes: 0,
            waiting: VecDeque::new(),
            held_bytes: 0,
            spare: Vec::new(),
            filters: Filters::default(),
            runs: runs.collect::<io::Result<_>>()?,
        })
    }

    pub fn add_chunk(&mut self, chunk: &mut [u8]) -> io::Result<()> {
        if self.waiting.is_empty() {
            return self.sink.write_chunk(chunk);
        }
        self.add(Waiting::Chunk(chunk.to_vec()))
    }

    /// Takes the end of a heap, and leaves it empty.
    pub fn add_data(&mut self, sort: Sort, fresh: &mut Fresh) -> io::Result<()> {
        if fresh.bytes.is_empty() {
            return Ok(());
        }
        let taken = if fresh.is_full() {
            std::mem::replace(fresh, self.spare.pop().unwrap_or_else(Fresh::with_room))
        } else {
            fresh.clone()
        };
        fresh.clear();
        self.add(Waiting::Data(sort, taken))
    }

    fn add(&mut self, waiting: Waiting) -> io::Result<()> {
        self.held_bytes += waiting.held_bytes();
        self.waiting.push_back(waiting);
        while self.held_bytes > self.most_bytes {
            self.write_next(if self.most_bytes == 0 { Effort::Full } else { Effort::Hurried })?;
        }
        Ok(())
    }

    /// Writes the oldest chunk, and says whether there was one.
    pub fn write_next(&mut self, effort: Effort) -> io::Result<bool> {
        let Some(waiting) = self.waiting.pop_front() else { return Ok(false) };
        self.held_bytes -= waiting.held_bytes();
        match waiting {
            Waiting::Chunk(mut chunk) => self.sink.write_chunk(&mut chunk)?,
            Waiting::Data(sort, fresh) => {
                let counts = Counts { items: fresh.bytes.len() as u32, frames: 0 };
                let is_futile = effort == Effort::Hurried && !self.filters.has_repeats(&fresh);
                let effort = if is_futile { Effort::Copied } else { effort };
                let sections = self.filters.apply(&fresh, effort);
                let chunk = self.runs[sort as usize].compress(&sections, counts, effort)?;
                self.sink.write_chunk(chunk)?;
                if fresh.is_full() {
                    self.spare.push(fresh);
                }
            }
        }
        Ok(true)
    }
}
