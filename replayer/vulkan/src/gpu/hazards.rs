//! Works out from each resource's use where a barrier is needed.
//!
//! Commands are numbered. A resource remembers the last that read it and the last that wrote it,
//! and a command conflicts with those only if no barrier lies between. Every image stays in the
//! general layout, so one global memory barrier settles all conflicts at once.

use std::cell::Cell;

use ash::vk::{AccessFlags2 as Flags, PipelineStageFlags2 as Stages};

/// How a command uses a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub stages: Stages,
    /// Empty for a read.
    pub writes: Flags,
}

impl Access {
    pub const TRANSFER_READ: Self = Self::read(Stages::ALL_TRANSFER);
    pub const TRANSFER_WRITE: Self = Self::write(Stages::ALL_TRANSFER);
    pub const DRAW_READ: Self = Self::read(Stages::ALL_GRAPHICS);
    pub const DRAW_WRITE: Self = Self::write(Stages::ALL_GRAPHICS);

    pub const fn read(stages: Stages) -> Self {
        Self { stages, writes: Flags::NONE }
    }

    pub const fn write(stages: Stages) -> Self {
        Self { stages, writes: Flags::MEMORY_WRITE }
    }

    pub fn is_write(self) -> bool {
        !self.writes.is_empty()
    }

    fn add(&mut self, other: Self) {
        self.stages |= other.stages;
        self.writes |= other.writes;
    }
}

impl Default for Access {
    fn default() -> Self {
        Self::read(Stages::NONE)
    }
}

/// The recent use of one buffer or image. Zero is never.
#[derive(Debug, Default)]
pub(crate) struct Usage {
    /// The last batch that uses it.
    pub batch: Cell<u64>,
    /// The last batch that uses it outside of its prologue.
    pub main_batch: Cell<u64>,
    /// The last batch that writes it.
    pub written_batch: Cell<u64>,
    /// The last batch that writes it outside of its prologue.
    pub main_written_batch: Cell<u64>,
    /// The stretch between two barriers of a prologue that last wrote it.
    pub prologue_stretch: Cell<u64>,
    read: Cell<u64>,
    /// The reader before `read`, for a command that both reads and writes.
    earlier_read: Cell<u64>,
    written: Cell<u64>,
}

#[derive(Debug)]
pub(crate) struct Hazards {
    /// The command that is being prepared.
    command: u64,
    /// The first command after the last barrier.
    since: u64,
    conflict: bool,
    /// What the commands since the last barrier do, without the one that is being prepared.
    pending: Access,
    current: Access,
}

impl Default for Hazards {
    fn default() -> Self {
        let none = Access::default();
        Self { command: 1, since: 1, conflict: false, pending: none, current: none }
    }
}

impl Hazards {
    /// Notes that the command being prepared uses a resource.
    #[inline]
    pub fn note(&mut self, usage: &Usage, access: Access) {
        let unordered = self.since..self.command;
        self.conflict |= unordered.contains(&usage.written.get());
        if access.is_write() {
            self.conflict |= unordered.contains(&usage.read.get());
            self.conflict |= unordered.contains(&usage.earlier_read.get());
            usage.written.set(self.command);
        } else if usage.read.get() != self.command {
            usage.earlier_read.set(usage.read.replace(self.command));
        }
        self.current.add(access);
    }

    /// The number of the command that is being prepared.
    pub fn command(&self) -> u64 {
        self.command
    }

    pub fn has_conflict(&self) -> bool {
        self.conflict
    }

    /// Ends the preparation of a command. Returns what a barrier before it must wait for, if it
    /// needs one.
    #[inline]
    pub fn settle(&mut self) -> Option<Access> {
        let barrier = std::mem::take(&mut self.conflict).then(|| {
            self.since = self.command;
            std::mem::take(&mut self.pending)
        });
        self.pending.add(std::mem::take(&mut self.current));
        self.command += 1;
        barrier
    }

    /// Notes a barrier after everything.
    pub fn clear(&mut self) {
        *self = Self { command: self.command + 1, since: self.command + 1, ..Self::default() };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const R: Access = Access::DRAW_READ;
    const W: Access = Access::TRANSFER_WRITE;

    /// Which commands get a barrier. Each lists the resources that it uses.
    fn barriers(commands: &[&[(usize, Access)]]) -> Vec<bool> {
        let (mut hazards, usages) = (Hazards::default(), <[Usage; 2]>::default());
        let run = |uses: &&[(usize, Access)]| {
            uses.iter().for_each(|&(resource, access)| hazards.note(&usages[resource], access));
            hazards.settle().is_some()
        };
        commands.iter().map(run).collect()
    }

    #[test]
    fn reads_and_separate_resources_do_not_conflict() {
        assert_eq!(barriers(&[&[(0, R)], &[(0, R)], &[(1, W)], &[(0, R)]]), [false; 4]);
    }

    #[test]
    fn a_write_conflicts_with_what_comes_before_and_after() {
        let commands: [&[_]; 5] = [&[(0, R)], &[(0, W)], &[(0, W)], &[(0, R)], &[(0, R)]];
        assert_eq!(barriers(&commands), [false, true, true, true, false]);
    }

    #[test]
    fn one_barrier_serves_every_resource() {
        assert_eq!(barriers(&[&[(0, W), (1, W)], &[(0, R)], &[(1, R)]]), [false, true, false]);
    }

    #[test]
    fn a_commands_own_read_hides_no_earlier_one() {
        assert_eq!(barriers(&[&[(0, R), (0, W)]]), [false]);
        assert_eq!(barriers(&[&[(0, R)], &[(0, R), (0, R), (0, W)]]), [false, true]);
    }
}
