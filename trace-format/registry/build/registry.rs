//! Reads commands, enumerants and groups from the registry's XML and from our list of prototypes.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;

use roxmltree::{Document, Node};

/// A parameter, or a command's result.
pub struct Declaration {
    pub name: String,
    pub c_type: String,
    pub group: Option<String>,
    pub len: String,
}

pub struct Command {
    pub api: &'static str,
    pub result: Declaration,
    pub params: Vec<Declaration>,
    pub alias: Option<String>,
}

pub struct Enumerant {
    pub api: &'static str,
    pub value: u64,
    /// A bit of a mask or a special number: no name for a value that stands alone.
    pub special: bool,
    /// Its place in the registry, where the usual name of a value comes first.
    pub order: usize,
}

#[derive(Default)]
pub struct Registry {
    pub commands: BTreeMap<String, Command>,
    pub enumerants: BTreeMap<String, Enumerant>,
    pub groups: BTreeMap<String, BTreeSet<String>>,
    /// The enumerants of core versions.
    pub core: BTreeSet<String>,
}

impl Registry {
    pub fn add_xml(&mut self, api: &'static str, xml: &[u8]) -> Result<(), Box<dyn Error>> {
        let document = Document::parse(str::from_utf8(xml)?.trim_start_matches('\u{feff}'))?;
        for section in document.root_element().children() {
            match section.tag_name().name() {
                "commands" => children(section, "command").for_each(|c| self.add_command(api, c)),
                "enums" => self.add_enumerants(api, section),
                "groups" => children(section, "group").for_each(|g| self.add_group(g, "name")),
                "feature" => {
                    let required = section.descendants().filter(|node| node.has_tag_name("enum"));
                    self.core.extend(required.map(|node| attribute(node, "name")));
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn add_prototypes(&mut self, text: &str) -> Result<(), Box<dyn Error>> {
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            let (prototype, alias) = match line.split_once(" = ") {
                Some((prototype, alias)) => (prototype, Some(alias.to_owned())),
                None => (line, None),
            };
            let (result, params) = prototype
                .strip_suffix(')')
                .and_then(|prototype| prototype.split_once('('))
                .ok_or_else(|| format!("not a prototype: {line}"))?;
            let result = parse_declaration(result);
            let api = if result.name.starts_with("egl") { "Egl" } else { "Gl" };
            let params = params.split_terminator(", ").map(parse_declaration).collect();
            self.commands.insert(result.name.clone(), Command { api, result, params, alias });
        }
        Ok(())
    }

    fn add_command(&mut self, api: &'static str, node: Node<'_, '_>) {
        let Some(result) = children(node, "proto").map(read_declaration).next() else { return };
        let params = children(node, "param").map(read_declaration).collect();
        let alias = children(node, "alias").map(|alias| attribute(alias, "name")).next();
        self.commands.insert(result.name.clone(), Command { api, result, params, alias });
    }

    fn add_enumerants(&mut self, api: &'static str, block: Node<'_, '_>) {
        self.add_group(block, "group");
        let special = block.attribute("type") == Some("bitmask") || !block.has_attribute("start");
        for node in children(block, "enum") {
            let text = attribute(node, "value");
            let value = match text.strip_prefix("0x") {
                Some(digits) => u64::from_str_radix(digits, 16).ok(),
                None => text.parse().ok(),
            };
            // Negative values, casts and strings name no enumerant.
            if let Some(value) = value {
                let enumerant = Enumerant { api, value, special, order: self.enumerants.len() };
                self.enumerants.insert(attribute(node, "name"), enumerant);
            }
        }
    }

    fn add_group(&mut self, node: Node<'_, '_>, name_attribute: &str) {
        if let Some(name) = node.attribute(name_attribute) {
            let members = children(node, "enum").map(|member| attribute(member, "name"));
            self.groups.entry(name.to_owned()).or_default().extend(members);
        }
    }
}

fn children<'a, 'x>(node: Node<'a, 'x>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

fn attribute(node: Node<'_, '_>, name: &str) -> String {
    node.attribute(name).unwrap_or_default().to_owned()
}

fn read_declaration(node: Node<'_, '_>) -> Declaration {
    let text: String = node.descendants().filter(Node::is_text).filter_map(|n| n.text()).collect();
    let mut declaration = parse_declaration(&text);
    if !declaration.len.is_empty() {
        // A parameter declared as an array is a pointer.
        declaration.c_type.push('*');
    } else {
        declaration.len = attribute(node, "len");
    }
    declaration.group = node.attribute("group").map(str::to_owned);
    declaration
}

/// Splits `const GLuint *names[count]` into its type, name and length.
fn parse_declaration(text: &str) -> Declaration {
    let (text, len) = text.split_once('[').unwrap_or((text, "]"));
    let name_at = text.rfind([' ', '*']).map_or(0, |at| at + 1);
    Declaration {
        name: text[name_at..].to_owned(),
        c_type: text[..name_at].trim().to_owned(),
        group: None,
        len: len.trim_end_matches(']').to_owned(),
    }
}
