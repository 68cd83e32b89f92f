//! Launches a program with the interposer preloaded, and writes a trace for each of its processes
//! that makes GL calls.
//!
//! The program only copies its calls into shared memory. Ordering them, resolving call sites and
//! compressing all happen here, so a program that is killed loses nothing.

mod decode;
mod drain;
mod error;
mod launch;
mod outputs;
mod process;
mod session;
mod signals;
mod silence;
mod sites;
mod symbols;

pub use drain::Recorded;
pub use error::RecordError;
pub use gltap_channel::{MapTracking, Settings};
pub use session::{Options, Progress, Recording, record};
pub use silence::Silence;
