//! Turns the records of a ring into the calls of a trace.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Release};

use gltap_channel::{
    Head, Header, Kind, MAX_PAYLOAD_BYTES, PartCode, Ring, Settings, WORD_BYTES, now_ns,
};
use gltap_registry::Command;
use gltap_trace::{CallHeader, ContextId, Ending, PartKind, Process, ThreadId, Timing, Writer};

use crate::Progress;
use crate::sites::Sites;

/// The program gets room back at least this often.
const RELEASE_EVERY_BYTES: u64 = 256 << 10;
/// Data is of no use without its calls, so those follow before a full disk could keep them out.
const FLUSH_EVERY_BYTES: u64 = 2 << 20;
/// The room for parts that is kept between calls.
const KEPT_PART_BYTES: usize = 16 << 20;

/// Parts that wait for their call.
#[derive(Default)]
struct Parts {
    bytes: Vec<u8>,
    list: Vec<(PartKind, Range<usize>)>,
}

impl Parts {
    fn add(&mut self, kind: PartKind, bytes: &[u8]) {
        self.list.push((kind, self.bytes.len()..self.bytes.len()));
        self.lengthen(bytes);
    }

    fn lengthen(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.list.last_mut().into_iter().for_each(|(_, range)| range.end = self.bytes.len());
    }

    fn iter(&self) -> impl Iterator<Item = (PartKind, &[u8])> {
        self.list.iter().map(|(kind, range)| (*kind, &self.bytes[range.clone()]))
    }

    fn clear(&mut self) {
        self.list.clear();
        self.bytes.clear();
        self.bytes.shrink_to(KEPT_PART_BYTES);
    }
}

/// A ring, and what its records have said so far.
pub struct Lane {
    ring: Ring,
    pub position: u64,
    pub turn: u64,
    thread: ThreadState,
}

#[derive(Default)]
struct ThreadState {
    id: Option<ThreadId>,
    context: Option<ContextId>,
    overhead_ns: u64,
    /// The call that has begun and not ended.
    open: Option<Command>,
    args: Vec<u64>,
    /// Its return address, and any above it.
    stack: Vec<u64>,
    parts: Parts,
    map_parts: Parts,
    last_was_map_part: bool,
}

/// A record's payload.
#[derive(Clone, Copy)]
struct Payload<'a> {
    words: &'a [u64],
    len_bytes: usize,
}

impl<'a> Payload<'a> {
    /// The first words, and the bytes after them.
    #[inline]
    fn split(self, words: usize) -> io::Result<(&'a [u64], &'a [u8])> {
        let rest = bytemuck::cast_slice(self.words).get(words * WORD_BYTES..self.len_bytes);
        Ok((self.words.get(..words).ok_or_else(scribbled)?, rest.ok_or_else(scribbled)?))
    }
}

#[cold]
fn scribbled() -> io::Error {
    io::Error::other("the program has written over gltap's shared memory")
}

/// The record at a position, which the writer has finished and does not touch until it is released.
#[inline]
fn record(ring: &Ring, position: u64) -> io::Result<(Head, Payload<'_>)> {
    let start = ring.at(position).cast::<u64>();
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

impl Lane {
    pub fn new(ring: Ring) -> Self {
        Self { ring, position: 0, turn: 0, thread: ThreadState::default() }
    }

    pub fn header(&self) -> &Header {
        self.ring.header()
    }

    /// The turn of the next record before `end`, if there is one.
    pub fn next_turn(&mut self, end: u64) -> Option<u64> {
        while self.position < end {
            match record(&self.ring, self.position) {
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

/// The trace of a process, and what its threads have in common.
pub struct Decoder {
    writer: Writer<File>,
    sites: Sites,
    threads: u32,
    /// Writes through maps, for the next call of any thread.
    released: Parts,
    remarks: Vec<String>,
    started_ns: u64,
    flushed_bytes: u64,
}

impl Decoder {
    pub fn new(
        file: File,
        process: &Process,
        settings: Settings,
        started_ns: u64,
    ) -> io::Result<Self> {
        let no_pixels = "The contents of textures were left out (--no-pixels).";
        Ok(Self {
            writer: Writer::new(file, process)?,
            sites: Sites::new()?,
            threads: 0,
            released: Parts::default(),
            remarks: settings.no_pixels.then(|| no_pixels.to_owned()).into_iter().collect(),
            started_ns,
            flushed_bytes: 0,
        })
    }

    pub fn progress(&self) -> Progress {
        let writer = &self.writer;
        let (calls, frames, bytes) =
            (writer.call_count(), writer.frame_count(), writer.bytes_written());
        Progress { calls, frames, bytes, awaits_children: false }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()?;
        self.flushed_bytes = self.writer.bytes_written();
        Ok(())
    }

    /// Stores the names that have been found for call sites meanwhile.
    pub fn name_sites(&mut self) -> io::Result<()> {
        self.sites.store_names(&mut self.writer)
    }

    /// Decodes a lane up to its next turn, or to `end`.
    pub fn decode_turn(&mut self, lane: &mut Lane, end: u64) -> io::Result<()> {
        let end = end.min(lane.position + RELEASE_EVERY_BYTES);
        while lane.position < end {
            let (head, payload) = record(&lane.ring, lane.position)?;
            match head.kind().ok_or_else(scribbled)? {
                Kind::Call => self.whole_call(&mut lane.thread, head, payload, false)?,
                Kind::Turn if payload.words.len() == 1 => break,
                kind => self.other_record(&mut lane.thread, kind, head, payload)?,
            }
            lane.position += head.record_bytes();
        }
        lane.header().read.store(lane.position, Release);
        let unclaimed_bytes = self.writer.bytes_written() - self.flushed_bytes;
        if unclaimed_bytes > FLUSH_EVERY_BYTES { self.flush() } else { Ok(()) }
    }

    /// Stores the call that a thread was in when its process ended.
    pub fn finish_lane(&mut self, lane: &mut Lane) -> io::Result<()> {
        self.close(&mut lane.thread, None)?;
        if lane.header().written.load(Acquire) == lane.position | Header::IN_DRIVER {
            let (head, payload) = record(&lane.ring, lane.position)?;
            self.whole_call(&mut lane.thread, head, payload, true)?;
        }
        Ok(())
    }

    pub fn finish(mut self, ending: Ending) -> io::Result<(Progress, Vec<String>)> {
        let duration_us = now_ns().saturating_sub(self.started_ns) / 1000;
        let progress = self.progress();
        self.sites.finish(&mut self.writer)?;
        let file =
            self.writer.finish(&Ending { duration_us, remarks: self.remarks.clone(), ..ending })?;
        Ok((Progress { bytes: file.metadata()?.len(), ..progress }, self.remarks))
    }

    #[inline]
    fn whole_call(
        &mut self,
        thread: &mut ThreadState,
        head: Head,
        payload: Payload<'_>,
        unfinished: bool,
    ) -> io::Result<()> {
        let command = *Command::all().get(head.command()).ok_or_else(scribbled)?;
        let (words, bytes) = payload.split(1 + command.signature().params.len())?;
        let site = self.sites.of_address(words[0], &mut self.writer)?;
        let header = CallHeader { site, unfinished, ..self.header(thread, command) };
        let part = [(PartKind::Argument(head.detail()), bytes)];
        let parts = &part[..usize::from(!bytes.is_empty())];
        if self.released.list.is_empty() {
            return self.writer.write_call(&header, &words[1..], parts);
        }
        let parts: Vec<_> = self.released.iter().chain(parts.iter().copied()).collect();
        self.writer.write_call(&header, &words[1..], &parts)?;
        self.released.clear();
        Ok(())
    }

    fn other_record(
        &mut self,
        thread: &mut ThreadState,
        kind: Kind,
        head: Head,
        payload: Payload<'_>,
    ) -> io::Result<()> {
        let first = payload.words.first().copied().unwrap_or(0);
        match kind {
            Kind::Begin => {
                // The program left the call before by a jump or an exception.
                self.close(thread, None)?;
                let command = *Command::all().get(head.command()).ok_or_else(scribbled)?;
                let (words, _) = payload.split(1 + command.signature().params.len())?;
                thread.open = Some(command);
                thread.stack.push(first);
                thread.args.extend_from_slice(&words[1..]);
            }
            Kind::End => self.close(thread, Some(payload.words))?,
            Kind::Part => {
                let (words, bytes) = payload.split(2)?;
                let kind = part_kind(head.detail(), words[0], words[1]).ok_or_else(scribbled)?;
                thread.last_was_map_part =
                    matches!(kind, PartKind::MapWrite { .. } | PartKind::MapContents { .. });
                thread.last_parts().add(kind, bytes);
            }
            Kind::More => thread.last_parts().lengthen(payload.split(0)?.1),
            Kind::Release if self.released.list.is_empty() => {
                std::mem::swap(&mut self.released, &mut thread.map_parts);
            }
            Kind::Release => {
                thread.map_parts.iter().for_each(|(kind, bytes)| self.released.add(kind, bytes));
                thread.map_parts.clear();
            }
            Kind::Thread => {
                self.close(thread, None)?;
                *thread = ThreadState::default();
            }
            Kind::Context => thread.context = Some(ContextId(first as u32)).filter(|id| id.0 != 0),
            Kind::Overhead => thread.overhead_ns = thread.overhead_ns.saturating_add(first),
            Kind::Stack => thread.stack.extend_from_slice(payload.words),
            Kind::Modules => self.sites.forget_modules(),
            Kind::Module => {
                let (words, path) = payload.split(3)?;
                self.sites.add_module(words[0]..words[1], words[2], path, &mut self.writer)?;
            }
            Kind::Remark => {
                let remark = String::from_utf8_lossy(payload.split(0)?.1).into_owned();
                if !self.remarks.contains(&remark) {
                    self.remarks.push(remark);
                }
            }
            Kind::Call | Kind::Turn => return Err(scribbled()),
        }
        Ok(())
    }

    /// Writes the open call, if there is one. Without the words of its end, it never returned.
    fn close(&mut self, thread: &mut ThreadState, end: Option<&[u64]>) -> io::Result<()> {
        let Some(command) = thread.open.take() else { return Ok(()) };
        let timing = match end {
            Some(&[_, start_ns, duration_ns]) => Some(Timing {
                start_us: start_ns.saturating_sub(self.started_ns) / 1000,
                duration_us: duration_ns.saturating_add(500) / 1000,
            }),
            _ => None,
        };
        let header = CallHeader {
            site: self.sites.of_stack(&thread.stack, &mut self.writer)?,
            result: end.and_then(<[u64]>::first).copied().unwrap_or(0),
            timing,
            unfinished: end.is_none(),
            ..self.header(thread, command)
        };
        let parts = self.released.iter().chain(thread.map_parts.iter()).chain(thread.parts.iter());
        self.writer.write_call(
            &header,
            &thread.args,
            &parts.collect::<smallvec::SmallVec<[_; 8]>>(),
        )?;
        [&mut self.released, &mut thread.map_parts, &mut thread.parts]
            .into_iter()
            .for_each(Parts::clear);
        thread.args.clear();
        thread.stack.clear();
        Ok(())
    }

    #[inline]
    fn header(&mut self, thread: &mut ThreadState, command: Command) -> CallHeader {
        let id = *thread.id.get_or_insert_with(|| {
            self.threads += 1;
            ThreadId(self.threads - 1)
        });
        let overhead_us = std::mem::take(&mut thread.overhead_ns) / 1000;
        CallHeader { thread: id, context: thread.context, overhead_us, ..CallHeader::new(command) }
    }
}

impl ThreadState {
    fn last_parts(&mut self) -> &mut Parts {
        if self.last_was_map_part { &mut self.map_parts } else { &mut self.parts }
    }
}

fn part_kind(code: u8, address: u64, offset: u64) -> Option<PartKind> {
    let offset = offset as i64;
    Some(match PartCode::from_code(code)? {
        PartCode::Argument => PartKind::Argument(address as u8),
        PartCode::Result => PartKind::Result,
        PartCode::MapWrite => PartKind::MapWrite { address, offset },
        PartCode::MapContents => PartKind::MapContents { address, offset },
        PartCode::ClientMemory => PartKind::ClientMemory { address },
        PartCode::Fact => PartKind::Fact,
        PartCode::CheckpointImage => PartKind::CheckpointImage,
    })
}
