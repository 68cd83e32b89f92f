//! Storage for GL objects, each with an identity that outlives its reusable name.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

/// The identity of an object. No two objects of a kind have the same one in a whole trace.
pub struct Id<T> {
    serial: NonZeroU32,
    slot: u32,
    kind: PhantomData<fn() -> T>,
}

impl<T> Id<T> {
    /// The object's place in the order of creation, from 1.
    pub fn serial(self) -> u32 {
        self.serial.get()
    }

    /// A small index for side tables. It passes to another object once this one is freed.
    #[inline]
    pub fn slot(self) -> usize {
        self.slot as usize
    }
}

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T> PartialEq for Id<T> {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl<T> Eq for Id<T> {}

impl<T> PartialOrd for Id<T> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Ord for Id<T> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.serial.cmp(&other.serial)
    }
}

impl<T> Hash for Id<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.serial.hash(state);
    }
}

impl<T> fmt::Debug for Id<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{}", self.serial)
    }
}

/// The objects of one kind. A clone shares each object until one side changes it.
#[derive(Clone)]
pub struct Table<T> {
    slots: Vec<Option<(Id<T>, Arc<T>)>>,
    free_slots: Vec<u32>,
    created: u32,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), free_slots: Vec::new(), created: 0 }
    }
}

impl<T: Clone> Table<T> {
    /// The object, unless it was freed.
    #[inline]
    pub fn get(&self, id: Id<T>) -> Option<&T> {
        match self.slots.get(id.slot())? {
            Some((held, object)) if *held == id => Some(object),
            _ => None,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Id<T>, &T)> {
        self.slots.iter().flatten().map(|(id, object)| (*id, &**object))
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn insert(&mut self, object: T) -> Id<T> {
        let serial = NonZeroU32::MIN.saturating_add(self.created);
        self.created = serial.get();
        let slot = self.free_slots.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        let id = Id { serial, slot, kind: PhantomData };
        self.slots[id.slot()] = Some((id, Arc::new(object)));
        id
    }

    pub(crate) fn remove(&mut self, id: Id<T>) {
        if self.get(id).is_some() {
            self.slots[id.slot()] = None;
            self.free_slots.push(id.slot);
        }
    }
}

/// For an identity read from the current state, which never refers to a freed object.
impl<T: Clone> Index<Id<T>> for Table<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: Id<T>) -> &T {
        self.get(id).expect("the state refers to a freed object")
    }
}

impl<T: Clone> IndexMut<Id<T>> for Table<T> {
    #[inline]
    fn index_mut(&mut self, id: Id<T>) -> &mut T {
        match &mut self.slots[id.slot()] {
            Some((held, object)) if *held == id => Arc::make_mut(object),
            _ => panic!("the state refers to a freed object"),
        }
    }
}

/// Numbered binding points that take memory only up to the highest one ever set.
#[derive(Clone, Debug, Default)]
pub struct Slots<T>(Vec<T>);

impl<T: Copy + Default> Slots<T> {
    #[inline]
    pub fn get(&self, index: u32) -> T {
        self.0.get(index as usize).copied().unwrap_or_default()
    }

    /// Each binding point up to the highest that was set, with its index.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        (0..).zip(&self.0)
    }

    /// The caller has checked `index` against a limit.
    #[inline]
    pub(crate) fn at(&mut self, index: u32) -> &mut T {
        let index = index as usize;
        if index >= self.0.len() {
            self.0.resize(index + 1, T::default());
        }
        &mut self.0[index]
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut()
    }
}
