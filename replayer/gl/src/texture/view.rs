//! Texture views (GL 4.6, section 8.18).

use gltap_trace::Call;

use super::TextureTarget::{self, *};
use super::{Format, Image, Texture, View};
use crate::check;
use crate::commands::{Commands, register};
use crate::error::{ErrorCode, GlError};
use crate::gl::Gl;
use crate::names::Absence;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Texture { glTextureView => view });
}

impl Texture {
    /// The layers that a view can choose from, which the slices of a 3D texture are not.
    pub(super) fn view_layers(&self) -> u32 {
        if self.target == D3 { 1 } else { self.layers(0) }
    }
}

/// Table 8.21.
fn can_be_viewed_as(original: TextureTarget, view: TextureTarget) -> bool {
    match original {
        D1 | D1Array => matches!(view, D1 | D1Array),
        D2 => matches!(view, D2 | D2Array),
        D2Array | CubeMap | CubeMapArray => matches!(view, D2 | D2Array | CubeMap | CubeMapArray),
        D2Multisample | D2MultisampleArray => view.is_multisample(),
        _ => view == original,
    }
}

fn view(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let (name, target, original, requested, first_level, levels, first_layer, layers): (
        u32,
        u32,
        u32,
        u32,
        u32,
        u32,
        u32,
        u32,
    ) = call.args();
    let original_id = gl.shared.textures.require(original, ErrorCode::InvalidValue)?;
    let original = &gl.objects.textures[original_id];
    check::operation(
        original.immutable_levels > 0,
        "the original texture is not immutable",
        "allocate it with glTexStorage",
    )?;
    check::value(name != 0, "texture is 0", "pass a name from glGenTextures")?;
    check::operation(
        matches!(gl.shared.textures.find(name), Err(Absence::Reserved { .. })),
        "the view's name is not one that was generated and never bound",
        "pass a new name from glGenTextures",
    )?;
    let target = TextureTarget::from_gl(target)
        .filter(|&view| can_be_viewed_as(original.target, view))
        .ok_or_else(|| {
            GlError::bad_enum("target", target).with_code(ErrorCode::InvalidOperation)
        })?;
    let first = original
        .image(first_level, 0)
        .filter(|_| first_layer < original.view_layers())
        .ok_or_else(|| {
            GlError::invalid_value(
                "minlevel or minlayer lies outside the original",
                "count them from 0",
            )
        })?;
    let format = Format::from_gl(requested)
        .filter(|format| format.is_view_compatible(first.format))
        .ok_or_else(|| {
            GlError::bad_enum("internalformat", requested).with_code(ErrorCode::InvalidOperation)
        })?;
    let levels = levels.min(original.immutable_levels - first_level);
    let clamped_layers = layers.min(original.view_layers() - first_layer);
    let [width, height, depth] = first.size;
    let (size, has_its_layers) = match target {
        D1 => ([width, 1, 1], layers == 1),
        D1Array => ([width, clamped_layers, 1], true),
        D3 => ([width, height, depth], layers == 1),
        CubeMap => ([width, height, 1], clamped_layers == 6),
        CubeMapArray => ([width, height, clamped_layers], clamped_layers.is_multiple_of(6)),
        D2Array | D2MultisampleArray => ([width, height, clamped_layers], true),
        _ => ([width, height, 1], layers == 1),
    };
    check::value(
        has_its_layers && levels > 0,
        "numlayers or numlevels does not suit the target",
        "pass 1, or 6 for each cube",
    )?;
    check::operation(
        !matches!(target, CubeMap | CubeMapArray) || width == height,
        "the faces of a cube map are not square",
        "view a square texture",
    )?;
    let outer =
        original.view.unwrap_or(View { storage: original_id, first_level: 0, first_layer: 0 });
    let view = View {
        first_level: outer.first_level + first_level,
        first_layer: outer.first_layer + first_layer,
        ..outer
    };
    let first = Image { size, format, requested_format: requested, ..*first };

    let id = gl.texture_or_create(name, target, false)?;
    let texture = gl.change_texture(id);
    (texture.view, texture.immutable_levels) = (Some(view), levels);
    for level in 0..levels {
        let image = Image { size: target.level_size(size, level), ..first };
        (0..target.faces()).for_each(|face| texture.set_image(level, face, image));
    }
    Ok(())
}
