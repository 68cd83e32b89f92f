//! Turns atomic counters into words of storage buffers.
//!
//! An `atomic_uint` becomes a `uint` handle, so that arrays and parameters keep working: the slot
//! of its buffer in the top byte, and the index of its word in the rest.

use std::collections::BTreeSet;

use gltap_glsl_source::original_name;
use gltap_glsl_source::syntax::Item;
use gltap_registry::gl;

use super::{Resources, split_root};
use crate::Resource;
use crate::driver_state::COUNTER_SLOTS;
use crate::error::{Result, unsupported};
use crate::shader::{Shader, emit, make_private};

/// What follows `atomicCounter` in each function's name, its other parameters, and what it does to
/// the counter `@`.
const FUNCTIONS: [(&str, &str, &str); 12] = [
    ("", "", "@"),
    ("Increment", "", "atomicAdd(@, 1u)"),
    ("Decrement", "", "atomicAdd(@, ~0u) - 1u"),
    ("Add", ", uint data", "atomicAdd(@, data)"),
    ("Subtract", ", uint data", "atomicAdd(@, -data)"),
    ("Min", ", uint data", "atomicMin(@, data)"),
    ("Max", ", uint data", "atomicMax(@, data)"),
    ("And", ", uint data", "atomicAnd(@, data)"),
    ("Or", ", uint data", "atomicOr(@, data)"),
    ("Xor", ", uint data", "atomicXor(@, data)"),
    ("Exchange", ", uint data", "atomicExchange(@, data)"),
    ("CompSwap", ", uint compare, uint data", "atomicCompSwap(@, compare, data)"),
];

pub(super) fn lower(shader: &mut Shader, resources: &mut Resources) -> Result<()> {
    let mut slots = BTreeSet::new();
    shader.replace_items(|shader, mut item| {
        if let Item::Variable(variable) = &mut item
            && variable.ty == "atomic_uint"
        {
            make_private(variable);
            set_handles(shader, &variable.name, resources, &mut slots)?;
        }
        Ok(vec![item])
    })?;
    shader.edit_variables(|variable| {
        if variable.ty == "atomic_uint" {
            variable.ty = "uint".into();
        }
    });
    for (suffix, parameters, operation) in FUNCTIONS {
        let names = [format!("atomicCounter{suffix}"), format!("atomicCounter{suffix}ARB")];
        for name in names.iter().filter(|name| shader.reached.contains(name.as_str())) {
            emit!(
                shader.header,
                "#define {name}(handle{0}) gltap_{name}(handle{0})",
                parameters.replace("uint ", "")
            );
            emit!(shader.header, "uint gltap_{name}(uint handle{parameters}) {{");
            for slot in &slots {
                let skew = format!(
                    "(gltap_state.counter_skew_words[{}] >> {} & 255u)",
                    slot / 4,
                    slot % 4 * 8
                );
                let counter = format!("gltap_counters{slot}[(handle & 0xffffffu) + {skew}]");
                emit!(
                    shader.header,
                    "if (handle >> 24 == {slot}u) return {};",
                    operation.replace('@', &counter)
                );
            }
            emit!(shader.header, "return 0u;\n}}");
        }
    }
    Ok(())
}

/// Has the prologue give each active element of a counter variable its handle.
fn set_handles(
    shader: &mut Shader,
    name: &str,
    resources: &mut Resources,
    slots: &mut BTreeSet<u32>,
) -> Result<()> {
    let interface = &shader.source.interface;
    for counter in interface
        .uniforms
        .iter()
        .filter(|uniform| uniform.gl_type == gl::UNSIGNED_INT_ATOMIC_COUNTER)
    {
        let (root, path) = split_root(&counter.name);
        let Some(layout) = counter.layout.filter(|_| root == original_name(name)) else { continue };
        let Some(buffer) = interface.atomic_counter_buffers.get(layout.block as usize) else {
            continue;
        };
        let slot = slot(resources, shader.program, buffer.binding);
        if slot >= COUNTER_SLOTS {
            return unsupported("more than 32 atomic counter buffers", name);
        }
        if slots.insert(slot) {
            let binding = resources
                .bind(shader, Resource::AtomicCounters { binding_point: buffer.binding, slot });
            emit!(
                shader.header,
                "layout(std430, binding = {binding}) coherent buffer gltap_Counters{slot} {{ uint gltap_counters{slot}[]; }};"
            );
        }
        let handle = slot << 24 | (layout.offset_bytes / 4) & 0xff_ffff;
        match path.strip_suffix("[0]") {
            Some(outer) if outer.chars().all(|c| "[]0123456789".contains(c)) => emit!(
                shader.prologue,
                "for (int gltap_i = 0; gltap_i < {name}{outer}.length(); gltap_i++)
                    {name}{outer}[gltap_i] = {handle}u + uint(gltap_i) * {}u;",
                layout.array_stride_bytes / 4
            ),
            _ => emit!(shader.prologue, "{name} = {handle}u;"),
        }
    }
    Ok(())
}

/// The slot that a program's buffer has, or the next free one.
fn slot(resources: &Resources, program: usize, binding_point: u32) -> u32 {
    let buffers = resources.descriptors.iter().filter_map(|descriptor| match descriptor.resource {
        Resource::AtomicCounters { binding_point, .. } => Some((descriptor.program, binding_point)),
        _ => None,
    });
    buffers.take_while(|buffer| *buffer != (program, binding_point)).count() as u32
}
