//! Sorts parts into heaps by what they are.
//!
//! To get a few bytes, a reader decompresses the whole run that they lie in. An analysis wants
//! facts and indices and hardly ever a vertex or a pixel, so each sort has runs of its own.

use gltap_registry::{Command, Length, gl};
use rustc_hash::FxHashMap;

use crate::call::{CallHeader, PartKind};

/// More maps than this are not told apart.
const MOST_MAPS: usize = 4096;

/// A heap of a trace. An *address* has this in its two high bits, and an offset below them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    /// Facts, text, and the arrays that set state.
    Arguments,
    /// Indices and indirect commands.
    Indices,
    Buffers,
    Pixels,
}

impl Sort {
    pub const ALL: [Self; 4] = [Self::Arguments, Self::Indices, Self::Buffers, Self::Pixels];
    const OFFSET_BITS: u32 = 62;

    /// The address of the heap's first byte.
    #[inline]
    pub const fn start(self) -> u64 {
        (self as u64) << Self::OFFSET_BITS
    }

    #[inline]
    pub fn at(address: u64) -> Self {
        Self::ALL[(address >> Self::OFFSET_BITS) as usize]
    }

    /// The sort of a part whose call is not known.
    pub fn of_kind(kind: PartKind) -> Self {
        match kind {
            PartKind::Fact | PartKind::Result => Self::Arguments,
            PartKind::CheckpointImage => Self::Pixels,
            _ => Self::Buffers,
        }
    }

    fn of_target(target: u64) -> Self {
        match target as u32 {
            gl::ELEMENT_ARRAY_BUFFER | gl::DRAW_INDIRECT_BUFFER => Self::Indices,
            gl::PIXEL_PACK_BUFFER | gl::PIXEL_UNPACK_BUFFER => Self::Pixels,
            _ => Self::Buffers,
        }
    }
}

/// A wrong guess costs a reader time and nothing else, so this follows no more than the maps.
#[derive(Default)]
pub(crate) struct Sorter {
    /// The sort of the latest map at each address.
    maps: FxHashMap<u64, Sort>,
}

impl Sorter {
    /// Follows a call that returns something.
    #[inline]
    pub fn notice(&mut self, header: &CallHeader, args: &[u64]) {
        if matches!(header.command.canonical(), Command::glMapBuffer | Command::glMapBufferRange) {
            if self.maps.len() == MOST_MAPS {
                self.maps.clear();
            }
            self.maps.insert(header.result, Sort::of_target(args[0]));
        }
    }

    pub fn sort(&self, command: Command, args: &[u64], kind: PartKind) -> Sort {
        match kind {
            PartKind::MapWrite { address, .. } | PartKind::MapContents { address, .. } => {
                self.maps.get(&address).copied().unwrap_or(Sort::Buffers)
            }
            PartKind::Argument(place) if usize::from(place) < args.len() => {
                of_argument(command, args, place.into())
            }
            kind => Sort::of_kind(kind),
        }
    }
}

fn of_argument(command: Command, args: &[u64], place: usize) -> Sort {
    let params = command.signature().params;
    match command.length(place) {
        Length::Indices { .. } | Length::Indirect { .. } => Sort::Indices,
        Length::Image { .. } | Length::PixelData { .. } | Length::TextureLevel => Sort::Pixels,
        _ if params[place].name == "binary" => Sort::Buffers,
        _ if params[place].name != "data" => Sort::Arguments,
        _ if params[0].name == "target" => Sort::of_target(args[0]),
        _ => Sort::Buffers,
    }
}
