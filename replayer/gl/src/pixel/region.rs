//! The part of a texture that a command names (GL 4.6, section 8.6).

use super::Region;
use crate::check;
use crate::error::GlError;
use crate::gl::Current;
use crate::parameter::Named;
use crate::texture::{Image, ImageTarget, Subject, TextureTarget};

/// A level of a texture, or one face of it.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub subject: Subject,
    pub level: u32,
    /// For a whole cube map, its depth is 6.
    pub image: Image,
}

impl ImageTarget {
    /// Whether a command that specifies texels in this many dimensions takes this target.
    pub(super) fn takes_texels(self, dimensions: usize) -> bool {
        self.holds_plain_images() && !self.is_whole_cube() && self.target.dimensions() == dimensions
    }

    pub(super) fn holds_plain_images(self) -> bool {
        !self.target.is_multisample()
            && !matches!(self.target, TextureTarget::Buffer | TextureTarget::External)
    }
}

impl Subject {
    /// Refuses the targets that a command on a part of an image does not take.
    pub(super) fn for_part(self, dimensions: usize) -> Result<Self, GlError> {
        let is_named_cube =
            self.image.is_whole_cube() && self.given_target.is_none() && dimensions == 3;
        self.require(|image| is_named_cube || (!image.is_proxy && image.takes_texels(dimensions)))
    }
}

impl Level {
    /// None where the level has no image.
    pub fn find(
        current: Current<'_>,
        subject: Subject,
        level: i32,
    ) -> Result<Option<Self>, GlError> {
        let level = subject.image.target.validate_level(&current.limits, level)?;
        let texture = &current.objects.textures[subject.id];
        let Some(&(mut image)) = texture.image(level, subject.image.face.unwrap_or(0)) else {
            return Ok(None);
        };
        if subject.image.is_whole_cube() {
            check::operation(
                texture.whole_level(level).is_some(),
                "the faces of the cube map differ",
                "define all six alike",
            )?;
            image.size[2] = 6;
        }
        Ok(Some(Self { subject, level, image }))
    }

    pub fn require(current: Current<'_>, subject: Subject, level: i32) -> Result<Self, GlError> {
        Self::find(current, subject, level)?.ok_or_else(|| {
            GlError::invalid_operation(
                format!("level {level} of the texture has no image"),
                "allocate it with glTexStorage or glTexImage first",
            )
        })
    }

    /// The box that the arguments name, or the whole level. None where it is empty.
    pub fn named_part(&self, args: Named<'_>) -> Result<Option<Region>, GlError> {
        if args.has_offset() {
            self.part(args.offset(), args.size()?)
        } else {
            self.part([0; 3], self.image.size)
        }
    }

    /// A box of the image, or none where it is empty.
    pub fn part(&self, offset: [i32; 3], size: [u32; 3]) -> Result<Option<Region>, GlError> {
        let whole = self.image.size;
        let fits = |at: usize| {
            offset[at] >= 0 && offset[at] as u64 + u64::from(size[at]) <= whole[at].into()
        };
        if !(0..3).all(fits) {
            let what = format!(
                "texels {offset:?} + {size:?} lie outside level {}, whose size is {whole:?}",
                self.level
            );
            return Err(GlError::invalid_value(
                what,
                "stay inside the level: each is half the size of the one before",
            ));
        }
        let mut offset = offset.map(|offset| offset as u32);
        if let Some(block) = self.image.format.block {
            let is_on_blocks = |at: usize, side: u32| {
                offset[at].is_multiple_of(side)
                    && (size[at].is_multiple_of(side) || offset[at] + size[at] == whole[at])
            };
            check::operation(
                is_on_blocks(0, block.width) && is_on_blocks(1, block.height),
                "the region cuts through compressed blocks",
                "use offsets and sizes that are multiples of the block's",
            )?;
        }
        offset[2] += self.subject.image.face.unwrap_or(0);
        Ok((!size.contains(&0)).then_some(Region {
            texture: self.subject.id,
            level: self.level,
            offset,
            size,
        }))
    }
}
