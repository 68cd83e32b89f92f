//! What a driver is like, as far as the program's own queries show it.

use std::collections::{BTreeMap, BTreeSet};

use gltap_apitrace::{Call, Value};
use gltap_registry::facts::{ContextId, ContextInfo, Profile, Surface};
use gltap_registry::{Api, Command, enum_name, gl};

use super::windows::Request;

/// Limits that nobody asked for are taken to be as high as any driver's, so that no call that the
/// real driver took is reported as an error.
const GENEROUS_LIMITS: [(&str, i64); 19] = [
    ("GL_MAX_VERTEX_ATTRIBS", 32),
    ("GL_MAX_VERTEX_ATTRIB_BINDINGS", 32),
    ("GL_MAX_VERTEX_ATTRIB_STRIDE", i32::MAX as i64),
    ("GL_MAX_VERTEX_ATTRIB_RELATIVE_OFFSET", i32::MAX as i64),
    ("GL_MAX_UNIFORM_BUFFER_BINDINGS", 256),
    ("GL_MAX_SHADER_STORAGE_BUFFER_BINDINGS", 256),
    ("GL_MAX_ATOMIC_COUNTER_BUFFER_BINDINGS", 256),
    ("GL_MAX_TEXTURE_BUFFER_SIZE", i32::MAX as i64),
    ("GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS", 256),
    ("GL_MAX_IMAGE_UNITS", 256),
    ("GL_MAX_TEXTURE_SIZE", 32_768),
    ("GL_MAX_3D_TEXTURE_SIZE", 16_384),
    ("GL_MAX_CUBE_MAP_TEXTURE_SIZE", 32_768),
    ("GL_MAX_RECTANGLE_TEXTURE_SIZE", 32_768),
    ("GL_MAX_RENDERBUFFER_SIZE", 32_768),
    ("GL_MAX_SAMPLES", 32),
    ("GL_MAX_FRAMEBUFFER_SAMPLES", 32),
    ("GL_MAX_LABEL_LENGTH", i32::MAX as i64),
    ("GL_MAX_DEBUG_MESSAGE_LENGTH", i32::MAX as i64),
];

/// The answers of one context.
#[derive(Default)]
pub struct Answers {
    strings: BTreeMap<u32, String>,
    extensions: BTreeSet<String>,
    /// The first answer to each `glGet*v` that was asked while the window was the draw framebuffer,
    /// and to each that asks for a limit.
    values: BTreeMap<u32, Vec<f64>>,
}

impl Answers {
    pub fn note(&mut self, command: Command, call: &Call, draws_to_window: bool) {
        let name = call.arg(0).bits() as u32;
        match command {
            Command::glGetString | Command::glGetStringi => {
                let Some(text) = call.result.as_ref().and_then(Value::text) else { return };
                if name == gl::EXTENSIONS {
                    self.extensions.extend(text.split_whitespace().map(str::to_owned));
                } else if command == Command::glGetString {
                    self.strings.insert(name, text);
                }
            }
            Command::glGetIntegerv | Command::glGetInteger64v | Command::glGetFloatv
                if draws_to_window || limit_name(name).is_some() =>
            {
                let values = || call.arg(1).elements().iter().map(Value::real).collect();
                self.values.entry(name).or_insert_with(values);
            }
            Command::glGetFramebufferAttachmentParameteriv if draws_to_window => {
                let name = match call.arg(2).bits() as u32 {
                    _ if name == gl::READ_FRAMEBUFFER => return,
                    gl::FRAMEBUFFER_ATTACHMENT_ALPHA_SIZE => gl::ALPHA_BITS,
                    name @ gl::FRAMEBUFFER_ATTACHMENT_COLOR_ENCODING => name,
                    _ => return,
                };
                self.values
                    .entry(name)
                    .or_insert(call.arg(3).elements().iter().map(Value::real).collect());
            }
            _ => {}
        }
    }

    /// Takes what it lacks from another context of the same kind, which the same driver made.
    pub fn borrow_from(&mut self, other: &Self) {
        for (&name, text) in &other.strings {
            self.strings.entry(name).or_insert_with(|| text.clone());
        }
        for (&name, values) in other.values.iter().filter(|(name, _)| limit_name(**name).is_some())
        {
            self.values.entry(name).or_insert_with(|| values.clone());
        }
        self.extensions.extend(other.extensions.iter().cloned());
    }

    pub fn context_info(&self, context: ContextId, request: Request) -> ContextInfo {
        let text = |name: u32| self.strings.get(&name).cloned().unwrap_or_default();
        let is_es = request.profile == Profile::Es;
        let mut info = ContextInfo {
            context,
            share_group: request.share_group,
            profile: request.profile,
            version: self.version().unwrap_or(if is_es { [3, 2] } else { [4, 6] }),
            flags: request.flags,
            vendor: text(gl::VENDOR),
            renderer: text(gl::RENDERER),
            version_string: text(gl::VERSION),
            glsl_version_string: text(gl::SHADING_LANGUAGE_VERSION),
            extensions: self.extensions.iter().cloned().collect(),
            limits: GENEROUS_LIMITS
                .iter()
                .map(|&(name, value)| (name.into(), vec![value]))
                .collect(),
            ..ContextInfo::default()
        };
        if info.version_string.contains("Core Profile") {
            info.profile = Profile::Core;
        }
        if info.extensions.is_empty() {
            info.extensions =
                gltap_gl::known_extensions().map(|name| format!("GL_{name}")).collect();
        }
        for (&name, values) in &self.values {
            let Some(name) = limit_name(name) else { continue };
            if values.iter().any(|value| value.fract() != 0.0) {
                info.float_limits
                    .insert(name.into(), values.iter().map(|&value| value as f32).collect());
            } else if values.iter().any(|&value| value > 0.0) {
                info.limits.insert(name.into(), values.iter().map(|&value| value as i64).collect());
            }
        }
        info
    }

    /// What was not asked is as in the window that `glretrace` makes.
    pub fn surface(&self, handle: u64, [width, height]: [u32; 2], samples: u32) -> Surface {
        let asked = |name: u32, otherwise: u32| self.first(name).unwrap_or(otherwise) as u8;
        let color = [gl::RED_BITS, gl::GREEN_BITS, gl::BLUE_BITS].map(|name| asked(name, 8));
        Surface {
            handle,
            width,
            height,
            // A core context refuses these queries, and leaves zeros.
            color_bits: match color {
                [0, ..] => [8; 4],
                [red, green, blue] => [red, green, blue, asked(gl::ALPHA_BITS, 8)],
            },
            depth_bits: Some(asked(gl::DEPTH_BITS, 24)).filter(|&bits| bits > 0).unwrap_or(24),
            stencil_bits: 8,
            samples: asked(gl::SAMPLES, samples),
            srgb: self.first(gl::FRAMEBUFFER_ATTACHMENT_COLOR_ENCODING) == Some(gl::SRGB),
            double_buffered: true,
        }
    }

    fn first(&self, name: u32) -> Option<u32> {
        Some(*self.values.get(&name)?.first()? as u32)
    }

    fn version(&self) -> Option<[u8; 2]> {
        let text = self.strings.get(&gl::VERSION)?;
        let mut numbers = text
            .split(|character: char| !character.is_ascii_digit())
            .filter_map(|digits| digits.parse().ok());
        Some([numbers.next()?, numbers.next()?])
    }
}

fn limit_name(value: u32) -> Option<&'static str> {
    enum_name(Api::Gl, None, value).filter(|name| {
        let is_bound = name.starts_with("GL_MAX_") || name.starts_with("GL_MIN_");
        is_bound || name.ends_with("_OFFSET_ALIGNMENT") || name.ends_with("_SIZE_RANGE")
    })
}
