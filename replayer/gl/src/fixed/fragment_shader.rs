//! Generates the fragment shader that does what the fixed-function state says (GL 4.6
//! compatibility profile, chapter 16).

use gltap_glsl_source::{LegacyInputs, fog_statement};
use gltap_registry::facts::Variable;
use gltap_registry::gl;
use smallvec::SmallVec;

use super::rectangle::Contents;
use super::texturing::{Combiner, TARGETS};
use crate::gl::Current;
use crate::texture::TextureTarget;

/// All that the text of a generated fragment shader depends on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct FragmentKey {
    units: SmallVec<[UnitKey; 2]>,
    /// What the texels of a pixel rectangle are, and the first unit that holds them.
    rectangle: Option<(Contents, u32)>,
    sums_colors: bool,
    /// The fog mode, or 0.
    fog: u32,
}

/// A unit that has a complete texture on an enabled target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct UnitKey {
    index: u32,
    target: TextureTarget,
    compares: bool,
    is_biased: bool,
    /// The coordinates with `GL_CLAMP`, which a back end's sampler does only from 0 to 1.
    clamped: [bool; 3],
    /// What a depth texture's result is spread like, or else the texture's base format.
    base_format: u32,
    mode: u32,
    /// Empty but with `GL_COMBINE`.
    combiners: [Combiner; 2],
}

impl FragmentKey {
    pub fn new(current: Current<'_>, has_vertex_shader: bool) -> Self {
        let fixed = &current.fixed;
        let is_lit = fixed.is_on(gl::LIGHTING) && !has_vertex_shader;
        let enabled =
            (0..fixed.units.len() as u32).filter(|index| fixed.units[*index as usize].enabled != 0);
        Self {
            units: enabled.filter_map(|index| UnitKey::new(current, index)).collect(),
            rectangle: fixed
                .drawing
                .as_ref()
                .map(|it| (it.contents, current.limits.texture_units.value)),
            sums_colors: match is_lit {
                true => fixed.lighting.color_control == gl::SEPARATE_SPECULAR_COLOR,
                false => fixed.is_on(gl::COLOR_SUM),
            },
            fog: if fixed.is_on(gl::FOG) { fixed.settings.fog.mode } else { 0 },
        }
    }

    pub fn inputs(&self) -> LegacyInputs {
        LegacyInputs {
            texture_coordinates: self.units.iter().fold(0, |bits, unit| bits | 1 << unit.index),
            secondary_color: self.sums_colors,
            fog_coordinate: self.fog != 0,
        }
    }

    /// Its samplers, as a driver would describe them.
    pub fn uniforms(&self) -> Vec<Variable> {
        let describe = |(name, gl_type, unit)| Variable {
            name,
            gl_type,
            array_size: 1,
            locations: vec![-1],
            unit: Some(unit),
            ..Variable::default()
        };
        let units = self
            .units
            .iter()
            .map(|unit| (format!("unit{}", unit.index), unit.lookup().0, unit.index));
        let hidden = self.rectangle.iter().flat_map(|&(_, unit)| {
            [
                ("pixels".to_owned(), gl::SAMPLER_2D, unit),
                ("stencil".to_owned(), gl::UNSIGNED_INT_SAMPLER_2D, unit + 1),
            ]
        });
        units.chain(hidden).map(describe).collect()
    }

    pub fn text(&self) -> String {
        let mut declarations = String::new();
        let mut lines = vec!["vec4 primary = gl_Color;".to_owned()];
        if let Some((contents, _)) = self.rectangle {
            const DEPTH: &str = "gl_FragDepth = texelFetch(pixels, ivec2(pixel), 0).r;";
            const STENCIL: &str =
                "gl_FragStencilRefARB = int(texelFetch(stencil, ivec2(pixel), 0).r);";
            if matches!(contents, Contents::Stencil | Contents::DepthStencil) {
                declarations += "#extension GL_ARB_shader_stencil_export : require\n";
            }
            declarations +=
                "in vec2 pixel; uniform sampler2D pixels; uniform usampler2D stencil;\n";
            lines.push(match contents {
                Contents::Color => "primary = texelFetch(pixels, ivec2(pixel), 0);".to_owned(),
                Contents::Depth => DEPTH.to_owned(),
                Contents::Stencil => STENCIL.to_owned(),
                Contents::DepthStencil => format!("{DEPTH} {STENCIL}"),
                Contents::Coverage => {
                    "if (texelFetch(pixels, ivec2(pixel), 0).r == 0.0) discard;".to_owned()
                }
            });
        }
        lines.push("vec4 previous = primary;".to_owned());
        for unit in &self.units {
            declarations += &format!("uniform {} unit{};\n", unit.lookup().1, unit.index);
            lines.push(format!("vec4 texel{} = {};", unit.index, unit.texel()));
        }
        for unit in &self.units {
            let result =
                if unit.mode == gl::COMBINE { self.combined(unit) } else { unit.applied() };
            lines.push(format!("previous = clamp({result}, 0.0, 1.0);"));
        }
        if self.sums_colors {
            lines.push("previous.rgb = min(previous.rgb + gl_SecondaryColor.rgb, 1.0);".to_owned());
        }
        lines.extend(fog_statement("previous", self.fog));
        format!(
            "#version 140\n{declarations}void main() {{\n{}\ngl_FragColor = previous;\n}}\n",
            lines.join("\n")
        )
    }

    /// Tables 16.3 to 16.5.
    fn combined(&self, unit: &UnitKey) -> String {
        let [color, alpha] = unit.combiners.map(|combiner| {
            let [a, b, c] = [0, 1, 2]
                .map(|at| self.argument(unit, combiner.sources[at], combiner.operands[at]));
            let result = match combiner.function {
                gl::REPLACE => a,
                gl::MODULATE => format!("{a} * {b}"),
                gl::ADD => format!("{a} + {b}"),
                gl::ADD_SIGNED => format!("{a} + {b} - 0.5"),
                gl::INTERPOLATE => format!("mix({b}, {a}, {c})"),
                gl::SUBTRACT => format!("{a} - {b}"),
                gl::MODULATE_ADD_ATI => format!("{a} * {c} + {b}"),
                gl::MODULATE_SIGNED_ADD_ATI => format!("{a} * {c} + {b} - 0.5"),
                gl::MODULATE_SUBTRACT_ATI => format!("{a} * {c} - {b}"),
                _ => format!("vec4(4.0 * dot({a}.rgb - 0.5, {b}.rgb - 0.5))"),
            };
            let is_unscaled = matches!(combiner.function, gl::DOT3_RGB_EXT | gl::DOT3_RGBA_EXT);
            format!("(({result}) * {}.0)", if is_unscaled { 1 } else { combiner.scale })
        });
        match unit.combiners[0].function {
            gl::DOT3_RGBA | gl::DOT3_RGBA_EXT => color,
            _ => format!("vec4({color}.rgb, {alpha}.a)"),
        }
    }

    fn argument(&self, unit: &UnitKey, source: u32, operand: u32) -> String {
        let other = source.wrapping_sub(gl::TEXTURE0);
        let value = match source {
            gl::TEXTURE => format!("texel{}", unit.index),
            gl::CONSTANT => format!("gl_TextureEnvColor[{}]", unit.index),
            gl::PRIMARY_COLOR => "primary".to_owned(),
            gl::PREVIOUS => "previous".to_owned(),
            gl::ONE => "vec4(1.0)".to_owned(),
            _ if self.units.iter().any(|unit| unit.index == other) => format!("texel{other}"),
            _ => "vec4(0.0)".to_owned(),
        };
        match operand {
            gl::SRC_COLOR => value,
            gl::ONE_MINUS_SRC_COLOR => format!("(1.0 - {value})"),
            gl::SRC_ALPHA => format!("{value}.aaaa"),
            _ => format!("(1.0 - {value}.aaaa)"),
        }
    }
}

impl UnitKey {
    fn new(current: Current<'_>, index: u32) -> Option<Self> {
        let unit = &current.fixed.units[index as usize];
        let enabled = TARGETS.into_iter().enumerate().filter(|(at, _)| unit.enabled >> at & 1 != 0);
        let (target, sampled) =
            enabled.filter_map(|(_, it)| Some((it, current.sampled(index, it)?))).next()?;
        let format = sampled.texture.image(sampled.levels.start, 0)?.format;
        let base_format = if format.has_depth() { sampled.texture.depth_mode } else { format.base };
        // Modulating treats these formats alike, so they need no shaders of their own.
        let is_plain = unit.mode == gl::MODULATE && base_format != gl::ALPHA && !format.has_depth();
        Some(Self {
            index,
            target,
            compares: format.has_depth()
                && sampled.sampler.compare_mode != gl::NONE
                && target != TextureTarget::D3,
            is_biased: unit.lod_bias != 0.0 && target != TextureTarget::Rectangle,
            clamped: std::array::from_fn(|axis| {
                let is_plain = !matches!(target, TextureTarget::CubeMap | TextureTarget::Rectangle);
                is_plain && axis < target.dimensions() && sampled.sampler.wrap[axis] == gl::CLAMP
            }),
            base_format: if is_plain { gl::RGBA } else { base_format },
            mode: unit.mode,
            combiners: if unit.mode == gl::COMBINE { unit.combiners } else { Default::default() },
        })
    }

    /// The type of its sampler in the API and in GLSL.
    fn lookup(&self) -> (u32, &'static str) {
        match (self.target, self.compares) {
            (TextureTarget::D1, false) => (gl::SAMPLER_1D, "sampler1D"),
            (TextureTarget::D1, true) => (gl::SAMPLER_1D_SHADOW, "sampler1DShadow"),
            (TextureTarget::D2, false) => (gl::SAMPLER_2D, "sampler2D"),
            (TextureTarget::D2, true) => (gl::SAMPLER_2D_SHADOW, "sampler2DShadow"),
            (TextureTarget::Rectangle, false) => (gl::SAMPLER_2D_RECT, "sampler2DRect"),
            (TextureTarget::Rectangle, true) => (gl::SAMPLER_2D_RECT_SHADOW, "sampler2DRectShadow"),
            (TextureTarget::CubeMap, false) => (gl::SAMPLER_CUBE, "samplerCube"),
            (TextureTarget::CubeMap, true) => (gl::SAMPLER_CUBE_SHADOW, "samplerCubeShadow"),
            _ => (gl::SAMPLER_3D, "sampler3D"),
        }
    }

    fn texel(&self) -> String {
        let index = self.index;
        let bias =
            if self.is_biased { format!(", gl_TextureLodBias[{index}]") } else { String::new() };
        let (function, swizzle) = match (self.target, self.compares) {
            (TextureTarget::CubeMap, false) => ("texture", ".stp"),
            (TextureTarget::CubeMap, true) => ("texture", ""),
            _ => ("textureProj", ""),
        };
        let mut at = format!("gl_TexCoord[{index}]");
        if let [s, t, r] = self.clamped
            && (s || t || r)
        {
            let projected = format!("{at} / {at}.q");
            at = format!(
                "mix({projected}, clamp({projected}, 0.0, 1.0), bvec4({s}, {t}, {r}, false))"
            );
        }
        let value = format!("{function}(unit{index}, {at}{swizzle}{bias})");
        match self.base_format {
            _ if !self.compares => value,
            gl::ALPHA => format!("vec4(0.0, 0.0, 0.0, {value})"),
            gl::INTENSITY => format!("vec4({value})"),
            gl::LUMINANCE => format!("vec4(vec3({value}), 1.0)"),
            _ => format!("vec4({value}, 0.0, 0.0, 1.0)"),
        }
    }

    /// Tables 16.1 and 16.2. A texel of a format without alpha has an alpha of 1.
    fn applied(&self) -> String {
        let (texel, constant) =
            (format!("texel{}", self.index), format!("gl_TextureEnvColor[{}]", self.index));
        let result = match self.mode {
            gl::REPLACE => texel.clone(),
            gl::DECAL => format!("mix(previous, {texel}, {texel}.a)"),
            gl::BLEND => format!("mix(previous, {constant}, {texel})"),
            gl::ADD => format!("(previous + {texel})"),
            _ => format!("(previous * {texel})"),
        };
        let has_alpha =
            matches!(self.base_format, gl::ALPHA | gl::LUMINANCE_ALPHA | gl::INTENSITY | gl::RGBA);
        let color = if self.base_format == gl::ALPHA { "previous" } else { &result };
        let alpha = match self.mode {
            _ if !has_alpha => "previous",
            gl::DECAL => "previous",
            gl::BLEND | gl::ADD if self.base_format != gl::INTENSITY => {
                &format!("(previous * {texel})")
            }
            _ => &result,
        };
        format!("vec4({color}.rgb, {alpha}.a)")
    }
}
