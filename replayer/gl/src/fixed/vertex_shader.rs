//! Generates the vertex shader that does what the fixed-function state says.

use gltap_glsl_source::LegacyInputs;
use gltap_registry::gl;

use super::lighting::{FACES, covers};
use super::{UNITS, VaryingMaterials};
use crate::context::Context;

/// All that the text of a generated vertex shader depends on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct VertexKey {
    wanted: LegacyInputs,
    /// It passes on the corners of a pixel rectangle, whose texels come as the normal.
    is_rectangle: bool,
    lighting: Option<LightingKey>,
    normalizes: bool,
    rescales: bool,
    /// For each wanted set of texture coordinates, how each coordinate is generated, or 0.
    generation: [[u16; 4]; UNITS],
    /// `GL_FOG_COORD` or a distance mode, where the fog coordinate is wanted.
    fog: u32,
    attenuates_points: bool,
    clips: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct LightingKey {
    /// A bit for each light that is on, that has a place and not only a direction, and is a spot.
    lights: [u8; 3],
    two_sided: bool,
    local_viewer: bool,
    separate_specular: bool,
    color_material: Option<(u32, u32)>,
    varying_materials: VaryingMaterials,
}

impl VertexKey {
    /// For a fragment stage that reads `wanted`.
    pub fn new(context: &Context, wanted: LegacyInputs) -> Self {
        let fixed = &context.fixed;
        if fixed.draws_rectangle() {
            return Self { wanted, is_rectangle: true, ..Self::default() };
        }
        let mut key = Self {
            wanted,
            attenuates_points: super::attenuates_points(context),
            clips: context.raster.clip_distances != 0,
            lighting: fixed.is_on(gl::LIGHTING).then(|| LightingKey::new(context)),
            ..Self::default()
        };
        for (at, unit) in fixed.units.iter().enumerate() {
            if wanted.texture_coordinates >> at & 1 != 0 {
                key.generation[at] = unit.generated().map(|mode| mode as u16);
            }
        }
        if key.needs_normal() {
            (key.normalizes, key.rescales) =
                (fixed.is_on(gl::NORMALIZE), fixed.is_on(gl::RESCALE_NORMAL));
        }
        if wanted.fog_coordinate {
            let fog = &fixed.settings.fog;
            key.fog = if fog.source == gl::FOG_COORD { fog.source } else { fog.distance_mode };
        }
        key
    }

    fn needs_normal(&self) -> bool {
        let is_mapped =
            |mode: &u16| !matches!((*mode).into(), 0 | gl::OBJECT_LINEAR | gl::EYE_LINEAR);
        self.lighting.is_some() || self.generation.as_flattened().iter().any(is_mapped)
    }

    pub fn varying_materials(&self) -> VaryingMaterials {
        self.lighting.as_ref().map(|lighting| lighting.varying_materials).unwrap_or_default()
    }

    pub fn text(&self) -> String {
        let mut lines = vec!["gl_Position = gl_ModelViewProjectionMatrix * gl_Vertex;".to_owned()];
        let mut add = |line: &str| lines.push(line.to_owned());
        let eye = "eye_position(gl_Vertex)";
        if self.is_rectangle {
            add("gl_Position = gl_Vertex; pixel = gl_Normal.xy; gl_FogFragCoord = 0.0;");
        }
        if self.needs_normal() {
            add(match (self.normalizes, self.rescales) {
                (true, _) => "vec3 normal = normalize(gl_NormalMatrix * gl_Normal);",
                (_, true) => "vec3 normal = gl_NormalScale * (gl_NormalMatrix * gl_Normal);",
                _ => "vec3 normal = gl_NormalMatrix * gl_Normal;",
            });
        }
        if self.clips {
            add(&format!("gl_ClipVertex = {eye};"));
        }
        if self.attenuates_points {
            add(&format!("gl_PointSize = attenuated_size({eye});"));
        }
        match self.fog {
            0 => {}
            gl::FOG_COORD => add("gl_FogFragCoord = abs(gl_FogCoord);"),
            gl::EYE_RADIAL_NV => add(&format!("gl_FogFragCoord = length({eye}.xyz);")),
            gl::EYE_PLANE => add(&format!("gl_FogFragCoord = {eye}.z;")),
            _ => add(&format!("gl_FogFragCoord = abs({eye}.z);")),
        }
        match &self.lighting {
            Some(lighting) => lighting.write(&mut add, eye),
            None if self.wanted.secondary_color => {
                add("gl_FrontColor = gl_Color; gl_FrontSecondaryColor = gl_SecondaryColor;");
            }
            None => add("gl_FrontColor = gl_Color;"),
        }
        for unit in (0..UNITS).filter(|unit| self.wanted.texture_coordinates >> unit & 1 != 0) {
            let coordinate = |(axis, name): (usize, char)| match self.generation[unit][axis].into()
            {
                gl::OBJECT_LINEAR => format!("dot(gl_ObjectPlane{name}[{unit}], gl_Vertex)"),
                gl::EYE_LINEAR => format!("dot(gl_EyePlane{name}[{unit}], {eye})"),
                gl::SPHERE_MAP => format!("sphere_map({eye}, normal)[{axis}]"),
                gl::REFLECTION_MAP => format!("reflection_map({eye}, normal)[{axis}]"),
                gl::NORMAL_MAP => format!("normal[{axis}]"),
                _ => format!("gl_MultiTexCoord{unit}[{axis}]"),
            };
            let all = "STRQ".chars().enumerate().map(coordinate).collect::<Vec<_>>().join(", ");
            add(&format!("gl_TexCoord[{unit}] = gl_TextureMatrix[{unit}] * vec4({all});"));
        }
        let (pieces, inputs) =
            (include_str!("vertex.glsl"), self.varying_materials().declarations());
        format!("{pieces}\n{inputs}void main() {{\n{}\n}}\n", lines.join("\n"))
    }
}

impl LightingKey {
    fn new(context: &Context) -> Self {
        let lighting = &context.fixed.lighting;
        let mut lights = [lighting.enabled as u8, 0, 0];
        for (at, light) in
            lighting.lights.iter().enumerate().filter(|(at, _)| lighting.enabled >> at & 1 != 0)
        {
            lights[1] |= u8::from(light.position.w != 0.0) << at;
            lights[2] |= u8::from(light.spot_cutoff != 180.0) << at;
        }
        Self {
            lights,
            two_sided: lighting.two_sided,
            local_viewer: lighting.local_viewer,
            varying_materials: context.fixed.varying_materials,
            separate_specular: lighting.color_control == gl::SEPARATE_SPECULAR_COLOR,
            color_material: context
                .fixed
                .is_on(gl::COLOR_MATERIAL)
                .then_some(lighting.color_material),
        }
    }

    fn write(&self, add: &mut impl FnMut(&str), eye: &str) {
        const COLORS: [(u32, &str); 4] = [
            (gl::EMISSION, "emission"),
            (gl::AMBIENT, "ambient"),
            (gl::DIFFUSE, "diffuse"),
            (gl::SPECULAR, "specular"),
        ];
        add(&format!("vec3 eye = {eye}.xyz; gl_MaterialParameters material; Lit lit;"));
        let to_viewer = if self.local_viewer { "-normalize(eye)" } else { "vec3(0.0, 0.0, 1.0)" };
        let sides = FACES.into_iter().zip([("Front", "normal"), ("Back", "-normal")]);
        for (face, (side, normal)) in sides.take(1 + usize::from(self.two_sided)) {
            let varying = self.varying_materials.assignments(usize::from(face == gl::BACK));
            add(&format!("material = gl_{side}Material; {varying}"));
            for (name, member) in COLORS {
                if self.color_material.is_some_and(|tracked| covers(tracked, face, name)) {
                    add(&format!("material.{member} = gl_Color;"));
                }
            }
            add(&format!("lit = unlit(material, {normal});"));
            for light in 0..UNITS {
                if let [true, is_near, is_spot] = self.lights.map(|bits| bits >> light & 1 != 0) {
                    add(&format!(
                        "add_light(lit, gl_LightSource[{light}], {is_near}, {is_spot}, eye, {to_viewer});"
                    ));
                }
            }
            if !self.separate_specular {
                add("lit.primary += lit.secondary; lit.secondary = vec3(0.0);");
            }
            add(&format!("gl_{side}Color = vec4(lit.primary, material.diffuse.a);"));
            add(&format!("gl_{side}SecondaryColor = vec4(lit.secondary, 1.0);"));
        }
    }
}
