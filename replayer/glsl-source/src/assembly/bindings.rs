//! What the operands stand for: declared names, constants, attributes, results and GL's state.

use std::ops::RangeInclusive;

use super::{MAX_ASSEMBLY_PARAMETERS, Symbol, Writer};
use crate::LEGACY_ARRAY_LENGTH;
use crate::token::{Token, Tokens};

/// Words between dots, as in `state.matrix.texture[1].row[0..2]`, each with its subscript.
struct Path<'a> {
    words: Vec<&'a str>,
    subscripts: Vec<&'a [Token]>,
}

impl<'a> Path<'a> {
    fn new(mut tokens: &'a [Token]) -> Option<Self> {
        let mut path = Self { words: Vec::new(), subscripts: Vec::new() };
        while let Some(word) = tokens.first() {
            let end = if tokens.at(1) == "[" { tokens.closing(1) } else { 0 };
            path.words.push(word);
            path.subscripts.push(tokens.get(2..end).unwrap_or_default());
            tokens = tokens.get(end + 2..).unwrap_or_default();
        }
        (!path.words.is_empty()).then_some(path)
    }

    /// Takes a swizzle or a write mask off its end.
    fn take_swizzle(&mut self) -> Option<String> {
        let [.., before, last] = self.words[..] else { return None };
        let letter = |letter| "xyzwrgba".find(letter).map(|at| ['x', 'y', 'z', 'w'][at % 4]);
        // In `state.texgen.eye.r`, the `r` names a plane.
        let is_plane = self.words[0] == "state" && matches!(before, "eye" | "object");
        let swizzle: String = last
            .chars()
            .map(letter)
            .collect::<Option<_>>()
            .filter(|_| !is_plane && last.len() <= 4)?;
        self.words.pop().map(|_| swizzle)
    }

    /// The subscript after a word, which is 0 where it is left out.
    fn range(&self, word: &str) -> Option<RangeInclusive<u32>> {
        let Some(tokens) =
            self.words.iter().position(|own| *own == word).map(|at| self.subscripts[at])
        else {
            return Some(0..=0);
        };
        let number = |token: Option<&Token>| token.map_or(Some(0), |token| token.parse().ok());
        let range = number(tokens.first())?..=number(tokens.last())?;
        (*range.end() < MAX_ASSEMBLY_PARAMETERS).then_some(range)
    }

    /// The number of a light, a plane or a texture unit.
    fn unit(&self, word: &str) -> Option<u32> {
        Some(*self.range(word)?.start()).filter(|unit| (*unit as usize) < LEGACY_ARRAY_LENGTH)
    }

    fn side(&self) -> &'static str {
        if self.words.contains(&"back") { "Back" } else { "Front" }
    }

    fn color(&self) -> &'static str {
        if self.words.contains(&"secondary") { "SecondaryColor" } else { "Color" }
    }
}

fn number(tokens: &[Token]) -> Option<String> {
    let value: f32 = tokens.text().replace(' ', "").parse().ok()?;
    Some(format!("{:?}", value.clamp(f32::MIN, f32::MAX)))
}

impl Writer {
    /// The `vec4` expressions that an operand stands for, and its swizzle.
    pub(super) fn vectors(&mut self, tokens: &[Token]) -> Option<(Vec<String>, Option<String>)> {
        if tokens.at(0) == "{" {
            let close = tokens.closing(0);
            let given = tokens.get(1..close)?.split_commas();
            let default = |at: usize| if at == 3 { "1.0" } else { "0.0" }.to_owned();
            let all = (0..4).map(|at| given.get(at).map_or(Some(default(at)), |it| number(it)));
            let swizzle = Path::new(&tokens[close..])?.take_swizzle();
            return Some((
                vec![format!("vec4({})", all.collect::<Option<Vec<_>>>()?.join(", "))],
                swizzle,
            ));
        }
        if !tokens.first()?.is_word() {
            let end = tokens.iter().position(|token| token == ".").unwrap_or(tokens.len());
            // A swizzle changes nothing here, and is read as a part of the number.
            let text = tokens[..end].text();
            let digits = text.trim_end_matches(|it: char| it.is_ascii_alphabetic() || it == '.');
            return Some((vec![format!("vec4({})", number(&[digits.into()])?)], None));
        }
        let mut path = Path::new(tokens)?;
        let swizzle = path.take_swizzle();
        let vectors = match path.words[..] {
            ["program", kind @ ("env" | "local")] => {
                let (range, length) =
                    (path.range(kind)?, &mut self.result.parameters[usize::from(kind == "local")]);
                *length = (*length).max(range.end() + 1);
                range.map(|index| format!("{kind}[{index}]")).collect()
            }
            ["state", "matrix", ..] => matrix_rows(&path)?,
            ["state", ..] => vec![state(&path)?],
            ["vertex" | "fragment", ..] => vec![self.input(&path)?],
            ["result", ..] => vec![self.output(&path)?],
            [name] => vec![self.declared(name, path.subscripts[0])?],
            _ => return None,
        };
        Some((vectors, swizzle))
    }

    fn declared(&self, name: &str, subscript: &[Token]) -> Option<String> {
        match (self.symbols.get(name)?, subscript) {
            (Symbol::Vector(value), _) => Some(value.clone()),
            (Symbol::Array(array), [index]) => {
                Some(format!("{array}[{}]", index.parse::<u16>().ok()?))
            }
            (Symbol::Array(array), [address, _, _, offset @ ..]) => {
                let Symbol::Vector(address) = self.symbols.get(address)? else { return None };
                Some(format!(
                    "{array}[clamp(int({address}.x) {}, 0, {array}.length() - 1)]",
                    offset.text()
                ))
            }
            _ => None,
        }
    }

    fn input(&mut self, path: &Path<'_>) -> Option<String> {
        let inputs = &mut self.result.inputs;
        Some(match path.words[..] {
            ["vertex", "position"] => "gl_Vertex".to_owned(),
            ["vertex", "normal"] => "vec4(gl_Normal, 1.0)".to_owned(),
            ["vertex", "fogcoord"] => "vec4(gl_FogCoord, 0.0, 0.0, 1.0)".to_owned(),
            ["vertex", "texcoord"] => format!("gl_MultiTexCoord{}", path.unit("texcoord")?),
            ["vertex", "attrib"] => {
                let index = *path.range("attrib")?.start();
                self.result.attributes.insert(index);
                format!("attribute{index}")
            }
            [_, "color", ..] => {
                inputs.secondary_color |= path.color() != "Color";
                format!("gl_{}", path.color())
            }
            ["fragment", "position"] => "gl_FragCoord".to_owned(),
            ["fragment", "fogcoord"] => {
                inputs.fog_coordinate = true;
                "vec4(gl_FogFragCoord, 0.0, 0.0, 1.0)".to_owned()
            }
            ["fragment", "texcoord"] => {
                inputs.texture_coordinates |= 1 << path.unit("texcoord")?;
                format!("gl_TexCoord[{}]", path.unit("texcoord")?)
            }
            _ => return None,
        })
    }

    fn output(&mut self, path: &Path<'_>) -> Option<String> {
        // Of these results one component counts.
        let mut scalar = |built_in: &str, component: char| {
            let variable = format!("result_{}", path.words[1]);
            self.opening.insert(format!("vec4 {variable} = vec4(0.0);\n"));
            self.closing.insert(format!("{built_in} = {variable}.{component};\n"));
            Some(variable)
        };
        let is_vertex = self.stage == crate::Stage::Vertex;
        let variable = match path.words[1..] {
            ["depth"] => return scalar("gl_FragDepth", 'z'),
            ["fogcoord"] => return scalar("gl_FogFragCoord", 'x'),
            ["pointsize"] => return scalar("gl_PointSize", 'x'),
            ["position"] => "gl_Position".to_owned(),
            ["texcoord"] => format!("gl_TexCoord[{}]", path.unit("texcoord")?),
            ["color", ..] if is_vertex => format!("gl_{}{}", path.side(), path.color()),
            ["color"] if self.options.iter().any(|option| option.ends_with("_draw_buffers")) => {
                format!("gl_FragData[{}]", path.unit("color")?)
            }
            ["color"] => "gl_FragColor".to_owned(),
            _ => return None,
        };
        self.opening.insert(format!("{variable} = vec4(0.0, 0.0, 0.0, 1.0);\n"));
        Some(variable)
    }
}

/// GLSL's columns of the transposed matrix are the rows.
fn matrix_rows(path: &Path<'_>) -> Option<Vec<String>> {
    let (name, subscript) = match *path.words.get(2)? {
        "modelview" => ("ModelView", String::new()),
        "projection" => ("Projection", String::new()),
        "mvp" => ("ModelViewProjection", String::new()),
        "texture" => ("Texture", format!("[{}]", path.unit("texture")?)),
        _ => return None,
    };
    let form = match path.words.get(3).copied() {
        Some("transpose") => "",
        Some("invtrans") => "Inverse",
        Some("inverse") => "InverseTranspose",
        _ => "Transpose",
    };
    let rows = if path.words.contains(&"row") { path.range("row")? } else { 0..=3 };
    Some(rows.map(|row| format!("gl_{name}Matrix{form}{subscript}[{row}]")).collect())
}

fn state(path: &Path<'_>) -> Option<String> {
    let (side, light) = (path.side(), format!("gl_LightSource[{}]", path.unit("light")?));
    Some(match path.words[1..] {
        ["material", .., "shininess"] => {
            format!("vec4(gl_{side}Material.shininess, 0.0, 0.0, 1.0)")
        }
        ["material", .., color] => format!("gl_{side}Material.{color}"),
        ["light", "attenuation"] => format!(
            "vec4({light}.constantAttenuation, {light}.linearAttenuation, {light}.quadraticAttenuation, {light}.spotExponent)"
        ),
        ["light", "spot", "direction"] => {
            format!("vec4({light}.spotDirection, {light}.spotCosCutoff)")
        }
        ["light", "half"] => format!("{light}.halfVector"),
        ["light", member] => format!("{light}.{member}"),
        ["lightmodel", "ambient"] => "gl_LightModel.ambient".to_owned(),
        ["lightmodel", .., "scenecolor"] => format!("gl_{side}LightModelProduct.sceneColor"),
        ["lightprod", .., color] => {
            format!("gl_{side}LightProduct[{}].{color}", path.unit("lightprod")?)
        }
        ["texgen", space, axis] => {
            let space = if space == "eye" { "Eye" } else { "Object" };
            format!("gl_{space}Plane{}[{}]", axis.to_uppercase(), path.unit("texgen")?)
        }
        ["texenv", "color"] => format!("gl_TextureEnvColor[{}]", path.unit("texenv")?),
        ["fog", "color"] => "gl_Fog.color".to_owned(),
        ["fog", "params"] => {
            "vec4(gl_Fog.density, gl_Fog.start, gl_Fog.end, gl_Fog.scale)".to_owned()
        }
        ["clip", "plane"] => format!("gl_ClipPlane[{}]", path.unit("clip")?),
        ["point", "size"] => {
            "vec4(gl_Point.size, gl_Point.sizeMin, gl_Point.sizeMax, gl_Point.fadeThresholdSize)"
                .to_owned()
        }
        ["point", "attenuation"] => {
            "vec4(gl_Point.distanceConstantAttenuation, gl_Point.distanceLinearAttenuation,
            gl_Point.distanceQuadraticAttenuation, 1.0)"
                .to_owned()
        }
        ["depth", "range"] => {
            "vec4(gl_DepthRange.near, gl_DepthRange.far, gl_DepthRange.diff, 1.0)".to_owned()
        }
        _ => return None,
    })
}
