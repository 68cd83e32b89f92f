//! The values of GLSL's built-in uniforms, worked out from the state.

use glam::{Mat3, Mat4, Vec3, Vec4};
use gltap_glsl_source::{BuiltIn, Transform};

use gltap_registry::gl;

use super::lighting::Light;
use super::matrix::inverse;
use crate::gl::Current;
use crate::usage::Work;

/// The parts of the state that change independently.
#[derive(Clone, Copy, Debug)]
pub(super) enum Group {
    ModelView,
    Projection,
    ClipPlanes,
    Lighting,
    Texturing,
    Other,
}

impl Group {
    pub const ALL: [Self; 6] = [
        Self::ModelView,
        Self::Projection,
        Self::ClipPlanes,
        Self::Lighting,
        Self::Texturing,
        Self::Other,
    ];
}

/// How often each group has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Revisions([u32; Group::ALL.len()]);

impl Revisions {
    pub(super) fn note(&mut self, group: Group) {
        self.0[group as usize] = self.0[group as usize].wrapping_add(1);
    }

    /// Whether a uniform's value may have changed between two moments.
    pub fn differ_for(&self, other: &Self, built_in: BuiltIn) -> bool {
        let groups: &[Group] = match built_in {
            BuiltIn::Matrix { of: Transform::ModelView, .. }
            | BuiltIn::NormalMatrix
            | BuiltIn::NormalScale => &[Group::ModelView],
            BuiltIn::Matrix { of: Transform::Projection, .. } => &[Group::Projection],
            BuiltIn::Matrix { of: Transform::ModelViewProjection, .. } => {
                &[Group::ModelView, Group::Projection]
            }
            BuiltIn::ClipPlane => &[Group::ClipPlanes],
            BuiltIn::ClipSpacePlane => &[Group::ClipPlanes, Group::Projection],
            BuiltIn::Material { .. }
            | BuiltIn::LightSource
            | BuiltIn::LightModel
            | BuiltIn::LightModelProduct { .. }
            | BuiltIn::LightProduct { .. } => &[Group::Lighting],
            BuiltIn::Matrix { of: Transform::Texture, .. }
            | BuiltIn::TextureEnvColor
            | BuiltIn::TextureLodBias
            | BuiltIn::EyePlane { .. }
            | BuiltIn::ObjectPlane { .. } => &[Group::Texturing],
            BuiltIn::Fog | BuiltIn::PolygonStipple => &[Group::Other],
            // These come from the core state, which has no revisions.
            BuiltIn::Point | BuiltIn::DepthMode => return true,
        };
        groups.iter().any(|group| self.0[*group as usize] != other.0[*group as usize])
    }
}

/// Overwrites words in order, and notes whether any of them changed.
struct Writer<'a> {
    words: std::slice::IterMut<'a, u32>,
    changed: bool,
}

impl Writer<'_> {
    fn bits(&mut self, values: impl IntoIterator<Item = u32>) {
        for (value, word) in values.into_iter().zip(&mut self.words) {
            self.changed |= std::mem::replace(word, value) != value;
        }
    }

    fn put<const N: usize>(&mut self, values: impl Into<[f32; N]>) {
        self.bits(values.into().map(f32::to_bits));
    }

    fn light(&mut self, light: &Light) {
        light.colors.into_iter().for_each(|color| self.put(color));
        self.put(light.position);
        let half = (light.position.truncate().normalize_or_zero() + Vec3::Z).normalize_or_zero();
        self.put(half.extend(1.0));
        self.put(light.spot_direction);
        self.put([light.spot_exponent, light.spot_cutoff, light.spot_cutoff.to_radians().cos()]);
        self.put(light.attenuation);
    }
}

/// Writes a uniform's value at the start of `words`, and says whether that changed them.
pub(crate) fn write_built_in(context: Current<'_>, built_in: BuiltIn, words: &mut [u32]) -> bool {
    let mut out = Writer { words: words.iter_mut(), changed: false };
    let (fixed, raster) = (&context.fixed, &context.raster);
    let (transforms, lighting, settings) = (&fixed.transforms, &fixed.lighting, &fixed.settings);
    let (model_view, projection) = (transforms.model_view.top, transforms.projection.top);
    let material = |back: bool| &lighting.materials[usize::from(back)];
    let product = |one: [f32; 4], other: [f32; 4]| Vec4::from(one) * Vec4::from(other);
    match built_in {
        BuiltIn::Matrix { of, inverse: inverts, transpose } => {
            let mut put = |matrix: Mat4| {
                let matrix = if inverts { inverse(matrix) } else { matrix };
                out.put(if transpose { matrix.transpose() } else { matrix }.to_cols_array());
            };
            match of {
                Transform::ModelView => put(model_view),
                Transform::Projection => put(projection),
                Transform::ModelViewProjection => put(projection * model_view),
                Transform::Texture => transforms.textures.iter().for_each(|stack| put(stack.top)),
            }
        }
        BuiltIn::NormalMatrix => {
            out.put(Mat3::from_mat4(inverse(model_view)).transpose().to_cols_array())
        }
        BuiltIn::NormalScale => {
            let length = inverse(model_view).row(2).truncate().length();
            out.put([if length > 1e-6 { length.recip() } else { 1.0 }]);
        }
        BuiltIn::ClipPlane => transforms.clip_planes.into_iter().for_each(|plane| out.put(plane)),
        BuiltIn::ClipSpacePlane => {
            let to_clip = inverse(projection).transpose();
            // Adding zero turns -0 into 0, so that unused planes never look changed.
            transforms.clip_planes.into_iter().for_each(|plane| out.put(to_clip * plane + 0.0));
        }
        BuiltIn::Point => {
            let range = context.info.float_limits.get("GL_POINT_SIZE_RANGE");
            let greatest = raster.point_size_max.or(range.and_then(|range| range.last().copied()));
            let (least, greatest) = (raster.point_size_min, greatest.unwrap_or(f32::MAX));
            out.put([raster.point_size, least, greatest, raster.point_fade_threshold]);
            out.put(raster.point_attenuation);
        }
        BuiltIn::Material { back } => {
            out.put(material(back).emission);
            material(back).colors.into_iter().for_each(|color| out.put(color));
            out.put([material(back).shininess]);
        }
        BuiltIn::LightSource => lighting.lights.iter().for_each(|light| out.light(light)),
        BuiltIn::LightModel => out.put(lighting.ambient),
        BuiltIn::LightModelProduct { back } => {
            let [ambient, diffuse, _] = material(back).colors;
            let scene = Vec4::from(material(back).emission) + product(ambient, lighting.ambient);
            out.put(scene.with_w(diffuse[3]));
        }
        BuiltIn::LightProduct { back } => {
            for (own, surface) in lighting
                .lights
                .iter()
                .flat_map(|it| it.colors.into_iter().zip(material(back).colors))
            {
                out.put(product(own, surface).with_w(surface[3]));
            }
        }
        BuiltIn::TextureEnvColor => {
            fixed.units.iter().for_each(|unit| out.put(super::clamped(unit.color)))
        }
        BuiltIn::TextureLodBias => fixed.units.iter().for_each(|unit| out.put([unit.lod_bias])),
        BuiltIn::EyePlane { axis } => {
            fixed.units.iter().for_each(|unit| out.put(unit.eye_planes[axis]))
        }
        BuiltIn::ObjectPlane { axis } => {
            fixed.units.iter().for_each(|unit| out.put(unit.object_planes[axis]))
        }
        BuiltIn::Fog => {
            let fog = &settings.fog;
            let scale = if fog.end == fog.start { 1.0 } else { (fog.end - fog.start).recip() };
            out.put(super::clamped(fog.color));
            out.put([fog.density, fog.start, fog.end, scale]);
        }
        BuiltIn::DepthMode => out.put(depth_mode(context)),
        BuiltIn::PolygonStipple => out.bits(settings.polygon_stipple),
    }
    out.changed
}

/// A shader does not know the unit of a lookup, so the first depth texture speaks for all.
fn depth_mode(current: Current<'_>) -> [f32; 4] {
    let samplers = current.usage(Work::Draw).into_iter().flat_map(|usage| &usage.samplers);
    let mut textures = samplers.filter_map(|sampler| current.sampled(sampler.unit, sampler.target));
    match textures.find(|it| it.sampler.compare_mode != gl::NONE).map(|it| it.texture.depth_mode) {
        Some(gl::RED) => [1.0, 0.0, 0.0, 0.0],
        Some(gl::INTENSITY) => [1.0; 4],
        Some(gl::ALPHA) => [0.0, 0.0, 0.0, 1.0],
        _ => [1.0, 1.0, 1.0, 0.0],
    }
}
