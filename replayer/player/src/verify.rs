//! Compares each answer that we work out with the one that the driver gave.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;

use gltap_gl::buffer::{Buffer, BufferId, Content};
use gltap_gl::{Answer, NotCompared, Verdict};
use gltap_registry::facts::{BufferHash, Checkpoint, Fact};
use gltap_trace::{Call, PartKind};
use gltap_vulkan::{Pixels, Readback};
use xxhash_rust::xxh3::xxh3_64;

use crate::compare::is_close_word;
use crate::origins::Origins;
use crate::player::{Step, Stop};
use crate::{Job, Mismatch, Picture, Report};

/// The most mismatches that are described, and the most of those whose images are written.
const MAX_MISMATCHES: usize = 20;
const MAX_IMAGE_SETS: usize = 5;

/// A hash cannot tell a wrong result of a shader from one that was rounded otherwise.
const HASH_OF_GPU_RESULT: &str = "hash of what shaders computed";

pub(crate) struct Verifier<'a> {
    job: &'a Job,
    pub origins: Origins,
    not_compared: BTreeMap<NotCompared, u64>,
    pub report: Report,
}

fn checkpoint<'a>(call: &Call<'a>) -> Option<&'a Checkpoint> {
    call.facts.iter().find_map(|fact| {
        if let Fact::Checkpoint(checkpoint) = fact { Some(checkpoint) } else { None }
    })
}

impl<'a> Verifier<'a> {
    pub fn new(job: &'a Job) -> Self {
        Self {
            job,
            origins: Origins::default(),
            not_compared: BTreeMap::new(),
            report: Report::default(),
        }
    }

    pub fn finish(mut self) -> Report {
        for (reason, count) in std::mem::take(&mut self.not_compared) {
            self.skip_for(reason, count);
        }
        self.report
    }

    fn skip_for(&mut self, reason: impl Display, count: u64) {
        self.report.not_compared += count;
        *self.report.not_compared_reasons.entry(reason.to_string()).or_default() += count;
    }

    fn skip(&mut self, reason: NotCompared) {
        *self.not_compared.entry(reason).or_default() += 1;
    }

    /// Counts a comparison. Returns the mismatch if there is one and it is among those described.
    fn judge(&mut self, call: &Call<'_>, difference: Option<String>) -> Option<&mut Mismatch> {
        self.report.compared += 1;
        let (message, listed) = (difference?, &mut self.report.first_mismatches);
        self.report.mismatches += 1;
        if listed.len() == MAX_MISMATCHES {
            return None;
        }
        listed.push(Mismatch {
            call: call.index,
            frame: call.frame,
            function: call.command.name(),
            message,
            images: vec![],
        });
        listed.last_mut()
    }

    fn compare_images(&mut self, call: &Call<'_>, ours: &Pixels, driver: &Pixels) {
        let (job, listed) = (self.job, &self.report.first_mismatches);
        let has_room =
            listed.iter().filter(|mismatch| !mismatch.images.is_empty()).count() < MAX_IMAGE_SETS;
        let (message, difference) =
            job.tolerance.compare_images(ours, driver).map(|it| (it.message, it.picture)).unzip();
        if let Some((mismatch, difference)) =
            self.judge(call, message).zip(difference).filter(|_| has_room)
        {
            for (name, picture) in [
                ("expected", Picture::new(driver)),
                ("actual", Picture::new(ours)),
                ("difference", difference),
            ] {
                match picture.write(
                    &job.mismatch_directory,
                    &format!("call-{}-{name}.png", call.index),
                    &job.input,
                ) {
                    Ok(path) => mismatch.images.push(path),
                    Err(error) => return mismatch.message += &format!("; {error}"),
                }
            }
        }
    }

    /// Before a swap: the image of its checkpoint.
    pub fn check_image(&mut self, step: &mut Step<'_>) -> Result<(), Stop> {
        let call = step.call;
        let Some(&Checkpoint { width, height, .. }) = checkpoint(call).filter(|it| it.width > 0)
        else {
            return Ok(());
        };
        let recorded = call.part(PartKind::CheckpointImage);
        let Some(driver) =
            recorded.and_then(|data| Pixels::from_rgba8(width, height, data.bytes().into_owned()))
        else {
            self.skip(NotCompared::Missing);
            return Ok(());
        };
        let ours = step.shown()?;
        self.report.images_compared += 1;
        match ours {
            Some(ours) if ours.size() == driver.size() => self.compare_images(call, &ours, &driver),
            ours => {
                let ours = ours
                    .map_or("missing".into(), |it| format!("{}×{}", it.size()[0], it.size()[1]));
                self.judge(
                    call,
                    Some(format!("the image is {ours}, and the driver's {width}×{height}")),
                );
            }
        }
        Ok(())
    }

    pub fn check_answers(&mut self, step: &mut Step<'_>) -> Result<(), Stop> {
        let call = step.call;
        for answer in &step.outcome.answers {
            match (answer, answer.verdict(call, step.machine)) {
                (_, Verdict::Differs { ours, driver }) => {
                    self.judge(
                        call,
                        Some(format!("we answer {ours}, and the driver answered {driver}")),
                    );
                }
                (
                    Answer::Bytes { buffer, range, recorded },
                    Verdict::Same | Verdict::NotCompared(NotCompared::NeedsGpu),
                ) => {
                    self.check_bytes(step, *buffer, range.clone(), &recorded.bytes())?;
                }
                (_, Verdict::Same) => _ = self.judge(call, None),
                (_, Verdict::NotCompared(NotCompared::NeedsGpu)) if !step.readbacks.is_empty() => {}
                (_, Verdict::NotCompared(reason)) => self.skip(reason),
            }
        }
        for readback in step.readbacks {
            match readback {
                Readback::Pixels { ours, driver } => self.compare_images(call, ours, driver),
                Readback::Count { ours, driver } => {
                    let message = || format!("we count {ours}, and the driver counted {driver}");
                    self.judge(call, (ours != driver).then(message));
                }
                Readback::NotCompared(reason) => self.skip(*reason),
            }
        }
        for hashes in checkpoint(call).iter().flat_map(|checkpoint| &checkpoint.buffers) {
            self.check_hashes(step, hashes)?;
        }
        Ok(())
    }

    /// Compares what the device holds with the bytes that the program read.
    fn check_bytes(
        &mut self,
        step: &mut Step<'_>,
        id: BufferId,
        range: Range<u64>,
        recorded: &[u8],
    ) -> Result<(), Stop> {
        let Some(buffer) = step.machine.buffer(id) else { return Ok(()) };
        let start = range.start;
        let mut ours =
            step.backend.read_buffer(id, start..range.end.min(start + recorded.len() as u64))?;
        let (recorded, range) = (&recorded[..ours.len()], start..start + ours.len() as u64);
        let place = |part: &Range<u64>| {
            (part.start.clamp(start, range.end) - start) as usize
                ..(part.end.clamp(start, range.end) - start) as usize
        };
        let mut open_bytes = 0;
        for times in self.origins.times(id) {
            ours[place(&times)].copy_from_slice(&recorded[place(&times)]);
            open_bytes += place(&times).len();
        }
        if open_bytes > 0 && open_bytes == ours.len() {
            self.skip(NotCompared::Timing);
            return Ok(());
        }
        let difference = buffer.contents.spans(range.clone()).find_map(|span| {
            let (ours, driver) = (&ours[place(&span.range)], &recorded[place(&span.range)]);
            let at = match span.content {
                _ if ours == driver || span.content.is_indeterminate() => None,
                Content::Gpu { .. } if self.origins.has_pixels(id) => {
                    self.job.tolerance.compare_pixel_bytes(ours, driver)
                }
                Content::Gpu { was_undefined } => {
                    // New buffers are zeroed, so the zeros at the end are what no shader wrote.
                    let last = ours.iter().rposition(|byte| *byte != 0).filter(|_| was_undefined);
                    let end = last.map_or(ours.len(), |last| (last | 3) + 1).min(ours.len());
                    (0..end).find(|&at| ours[at] != driver[at] && !is_close_word(ours, driver, at))
                }
                _ => ours.iter().zip(driver).position(|(ours, driver)| ours != driver),
            }?;
            let (name, offset) = (buffer.reference(id), span.range.start + at as u64);
            Some(format!(
                "{name} has {:#04x} at byte {offset}, and the driver's had {:#04x}",
                ours[at], driver[at]
            ))
        });
        self.judge(step.call, difference);
        Ok(())
    }

    fn check_hashes(&mut self, step: &mut Step<'_>, recorded: &BufferHash) -> Result<(), Stop> {
        let current = step.call.context.and_then(|id| step.machine.context(id));
        let id = current.and_then(|current| current.shared.buffers.find(recorded.buffer).ok());
        let found = id.and_then(|id| Some((id, step.machine.buffer(id)?)));
        let Some((id, buffer)) =
            found.filter(|(_, buffer)| buffer.size_bytes == recorded.size_bytes)
        else {
            let (name, size) = (recorded.buffer, recorded.size_bytes);
            let ours = found.map_or("does not exist".into(), |(_, buffer)| {
                format!("has {} bytes", buffer.size_bytes)
            });
            self.judge(
                step.call,
                Some(format!("buffer {name} {ours}, and the driver's had {size} bytes")),
            );
            return Ok(());
        };
        let (mut compared, mut rounded, mut difference) = (false, false, None);
        for (start, hash) in (0..buffer.size_bytes)
            .step_by(recorded.piece_bytes.max(1) as usize)
            .zip(&recorded.hashes)
        {
            let piece = start..buffer.size_bytes.min(start.saturating_add(recorded.piece_bytes));
            if buffer.contents.indeterminate(piece.clone()).next().is_some() {
                continue;
            }
            if xxh3_64(&step.backend.read_buffer(id, piece.clone())?) == *hash {
                compared = true;
            } else if buffer
                .contents
                .overlapping(piece.clone())
                .any(|span| matches!(span.content, Content::Gpu { .. }))
            {
                rounded = true;
            } else {
                difference = Some(describe_piece(id, buffer, piece));
                break;
            }
        }
        match (difference, rounded, compared) {
            (None, true, _) => self.skip_for(HASH_OF_GPU_RESULT, 1),
            (None, false, false) => self.skip(NotCompared::Undefined),
            (difference, ..) => _ = self.judge(step.call, difference),
        }
        Ok(())
    }
}

fn describe_piece(id: BufferId, buffer: &Buffer, piece: Range<u64>) -> String {
    let mut writers: Vec<_> =
        buffer.contents.overlapping(piece.clone()).map(|span| span.by).collect();
    writers.sort_unstable();
    let by = match (writers.first(), writers.last()) {
        (Some(first), Some(last)) if first != last => format!("calls from {first} to {last}"),
        (first, _) => format!("call {}", first.copied().unwrap_or(buffer.allocated_by)),
    };
    format!(
        "bytes {}-{} of {}, written by {by}, are not the driver's",
        piece.start,
        piece.end - 1,
        buffer.reference(id)
    )
}
