//! One open map: the memory that the program writes, the baseline, and the driver's memory.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use gltap_channel::pages::{Faults, Kernel, Watch, page_bytes};
use gltap_channel::{Coverage, MapTracking, PartCode};
use gltap_registry::gl;

use super::diff::next_run;
use super::region::Region;
use super::{Buffers, EVERYTHING, Span, hull};
use crate::lock;
use crate::thread::Thread;

/// The bytes on either side of a shadow in which an overrun is seen.
const MARGIN_BYTES: usize = 4096;
static MARGIN: [u8; MARGIN_BYTES] = [0xa5; MARGIN_BYTES];
/// A smaller map is compared faster than its pages are scanned.
const LEAST_WATCHED_BYTES: usize = 16 << 10;
/// Memory that is mapped only for writing can be very slow to read, so no more than this of what
/// GL may have written is copied to such a shadow.
const MOST_UNREAD_BYTES: usize = 4 << 20;

/// How many unchanged bytes may lie within what is stored as one write.
mod gap {
    /// None of a word that GL may have written.
    pub const SHARED: usize = 3;
    /// Too few to hold data that the GPU may be reading.
    pub const UNSYNCHRONIZED: usize = 24;
    /// About what a part of its own would cost.
    pub const SYNCHRONIZED: usize = 256;
    /// The unchanged bytes are stored anyway.
    pub const ANY: usize = usize::MAX;
}

/// How we come by a map.
#[derive(Clone, Copy)]
pub enum Origin {
    /// The program is about to be given its address. `is_shared` says that shaders may write it.
    New { is_shared: bool },
    /// A snapshot has found it, and the program has the driver's address.
    Found,
}

/// What the driver has mapped.
pub struct Mapped {
    pub buffer: u32,
    pub range: Range<u64>,
    pub access: u32,
    pub address: usize,
}

pub struct Map {
    pub buffer: u32,
    pub range: Range<u64>,
    pub access: u32,
    /// What the program was given: the driver's address, or one in the shadow.
    pub address: usize,
    pub driver_address: usize,
    shadow: Option<Region>,
    baseline: Region,
    watch: Option<Watch>,
    /// The bytes that GL may write while the map is open.
    shared: Option<Range<usize>>,
    /// The trace already has a value for each byte that the program leaves alone.
    pub is_described: bool,
}

/// The bytes at an address of a map. The program's other threads may be writing them, so a byte is
/// copied to the baseline before any use is made of its value.
fn bytes<'a>(address: usize, len: usize) -> &'a mut [u8] {
    // SAFETY: callers stay within a map's own regions or the driver's mapping, which last until the
    // map is taken out of its share group, and they hold that group's lock or the map itself.
    unsafe { std::slice::from_raw_parts_mut(address as *mut u8, len) }
}

impl Map {
    /// Starts to follow a map.
    pub fn open(
        thread: &Thread,
        buffers: &Buffers,
        mapped: Mapped,
        origin: Origin,
    ) -> Option<Self> {
        let Mapped { buffer, range, access, address: driver_address } = mapped;
        let len = usize::try_from(range.end - range.start).ok()?;
        let (resources, tracking) = (&thread.process.map_resources, thread.settings.map_tracking);
        let is_persistent = access & gl::MAP_PERSISTENT_BIT != 0;
        let is_read = access & gl::MAP_READ_BIT != 0;
        let wants_watch =
            is_persistent && tracking != MapTracking::Compare && len >= LEAST_WATCHED_BYTES;
        let kernel =
            wants_watch.then(|| resources.kernel.get_or_init(Kernel::open).as_ref()).flatten();
        let is_software = buffers.is_software.load(Relaxed);
        let in_place = match (origin, thread.settings.coverage, tracking) {
            (Origin::Found, ..) | (_, Coverage::Attached, _) => true,
            // A shadow that outlived its capture would keep the program on the long way.
            (_, Coverage::Parts, _) | (_, _, MapTracking::InPlace) => is_persistent,
            (Origin::New { is_shared }, _, MapTracking::Auto) => {
                kernel.is_some() && is_software && !is_read && !is_shared
            }
            _ => false,
        };
        // The kernel passes over device memory in silence.
        let kernel = kernel.filter(|_| is_software || !in_place);

        let page = page_bytes();
        let mut regions = lock(&resources.regions);
        let shadow = if in_place {
            None
        } else {
            Some(regions.take(len.checked_add(2 * MARGIN_BYTES + page)?)?)
        };
        let baseline = regions.take(len)?;
        drop(regions);
        // A shadow is aligned as the driver's memory is.
        let address = shadow.as_ref().map_or(driver_address, |shadow| {
            shadow.start + MARGIN_BYTES + driver_address % MARGIN_BYTES
        });
        let shared = (is_persistent && is_read && len <= MOST_UNREAD_BYTES).then_some(0..len);
        let mut map = Self {
            buffer,
            range,
            access,
            address,
            driver_address,
            shadow,
            baseline,
            watch: None,
            shared,
            is_described: false,
        };

        map.baseline().copy_from_slice(bytes(driver_address, len));
        let pages = if in_place {
            // The first and last pages may hold another map too.
            address.next_multiple_of(page)..(address + len) / page * page
        } else {
            map.live().copy_from_slice(map.baseline());
            map.margins()
                .into_iter()
                .for_each(|start| bytes(start, MARGIN_BYTES).copy_from_slice(&MARGIN));
            address / page * page..(address + len).next_multiple_of(page)
        };
        map.watch = kernel.filter(|_| !pages.is_empty()).and_then(|kernel| kernel.watch(pages));
        Some(map)
    }

    /// Stores all that the map holds, with the call that opens it.
    pub fn describe(&mut self, thread: &Thread) {
        self.send(thread, PartCode::MapContents, 0..self.len());
        self.is_described = true;
    }

    pub fn has_shadow(&self) -> bool {
        self.shadow.is_some()
    }

    pub fn len(&self) -> usize {
        (self.range.end - self.range.start) as usize
    }

    pub fn has(&self, bits: u32) -> bool {
        self.access & bits != 0
    }

    pub fn is_persistent(&self) -> bool {
        self.has(gl::MAP_PERSISTENT_BIT)
    }

    /// A copy of bytes of the buffer as the program sees them, if all are mapped.
    pub fn read(&self, range: Range<u64>) -> Option<Vec<u8>> {
        let within = self.within(range.clone());
        (within.len() as u64 == range.end - range.start).then(|| self.live()[within].to_vec())
    }

    /// Stores the changes in some bytes of the buffer, and passes them on to the driver.
    pub fn collect(&mut self, thread: &Thread, range: Range<u64>) {
        self.collect_within(thread, self.within(range), self.gap(), false);
    }

    /// The same for the whole map, if the kernel can say where to look.
    pub fn collect_watched(&mut self, thread: &Thread, faults: &mut Faults) -> bool {
        let Some(mut watch) = self.watch.take() else { return false };
        let pages = self.offsets(&watch.pages);
        let Some(suspects) = watch.suspects(faults) else {
            // Pages may have been protected and not reported.
            self.collect(thread, EVERYTHING);
            return true;
        };
        let suspects = suspects.iter().map(|pages| self.offsets(pages));
        let mut joined = 0..pages.start;
        for next in suspects.chain(std::iter::once(pages.end..self.len())) {
            if next.start > joined.end {
                self.collect_within(thread, joined, self.gap(), false);
                joined = next;
            } else {
                joined.end = next.end;
            }
        }
        self.collect_within(thread, joined, self.gap(), false);
        self.watch = Some(watch);
        true
    }

    /// Stores all that the trace lacks of bytes that the program hands over to GL. A write that
    /// changed nothing cannot be seen, so the unchanged bytes need values too.
    pub fn hand_over(&mut self, thread: &Thread, range: Range<u64>) {
        let cannot_race = !self.has(gl::MAP_UNSYNCHRONIZED_BIT)
            || self.has(
                gl::MAP_INVALIDATE_RANGE_BIT
                    | gl::MAP_INVALIDATE_BUFFER_BIT
                    | gl::MAP_FLUSH_EXPLICIT_BIT,
            );
        let gap = if !self.is_described && cannot_race { gap::ANY } else { self.gap() };
        self.collect_within(thread, self.within(range), gap, !self.is_described);
    }

    /// Takes the last look, while the driver's memory is still there.
    pub fn close(&mut self, thread: &Thread) {
        if self.has(gl::MAP_FLUSH_EXPLICIT_BIT) && !self.is_persistent() {
            self.collect_within(thread, 0..self.len(), gap::SHARED, false);
        } else if !self.collect_watched(thread, &mut Faults::Ignored) {
            self.hand_over(thread, EVERYTHING);
        }
        self.check_margins(thread);
        self.watch = None;
    }

    pub fn release(mut self, thread: &Thread) {
        self.watch = None;
        let mut regions = lock(&thread.process.map_resources.regions);
        [Some(self.baseline), self.shadow]
            .into_iter()
            .flatten()
            .for_each(|region| regions.give_back(region));
    }

    /// Stores what the program wrote just outside the map. It does not reach the driver.
    pub fn check_margins(&mut self, thread: &Thread) {
        for start in self.margins().into_iter().filter(|_| self.shadow.is_some()) {
            let margin = bytes(start, MARGIN_BYTES);
            if let Some(run) = next_run(margin, &MARGIN, 0..MARGIN_BYTES, gap::ANY) {
                let offset = (start + run.start) as i64 - self.address as i64;
                thread.outbox.part(
                    PartCode::MapWrite,
                    [self.address as u64, offset as u64],
                    &margin[run],
                );
                margin.copy_from_slice(&MARGIN);
            }
        }
    }

    /// Notes that GL may write some bytes of the buffer.
    pub fn expect_write(&mut self, range: Range<u64>, written_in_place: &mut Vec<Span>) {
        let within = self.within(range.clone());
        if within.is_empty() || !self.is_persistent() {
            return;
        }
        self.shared = self.shared.take().into_iter().chain([within]).reduce(hull);
        if self.shadow.is_none() {
            written_in_place.push((self.buffer, range));
        }
    }

    /// Takes what GL has written in place into the baseline.
    pub fn absorb(&mut self, range: Range<u64>) {
        let within = self.within(range);
        self.baseline()[within.clone()].copy_from_slice(&self.live()[within]);
    }

    /// Shows the program what GL has written behind its shadow. That matters for a map that it
    /// only writes too: writing the old value again must be a change.
    pub fn refresh_shadow(&mut self) {
        let is_worth =
            |shared: &Range<usize>| self.has(gl::MAP_READ_BIT) || shared.len() <= MOST_UNREAD_BYTES;
        let Some(mut rest) = self.shared.clone().filter(is_worth).filter(|_| self.shadow.is_some())
        else {
            return;
        };
        let (driver, baseline) = (bytes(self.driver_address, self.len()), self.baseline());
        while let Some(run) = next_run(driver, baseline, rest.clone(), gap::SHARED) {
            baseline[run.clone()].copy_from_slice(&driver[run.clone()]);
            self.live()[run.clone()].copy_from_slice(&baseline[run.clone()]);
            rest.start = run.end;
        }
    }

    fn collect_within(
        &self,
        thread: &Thread,
        mut rest: Range<usize>,
        gap: usize,
        with_unchanged: bool,
    ) {
        let (live, baseline) = (self.live(), self.baseline());
        loop {
            let run = next_run(live, baseline, rest.clone(), gap);
            let unchanged = rest.start..run.as_ref().map_or(rest.end, |run| run.start);
            if with_unchanged && !unchanged.is_empty() {
                self.send(thread, PartCode::MapContents, unchanged);
            }
            let Some(run) = run else { return };
            baseline[run.clone()].copy_from_slice(&live[run.clone()]);
            if self.shadow.is_some() {
                bytes(self.driver_address, self.len())[run.clone()]
                    .copy_from_slice(&baseline[run.clone()]);
            }
            rest.start = run.end;
            self.send(thread, PartCode::MapWrite, run);
        }
    }

    fn send(&self, thread: &Thread, code: PartCode, range: Range<usize>) {
        thread.outbox.part(
            code,
            [self.address as u64, range.start as u64],
            &self.baseline()[range],
        );
    }

    fn gap(&self) -> usize {
        match () {
            _ if self.shared.is_some() => gap::SHARED,
            _ if self.has(gl::MAP_PERSISTENT_BIT | gl::MAP_UNSYNCHRONIZED_BIT) => {
                gap::UNSYNCHRONIZED
            }
            _ => gap::SYNCHRONIZED,
        }
    }

    fn live<'a>(&self) -> &'a mut [u8] {
        bytes(self.address, self.len())
    }

    fn baseline<'a>(&self) -> &'a mut [u8] {
        bytes(self.baseline.start, self.len())
    }

    fn margins(&self) -> [usize; 2] {
        [self.address - MARGIN_BYTES, self.address + self.len()]
    }

    /// The part of the map that holds some bytes of the buffer.
    fn within(&self, range: Range<u64>) -> Range<usize> {
        let offset =
            |at: u64| (at.clamp(self.range.start, self.range.end) - self.range.start) as usize;
        offset(range.start)..offset(range.end.max(range.start))
    }

    /// The part of the map that lies at some addresses.
    fn offsets(&self, addresses: &Range<usize>) -> Range<usize> {
        let offset = |address: usize| address.saturating_sub(self.address).min(self.len());
        offset(addresses.start)..offset(addresses.end)
    }
}
