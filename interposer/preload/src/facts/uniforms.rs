//! The types and first values of the uniforms in a program's default block.

use gltap_registry::facts::{ProgramInterface, Variable};
use gltap_registry::{Api, Command, enum_name};
use rustc_hash::FxHashMap;

use crate::driver::call;
use crate::features::Features;

/// What a value of a GLSL type holds.
pub struct Shape {
    /// The end of the names of the commands for its components, such as `uiv`.
    suffix: &'static str,
    /// Such as `3` or `Matrix2x3`.
    form: String,
    components: u32,
    /// A sampler or an image.
    is_opaque: bool,
}

impl Shape {
    /// The name of a type says all of it, as in `GL_DOUBLE_MAT2x3`.
    pub fn of(gl_type: u32) -> Option<Self> {
        let name = enum_name(Api::Gl, None, gl_type).filter(|_| gl_type != 0)?;
        let is_opaque = name.contains("SAMPLER") || name.contains("IMAGE");
        let digit = |text: &str, at: usize| char::from(*text.as_bytes().get(at)?).to_digit(10);
        let (form, components) = match (name.split_once("VEC"), name.split_once("MAT")) {
            (Some((_, size)), _) => (size.get(..1)?.to_owned(), digit(size, 0)?),
            (_, Some((_, size))) => {
                (format!("Matrix{size}"), digit(size, 0)? * digit(size, 2).or(digit(size, 0))?)
            }
            _ => ("1".to_owned(), 1),
        };
        let suffixes = [
            ("DOUBLE", "dv"),
            ("UNSIGNED_INT64", "ui64vARB"),
            ("INT64", "i64vARB"),
            ("FLOAT", "fv"),
            ("UNSIGNED", "uiv"),
        ];
        let suffix = suffixes.into_iter().find(|(part, _)| !is_opaque && name.contains(part));
        Some(Self { suffix: suffix.map_or("iv", |found| found.1), form, components, is_opaque })
    }

    pub fn words(&self) -> u32 {
        self.components * if self.suffix == "dv" || self.suffix.contains("64") { 2 } else { 1 }
    }

    pub fn setter(&self) -> Option<Command> {
        Command::from_name(&format!("glUniform{}{}", self.form, self.suffix))
    }

    /// The value at a location, unconverted.
    pub fn read(&self, program: u32, location: i32) -> impl Iterator<Item = u32> + use<> {
        // The largest type is a matrix of sixteen doubles.
        let mut words = [0u32; 32];
        if let Some(getter) = Command::from_name(&format!("glGetUniform{}", self.suffix)) {
            call!((getter)(program, location, &mut words));
        }
        words.into_iter().take(self.words() as usize)
    }
}

/// Reads a uniform's unit, or what its initializer gave it.
pub fn read_initial_value(features: &Features, program: u32, uniform: &mut Variable) {
    let Some(shape) = Shape::of(uniform.gl_type) else { return };
    let mut words = uniform.locations.iter().flat_map(|&location| shape.read(program, location));
    if shape.is_opaque {
        uniform.unit = words.next();
    } else if !features.is_es() {
        let words: Vec<u32> = words.collect();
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
