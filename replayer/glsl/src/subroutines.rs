//! Turns each subroutine uniform into an ordinary one, and its calls into a switch on it.

use gltap_glsl_source::syntax::{Function, Item, Variable};
use gltap_glsl_source::{Token, Tokens, lex, original_name};
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::print;
use crate::shader::{Shader, emit, rewrite};

/// What the name of a former subroutine uniform begins with. Stages select separately, so the
/// stage's number follows.
const SELECTOR_PREFIX: &str = "gltap_subroutine";

/// The subroutine uniform that a uniform stands for, if any.
pub(crate) fn selected_by(name: &str) -> Option<&str> {
    Some(original_name(name.strip_prefix(SELECTOR_PREFIX)?.split_once('_')?.1))
}

pub(crate) fn lower(shader: &mut Shader) -> Result<()> {
    let mut signatures = Vec::new();
    let mut implementations: FxHashMap<Token, Vec<Token>> = FxHashMap::default();
    let mut selectors: FxHashMap<Token, (Token, Token)> = FxHashMap::default();
    shader.replace_items(|shader, mut item| {
        match &mut item {
            Item::Function(function) => match function.header.qualifiers.subroutine.take() {
                Some(types) if types.is_empty() => {
                    *function = dispatcher(function);
                    signatures.push(function.clone());
                }
                Some(types) => {
                    function.header.qualifiers.layout.clear();
                    for ty in types.into_iter().filter(|_| function.body.is_some()) {
                        implementations.entry(ty).or_default().push(function.header.name.clone());
                    }
                }
                None => {}
            },
            Item::Variable(variable) if variable.qualifiers.subroutine.is_some() => {
                variable.qualifiers.subroutine = None;
                let selector = Token::from(format!(
                    "{SELECTOR_PREFIX}{}_{}",
                    shader.stage as usize, variable.name
                ));
                let name = std::mem::replace(&mut variable.name, selector.clone());
                if shader.uses(&name) {
                    shader.reached.insert(selector.clone());
                }
                selectors
                    .insert(name, (selector, std::mem::replace(&mut variable.ty, "uint".into())));
            }
            _ => {}
        }
        Ok(vec![item])
    })?;
    if !selectors.is_empty() {
        shader.edit_code(|code| redirect_calls(code, &selectors));
    }
    for signature in signatures {
        let functions = implementations.remove(&signature.header.name).unwrap_or_default();
        define(shader, signature, &functions);
    }
    Ok(())
}

/// The prototype of the function that calls the selected subroutine of a type. It has that type's
/// name, and takes the selection first.
fn dispatcher(signature: &Function) -> Function {
    let mut dispatcher = signature.clone();
    for (index, parameter) in dispatcher.parameters.iter_mut().enumerate() {
        parameter.name = format!("gltap_argument{index}").into();
    }
    let selection =
        Variable { ty: "uint".into(), name: "gltap_selected".into(), ..Default::default() };
    dispatcher.parameters.insert(0, selection);
    dispatcher
}

fn define(shader: &mut Shader, mut dispatcher: Function, functions: &[Token]) {
    let shader_type = shader.stage.shader_type();
    let known = shader.source.interface.subroutines.iter().find(|of| of.shader_type == shader_type);
    let names = dispatcher.parameters[1..].iter().map(|parameter| &*parameter.name);
    let arguments = names.collect::<Vec<_>>().join(", ");
    let call = |function: &Token| match &*dispatcher.header.ty {
        "void" => format!("{{ {function}({arguments}); return; }}"),
        _ => format!("return {function}({arguments});"),
    };
    let mut body = String::new();
    // The first is also what an unset or unknown selection calls.
    for function in functions.iter().skip(1) {
        if let Some(index) = known.and_then(|known| known.functions.get(original_name(function))) {
            emit!(body, "if (gltap_selected == {index}u) {}", call(function));
        }
    }
    body.extend(functions.first().map(call));
    dispatcher.body = (!functions.is_empty()).then(|| lex(&format!("{{ {body} }}")));
    print::function(&mut shader.footer, &dispatcher);
}

/// Rewrites `uniform[i](a, b)` as `Type(selector[i], a, b)`.
fn redirect_calls(code: &mut Vec<Token>, selectors: &FxHashMap<Token, (Token, Token)>) {
    rewrite(code, |code, at| {
        let (selector, ty) = selectors.get(&code[at]).filter(|_| code.before(at) != ".")?;
        let mut open = at + 1;
        while code.at(open) == "[" {
            open = code.closing(open) + 1;
        }
        if code.at(open) != "(" {
            return Some((vec![selector.clone()], at + 1));
        }
        let mut subscripts = code[at + 1..open].to_vec();
        redirect_calls(&mut subscripts, selectors);
        let comma = if code.at(open + 1) == ")" { "" } else { "," };
        Some((lex(&format!("{ty}({selector}{}{comma}", subscripts.text())), open + 1))
    });
}
