//! The pieces of GL's state that calls depend on. They form a tree, in which a cell stands for all
//! that lies below it: a context's state, a group of its settings, one setting.

use std::hash::{DefaultHasher, Hash, Hasher};

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell(pub u32);

impl Cell {
    pub const ROOT: Self = Self(0);
}

pub struct Cells {
    parents: Vec<Cell>,
    children: FxHashMap<(Cell, u64), Cell>,
}

impl Default for Cells {
    fn default() -> Self {
        Self { parents: vec![Cell::ROOT], children: FxHashMap::default() }
    }
}

impl Cells {
    pub fn count(&self) -> usize {
        self.parents.len()
    }

    pub fn child(&mut self, parent: Cell, key: impl Hash) -> Cell {
        // Two keys that collided would lose a call, so the hash is a strong one.
        let mut hasher = DefaultHasher::new();
        key.hash(&mut hasher);
        *self.children.entry((parent, hasher.finish())).or_insert_with(|| {
            self.parents.push(parent);
            Cell(self.parents.len() as u32 - 1)
        })
    }

    /// The cell and those above it, without the root.
    pub fn lineage(&self, cell: Cell) -> impl Iterator<Item = usize> {
        let above = |&cell: &usize| Some(self.parents[cell].0 as usize);
        std::iter::successors(Some(cell.0 as usize), above).take_while(|&cell| cell != 0)
    }
}
