//! Prints the registry as Rust tables.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;

use crate::c_type;
use crate::registry::{Declaration, Registry};

type Source = Result<String, Box<dyn Error>>;

/// The `Command` enum and the signature of each command.
pub fn commands(registry: &Registry) -> Source {
    let (mut variants, mut all, mut signatures) = (String::new(), String::new(), String::new());
    for (name, command) in &registry.commands {
        let params: Result<Vec<String>, String> =
            command.params.iter().map(|each| param(registry, name, each, &each.name)).collect();
        writeln!(variants, "{name},")?;
        writeln!(all, "Command::{name},")?;
        writeln!(
            signatures,
            "Signature {{ name: {name:?}, api: Api::{}, params: &[{}], result: {}, \
             canonical: Command::{} }},",
            command.api,
            params?.join(", "),
            param(registry, name, &command.result, "")?,
            canonical(registry, name),
        )?;
    }
    let count = registry.commands.len();
    Ok(format!(
        "/// A command of GL, GLES, GLX or EGL, under its C name.\n\
         #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]\n\
         #[repr(u16)]\n\
         pub enum Command {{ {variants} }}\n\
         pub(crate) static ALL: [Command; {count}] = [{all}];\n\
         pub(crate) static SIGNATURES: [Signature; {count}] = [{signatures}];\n"
    ))
}

fn canonical<'a>(registry: &'a Registry, name: &'a str) -> &'a str {
    match &registry.commands[name].alias {
        Some(alias) if registry.commands.contains_key(alias) => canonical(registry, alias),
        _ => name,
    }
}

fn param(
    registry: &Registry,
    command: &str,
    declaration: &Declaration,
    name: &str,
) -> Result<String, String> {
    let ty = match c_type::classify(&declaration.c_type)? {
        ("Strings", _) => "Type::Strings".to_owned(),
        (passing, scalar) => format!("Type::{passing}(Scalar::{scalar})"),
    };
    let group = c_type::group(command, declaration)
        .and_then(|group| registry.groups.keys().position(|known| known == group))
        .map_or("None".to_owned(), |at| format!("Some(Group({at}))"));
    Ok(format!("Param {{ name: {name:?}, ty: {ty}, group: {group}, len: {:?} }}", declaration.len))
}

/// Every enumerant by name, and the usual name of each value in each API and group.
pub fn enum_tables(registry: &Registry) -> Source {
    let mut source = String::from("static BY_NAME: &[(&str, u64)] = &[");
    for (name, enumerant) in &registry.enumerants {
        writeln!(source, "({name:?}, {:#x}),", enumerant.value)?;
    }
    source.push_str("];\n");
    for api in ["Gl", "Glx", "Egl"] {
        let plain = registry.enumerants.iter().filter(|(_, e)| e.api == api && !e.special);
        let names = names_by_value(registry, plain.map(|(name, _)| name));
        writeln!(source, "static {}_NAMES: Names = &{names:?};", api.to_uppercase())?;
    }
    source.push_str("static GROUPS: &[(&str, Names)] = &[");
    for (group, members) in &registry.groups {
        writeln!(source, "({group:?}, &{:?}),", names_by_value(registry, members.iter()))?;
    }
    source.push_str("];\n");
    Ok(source)
}

/// Of the names for one value, keeps a core one before an extension's, and then the first.
fn names_by_value<'a>(
    registry: &Registry,
    names: impl Iterator<Item = &'a String>,
) -> Vec<(u32, &'a str)> {
    let mut ranked: Vec<(bool, usize, u32, &str)> = names
        .filter_map(|name| {
            let enumerant = registry.enumerants.get(name)?;
            let value = u32::try_from(enumerant.value).ok()?;
            Some((!registry.core.contains(name), enumerant.order, value, name.as_str()))
        })
        .collect();
    ranked.sort_unstable();
    let best: BTreeMap<u32, &str> = ranked.iter().rev().map(|each| (each.2, each.3)).collect();
    best.into_iter().collect()
}

/// A constant for each enumerant of an API, without its prefix unless a digit would come first.
pub fn constants(registry: &Registry, api: &str) -> Source {
    let mut source = String::new();
    for (name, enumerant) in registry.enumerants.iter().filter(|(_, each)| each.api == api) {
        let short = name.split_once('_').map_or(name.as_str(), |(_, rest)| rest);
        let name = if short.starts_with(|c: char| c.is_ascii_digit()) { name } else { short };
        let ty = if u32::try_from(enumerant.value).is_ok() { "u32" } else { "u64" };
        writeln!(source, "pub const {name}: {ty} = {:#x};", enumerant.value)?;
    }
    Ok(source)
}
