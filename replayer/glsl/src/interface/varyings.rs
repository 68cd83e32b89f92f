//! Matches the outputs of a stage with the inputs of the next, and gives each pair a location.
//!
//! GL matches by name or by location, and lets either side go unmatched. Vulkan matches by
//! location alone, so all are numbered afresh, and what is unmatched becomes an ordinary global.

use gltap_glsl_source::syntax::{Item, Struct, Variable};
use gltap_glsl_source::{BasicType, Numeric, Stage, Token};

use super::is_per_vertex;
use crate::error::{Result, unsupported};
use crate::shader::{Shader, make_private};
use crate::tidy::declared;
use crate::types::{Type, literal_dimensions};

/// The locations of 128 components, which is what desktop Vulkan devices have.
pub(super) const MAX_LOCATIONS: u32 = 32;

/// Up to this many locations, which every device has, each varying gets its own.
const ROOMY_LOCATIONS: u32 = 14;

const INTERPOLATION: [&str; 5] = ["flat", "smooth", "noperspective", "centroid", "sample"];

/// An input or output that is no built-in.
struct Varying {
    item: usize,
    /// Of a block, the block's name.
    name: Token,
    /// The location and component that the shader asks for.
    explicit: Option<(u32, u32)>,
    is_patch: bool,
    /// Of one vertex.
    ty: Type,
}

/// A varying's name without the prefix that tells a generated input from its output.
pub(super) fn plain_name(name: &str) -> &str {
    name.strip_prefix("gltap_in_").or_else(|| name.strip_prefix("gltap_out_")).unwrap_or(name)
}

/// Whether an item is an input or an output of the shader's own.
pub(super) fn is_varying(item: &Item, direction: &str) -> bool {
    match item {
        Item::Variable(variable) => {
            variable.qualifiers.has(direction) && !variable.name.starts_with("gl_")
        }
        Item::Block(block) => {
            block.instance.qualifiers.has(direction) && !block.instance.ty.starts_with("gl_")
        }
        _ => false,
    }
}

fn varyings(shader: &Shader, direction: &str) -> Result<Vec<Varying>> {
    let mut varyings = Vec::new();
    for (index, item) in
        shader.unit.items.iter().enumerate().filter(|(_, item)| is_varying(item, direction))
    {
        let (variable, name, element) = match item {
            Item::Block(block) => {
                let members = shader.types.structure(&block.instance.ty, &block.members)?;
                (&block.instance, &block.instance.ty, Type::Struct(members))
            }
            Item::Variable(variable) => (
                variable,
                &variable.name,
                shader.types.of(&Variable { dimensions: Vec::new(), ..variable.clone() })?,
            ),
            _ => continue,
        };
        let outer = usize::from(is_per_vertex(shader.stage, &variable.qualifiers));
        let component = shader.types.layout(&variable.qualifiers, "component")?.unwrap_or(0);
        varyings.push(Varying {
            item: index,
            name: plain_name(name).into(),
            explicit: shader
                .types
                .layout(&variable.qualifiers, "location")?
                .map(|location| (location, component)),
            is_patch: variable.qualifiers.has("patch"),
            ty: shader
                .types
                .array_of(element, variable.dimensions.get(outer..).unwrap_or_default())?,
        });
    }
    Ok(varyings)
}

fn locations(ty: &Type) -> u32 {
    let each = match ty.element() {
        Type::Basic(BasicType::Numeric(numeric)) => {
            u32::from(numeric.columns)
                * (u32::from(numeric.rows) * numeric.kind.words()).div_ceil(4)
        }
        Type::Struct(structure) => structure
            .members
            .iter()
            .map(|member| locations(&member.ty))
            .fold(0, u32::saturating_add),
        _ => 0,
    };
    each.saturating_mul(ty.elements())
}

/// Returns the locations that the producer's outputs take.
pub(crate) fn connect(producer: &mut Shader, mut consumer: Option<&mut Shader>) -> Result<u32> {
    let mut inputs =
        consumer.as_deref().map_or(Ok(Vec::new()), |consumer| varyings(consumer, "in"))?;
    let mut pairs = Vec::new();
    let mut unread = Vec::new();
    for mut output in varyings(producer, "out")? {
        let matches = |input: &Varying| match (output.explicit, input.explicit) {
            (Some(ours), Some(theirs)) => ours == theirs && output.is_patch == input.is_patch,
            _ => output.name == input.name,
        };
        let input = inputs.iter().position(matches).map(|index| inputs.remove(index));
        if let Some(input) = &input
            && input.ty.elements() > output.ty.elements()
        {
            // An array without a size takes the larger of its implicit sizes.
            output.ty = input.ty.clone();
        }
        // The invocations of a control shader can read each other's outputs.
        if input.is_some() || producer.stage == Stage::TessControl {
            pairs.push((output, input));
        } else {
            unread.push(output);
        }
    }

    let wanted = pairs.iter().map(|(output, _)| locations(&output.ty)).fold(0, u32::saturating_add);
    let mut allocator = Allocator { is_packing: wanted > ROOMY_LOCATIONS, ..Allocator::default() };
    for (output, input) in &pairs {
        let mut interpolation = Vec::new();
        if let (Some(consumer), Some(input)) = (&mut consumer, input)
            && let Some(variable) = declared(&mut consumer.unit.items[input.item])
        {
            interpolation.extend(
                variable
                    .qualifiers
                    .words
                    .iter()
                    .filter(|word| INTERPOLATION.contains(&&***word))
                    .cloned(),
            );
        }
        let place = allocator.place(output, &interpolation);
        if allocator.next_location > MAX_LOCATIONS {
            return unsupported("more than 32 locations of varyings", &output.name);
        }
        assign(producer, output.item, &output.ty, place, &interpolation);
        if let (Some(consumer), Some(input)) = (&mut consumer, input) {
            assign(consumer, input.item, &output.ty, place, &interpolation);
        }
    }
    make_all_private(producer, &unread);
    if let Some(consumer) = consumer {
        make_all_private(consumer, &inputs);
    }
    Ok(allocator.next_location)
}

/// Locations whose components are not all taken.
struct Row {
    location: u32,
    taken_components: u32,
    /// What the varyings that share it must have in common.
    kind: (Numeric, u32, bool, Vec<Token>),
}

#[derive(Default)]
struct Allocator {
    is_packing: bool,
    next_location: u32,
    rows: Vec<Row>,
}

impl Allocator {
    /// The location and first component of a varying.
    fn place(&mut self, varying: &Varying, interpolation: &[Token]) -> (u32, u32) {
        let (location, count) = (self.next_location, locations(&varying.ty));
        if let Type::Basic(BasicType::Numeric(numeric)) = *varying.ty.element()
            && self.is_packing
            && numeric.columns == 1
            && numeric.kind.words() == 1
        {
            let kind =
                (Numeric::vector(numeric.kind, 1), count, varying.is_patch, interpolation.to_vec());
            let components = u32::from(numeric.rows);
            if let Some(row) = self
                .rows
                .iter_mut()
                .find(|row| row.kind == kind && row.taken_components + components <= 4)
            {
                row.taken_components += components;
                return (row.location, row.taken_components - components);
            }
            self.rows.push(Row { location, taken_components: components, kind });
        }
        self.next_location = location.saturating_add(count);
        (location, 0)
    }
}

fn assign(
    shader: &mut Shader,
    item: usize,
    ty: &Type,
    (location, component): (u32, u32),
    interpolation: &[Token],
) {
    let item = &mut shader.unit.items[item];
    if let Item::Block(block) = item {
        block
            .members
            .iter_mut()
            .for_each(|member| member.qualifiers.remove_layout(&["location", "component"]));
    }
    let Some(variable) = declared(item) else { return };
    let qualifiers = &mut variable.qualifiers;
    qualifiers.remove_layout(&["component"]);
    qualifiers.set_layout("location", location);
    if component > 0 {
        qualifiers.set_layout("component", component);
    }
    qualifiers.words.retain(|word| !INTERPOLATION.contains(&&**word));
    qualifiers.words.extend_from_slice(interpolation);
    let outer = usize::from(is_per_vertex(shader.stage, qualifiers));
    variable.dimensions.truncate(outer);
    variable.dimensions.append(&mut literal_dimensions(&ty.dimensions()));
}

/// The most vertices that a primitive or patch can have.
const MAX_VERTICES: u32 = 32;

fn make_all_private(shader: &mut Shader, varyings: &[Varying]) {
    // From the last, since a block becomes several items.
    for varying in varyings.iter().rev() {
        let mut item = shader.unit.items.remove(varying.item);
        if let Some(variable) = declared(&mut item) {
            make_private(variable);
            if variable.dimensions.first().is_some_and(Vec::is_empty) {
                variable.dimensions.splice(..1, literal_dimensions(&[MAX_VERTICES]));
            }
        }
        let items = match item {
            Item::Block(mut block) => {
                block.members.iter_mut().for_each(make_private);
                if block.instance.name.is_empty() {
                    block.members.into_iter().map(Item::Variable).collect()
                } else {
                    let name =
                        Token::from(format!("gltap_{}_{}", block.instance.ty, block.instance.name));
                    let instance = Variable { ty: name.clone(), ..block.instance };
                    vec![
                        Item::Struct(Struct { name, members: block.members }),
                        Item::Variable(instance),
                    ]
                }
            }
            item => vec![item],
        };
        shader.unit.items.splice(varying.item..varying.item, items);
    }
}
