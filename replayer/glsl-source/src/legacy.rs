//! The compatibility profile's state, as far as shaders see it: the built-in uniforms (GLSL 4.60,
//! section 7.4.1), and the switches that change what a shader does.

use std::collections::BTreeSet;

use gltap_registry::gl;
use serde::Serialize;

use crate::syntax::Unit;
use crate::{LinkedSource, Tokens};

/// The length of the arrays of lights, clip planes and texture units, on every driver.
pub const LEGACY_ARRAY_LENGTH: usize = 8;

/// The switches. The default is that of a core or ES context.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize)]
pub struct Legacy {
    /// Back faces take the back colours.
    pub two_sided: bool,
    /// `glShadeModel(GL_FLAT)`.
    pub flat_colors: bool,
    pub clamps_vertex_colors: bool,
    pub clamps_fragment_colors: bool,
    /// A bit for each enabled clip plane. A shader's own clip distances come first.
    pub clip_planes: u8,
    /// A bit for each set of texture coordinates that a point sprite replaces.
    pub sprite_coordinates: u8,
    /// The vertex shader's point size counts, whatever `GL_PROGRAM_POINT_SIZE` says.
    pub attenuates_points: bool,
    pub stipples_polygons: bool,
}

/// The transformations that have a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Transform {
    ModelView,
    Projection,
    ModelViewProjection,
    Texture,
}

/// A uniform whose value is a piece of GL's state. `back` and `axis` tell its kin apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BuiltIn {
    Matrix {
        of: Transform,
        inverse: bool,
        transpose: bool,
    },
    NormalMatrix,
    NormalScale,
    ClipPlane,
    /// The enabled clip planes in clip coordinates, for a shader without `gl_ClipVertex`.
    ClipSpacePlane,
    Point,
    Material {
        back: bool,
    },
    LightSource,
    LightModel,
    LightModelProduct {
        back: bool,
    },
    LightProduct {
        back: bool,
    },
    TextureEnvColor,
    /// Each unit's `GL_TEXTURE_LOD_BIAS`.
    TextureLodBias,
    EyePlane {
        axis: usize,
    },
    ObjectPlane {
        axis: usize,
    },
    Fog,
    /// Which components of an old shadow lookup take its result: `GL_DEPTH_TEXTURE_MODE`.
    DepthMode,
    /// The 32 rows of the polygon stipple, the leftmost pixel in the highest bit.
    PolygonStipple,
}

impl BuiltIn {
    /// The uniform that is called `gl_` and then this. Those that GLSL lacks have such names too.
    pub fn from_name(name: &str) -> Option<Self> {
        let axis = |prefix| {
            ["S", "T", "R", "Q"].iter().position(|axis| name.strip_prefix(prefix) == Some(axis))
        };
        if let Some((transform, form)) = name.split_once("Matrix") {
            let of = match transform {
                "ModelView" => Transform::ModelView,
                "Projection" => Transform::Projection,
                "ModelViewProjection" => Transform::ModelViewProjection,
                "Texture" => Transform::Texture,
                _ => return (name == "NormalMatrix").then_some(Self::NormalMatrix),
            };
            let place = ["", "Inverse", "Transpose", "InverseTranspose"]
                .iter()
                .position(|it| *it == form)?;
            return Some(Self::Matrix { of, inverse: place & 1 != 0, transpose: place & 2 != 0 });
        }
        let back = name.starts_with("Back");
        Some(match name {
            "NormalScale" => Self::NormalScale,
            "ClipPlane" => Self::ClipPlane,
            "ClipSpacePlane" => Self::ClipSpacePlane,
            "Point" => Self::Point,
            "FrontMaterial" | "BackMaterial" => Self::Material { back },
            "LightSource" => Self::LightSource,
            "LightModel" => Self::LightModel,
            "FrontLightModelProduct" | "BackLightModelProduct" => Self::LightModelProduct { back },
            "FrontLightProduct" | "BackLightProduct" => Self::LightProduct { back },
            "TextureEnvColor" => Self::TextureEnvColor,
            "TextureLodBias" => Self::TextureLodBias,
            "Fog" => Self::Fog,
            "DepthMode" => Self::DepthMode,
            "PolygonStipple" => Self::PolygonStipple,
            _ => match axis("EyePlane") {
                Some(axis) => Self::EyePlane { axis },
                None => Self::ObjectPlane { axis: axis("ObjectPlane")? },
            },
        })
    }

    /// The type of an element, the words that it takes, and the length if it is an array.
    pub fn shape(self) -> (&'static str, u32, Option<u32>) {
        let eight = Some(LEGACY_ARRAY_LENGTH as u32);
        match self {
            Self::Matrix { of: Transform::Texture, .. } => ("mat4", 16, eight),
            Self::Matrix { .. } => ("mat4", 16, None),
            Self::NormalMatrix => ("mat3", 9, None),
            Self::DepthMode => ("vec4", 4, None),
            Self::NormalScale => ("float", 1, None),
            Self::Point => ("gl_PointParameters", 7, None),
            Self::Material { .. } => ("gl_MaterialParameters", 17, None),
            Self::LightSource => ("gl_LightSourceParameters", 29, eight),
            Self::LightModel => ("gl_LightModelParameters", 4, None),
            Self::LightModelProduct { .. } => ("gl_LightModelProducts", 4, None),
            Self::LightProduct { .. } => ("gl_LightProducts", 12, eight),
            Self::Fog => ("gl_FogParameters", 8, None),
            Self::TextureLodBias => ("float", 1, eight),
            Self::PolygonStipple => ("uint", 1, Some(32)),
            Self::ClipPlane
            | Self::ClipSpacePlane
            | Self::TextureEnvColor
            | Self::EyePlane { .. }
            | Self::ObjectPlane { .. } => ("vec4", 4, eight),
        }
    }

    /// The words of all its elements.
    pub fn words(self) -> u32 {
        let (_, words, length) = self.shape();
        words * length.unwrap_or(1)
    }
}

/// The built-in varyings that a fragment stage reads, beside the primary colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LegacyInputs {
    /// A bit for each element of `gl_TexCoord`.
    pub texture_coordinates: u8,
    pub secondary_color: bool,
    pub fog_coordinate: bool,
}

impl LegacyInputs {
    pub(crate) fn of(unit: &Unit) -> Self {
        let reached = unit.reachable_words();
        let mut texture_coordinates = 0;
        for body in unit.functions().filter_map(|function| function.body.as_deref()) {
            for at in (0..body.len()).filter(|at| body[*at] == "gl_TexCoord") {
                let literal = body.at(at + 2).parse().ok().filter(|_| body.at(at + 3) == "]");
                texture_coordinates |=
                    literal.and_then(|unit| 1_u8.checked_shl(unit)).unwrap_or(u8::MAX);
            }
        }
        Self {
            texture_coordinates,
            secondary_color: reached.contains("gl_SecondaryColor"),
            fog_coordinate: reached.contains("gl_FogFragCoord"),
        }
    }
}

impl LinkedSource {
    /// The built-in uniforms that it reads, and those that the [`Legacy`] switches can make it read.
    pub(crate) fn built_in_uniforms(&self) -> Vec<BuiltIn> {
        let meant = |word: &str| match word {
            "ftransform" => BuiltIn::from_name("ModelViewProjectionMatrix"),
            _ if word.starts_with("shadow1D")
                || word.starts_with("shadow2D")
                || word.starts_with("shadowCube") =>
            {
                Some(BuiltIn::DepthMode)
            }
            "gl_ClipVertex" => Some(BuiltIn::ClipPlane),
            _ => BuiltIn::from_name(word.strip_prefix("gl_")?),
        };
        let mut found = BTreeSet::from([BuiltIn::ClipSpacePlane, BuiltIn::PolygonStipple]);
        // Most shaders name none, and need not be parsed.
        let is_break = |letter: char| !letter.is_ascii_alphanumeric() && letter != '_';
        let naming = self
            .shaders
            .iter()
            .filter(|it| it.text.split(is_break).any(|word| meant(word).is_some()));
        for stage in naming.map(|shader| shader.stage).collect::<BTreeSet<_>>() {
            let reached =
                self.parse_stage(stage).map(|unit| unit.reachable_words()).unwrap_or_default();
            found.extend(reached.iter().filter_map(|word| meant(word)));
        }
        found.into_iter().collect()
    }
}

/// The members of each structure that a built-in uniform is, in the order of their words.
pub const LEGACY_STRUCTS: [(&str, &str); 7] = [
    (
        "gl_PointParameters",
        "float size, sizeMin, sizeMax, fadeThresholdSize, distanceConstantAttenuation,
         distanceLinearAttenuation, distanceQuadraticAttenuation;",
    ),
    ("gl_MaterialParameters", "vec4 emission, ambient, diffuse, specular; float shininess;"),
    (
        "gl_LightSourceParameters",
        "vec4 ambient, diffuse, specular, position, halfVector; vec3 spotDirection;
         float spotExponent, spotCutoff, spotCosCutoff, constantAttenuation, linearAttenuation,
         quadraticAttenuation;",
    ),
    ("gl_LightModelParameters", "vec4 ambient;"),
    ("gl_LightModelProducts", "vec4 sceneColor;"),
    ("gl_LightProducts", "vec4 ambient, diffuse, specular;"),
    ("gl_FogParameters", "vec4 color; float density, start, end, scale;"),
];

/// The number of a built-in attribute, which follows those of the 32 generic ones.
pub fn built_in_attribute(name: &str) -> Option<u32> {
    Some(match name {
        "Vertex" => 32,
        "Normal" => 33,
        "Color" => 34,
        "SecondaryColor" => 35,
        "FogCoord" => 36,
        _ => match name.strip_prefix("MultiTexCoord")?.as_bytes() {
            [unit @ b'0'..=b'7'] => 39 + u32::from(unit - b'0'),
            _ => return None,
        },
    })
}

/// The GLSL that blends fog of this mode, such as `GL_EXP`, into a colour variable.
pub fn fog_statement(color: &str, mode: u32) -> Option<String> {
    let clearness = match mode {
        gl::LINEAR => "(gl_Fog.end - gl_FogFragCoord) * gl_Fog.scale",
        gl::EXP => "exp(-gl_Fog.density * gl_FogFragCoord)",
        gl::EXP2 => "exp(-gl_Fog.density * gl_Fog.density * gl_FogFragCoord * gl_FogFragCoord)",
        _ => return None,
    };
    Some(format!(
        "{color}.rgb = mix(gl_Fog.color.rgb, {color}.rgb, clamp({clearness}, 0.0, 1.0));\n"
    ))
}
