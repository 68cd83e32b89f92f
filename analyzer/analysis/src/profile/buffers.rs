//! Adds up each buffer's traffic, and works out how it is streamed.

use std::cmp::Reverse;

use gltap_gl::Effect;
use gltap_gl::buffer::{Buffer, BufferId, MapAccess};
use gltap_registry::{BitNames, Command, EnumName};
use gltap_trace::{CallIndex, Trace};

use super::{BufferProfile, Streaming};
use crate::access::{Access, AccessKind};
use crate::finding::BufferIdentity;
use crate::model::{SideTable, map_orphans};
use crate::observer::Step;
use crate::place::own_frame;

/// A buffer that was changed in fewer rounds than this after its first use is static.
const LEAST_ROUNDS_OF_A_STREAM: u64 = 2;

#[derive(Default)]
pub(super) struct Buffers {
    records: Vec<Record>,
    places: SideTable<Buffer, Option<usize>>,
    live_bytes: u64,
}

struct Record {
    profile: BufferProfile,
    live_bytes: u64,
    /// Its usage hint, or its flags if it is immutable.
    usage: (bool, u32),
    /// How often it was changed in each way, by the place in [`Streaming::ALL`].
    rounds: [u64; Streaming::ALL.len()],
    /// The GPU has used it since the last change.
    is_used: bool,
    /// It has had fresh storage in the midst of its life.
    was_orphaned: bool,
    last_use: Option<CallIndex>,
    last_update: Option<CallIndex>,
}

impl Buffers {
    pub fn live_bytes(&self) -> u64 {
        self.live_bytes
    }

    #[inline]
    pub fn step(&mut self, step: &Step<'_>) {
        for (place, access) in step.accesses.iter().enumerate() {
            self.access(step, access, place + 1 == step.accesses.len());
        }
        for effect in &step.outcome.effects {
            // The driver may keep a deleted buffer for longer, but when it lets go depends on the
            // machine.
            if let Effect::BufferDeleted(id) = *effect
                && let Some(place) = *self.places.at(id)
            {
                let record = &mut self.records[place];
                record.profile.deleted_by = Some(step.call.index);
                self.live_bytes =
                    self.live_bytes.saturating_sub(std::mem::take(&mut record.live_bytes));
            }
        }
        // A label may come at any time.
        if matches!(
            step.call.command,
            Command::glObjectLabel | Command::glObjectLabelKHR | Command::glLabelObjectEXT
        ) {
            self.relabel(step);
        }
    }

    fn relabel(&mut self, step: &Step<'_>) {
        let current = step.call.context.and_then(|context| step.machine.context(context));
        if let Some(id) =
            current.and_then(|current| current.shared.buffers.find(step.call.arg::<u32>(1)).ok())
            && let (Some(place), Some(buffer)) = (*self.places.at(id), step.machine.buffer(id))
        {
            self.records[place].profile.buffer = BufferIdentity::new(id, buffer);
        }
    }

    fn access(&mut self, step: &Step<'_>, access: &Access, is_last: bool) {
        let (call, id) = (step.call, access.buffer);
        let Some(buffer) = step.machine.buffer(id) else { return };
        let place = *self.places.at(id).get_or_insert_with(|| {
            self.records.push(Record::new(step, id, buffer));
            self.records.len() - 1
        });
        let record = &mut self.records[place];
        if access.kind == AccessKind::Allocate && buffer.deleted_by.is_none() {
            self.live_bytes =
                self.live_bytes.saturating_sub(record.live_bytes).saturating_add(buffer.size_bytes);
            record.live_bytes = buffer.size_bytes;
            record.profile.size_bytes = record.profile.size_bytes.max(buffer.size_bytes);
            record.usage = (
                buffer.immutable,
                if buffer.immutable { buffer.storage_flags.bits() } else { buffer.usage },
            );
        }
        if call.synthetic {
            return;
        }
        record.access(step, access, buffer);
        if is_last && access.kind.role().is_none() && access.kind != AccessKind::MapWrite {
            let blocked_us = call.timing.map_or(0, |timing| timing.duration_us);
            record.profile.blocked_us = record.profile.blocked_us.saturating_add(blocked_us);
        }
    }

    pub fn finish(self, trace: &Trace) -> Vec<BufferProfile> {
        let mut profiles: Vec<_> =
            self.records.into_iter().map(|record| record.finish(trace)).collect();
        profiles.sort_by_key(|it| {
            (
                Reverse((it.uploaded_bytes.saturating_add(it.read_back_bytes), it.size_bytes)),
                it.buffer.id,
            )
        });
        profiles
    }
}

impl Record {
    fn new(step: &Step<'_>, id: BufferId, buffer: &Buffer) -> Self {
        let profile = BufferProfile {
            buffer: BufferIdentity::new(id, buffer),
            size_bytes: 0,
            usage: String::new(),
            streaming: Streaming::Static,
            roles: Vec::new(),
            created_by: buffer.created_by,
            deleted_by: None,
            site: step.call.site,
            location: None,
            allocations: 0,
            updates: 0,
            uploaded_bytes: 0,
            read_back_bytes: 0,
            peak_frame_bytes: 0,
            gpu_uses: 0,
            blocked_us: 0,
        };
        let rounds = Default::default();
        Self {
            profile,
            live_bytes: 0,
            usage: (false, buffer.usage),
            rounds,
            is_used: false,
            was_orphaned: false,
            last_use: None,
            last_update: None,
        }
    }

    fn access(&mut self, step: &Step<'_>, access: &Access, buffer: &Buffer) {
        let now = Some(step.call.index);
        let profile = &mut self.profile;
        profile.uploaded_bytes = profile.uploaded_bytes.saturating_add(access.sent_bytes);
        if access.sent_bytes > 0 {
            profile.peak_frame_bytes =
                step.model.buffers.get(access.buffer).map_or(0, |storage| storage.peak_frame_bytes);
        }
        let map = buffer.mapping.as_ref().map_or(MapAccess::empty(), |mapping| mapping.access);
        if access.kind == AccessKind::ReadBack
            || (access.kind == AccessKind::Map && map.contains(MapAccess::READ))
        {
            profile.read_back_bytes = profile.read_back_bytes.saturating_add(access.len());
        }
        let is_persistent = map.contains(MapAccess::PERSISTENT);
        let (way, is_update) = match access.kind {
            AccessKind::Allocate => {
                profile.allocations += 1;
                (Streaming::Orphaned, false)
            }
            AccessKind::Invalidate if access.len() == buffer.size_bytes => {
                (Streaming::Orphaned, false)
            }
            AccessKind::Upload => (Streaming::SubData, true),
            AccessKind::MapWrite if is_persistent => (Streaming::PersistentRing, true),
            AccessKind::Map if map.contains(MapAccess::WRITE) && !is_persistent => match () {
                () if map_orphans(map, &access.bytes, buffer.size_bytes) => {
                    (Streaming::Orphaned, true)
                }
                () if map.contains(MapAccess::UNSYNCHRONIZED) => {
                    (Streaming::UnsynchronizedRing, true)
                }
                () => (Streaming::Mapped, true),
            },
            AccessKind::GpuRead(role) | AccessKind::GpuWrite(role) => {
                profile.gpu_uses += u64::from(std::mem::replace(&mut self.last_use, now) != now);
                if !profile.roles.contains(&role) {
                    profile.roles.push(role);
                }
                if access.kind == AccessKind::GpuWrite(role) && self.is_used {
                    self.rounds[Streaming::GpuWritten as usize] += 1;
                }
                self.is_used = true;
                return;
            }
            _ => return,
        };
        profile.updates +=
            u64::from(is_update && std::mem::replace(&mut self.last_update, now) != now);
        if std::mem::take(&mut self.is_used) {
            self.was_orphaned |= way == Streaming::Orphaned;
            // Appending between orphanings is part of orphaning.
            let appends = way == Streaming::SubData && self.was_orphaned;
            self.rounds[if appends { Streaming::Orphaned } else { way } as usize] += 1;
        }
    }

    fn finish(mut self, trace: &Trace) -> BufferProfile {
        let rounds = |way: &&Streaming| self.rounds[**way as usize];
        let most = Streaming::ALL
            .iter()
            .max_by_key(rounds)
            .filter(|way| rounds(way) >= LEAST_ROUNDS_OF_A_STREAM);
        self.profile.streaming = most.copied().unwrap_or(Streaming::Static);
        self.profile.usage = match self.usage {
            (false, hint) => EnumName(hint).to_string(),
            (true, 0) => "immutable".into(),
            (true, flags) => BitNames::buffer(flags).to_string(),
        };
        self.profile.roles.sort_unstable();
        self.profile.location = own_frame(trace, trace.site(self.profile.site)).cloned();
        self.profile
    }
}
