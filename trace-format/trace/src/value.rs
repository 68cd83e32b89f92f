//! Turns the 64 bits in which a trace stores each argument into a Rust value.

/// A type that an argument or an array element can be read as.
pub trait Value: Copy {
    fn from_raw(raw: u64) -> Self;
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl Value for $integer {
            #[inline]
            fn from_raw(raw: u64) -> Self {
                raw as Self
            }
        }
    )*};
}
integers!(u8 i8 u16 i16 u32 i32 u64 i64);

impl Value for bool {
    #[inline]
    fn from_raw(raw: u64) -> Self {
        raw != 0
    }
}

impl Value for f32 {
    #[inline]
    fn from_raw(raw: u64) -> Self {
        Self::from_bits(raw as u32)
    }
}

impl Value for f64 {
    #[inline]
    fn from_raw(raw: u64) -> Self {
        Self::from_bits(raw)
    }
}

/// A tuple that the leading arguments of a call can be read as. Missing ones are zero.
pub trait FromArgs {
    fn from_args(raw: &[u64]) -> Self;
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<$first: Value, $($rest: Value),*> FromArgs for ($first, $($rest),*) {
            #[inline]
            fn from_args(raw: &[u64]) -> Self {
                let mut raw = raw.iter().copied();
                let mut next = || raw.next().unwrap_or(0);
                ($first::from_raw(next()), $($rest::from_raw(next())),*)
            }
        }
        tuples!($($rest)*);
    };
}
tuples!(A B C D E F G H I J K L M N O);
