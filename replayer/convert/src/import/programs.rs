//! What a program's queries show of each link, from which its interface is worked out.

use std::sync::Arc;

use gltap_apitrace::{Call, Value};
use gltap_gl::Current;
use gltap_glsl::KnownInterface;
use gltap_glsl_source::{LinkedSource, ShaderSource, Stage};
use gltap_registry::facts::{ContextId, Fact, ProgramInterface};
use gltap_registry::{Command, gl};
use rustc_hash::{FxHashMap, FxHashSet};

/// A shader or a program: its share group and its name.
type Object = (ContextId, u64);

/// Calls are numbered as they are read.
#[derive(Default)]
pub struct Links {
    /// What was asked of each program for its next link.
    settings: FxHashMap<Object, Settings>,
    /// The call that last compiled or linked each object.
    latest: FxHashMap<Object, u64>,
    known: FxHashMap<u64, KnownInterface>,
    failed: FxHashSet<u64>,
}

#[derive(Default)]
struct Settings {
    known: KnownInterface,
    /// apitrace makes up a `glBindAttribLocation` for each active attribute, just before a link.
    active_attributes: Vec<(String, i32)>,
}

impl Links {
    pub fn note(&mut self, number: u64, group: ContextId, command: Command, call: &Call) {
        let object = (group, call.arg(0).bits());
        match command {
            Command::glCreateProgram | Command::glCreateProgramObjectARB => {
                self.settings.remove(&(group, call.result_bits()));
            }
            Command::glBindAttribLocation => {
                let Some(name) = call.arg(2).text() else { return };
                let (settings, location) =
                    (self.settings.entry(object).or_default(), call.arg(1).bits() as i32);
                if call.fake {
                    settings.active_attributes.push((name, location));
                } else {
                    settings.known.attribute_locations.insert(name, location);
                }
            }
            Command::glTransformFeedbackVaryings => {
                let known = &mut self.settings.entry(object).or_default().known;
                known.feedback_varyings =
                    call.arg(2).elements().iter().filter_map(Value::text).collect();
                known.feedback_separate = call.arg(3).bits() == u64::from(gl::SEPARATE_ATTRIBS);
            }
            Command::glLinkProgram => {
                let settings = self.settings.entry(object).or_default();
                let mut known = settings.known.clone();
                if !settings.active_attributes.is_empty() {
                    known.attribute_locations = settings.active_attributes.drain(..).collect();
                    known.attributes_are_complete = true;
                }
                self.known.insert(number, known);
                self.latest.insert(object, number);
            }
            Command::glCreateShaderProgramv | Command::glCreateShaderProgramvEXT => {
                self.latest.insert((group, call.result_bits()), number);
            }
            Command::glCompileShader => drop(self.latest.insert(object, number)),
            _ if command.name().starts_with("glGet") => {
                if let Some(&made_by) = self.latest.get(&object) {
                    self.note_answer(made_by, command, call);
                }
            }
            _ => {}
        }
    }

    fn note_answer(&mut self, made_by: u64, command: Command, call: &Call) -> Option<()> {
        let (second, result) = (call.arg(1).bits() as u32, call.result_bits());
        let (interface, name, number) = match command {
            Command::glGetShaderiv
            | Command::glGetProgramiv
            | Command::glGetObjectParameterivARB => {
                let is_status = matches!(second, gl::COMPILE_STATUS | gl::LINK_STATUS);
                if is_status && call.arg(2).elements().first()?.bits() == 0 {
                    self.failed.insert(made_by);
                }
                return None;
            }
            Command::glGetUniformLocation => (gl::UNIFORM, call.arg(1), result),
            Command::glGetAttribLocation => (gl::PROGRAM_INPUT, call.arg(1), result),
            Command::glGetUniformBlockIndex => (gl::UNIFORM_BLOCK, call.arg(1), result),
            Command::glGetActiveUniformBlockName => (gl::UNIFORM_BLOCK, call.arg(4), second.into()),
            Command::glGetProgramResourceLocation => (second, call.arg(2), result),
            _ if !matches!(second, gl::UNIFORM_BLOCK | gl::SHADER_STORAGE_BLOCK) => return None,
            Command::glGetProgramResourceIndex => (second, call.arg(2), result),
            Command::glGetProgramResourceName => (second, call.arg(5), call.arg(2).bits()),
            _ => return None,
        };
        let (known, name) = (self.known.entry(made_by).or_default(), name.text()?);
        match interface {
            gl::UNIFORM => known.uniform_locations.insert(name, number as i32).map(drop),
            gl::PROGRAM_INPUT => known.attribute_locations.insert(name, number as i32).map(drop),
            gl::UNIFORM_BLOCK => known.uniform_block_indices.insert(name, number as u32).map(drop),
            gl::SHADER_STORAGE_BLOCK => {
                known.storage_block_indices.insert(name, number as u32).map(drop)
            }
            _ => None,
        }
    }

    /// What the interposer would have learned from the driver after this call.
    pub fn fact(
        &self,
        number: u64,
        command: Command,
        call: &Call,
        current: Current<'_>,
    ) -> Result<Option<Fact>, gltap_glsl::TranslateError> {
        let (name, succeeded) = (call.arg(0).bits() as u32, !self.failed.contains(&number));
        let programs = &current.shared.programs;
        let (program, shaders) = match command {
            Command::glCompileShader => {
                return Ok(Some(Fact::Shader { shader: name, compiled: succeeded }));
            }
            // apitrace spoils each binary, so that the program falls back on its sources.
            Command::glProgramBinary => (name, None),
            Command::glLinkProgram => {
                let attached =
                    programs.program(name).into_iter().flat_map(|program| &program.attached);
                let source = |name: &u32| {
                    let shader = programs.shader(*name)?;
                    Some(ShaderSource { stage: shader.stage, text: shader.compiled_text.clone()? })
                };
                (name, attached.map(source).collect())
            }
            Command::glCreateShaderProgramv | Command::glCreateShaderProgramvEXT => {
                let text: String = call.arg(2).elements().iter().filter_map(Value::text).collect();
                let source = |stage| vec![ShaderSource { stage, text: Arc::from(text) }];
                (call.result_bits() as u32, Stage::from_shader_type(name).map(source))
            }
            _ => return Ok(None),
        };
        let mut interface = ProgramInterface::default();
        if let Some(shaders) = shaders.filter(|_| succeeded) {
            let source =
                LinkedSource { shaders, context: current.info.clone(), ..LinkedSource::default() };
            interface = gltap_glsl::reflect(
                &source,
                &self.known.get(&number).cloned().unwrap_or_default(),
            )?;
            interface.linked = true;
        }
        Ok(Some(Fact::Program(Box::new(ProgramInterface { program, ..interface }))))
    }
}
