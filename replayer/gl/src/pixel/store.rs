//! The pixel store state (GL 4.6, sections 8.4.1 and 18.2.2).

use gltap_registry::{gl, pixels};
use gltap_trace::Call;

use crate::answer::Value;
use crate::check;
use crate::commands::{Commands, register};
use crate::error::GlError;
use crate::features::Feature;
use crate::gl::{Current, Gl};

/// The values of `GL_PACK_*`, or those of `GL_UNPACK_*`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PixelStore {
    pub placement: pixels::PixelStore,
    /// These three are 0 or 1.
    pub(crate) swap_bytes: u32,
    pub(crate) lsb_first: u32,
    /// `MESA_pack_invert` or `ANGLE_pack_reverse_row_order`.
    pub(crate) inverts: u32,
    /// The width, height, depth and size of a compressed block.
    pub(crate) block: [u32; 4],
}

type Field = fn(&mut PixelStore) -> &mut u32;

/// The names of each value for packing and for unpacking.
const FIELDS: [([u32; 2], Feature, Field); 14] = [
    ([gl::PACK_ALIGNMENT, gl::UNPACK_ALIGNMENT], Feature::Always, |store| {
        &mut store.placement.alignment
    }),
    ([gl::PACK_ROW_LENGTH, gl::UNPACK_ROW_LENGTH], Feature::Always, |store| {
        &mut store.placement.row_length
    }),
    ([gl::PACK_SKIP_PIXELS, gl::UNPACK_SKIP_PIXELS], Feature::Always, |store| {
        &mut store.placement.skip_pixels
    }),
    ([gl::PACK_SKIP_ROWS, gl::UNPACK_SKIP_ROWS], Feature::Always, |store| {
        &mut store.placement.skip_rows
    }),
    ([gl::PACK_IMAGE_HEIGHT, gl::UNPACK_IMAGE_HEIGHT], Feature::DesktopOrEs3, |store| {
        &mut store.placement.image_height
    }),
    ([gl::PACK_SKIP_IMAGES, gl::UNPACK_SKIP_IMAGES], Feature::DesktopOrEs3, |store| {
        &mut store.placement.skip_images
    }),
    (
        [gl::PACK_COMPRESSED_BLOCK_WIDTH, gl::UNPACK_COMPRESSED_BLOCK_WIDTH],
        Feature::Desktop,
        |store| &mut store.block[0],
    ),
    (
        [gl::PACK_COMPRESSED_BLOCK_HEIGHT, gl::UNPACK_COMPRESSED_BLOCK_HEIGHT],
        Feature::Desktop,
        |store| &mut store.block[1],
    ),
    (
        [gl::PACK_COMPRESSED_BLOCK_DEPTH, gl::UNPACK_COMPRESSED_BLOCK_DEPTH],
        Feature::Desktop,
        |store| &mut store.block[2],
    ),
    (
        [gl::PACK_COMPRESSED_BLOCK_SIZE, gl::UNPACK_COMPRESSED_BLOCK_SIZE],
        Feature::Desktop,
        |store| &mut store.block[3],
    ),
    ([gl::PACK_SWAP_BYTES, gl::UNPACK_SWAP_BYTES], Feature::Desktop, |store| &mut store.swap_bytes),
    ([gl::PACK_LSB_FIRST, gl::UNPACK_LSB_FIRST], Feature::Desktop, |store| &mut store.lsb_first),
    ([gl::PACK_INVERT_MESA; 2], Feature::Always, |store| &mut store.inverts),
    ([gl::PACK_REVERSE_ROW_ORDER_ANGLE; 2], Feature::Always, |store| &mut store.inverts),
];

/// The entries of [`FIELDS`] from this one on are truth values.
const FIRST_FLAG: usize = 10;

/// The place of `pname` in [`FIELDS`], and whether it is about packing.
fn find(current: Current<'_>, pname: u32) -> Option<(usize, bool)> {
    let at = FIELDS
        .iter()
        .position(|(names, feature, _)| names.contains(&pname) && current.has(*feature))?;
    Some((at, FIELDS[at].0[0] == pname))
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, PixelTransfer { glPixelStorei | glPixelStoref => set });
}

fn set(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (at, packs) =
        find(gl.current(), call.arg(0)).ok_or_else(|| GlError::bad_enum("pname", call.arg(0)))?;
    let value = call.number(1).round() as i32;
    let value = if at >= FIRST_FLAG { (value != 0).into() } else { check::size("param", value)? };
    check::value(
        at != 0 || matches!(value, 1 | 2 | 4 | 8),
        "the alignment is not 1, 2, 4 or 8",
        "pass one of those",
    )?;
    *FIELDS[at].2(if packs { &mut gl.context.pack } else { &mut gl.context.unpack }) = value;
    Ok(())
}

/// The pixel store state that `glGet` knows.
pub(crate) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    let (at, packs) = find(current, pname)?;
    let mut store = if packs { current.pack } else { current.unpack };
    Some((*FIELDS[at].2(&mut store)).into())
}
