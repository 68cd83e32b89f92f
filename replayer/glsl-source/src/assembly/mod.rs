//! Rewrites the assembly of `ARB_vertex_program` and `ARB_fragment_program` as GLSL.

mod bindings;
mod instructions;

use std::collections::{BTreeMap, BTreeSet};

use gltap_registry::gl;
use rustc_hash::FxHashMap;

use crate::token::{Token, Tokens, lex};
use crate::{LegacyInputs, MAX_TOKENS, SourceError, Stage};

/// No driver has more program parameters of one kind than this.
pub const MAX_ASSEMBLY_PARAMETERS: u32 = 4096;

/// A program's GLSL, and what that declares.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Assembly {
    pub glsl: String,
    /// The lengths of the uniform arrays `env` and `local`; 0 for one that it lacks.
    pub parameters: [u32; 2],
    /// The generic attributes that it reads. Each is called `attribute` and then its index.
    pub attributes: BTreeSet<u32>,
    /// The type of each unit's sampler, which is called `unit` and then its index.
    pub samplers: BTreeMap<u32, &'static str>,
    pub inputs: LegacyInputs,
}

/// What a declared name stands for.
#[derive(Clone)]
enum Symbol {
    Vector(String),
    Array(String),
}

struct Writer {
    stage: Stage,
    result: Assembly,
    symbols: FxHashMap<Token, Symbol>,
    options: Vec<String>,
    /// The statements that run before the instructions, the instructions, and those after them.
    opening: BTreeSet<String>,
    body: String,
    closing: BTreeSet<String>,
}

impl Assembly {
    /// `stage` is the vertex or the fragment stage. The driver is trusted to have checked the text.
    pub fn translate(stage: Stage, text: &str) -> Result<Self, SourceError> {
        let header = if stage == Stage::Vertex { "!!ARBvp1.0" } else { "!!ARBfp1.0" };
        let Some(text) = text.strip_prefix(header) else {
            return Err(SourceError::Syntax {
                expected: header,
                found: text.chars().take(16).collect(),
            });
        };
        let code: Vec<&str> =
            text.lines().map(|line| line.split('#').next().unwrap_or("")).collect();
        // A range would read as a number, and GLSL has no dollar sign.
        let tokens = lex(&code.join("\n").replace("..", " ~ ").replace('$', "_dollar"));
        let end = tokens.iter().position(|token| token == "END").unwrap_or(tokens.len());
        let mut writer = Writer {
            stage,
            result: Self::default(),
            symbols: FxHashMap::default(),
            options: Vec::new(),
            opening: BTreeSet::new(),
            body: String::new(),
            closing: BTreeSet::new(),
        };
        for statement in tokens[..end].split(|token| token == ";").filter(|it| !it.is_empty()) {
            let unreadable =
                || SourceError::Syntax { expected: "a statement", found: statement.text() };
            writer.statement(statement).ok_or_else(unreadable)?;
            if writer.body.len() > 8 * MAX_TOKENS {
                return Err(SourceError::TooLong { limit: MAX_TOKENS });
            }
        }
        Ok(writer.finish())
    }
}

impl Writer {
    fn statement(&mut self, tokens: &[Token]) -> Option<()> {
        let (name, rest) = (tokens.get(1)?, &tokens[1..]);
        let value = &tokens[tokens.iter().position(|token| token == "=").map_or(0, |at| at + 1)..];
        let variable = format!("v{}", self.symbols.len());
        let symbol = match tokens.at(0) {
            "OPTION" => {
                self.options.push(name.to_string());
                return Some(());
            }
            "TEMP" | "ADDRESS" => {
                for name in rest.iter().filter(|token| token.is_word()) {
                    let variable = format!("v{}", self.symbols.len());
                    self.body += &format!("vec4 {variable} = vec4(0.0);\n");
                    self.symbols.insert(name.clone(), Symbol::Vector(variable));
                }
                return Some(());
            }
            "ALIAS" => self.symbols.get(value.first()?)?.clone(),
            "PARAM" if tokens.at(2) == "[" => {
                let mut elements = Vec::new();
                for item in value.get(1..value.len() - 1)?.split_commas() {
                    elements.append(&mut self.vectors(item)?.0);
                    (elements.len() <= MAX_ASSEMBLY_PARAMETERS as usize).then_some(())?;
                }
                self.body += &format!("vec4 {variable}[] = vec4[]({});\n", elements.join(", "));
                Symbol::Array(variable)
            }
            "PARAM" | "ATTRIB" | "OUTPUT" => Symbol::Vector(self.vectors(value)?.0.pop()?),
            operation => return self.instruction(operation, &rest.split_commas()),
        };
        self.symbols.insert(name.clone(), symbol);
        Some(())
    }

    fn finish(mut self) -> Assembly {
        let has = |option: &str| self.options.iter().any(|own| own == option);
        let mut text = "#version 150 compatibility\n".to_owned();
        for (name, length) in ["env", "local"].into_iter().zip(self.result.parameters) {
            text.extend((length > 0).then(|| format!("uniform vec4 {name}[{length}];\n")));
        }
        text.extend(
            self.result.attributes.iter().map(|index| format!("in vec4 attribute{index};\n")),
        );
        text.extend(
            self.result.samplers.iter().map(|(unit, ty)| format!("uniform {ty} unit{unit};\n")),
        );
        let mut conventions = vec!["origin_upper_left", "pixel_center_integer"];
        conventions.retain(|convention| has(&format!("ARB_fragment_coord_{convention}")));
        if !conventions.is_empty() {
            text += &format!("layout({}) in vec4 gl_FragCoord;\n", conventions.join(", "));
        }
        if has("ARB_position_invariant") {
            self.body += "gl_Position = gl_ModelViewProjectionMatrix * gl_Vertex;\n";
        }
        let fog =
            [("ARB_fog_linear", gl::LINEAR), ("ARB_fog_exp", gl::EXP), ("ARB_fog_exp2", gl::EXP2)];
        if let Some((_, mode)) = fog.into_iter().find(|(option, _)| has(option)) {
            self.body += "gl_FragColor = clamp(gl_FragColor, 0.0, 1.0);\n";
            self.body.extend(crate::fog_statement("gl_FragColor", mode));
            self.result.inputs.fog_coordinate = true;
        }
        let lines = |set: BTreeSet<String>| set.into_iter().collect::<String>();
        let (opening, closing) = (lines(self.opening), lines(self.closing));
        let library = include_str!("library.glsl");
        self.result.glsl =
            format!("{text}{library}void main() {{\n{opening}{}{closing}}}\n", self.body);
        self.result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn main_of(stage: Stage, text: &str) -> String {
        let glsl = Assembly::translate(stage, text).expect("it is valid").glsl;
        glsl.split_once("void main() ").expect("it has a main").1.to_owned()
    }

    #[test]
    fn masks_swizzles_and_relative_addresses_carry_over() {
        let text = "!!ARBvp1.0\nADDRESS a; PARAM p[3] = { program.env[4..5], {1, 2} }; # note
            ARL a.x, vertex.attrib[3].y; MAD result.texcoord[1].xw, -p[a.x - 1].zyxx, 2, state.texgen.eye.r; END";
        assert_eq!(
            main_of(Stage::Vertex, text),
            "{\ngl_TexCoord[1] = vec4(0.0, 0.0, 0.0, 1.0);\nvec4 v0 = vec4(0.0);\n\
             vec4 v1[] = vec4[](env[4], env[5], vec4(1.0, 2.0, 0.0, 1.0));\n\
             v0.x = vec4(floor(attribute3.yyyy)).x;\n\
             gl_TexCoord[1].xw = vec4((-v1[clamp(int(v0.x) - 1, 0, v1.length() - 1)].zyxx) * vec4(2.0) + gl_EyePlaneR[0]).xw;\n}\n"
        );
    }

    #[test]
    fn a_fragment_program_says_what_it_reads() {
        let text = "!!ARBfp1.0 OPTION ARB_fog_exp; TXP_SAT result.color, fragment.texcoord[2], texture[1], RECT; END";
        let assembly = Assembly::translate(Stage::Fragment, text).expect("it is valid");
        assert_eq!(assembly.samplers, BTreeMap::from([(1, "sampler2DRect")]));
        assert_eq!(
            (assembly.inputs.texture_coordinates, assembly.inputs.fog_coordinate),
            (0b100, true)
        );
    }

    #[test]
    fn what_cannot_be_read_is_quoted() {
        let error = Assembly::translate(
            Stage::Vertex,
            "!!ARBvp1.0 MOV result.position, program.env[9999999]; END",
        );
        assert!(error.is_err_and(|error| error.to_string().contains("9999999")));
    }
}
