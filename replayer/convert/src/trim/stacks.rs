//! The dependencies of calls that come in pairs: pushes and pops, primitives and display lists.

use gltap_gl::Family;
use gltap_registry::{Command, gl};
use rustc_hash::FxHashMap;

use super::cells::Cell;
use super::log::Op;
use super::step::{Group, Step};

/// What one context has open.
#[derive(Default)]
pub struct Stacks {
    /// By the cell of each stack.
    depths: FxHashMap<Cell, u32>,
    attribute_depth: u32,
    matrix_mode: Option<u32>,
    in_primitive: bool,
    /// The display list that is being compiled.
    list: Option<u32>,
}

impl Stacks {
    /// How many pushes of attributes, the client's too, are open.
    pub fn attribute_depth(&self) -> u32 {
        self.attribute_depth
    }

    pub fn is_compiling(&self) -> bool {
        self.list.is_some()
    }

    /// Says whether that was all that the call does.
    pub fn follow(&mut self, step: &mut Step<'_>) -> bool {
        use Command::*;
        let command = step.call.command.canonical();
        if command == glNewList {
            self.list = Some(step.call.arg(0));
        }
        if let Some(list) = self.list {
            let lists = step.lists();
            step.add(if command == glNewList { Op::Set } else { Op::Touch }, |step| {
                step.cells.child(lists, list)
            });
        }
        match command {
            glNewList => {}
            glEndList => self.list = None,
            glGenLists | glDeleteLists => step.ops.push(Op::Keep),
            glCallList | glCallLists => {
                step.read(Step::lists);
                step.read(Step::state);
                step.add(Op::Touch, |step| self.top_matrix(step));
                return false;
            }
            // The stacks stay as they are until the list is called.
            _ if self.list.is_some() => return false,
            glPushAttrib | glPushClientAttrib | glPopAttrib | glPopClientAttrib => {
                let stack = step.top((
                    "attributes",
                    step.current.id,
                    matches!(command, glPushAttrib | glPopAttrib),
                ));
                let pushes = matches!(command, glPushAttrib | glPushClientAttrib);
                self.attribute_depth =
                    self.attribute_depth.saturating_add_signed(if pushes { 1 } else { -1 });
                if pushes { self.push(step, stack) } else { self.pop(step, stack) }
            }
            glPushDebugGroup | glPopDebugGroup => {
                let state = step.state();
                let stack = step.cells.child(state, "debug groups");
                if command == glPushDebugGroup {
                    self.push(step, stack)
                } else {
                    self.pop(step, stack)
                }
            }
            glMatrixMode => {
                self.matrix_mode = Some(step.call.arg(0));
                return false;
            }
            glBegin | glEnd => {
                self.in_primitive = command == glBegin;
                step.add(if self.in_primitive { Op::Set } else { Op::Read }, Step::primitive);
                step.add(if self.in_primitive { Op::Open } else { Op::Close }, Step::primitive);
            }
            _ if self.in_primitive => {
                step.add(Op::Touch, Step::primitive);
                return step.traits.family == Some(Family::Immediate);
            }
            _ => {
                return step.traits.family == Some(Family::FixedFunction)
                    && self.follow_matrix(step);
            }
        }
        true
    }

    /// A setting that is made after a push of attributes needs that push, and so its pop.
    pub fn read_pushes(&self, step: &mut Step<'_>) {
        for is_server in [true, false].into_iter().filter(|_| self.attribute_depth > 0) {
            step.read(|step| step.top(("attributes", step.current.id, is_server)));
        }
    }

    fn follow_matrix(&mut self, step: &mut Step<'_>) -> bool {
        let name = &step.call.command.canonical().name()[2..];
        let starts = |words: &[&str]| words.iter().any(|word| name.starts_with(word));
        let multiplies = starts(&[
            "MultMatrix",
            "MultTranspose",
            "Rotate",
            "Translate",
            "Scale",
            "Ortho",
            "Frustum",
        ]);
        if !multiplies && !starts(&["Load", "PushMatrix", "PopMatrix"]) {
            return false;
        }
        step.read_group(Group::MatrixMode);
        step.read_group(Group::ActiveTexture);
        let (stack, top) = (self.matrix_stack(step), self.top_matrix(step));
        // A matrix that is loaded or changed at some depth needs the pushes that led there.
        let pushes = step.top(("matrix pushes", stack));
        step.ops.push(Op::Read(pushes));
        match name {
            "PushMatrix" => {
                step.ops.push(Op::Read(top));
                self.push(step, pushes);
                step.add(Op::Set, |step| self.top_matrix(step));
            }
            "PopMatrix" => {
                step.ops.push(Op::Forget(top));
                self.pop(step, pushes);
            }
            _ => step.ops.push(if multiplies { Op::Touch(top) } else { Op::Set(top) }),
        }
        true
    }

    fn matrix_stack(&self, step: &mut Step<'_>) -> Cell {
        let mode = self.matrix_mode.unwrap_or(gl::MODELVIEW);
        step.group(Group::Matrix(
            mode,
            if mode == gl::TEXTURE { step.current.textures.active } else { 0 },
        ))
    }

    fn top_matrix(&self, step: &mut Step<'_>) -> Cell {
        let stack = self.matrix_stack(step);
        let pushes = step.top(("matrix pushes", stack));
        step.cells.child(stack, self.depths.get(&pushes).copied().unwrap_or(0))
    }

    fn push(&mut self, step: &mut Step<'_>, stack: Cell) {
        let depth = self.depths.entry(stack).or_default();
        *depth += 1;
        let entry = step.cells.child(stack, *depth);
        step.ops.extend([Op::Set(entry), Op::Open(entry)]);
    }

    /// A pop that is kept for its own sake needs its push. Later calls do not.
    fn pop(&mut self, step: &mut Step<'_>, stack: Cell) {
        let depth = self.depths.entry(stack).or_default();
        let entry = step.cells.child(stack, *depth);
        *depth = depth.saturating_sub(1);
        step.ops.extend([Op::Forget(entry), Op::Read(entry), Op::Close(entry)]);
    }
}

impl Step<'_> {
    fn primitive(&mut self) -> Cell {
        self.top(("primitive", self.current.id))
    }

    fn lists(&mut self) -> Cell {
        self.top(("lists", self.current.shared.id))
    }
}
