//! Reads and writes apitrace's `.trace` files, as its `docs/FORMAT.markdown` specifies them.
//!
//! This crate knows the syntax only. `gltap-convert` knows what the calls mean.

mod call;
mod compression;
mod reader;
mod snappy;
mod tags;
mod writer;

pub use call::{Call, Function, Value};
pub use reader::{ReadError, Reader};
pub use writer::Writer;
