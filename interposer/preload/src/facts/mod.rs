//! Asks the driver for what a replay cannot work out from the calls, and stores it as facts.

mod checkpoint;
mod context;
mod drawables;
mod program;
mod resources;
mod uniforms;

pub use checkpoint::checkpoint;
pub use context::describe_context;
pub use drawables::{Drawables, bind_drawables, notice_swap, notice_viewport};
pub use program::{describe_program, describe_shader};
pub use uniforms::UniformSizes;
