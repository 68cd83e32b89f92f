//! Rewrites SPIR-V so that a driver cannot tell from which uniform buffer a load comes.
//!
//! lavapipe 22 finds the loads that steer branches, and then compiles the shader anew with their
//! values at every draw, and never frees the result (`lvp_inline_uniforms.c`). It passes over a load
//! whose buffer is not a constant. So each block becomes an array of one, and a push constant that
//! is always zero chooses its element.

use rustc_hash::FxHashMap;

const HEADER_WORDS: usize = 5;
/// The word of the header that is greater than every id.
const BOUND: usize = 3;

const ENTRY_POINT: u32 = 15;
const CAPABILITY: u32 = 17;
const TYPE_INT: u32 = 21;
const TYPE_ARRAY: u32 = 28;
const TYPE_POINTER: u32 = 32;
const CONSTANT: u32 = 43;
const FUNCTION: u32 = 54;
const VARIABLE: u32 = 59;
const LOAD: u32 = 61;
const ACCESS_CHAIN: u32 = 65;
const I_ADD: u32 = 128;

const UNIFORM_BUFFER_ARRAY_DYNAMIC_INDEXING: u32 = 28;
const UNIFORM: u32 = 2;
const PUSH_CONSTANT: u32 = 9;

/// The opcode and the operands of each instruction.
fn instructions(spirv: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    let mut rest = spirv.get(HEADER_WORDS..).unwrap_or_default();
    std::iter::from_fn(move || {
        let (first, operands) = rest.split_off(..(*rest.first()? >> 16) as usize)?.split_first()?;
        Some((first & 0xffff, operands))
    })
}

/// A module that is being written.
struct Writer(Vec<u32>);

impl Writer {
    fn new_id(&mut self) -> u32 {
        self.0[BOUND] += 1;
        self.0[BOUND] - 1
    }

    fn add(&mut self, opcode: u32, operands: &[u32]) {
        self.0.push((operands.len() as u32 + 1) << 16 | opcode);
        self.0.extend(operands);
    }

    /// Adds an instruction that has a type and a result.
    fn value(&mut self, opcode: u32, ty: u32, operands: &[u32]) -> u32 {
        let id = self.new_id();
        self.add(opcode, &[&[ty, id], operands].concat());
        id
    }

    fn ty(&mut self, opcode: u32, operands: &[u32]) -> u32 {
        let id = self.new_id();
        self.add(opcode, &[&[id], operands].concat());
        id
    }
}

/// Takes what glslang wrote, which reaches blocks only through access chains, and whose push
/// constants begin with [`crate::DriverState::zero`]. There is no result if it has no block.
pub(crate) fn rewrite(spirv: &[u32]) -> Option<Vec<u32>> {
    let (mut int, mut push_constants) = (None, None);
    let (mut pointees, mut arrays) = (FxHashMap::default(), Vec::new());
    // For each block, its type unless it is an array already.
    let mut blocks = FxHashMap::default();
    for instruction in instructions(spirv) {
        match instruction {
            (TYPE_INT, &[id, 32, 1]) => int = Some(id),
            (TYPE_ARRAY, &[id, ..]) => arrays.push(id),
            (TYPE_POINTER, &[id, UNIFORM, pointee]) => _ = pointees.insert(id, pointee),
            (VARIABLE, &[_, id, PUSH_CONSTANT]) => push_constants = Some(id),
            (VARIABLE, &[pointer, id, UNIFORM]) => {
                blocks.insert(id, Some(*pointees.get(&pointer)?).filter(|ty| !arrays.contains(ty)));
            }
            _ => {}
        }
    }
    let (int, push_constants) = int.zip(push_constants).filter(|_| !blocks.is_empty())?;

    let mut out = Writer(spirv[..HEADER_WORDS].to_vec());
    let [zero, one, to_int] = [(); 3].map(|()| out.new_id());
    let (mut variables, mut has_declared) = (Vec::new(), false);
    out.add(CAPABILITY, &[UNIFORM_BUFFER_ARRAY_DYNAMIC_INDEXING]);
    for (opcode, operands) in instructions(spirv) {
        match (opcode, operands) {
            // The name, "main", takes two words.
            (ENTRY_POINT, [_, _, _, _, used @ ..]) if !used.contains(&push_constants) => {
                out.add(opcode, &[operands, &[push_constants]].concat());
            }
            (VARIABLE, &[_, id, _]) if let Some(&Some(ty)) = blocks.get(&id) => {
                variables.push((id, ty));
            }
            (FUNCTION, _) if !std::mem::replace(&mut has_declared, true) => {
                out.add(CONSTANT, &[int, zero, 0]);
                out.add(CONSTANT, &[int, one, 1]);
                out.add(TYPE_POINTER, &[to_int, PUSH_CONSTANT, int]);
                for &(id, ty) in &variables {
                    let array = out.ty(TYPE_ARRAY, &[ty, one]);
                    let pointer = out.ty(TYPE_POINTER, &[UNIFORM, array]);
                    out.add(VARIABLE, &[pointer, id, UNIFORM]);
                }
                out.add(opcode, operands);
            }
            (ACCESS_CHAIN, &[ty, id, base, first, ref others @ ..])
                if let Some(block) = blocks.get(&base) =>
            {
                let pointer = out.value(ACCESS_CHAIN, to_int, &[push_constants, zero]);
                let hidden = out.value(LOAD, int, &[pointer]);
                let leading = match block {
                    Some(_) => vec![hidden, first],
                    None => vec![out.value(I_ADD, int, &[hidden, first])],
                };
                out.add(opcode, &[&[ty, id, base], &leading[..], others].concat());
            }
            _ => out.add(opcode, operands),
        }
    }
    Some(out.0)
}
