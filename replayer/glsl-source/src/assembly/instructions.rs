//! The instructions, each as one GLSL statement.

use super::Writer;
use crate::token::{Token, Tokens};

/// What each instruction computes from its operands `A`, `B` and `C`.
const OPERATIONS: [(&str, &str); 31] = [
    ("ABS", "abs(A)"),
    ("ADD", "A + B"),
    ("ARL", "floor(A)"),
    ("CMP", "mix(C, B, lessThan(A, vec4(0.0)))"),
    ("COS", "cos(A.x)"),
    ("DP3", "dot(A.xyz, B.xyz)"),
    ("DP4", "dot(A, B)"),
    ("DPH", "dot(vec4(A.xyz, 1.0), B)"),
    ("DST", "1.0, A.y * B.y, A.z, B.w"),
    ("EX2", "exp2(A.x)"),
    ("EXP", "partial_exponential(A.x)"),
    ("FLR", "floor(A)"),
    ("FRC", "fract(A)"),
    ("LG2", "log2(A.x)"),
    ("LIT", "light_coefficients(A)"),
    ("LOG", "partial_logarithm(abs(A.x))"),
    ("LRP", "mix(C, B, A)"),
    ("MAD", "A * B + C"),
    ("MAX", "max(A, B)"),
    ("MIN", "min(A, B)"),
    ("MOV", "A"),
    ("MUL", "A * B"),
    ("POW", "power(A.x, B.x)"),
    ("RCP", "1.0 / A.x"),
    ("RSQ", "inversesqrt(abs(A.x))"),
    ("SCS", "cos(A.x), sin(A.x), 0.0, 1.0"),
    ("SGE", "greaterThanEqual(A, B)"),
    ("SIN", "sin(A.x)"),
    ("SLT", "lessThan(A, B)"),
    ("SUB", "A - B"),
    ("XPD", "cross(A.xyz, B.xyz), 1.0"),
];

/// Each texture target, with its sampler and the components that a lookup takes.
const TARGETS: [(&str, &str, &str); 12] = [
    ("1D", "sampler1D", "x"),
    ("2D", "sampler2D", "xy"),
    ("3D", "sampler3D", "xyz"),
    ("CUBE", "samplerCube", "xyz"),
    ("RECT", "sampler2DRect", "xy"),
    ("ARRAY1D", "sampler1DArray", "xy"),
    ("ARRAY2D", "sampler2DArray", "xyz"),
    ("SHADOW1D", "sampler1DShadow", "xyz"),
    ("SHADOW2D", "sampler2DShadow", "xyz"),
    ("SHADOWRECT", "sampler2DRectShadow", "xyz"),
    ("SHADOWARRAY1D", "sampler1DArrayShadow", "xyz"),
    ("SHADOWARRAY2D", "sampler2DArrayShadow", "xyzw"),
];

impl Writer {
    pub(super) fn instruction(&mut self, name: &str, operands: &[&[Token]]) -> Option<()> {
        let (destination, sources) = operands.split_first()?;
        let operation = name.strip_suffix("_SAT").unwrap_or(name);
        let value = match operation {
            "KIL" => {
                let tested = self.source(destination)?;
                self.body += &format!("if (any(lessThan({tested}, vec4(0.0)))) discard;\n");
                return Some(());
            }
            "SWZ" => self.extended_swizzle(sources)?,
            "TEX" | "TXB" | "TXP" => self.lookup(operation, sources)?,
            _ => {
                let (_, template) = OPERATIONS.iter().find(|(own, _)| *own == operation)?;
                let sources: Vec<String> =
                    sources.iter().map(|it| self.source(it)).collect::<Option<_>>()?;
                let piece = |letter: char| match letter {
                    'A'..='C' => sources.get(letter as usize - 'A' as usize).cloned(),
                    _ => Some(letter.to_string()),
                };
                template.chars().map(piece).collect::<Option<String>>()?
            }
        };
        let value = if operation == name {
            format!("vec4({value})")
        } else {
            format!("clamp(vec4({value}), 0.0, 1.0)")
        };
        let (mut variables, mask) = self.vectors(destination)?;
        let mask = mask.map(|mask| format!(".{mask}")).unwrap_or_default();
        self.body += &format!("{}{mask} = {value}{mask};\n", variables.pop()?);
        Some(())
    }

    /// An operand with its sign and its swizzle.
    fn source(&mut self, tokens: &[Token]) -> Option<String> {
        let is_signed = matches!(tokens.at(0), "-" | "+");
        let (mut vectors, swizzle) = self.vectors(&tokens[usize::from(is_signed)..])?;
        let swizzle = swizzle.map(|letters| format!(".{}", letters.repeat(4 / letters.len())));
        let value = vectors.pop()? + &swizzle.unwrap_or_default();
        Some(if tokens.at(0) == "-" { format!("(-{value})") } else { value })
    }

    fn extended_swizzle(&mut self, operands: &[&[Token]]) -> Option<String> {
        let source = self.source(operands.first()?)?;
        let component = |tokens: &&[Token]| {
            let (selector, sign) = tokens.split_last()?;
            Some(match &**selector {
                "0" | "1" => format!("{}{selector}.0", sign.text()),
                _ => format!("{}{source}.{selector}", sign.text()),
            })
        };
        Some(operands[1..].iter().map(component).collect::<Option<Vec<_>>>()?.join(", "))
    }

    fn lookup(&mut self, operation: &str, operands: &[&[Token]]) -> Option<String> {
        let [coordinates, texture, target] = operands else { return None };
        let unit = if texture.len() > 1 { texture.at(2).parse().ok()? } else { 0 };
        let (name, ty, components) =
            TARGETS.into_iter().find(|(name, ..)| *name == target.at(0))?;
        self.result.samplers.insert(unit, ty);
        let at = self.source(coordinates)?;
        let value = match operation {
            "TXP" if name != "CUBE" && !name.contains("ARRAY") => {
                format!("textureProj(unit{unit}, {at})")
            }
            "TXB" if !name.contains("RECT") => {
                format!("texture(unit{unit}, {at}.{components}, {at}.w)")
            }
            _ => format!("texture(unit{unit}, {at}.{components})"),
        };
        Some(if name.starts_with("SHADOW") {
            format!("mix(vec4(0.0, 0.0, 0.0, 1.0), vec4({value}), gl_DepthMode)")
        } else {
            value
        })
    }
}
