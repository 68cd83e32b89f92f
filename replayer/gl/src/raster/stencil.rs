//! The stencil test (GL 4.6, section 17.3.3, and `EXT_stencil_two_side`).

use gltap_registry::gl;
use gltap_trace::Call;

use super::{Raster, Stencil, faces};
use crate::answer::Value;
use crate::check;
use crate::commands::{Commands, register};
use crate::error::GlError;
use crate::framebuffer::Side;
use crate::gl::{Current, Gl};

/// The extension has a back face of its own, which takes the place of GL's while it is enabled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TwoSided {
    pub enabled: bool,
    /// The commands without a face set the extension's back face.
    pub sets_back: bool,
    /// The back face that is not in use.
    pub other: Stencil,
}

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Raster {
        glStencilFunc => |gl, call| test(gl, None, call.args()),
        glStencilFuncSeparate => |gl, call| test(gl, Some(call.arg(0)), (call.arg(1), call.arg(2), call.arg(3))),
        glStencilFuncSeparateATI => |gl, call| {
            check::comparison("backfunc", call.arg(1))?;
            test(gl, Some(gl::FRONT), (call.arg(0), call.arg(2), call.arg(3)))?;
            test(gl, Some(gl::BACK), (call.arg(1), call.arg(2), call.arg(3)))
        },
        glStencilOp => |gl, call| operations(gl, call, None),
        glStencilOpSeparate => |gl, call| operations(gl, call, Some(call.arg(0))),
        glStencilMask => |gl, call| change(gl, None, |stencil| stencil.write_mask = call.arg(0)),
        glStencilMaskSeparate => |gl, call| change(gl, Some(call.arg(0)), |stencil| stencil.write_mask = call.arg(1)),
        glActiveStencilFaceEXT => |gl, call| {
            gl.context.raster.two_sided_stencil.sets_back = check::one_of("face", call.arg(0), &[gl::FRONT, gl::BACK])? == gl::BACK;
            Ok(())
        },
    });
}

/// The front face, GL's back face, and the extension's.
fn all_faces(raster: &Raster) -> [Stencil; 3] {
    let ([front, back], TwoSided { enabled, other, .. }) =
        (raster.stencil, raster.two_sided_stencil);
    if enabled { [front, other, back] } else { [front, back, other] }
}

fn store(gl: &mut Gl<'_>, [front, own, extension]: [Stencil; 3]) -> Result<(), GlError> {
    let two_sided = &mut gl.context.raster.two_sided_stencil;
    let (back, other) = if two_sided.enabled { (extension, own) } else { (own, extension) };
    two_sided.other = other;
    gl.set_raster(|raster| &mut raster.stencil, [front, back])
}

pub(super) fn enable_two_sides(gl: &mut Gl<'_>, on: bool) -> Result<(), GlError> {
    let all = all_faces(&gl.context.raster);
    gl.context.raster.two_sided_stencil.enabled = on;
    store(gl, all)
}

fn change(
    gl: &mut Gl<'_>,
    face: Option<u32>,
    change: impl Fn(&mut Stencil),
) -> Result<(), GlError> {
    let mut all = all_faces(&gl.context.raster);
    let unnamed = if gl.context.raster.two_sided_stencil.sets_back { 2..3 } else { 0..2 };
    all[face.map_or(Ok(unnamed), faces)?].iter_mut().for_each(change);
    store(gl, all)
}

fn test(gl: &mut Gl<'_>, face: Option<u32>, test: (u32, i32, u32)) -> Result<(), GlError> {
    check::comparison("func", test.0)?;
    change(gl, face, |stencil| (stencil.func, stencil.reference, stencil.value_mask) = test)
}

fn operations(gl: &mut Gl<'_>, call: &Call<'_>, face: Option<u32>) -> Result<(), GlError> {
    const ALL: [u32; 8] = [
        gl::KEEP,
        gl::ZERO,
        gl::REPLACE,
        gl::INCR,
        gl::DECR,
        gl::INVERT,
        gl::INCR_WRAP,
        gl::DECR_WRAP,
    ];
    let read =
        |name, at: usize| check::one_of(name, call.arg(usize::from(face.is_some()) + at), &ALL);
    let chosen = (read("sfail", 0)?, read("dpfail", 1)?, read("dppass", 2)?);
    change(gl, face, |stencil| (stencil.fail, stencil.depth_fail, stencil.pass) = chosen)
}

pub(super) fn get(current: Current<'_>, pname: u32) -> Option<Value> {
    const NAMES: [[u32; 7]; 2] = [
        [
            gl::STENCIL_FUNC,
            gl::STENCIL_REF,
            gl::STENCIL_VALUE_MASK,
            gl::STENCIL_WRITEMASK,
            gl::STENCIL_FAIL,
            gl::STENCIL_PASS_DEPTH_FAIL,
            gl::STENCIL_PASS_DEPTH_PASS,
        ],
        [
            gl::STENCIL_BACK_FUNC,
            gl::STENCIL_BACK_REF,
            gl::STENCIL_BACK_VALUE_MASK,
            gl::STENCIL_BACK_WRITEMASK,
            gl::STENCIL_BACK_FAIL,
            gl::STENCIL_BACK_PASS_DEPTH_FAIL,
            gl::STENCIL_BACK_PASS_DEPTH_PASS,
        ],
    ];
    let two_sided = &current.raster.two_sided_stencil;
    if pname == gl::ACTIVE_STENCIL_FACE_EXT {
        return Some(if two_sided.sets_back { gl::BACK } else { gl::FRONT }.into());
    }
    let place = NAMES.as_flattened().iter().position(|&name| name == pname)?;
    let face =
        all_faces(&current.raster)[if place < 7 && two_sided.sets_back { 2 } else { place / 7 }];
    // How many bits a mask of all ones has is the driver's choice.
    if (place % 7 == 2 && face.value_mask == !0) || (place % 7 == 3 && face.write_mask == !0) {
        return None;
    }
    let (_, bits) = current.depth_stencil_bits(current.draw_framebuffer(), Side::Draw);
    let reference = face.reference.clamp(0, (1 << bits.min(16)) - 1) as u32;
    Some(
        [
            face.func,
            reference,
            face.value_mask,
            face.write_mask,
            face.fail,
            face.depth_fail,
            face.pass,
        ][place % 7]
            .into(),
    )
}
