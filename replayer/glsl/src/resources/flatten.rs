//! Takes samplers and images out of structures and arrays of arrays, where Vulkan allows none.
//!
//! For `uniform Light lights[2]` with a member `sampler2D maps[3]`, the structure loses that
//! member, `uniform sampler2D gltap_lights_maps[6]` is added, and `lights[i].maps[j]` becomes
//! `gltap_lights_maps[i * 3 + j]`. A parameter of such a type gains parameters in the same way.

use gltap_glsl_source::syntax::{Item, Variable};
use gltap_glsl_source::{Token, Tokens, lex, original_name};
use rustc_hash::FxHashMap;

use super::opaque::ElementNames;
use super::{MAX_ARRAY_DESCRIPTORS, element_names};
use crate::error::{Problem, Result, unsupported};
use crate::shader::{MAX_COPIED_TOKENS, Shader, rewrite};
use crate::types::{Type, Types, literal_dimensions};

/// The variables in scope that are taken apart.
type Scope = FxHashMap<Token, Type>;

/// One sampler or image member, in all the elements of the arrays on the way to it.
struct Leaf {
    /// The members on the way, each after an underscore.
    suffix: String,
    type_name: Token,
    /// Each element's name in the API, without the variable's.
    paths: Vec<String>,
    is_array: bool,
}

struct Flattener<'a> {
    types: &'a Types,
    /// The members of each structure as they were declared.
    members: FxHashMap<Token, Vec<Variable>>,
}

pub(super) fn lower(shader: &mut Shader) -> Result<ElementNames> {
    let structs = shader.unit.items.iter().filter_map(|item| match item {
        Item::Struct(structure) => Some((structure.name.clone(), structure.members.clone())),
        _ => None,
    });
    let flattener = Flattener { types: &shader.types, members: structs.collect() };
    let mut names = ElementNames::default();
    let mut globals = Scope::default();
    let mut items = Vec::new();
    for mut item in std::mem::take(&mut shader.unit.items) {
        match &mut item {
            Item::Struct(structure) => {
                structure.members.retain(|member| {
                    !flattener.types.of(member).is_ok_and(|ty| is_only_opaque(&ty))
                });
                if structure.members.is_empty() {
                    structure.members.push(Variable {
                        ty: "int".into(),
                        name: "gltap_unused".into(),
                        ..Variable::default()
                    });
                }
            }
            Item::Variable(variable) => {
                variable
                    .initializer
                    .iter_mut()
                    .try_for_each(|code| flattener.rewrite(code, &globals))?;
                let parts = flattener.split(variable, &mut globals, &mut names)?;
                items.extend(parts.into_iter().map(Item::Variable));
                continue;
            }
            Item::Function(function) => {
                let mut scope = globals.clone();
                let mut parameters = Vec::new();
                for parameter in &function.parameters {
                    scope.remove(&parameter.name);
                    parameters.append(&mut flattener.split(
                        parameter,
                        &mut scope,
                        &mut ElementNames::default(),
                    )?);
                }
                function.parameters = parameters;
                function.body.iter_mut().try_for_each(|code| flattener.rewrite(code, &scope))?;
            }
            _ => {}
        }
        items.push(item);
    }
    shader.unit.items = items;
    shader.resolve_types()?;
    Ok(names)
}

/// Whether nothing of it is left once its samplers and images are taken out.
fn is_only_opaque(ty: &Type) -> bool {
    ty.has_opaque() && matches!(ty.element(), Type::Basic(_))
}

impl Flattener<'_> {
    /// The variables that stand for one.
    fn split(
        &self,
        variable: &Variable,
        scope: &mut Scope,
        names: &mut ElementNames,
    ) -> Result<Vec<Variable>> {
        let is_nested =
            |ty: &Type| ty.has_opaque() && (!is_only_opaque(ty) || ty.dimensions().len() > 1);
        let Some(ty) = self.types.of(variable).ok().filter(is_nested) else {
            return Ok(vec![variable.clone()]);
        };
        let mut parts = if is_only_opaque(&ty) { Vec::new() } else { vec![variable.clone()] };
        for leaf in self.leaves(&ty, &variable.ty)? {
            // The parameters of a prototype need have no names.
            let name = Token::from(if variable.name.is_empty() {
                String::new()
            } else {
                format!("gltap_{}{}", variable.name, leaf.suffix)
            });
            let count = [leaf.paths.len() as u32];
            let dimensions = literal_dimensions(if leaf.is_array { &count } else { &[] });
            let root = original_name(&variable.name);
            names.insert(
                name.clone(),
                leaf.paths.iter().map(|path| format!("{root}{path}")).collect(),
            );
            parts.push(Variable { name, ty: leaf.type_name, dimensions, ..variable.clone() });
        }
        scope.insert(variable.name.clone(), ty);
        Ok(parts)
    }

    fn leaves(&self, ty: &Type, type_name: &Token) -> Result<Vec<Leaf>> {
        let dimensions = ty.dimensions();
        let outer = element_names("", &dimensions)?;
        let is_array = !dimensions.is_empty();
        let Type::Struct(structure) = ty.element() else {
            return Ok(vec![Leaf {
                suffix: String::new(),
                type_name: type_name.clone(),
                paths: outer,
                is_array,
            }]);
        };
        let mut leaves = Vec::new();
        let declared = self.members.get(&structure.name).into_iter().flatten();
        for (member, declared) in
            structure.members.iter().zip(declared).filter(|(member, _)| member.ty.has_opaque())
        {
            let name = original_name(&member.name);
            for leaf in self.leaves(&member.ty, &declared.ty)? {
                if outer.len() * leaf.paths.len() + leaves.len() > MAX_ARRAY_DESCRIPTORS as usize {
                    return Err(Problem::TooLarge(type_name.to_string()));
                }
                let paths = outer.iter().flat_map(|outer| {
                    leaf.paths.iter().map(move |inner| format!("{outer}.{name}{inner}"))
                });
                leaves.push(Leaf {
                    suffix: format!("_{}{}", member.name, leaf.suffix),
                    paths: paths.collect(),
                    is_array: is_array || leaf.is_array,
                    type_name: leaf.type_name,
                });
            }
        }
        Ok(leaves)
    }

    fn rewrite(&self, code: &mut Vec<Token>, scope: &Scope) -> Result<()> {
        let mut outcome = Ok(());
        if !scope.is_empty() {
            rewrite(code, |code, at| {
                let ty = scope.get(&code[at]).filter(|_| code.before(at) != ".")?;
                self.access(code, at, ty, scope).unwrap_or_else(|problem| {
                    outcome = Err(problem);
                    None
                })
            });
        }
        outcome
    }

    /// What replaces the variable at `at` with its selections and subscripts, and where those end.
    fn access(
        &self,
        code: &[Token],
        at: usize,
        mut ty: &Type,
        scope: &Scope,
    ) -> Result<Option<(Vec<Token>, usize)>> {
        let mut name = format!("gltap_{}", code[at]);
        let mut index: Option<String> = None;
        let mut data = code[at].to_string();
        let mut end = at + 1;
        while ty.has_opaque() {
            match (code.at(end), ty) {
                (".", Type::Array(_, length)) => {
                    return Ok(Some((lex(&length.to_string()), end + 4)));
                }
                ("[", Type::Array(element, length)) => {
                    let close = code.closing(end);
                    let mut subscript = code[end + 1..close].to_vec();
                    self.rewrite(&mut subscript, scope)?;
                    if subscript.len() > MAX_COPIED_TOKENS {
                        return Err(Problem::TooLarge(code[at].to_string()));
                    }
                    let subscript = subscript.text();
                    index = Some(format!(
                        "({}) * {length} + int({subscript})",
                        index.as_deref().unwrap_or("0")
                    ));
                    data += &format!("[{subscript}]");
                    (ty, end) = (element, close + 1);
                }
                (".", _) => {
                    let member = code.at(end + 1);
                    let Some(member_type) = ty.member(member) else { return Ok(None) };
                    name += &format!("_{member}");
                    data += &format!(".{member}");
                    (ty, end) = (member_type, end + 2);
                }
                _ => break,
            }
        }
        let mut parts = if is_only_opaque(ty) { Vec::new() } else { vec![data] };
        let leaves = if ty.has_opaque() { self.leaves(ty, &Token::default())? } else { Vec::new() };
        for leaf in leaves {
            parts.push(match &index {
                None => format!("{name}{}", leaf.suffix),
                Some(index) if !leaf.is_array => format!("{name}{}[{index}]", leaf.suffix),
                Some(_) => {
                    return unsupported("passing a part of a nested array of samplers", &code[at]);
                }
            });
        }
        Ok(Some((lex(&parts.join(", ")), end)))
    }
}
