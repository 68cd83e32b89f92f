//! The reading end of one thread's ring.

use std::io;
use std::sync::atomic::Ordering::{Acquire, Release};

use gltap_channel::{Head, Header, Kind, MAX_PAYLOAD_BYTES, Ring, WORD_BYTES};

pub struct Lane {
    pub ring: Ring,
    pub position: u64,
    pub turn: u64,
}

/// A record's payload.
#[derive(Clone, Copy)]
pub struct Payload<'a> {
    pub words: &'a [u64],
    len_bytes: usize,
}

impl<'a> Payload<'a> {
    /// The first words, and the bytes after them.
    #[inline]
    pub fn split(self, words: usize) -> io::Result<(&'a [u64], &'a [u8])> {
        let rest = bytemuck::cast_slice(self.words).get(words * WORD_BYTES..self.len_bytes);
        Ok((self.words.get(..words).ok_or_else(scribbled)?, rest.ok_or_else(scribbled)?))
    }
}

#[cold]
pub fn scribbled() -> io::Error {
    io::Error::other("the program has written over gltap's shared memory")
}

impl Lane {
    pub fn new(ring: Ring) -> Self {
        Self { ring, position: 0, turn: 0 }
    }

    /// The end of the whole records.
    pub fn written(&self) -> u64 {
        self.ring.header().written.load(Acquire) & !Header::IN_DRIVER
    }

    /// Whether the record here is of a call that has not returned.
    pub fn is_in_driver(&self) -> bool {
        self.ring.header().written.load(Acquire) == self.position | Header::IN_DRIVER
    }

    /// Gives the room that has been read back to the program.
    pub fn release(&self) {
        self.ring.header().read.store(self.position, Release);
    }

    /// The record here, which the writer has finished and does not touch until it is released.
    #[inline]
    pub fn record(&self) -> io::Result<(Head, Payload<'_>)> {
        let start = self.ring.at(self.position).cast::<u64>();
        // SAFETY: positions are multiples of a word, and more than any record is mapped from each on.
        unsafe {
            let head = Head(start.read());
            let len_bytes = Some(head.payload_bytes())
                .filter(|&len| len <= MAX_PAYLOAD_BYTES)
                .ok_or_else(scribbled)?;
            let words = std::slice::from_raw_parts(start.add(1), len_bytes.div_ceil(WORD_BYTES));
            Ok((head, Payload { words, len_bytes }))
        }
    }

    /// The bytes that a [`Kind::Again`] record here refers to.
    pub fn earlier(&self, payload: Payload<'_>) -> io::Result<&[u8]> {
        let &[position, len] = payload.words else { return Err(scribbled()) };
        if !self.ring.keeps(position, len, self.position) {
            return Err(scribbled());
        }
        // SAFETY: they lie in what the writer keeps until this record is released.
        Ok(unsafe { self.ring.bytes(position, len as usize) })
    }

    /// The turn of the next record before `end`, if there is one.
    pub fn next_turn(&mut self, end: u64) -> Option<u64> {
        while self.position < end {
            match self.record() {
                Ok((head, Payload { words: &[turn], .. })) if head.kind() == Some(Kind::Turn) => {
                    self.turn = turn;
                    self.position += head.record_bytes();
                }
                _ => return Some(self.turn),
            }
        }
        None
    }
}

/// However the drain ends, the program must not wait for it.
impl Drop for Lane {
    fn drop(&mut self) {
        self.ring.close();
    }
}
