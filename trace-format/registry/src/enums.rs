//! The names of enumerants and of the bits of masks.

use std::fmt;

use crate::Api;

/// Names, sorted by their values.
type Names = &'static [(u32, &'static str)];

include!(concat!(env!("OUT_DIR"), "/enums.rs"));

/// Below this, several enumerants share each value, and only a group tells which one is meant.
const FIRST_UNIQUE_GL_VALUE: u32 = 0x100;

/// The enumerants that a parameter takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Group(pub(crate) u16);

impl Group {
    /// Finds a group by the registry's name for it, such as `PrimitiveType`.
    pub fn named(name: &str) -> Option<Self> {
        GROUPS.binary_search_by_key(&name, |group| group.0).ok().map(|at| Self(at as u16))
    }

    /// The name that this group has for a value.
    pub fn name_of(self, value: u32) -> Option<&'static str> {
        find(GROUPS[usize::from(self.0)].1, value)
    }
}

fn find(names: Names, value: u32) -> Option<&'static str> {
    names.binary_search_by_key(&value, |entry| entry.0).ok().map(|at| names[at].1)
}

/// The usual name of a value, the core one where an extension has another.
pub fn enum_name(api: Api, group: Option<Group>, value: u32) -> Option<&'static str> {
    let in_group = || group?.name_of(value);
    match api {
        Api::Gl if value == 0 => in_group().or(Some("GL_NONE")),
        Api::Gl if value < FIRST_UNIQUE_GL_VALUE => in_group(),
        Api::Gl => find(GL_NAMES, value).or_else(in_group),
        Api::Glx => find(GLX_NAMES, value),
        Api::Egl => find(EGL_NAMES, value),
    }
}

/// The value of an enumerant of any of the APIs, by its whole name.
pub fn enum_value(name: &str) -> Option<u64> {
    BY_NAME.binary_search_by_key(&name, |entry| entry.0).ok().map(|at| BY_NAME[at].1)
}

/// Every enumerant of the three APIs with its value, sorted by name.
pub fn enum_names() -> impl Iterator<Item = (&'static str, u64)> {
    BY_NAME.iter().copied()
}

/// Prints a GL enumerant by name, or in hexadecimal where it has none.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EnumName(pub u32);

impl fmt::Display for EnumName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match enum_name(Api::Gl, None, self.0) {
            Some(name) => f.pad(name),
            None => f.pad(&format!("{:#06x}", self.0)),
        }
    }
}

impl fmt::Debug for EnumName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for EnumName {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Prints a mask as `GL_MAP_READ_BIT | GL_MAP_WRITE_BIT`, with bits that have no name last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitNames {
    pub group: Option<Group>,
    pub bits: u32,
}

impl BitNames {
    /// The access of a map, or the flags of immutable storage.
    pub fn buffer(bits: u32) -> Self {
        Self { group: Group::named("MapBufferUsageMask"), bits }
    }

    /// The argument of `glMemoryBarrier`.
    pub fn barrier(bits: u32) -> Self {
        Self { group: Group::named("MemoryBarrierMask"), bits }
    }
}

impl fmt::Display for BitNames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name_of = |bits: u32| self.group.and_then(|group| group.name_of(bits));
        if self.bits == 0 {
            return f.write_str("0");
        }
        if let Some(whole) = name_of(self.bits) {
            return f.write_str(whole);
        }
        let (mut separator, mut unnamed) = ("", 0);
        for bit in (0..u32::BITS).map(|place| 1 << place).filter(|bit| self.bits & bit != 0) {
            match name_of(bit) {
                Some(name) => write!(f, "{}{name}", std::mem::replace(&mut separator, " | "))?,
                None => unnamed |= bit,
            }
        }
        if unnamed != 0 { write!(f, "{separator}{unnamed:#x}") } else { Ok(()) }
    }
}
