//! The targets that textures are bound to, and the shapes of their images (GL 4.6, section 8.1).

use std::fmt;

use gltap_registry::{EnumName, gl};

use crate::context::Context;
use crate::error::GlError;
use crate::features::Feature;
use crate::limits::{Limit, Limits};

macro_rules! targets {
    ($($variant:ident: $target:ident, $binding:ident, $feature:ident $(, $proxy:ident)?;)*) => {
        /// The kind of a texture.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum TextureTarget { $($variant,)* Renderbuffer }

        impl TextureTarget {
            /// All but `Renderbuffer`.
            pub const BINDABLE: [Self; [$(gl::$target),*].len()] = [$(Self::$variant),*];

            pub fn gl_enum(self) -> u32 {
                match self { $(Self::$variant => gl::$target,)* Self::Renderbuffer => gl::RENDERBUFFER }
            }

            #[inline]
            pub fn from_gl(target: u32) -> Option<Self> {
                match target { $(gl::$target => Some(Self::$variant),)* _ => None }
            }

            fn from_proxy(target: u32) -> Option<Self> {
                match target { $($(gl::$proxy => Some(Self::$variant),)?)* _ => None }
            }

            /// The target whose binding `glGet` returns for this name.
            pub(crate) fn queried_by(pname: u32) -> Option<Self> {
                match pname { $(gl::$binding => Some(Self::$variant),)* _ => None }
            }

            #[inline]
            pub(crate) fn exists_in(self, context: &Context) -> bool {
                match self { $(Self::$variant => context.has(Feature::$feature),)* Self::Renderbuffer => true }
            }
        }
    };
}

targets! {
    D1: TEXTURE_1D, TEXTURE_BINDING_1D, Desktop, PROXY_TEXTURE_1D;
    D2: TEXTURE_2D, TEXTURE_BINDING_2D, Always, PROXY_TEXTURE_2D;
    D3: TEXTURE_3D, TEXTURE_BINDING_3D, Texture3d, PROXY_TEXTURE_3D;
    D1Array: TEXTURE_1D_ARRAY, TEXTURE_BINDING_1D_ARRAY, Desktop, PROXY_TEXTURE_1D_ARRAY;
    D2Array: TEXTURE_2D_ARRAY, TEXTURE_BINDING_2D_ARRAY, TextureArray, PROXY_TEXTURE_2D_ARRAY;
    Rectangle: TEXTURE_RECTANGLE, TEXTURE_BINDING_RECTANGLE, Desktop, PROXY_TEXTURE_RECTANGLE;
    CubeMap: TEXTURE_CUBE_MAP, TEXTURE_BINDING_CUBE_MAP, Always, PROXY_TEXTURE_CUBE_MAP;
    CubeMapArray: TEXTURE_CUBE_MAP_ARRAY, TEXTURE_BINDING_CUBE_MAP_ARRAY, CubeMapArray, PROXY_TEXTURE_CUBE_MAP_ARRAY;
    Buffer: TEXTURE_BUFFER, TEXTURE_BINDING_BUFFER, TextureBuffer;
    D2Multisample: TEXTURE_2D_MULTISAMPLE, TEXTURE_BINDING_2D_MULTISAMPLE, TextureMultisample, PROXY_TEXTURE_2D_MULTISAMPLE;
    D2MultisampleArray: TEXTURE_2D_MULTISAMPLE_ARRAY, TEXTURE_BINDING_2D_MULTISAMPLE_ARRAY, TextureMultisample, PROXY_TEXTURE_2D_MULTISAMPLE_ARRAY;
    External: TEXTURE_EXTERNAL_OES, TEXTURE_BINDING_EXTERNAL_OES, TextureExternal;
}

impl TextureTarget {
    #[inline]
    pub(crate) fn parse(context: &Context, target: u32) -> Result<Self, GlError> {
        Self::from_gl(target)
            .filter(|found| found.exists_in(context))
            .ok_or_else(|| GlError::bad_enum("target", target))
    }

    /// The images that a level has.
    #[inline]
    pub fn faces(self) -> u32 {
        if self == Self::CubeMap { 6 } else { 1 }
    }

    /// The dimensions of an image, with that of the layers.
    pub fn dimensions(self) -> usize {
        match self {
            Self::D1 | Self::Buffer => 1,
            Self::D3 | Self::D2Array | Self::CubeMapArray | Self::D2MultisampleArray => 3,
            _ => 2,
        }
    }

    pub fn is_array(self) -> bool {
        matches!(
            self,
            Self::D1Array | Self::D2Array | Self::CubeMapArray | Self::D2MultisampleArray
        )
    }

    /// Whether a level can be attached as a whole, or by layer.
    pub fn is_layered(self) -> bool {
        self.is_array() || matches!(self, Self::D3 | Self::CubeMap)
    }

    pub fn is_multisample(self) -> bool {
        matches!(self, Self::D2Multisample | Self::D2MultisampleArray)
    }

    pub fn has_mipmaps(self) -> bool {
        !self.is_multisample()
            && !matches!(self, Self::Rectangle | Self::Buffer | Self::External | Self::Renderbuffer)
    }

    /// The dimensions that halve from level to level.
    pub(crate) fn shrinking(self) -> usize {
        self.dimensions() - usize::from(self.is_array())
    }

    /// The size of the image that lies `steps` levels after one of `size`.
    pub fn level_size(self, size: [u32; 3], steps: u32) -> [u32; 3] {
        std::array::from_fn(|at| {
            if at < self.shrinking() { size[at].unbounded_shr(steps).max(1) } else { size[at] }
        })
    }

    /// The levels of a whole mipmap that begins with an image of `size`.
    pub fn level_count(self, size: [u32; 3]) -> u32 {
        let longest = size[..self.shrinking()].iter().fold(1, |longest, &side| side.max(longest));
        if self.has_mipmaps() { longest.ilog2() + 1 } else { 1 }
    }

    /// The longest side of level 0.
    pub(crate) fn size_limit(self, limits: &Limits) -> Limit {
        match self {
            Self::D3 => limits.texture_3d_size,
            Self::CubeMap | Self::CubeMapArray => limits.cube_map_size,
            Self::Rectangle => limits.rectangle_size,
            Self::Renderbuffer => limits.renderbuffer_size,
            _ => limits.texture_size,
        }
    }

    /// The limit of each dimension of a level.
    pub(crate) fn size_limits(self, limits: &Limits, level: u32) -> [Limit; 3] {
        let side = self.size_limit(limits);
        let side = Limit { value: side.value.unbounded_shr(level), ..side };
        std::array::from_fn(|at| if at < self.shrinking() { side } else { limits.array_layers })
    }

    /// A `level` argument.
    pub(crate) fn validate_level(self, limits: &Limits, level: i32) -> Result<u32, GlError> {
        let levels = self.level_count([self.size_limit(limits).value; 3]);
        u32::try_from(level).ok().filter(|&level| level < levels).ok_or_else(|| {
            GlError::invalid_value(
                format!("level is {level}, but {self} has at most {levels}"),
                "count levels from 0",
            )
        })
    }
}

impl fmt::Display for TextureTarget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        EnumName(self.gl_enum()).fmt(f)
    }
}

/// The `target` of a command on images, which can also be a face of a cube map or a proxy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ImageTarget {
    pub target: TextureTarget,
    pub face: Option<u32>,
    pub is_proxy: bool,
}

impl ImageTarget {
    pub fn whole(target: TextureTarget) -> Self {
        Self { target, face: None, is_proxy: false }
    }

    pub fn parse(context: &Context, value: u32) -> Result<Self, GlError> {
        if let gl::TEXTURE_CUBE_MAP_POSITIVE_X..=gl::TEXTURE_CUBE_MAP_NEGATIVE_Z = value {
            let face = Some(value - gl::TEXTURE_CUBE_MAP_POSITIVE_X);
            return Ok(Self { face, ..Self::whole(TextureTarget::CubeMap) });
        }
        match TextureTarget::from_proxy(value)
            .filter(|target| !context.is_es() && target.exists_in(context))
        {
            Some(target) => Ok(Self { is_proxy: true, ..Self::whole(target) }),
            None => TextureTarget::parse(context, value).map(Self::whole),
        }
    }

    /// A cube map, with none of its faces chosen.
    pub fn is_whole_cube(self) -> bool {
        self.target == TextureTarget::CubeMap && self.face.is_none() && !self.is_proxy
    }
}
