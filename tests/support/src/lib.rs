//! What the end-to-end tests share: running gltap, building C programs, and a display.

mod display;
mod run;
mod sandbox;

use std::path::PathBuf;

pub use display::Display;
pub use run::{Finished, Run, Running};
pub use sandbox::Sandbox;

/// A path in the repository, such as `samples/sample.h`.
pub fn repository(path: &str) -> PathBuf {
    let here = PathBuf::from(env!("CARGO_MANIFEST_DIR"));
    here.ancestors().nth(2).expect("this crate lies two folders deep").join(path)
}

/// A new [`Sandbox`] for the `gltap` that Cargo built for this test.
#[macro_export]
macro_rules! sandbox {
    () => {
        $crate::Sandbox::new(env!("CARGO_BIN_EXE_gltap"))
    };
}
