//! The types and first values of the uniforms in a program's default block.

use gltap_registry::facts::{ProgramInterface, Variable};
use gltap_registry::{Api, Command, enum_name};
use rustc_hash::FxHashMap;

use crate::driver::call;
use crate::features::Features;

/// What a value of a GLSL type holds.
pub struct Shape {
    /// The query that returns it unconverted.
    getter: Command,
    components: u32,
    component_words: u32,
    /// A sampler or an image.
    is_opaque: bool,
}

impl Shape {
    /// The name of a type says all of it, as in `GL_DOUBLE_MAT2x3`.
    pub fn of(gl_type: u32) -> Option<Self> {
        let name = enum_name(Api::Gl, None, gl_type).filter(|_| gl_type != 0)?;
        let is_opaque = name.contains("SAMPLER") || name.contains("IMAGE");
        let digit = |text: &str, at: usize| char::from(*text.as_bytes().get(at)?).to_digit(10);
        let components = match (name.split_once("VEC"), name.split_once("MAT")) {
            (Some((_, size)), _) => digit(size, 0)?,
            (_, Some((_, size))) => digit(size, 0)? * digit(size, 2).or(digit(size, 0))?,
            _ => 1,
        };
        let (getter, component_words) = match name {
            _ if is_opaque => (Command::glGetUniformiv, 1),
            _ if name.contains("DOUBLE") => (Command::glGetUniformdv, 2),
            _ if name.contains("UNSIGNED_INT64") => (Command::glGetUniformui64vARB, 2),
            _ if name.contains("INT64") => (Command::glGetUniformi64vARB, 2),
            _ if name.contains("FLOAT") => (Command::glGetUniformfv, 1),
            _ if name.contains("UNSIGNED") => (Command::glGetUniformuiv, 1),
            _ => (Command::glGetUniformiv, 1),
        };
        Some(Self { getter, components, component_words, is_opaque })
    }

    pub fn words(&self) -> u32 {
        self.components * self.component_words
    }
}

/// Reads a uniform's unit, or what its initializer gave it.
pub fn read_initial_value(features: &Features, program: u32, uniform: &mut Variable) {
    let Some(shape) = Shape::of(uniform.gl_type) else { return };
    let read = |location: i32| {
        // The largest type is a matrix of sixteen doubles.
        let mut words = [0u32; 32];
        call!((shape.getter)(program, location, &mut words));
        words.into_iter().take(shape.words() as usize)
    };
    if shape.is_opaque {
        uniform.unit = uniform.locations.first().and_then(|&location| read(location).next());
    } else if !features.is_es() {
        let words: Vec<u32> =
            uniform.locations.iter().flat_map(|&location| read(location)).collect();
        if words.iter().any(|&word| word != 0) {
            uniform.initial_words = words;
        }
    }
}

/// How many values `glGetUniform*` returns for each location of each program.
#[derive(Default)]
pub struct UniformSizes(FxHashMap<u32, Vec<(i32, u8)>>);

impl UniformSizes {
    pub fn learn(&mut self, interface: &ProgramInterface) {
        let sizes = interface.uniforms.iter().flat_map(|uniform| {
            let components = Shape::of(uniform.gl_type).map_or(1, |shape| shape.components as u8);
            uniform.locations.iter().map(move |&location| (location, components))
        });
        self.0.insert(interface.program, sizes.collect());
    }

    pub fn components(&self, program: u32, location: i32) -> Option<u8> {
        self.0.get(&program)?.iter().find(|size| size.0 == location).map(|size| size.1)
    }
}
