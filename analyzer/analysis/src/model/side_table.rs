//! What the analysis itself knows about each GL object of a kind.

use std::marker::PhantomData;

use gltap_gl::Id;

/// A value for each object. That of a freed object gives way to the next object in its slot, so the
/// table grows only with the number of objects that are alive at once.
pub(crate) struct SideTable<Object, T> {
    slots: Vec<(u32, T)>,
    kind: PhantomData<fn() -> Object>,
}

impl<Object, T> Default for SideTable<Object, T> {
    fn default() -> Self {
        Self { slots: Vec::new(), kind: PhantomData }
    }
}

impl<Object, T: Default> SideTable<Object, T> {
    #[inline]
    pub fn get(&self, id: Id<Object>) -> Option<&T> {
        self.slots
            .get(id.slot())
            .filter(|(serial, _)| *serial == id.serial())
            .map(|(_, value)| value)
    }

    /// The object's value, which starts as the default.
    #[inline]
    pub fn at(&mut self, id: Id<Object>) -> &mut T {
        if id.slot() >= self.slots.len() {
            self.slots.resize_with(id.slot() + 1, Default::default);
        }
        let slot = &mut self.slots[id.slot()];
        if slot.0 != id.serial() {
            *slot = (id.serial(), T::default());
        }
        &mut slot.1
    }
}
