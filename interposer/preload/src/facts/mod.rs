//! Asks the driver for what a replay cannot work out from the calls, and stores it as facts.

mod checkpoint;
mod context;
mod drawables;
mod program;
mod resources;
mod uniforms;

pub use checkpoint::{checkpoint, with_plain_packing};
pub use context::{describe_context, identify, version};
pub use drawables::{Drawables, describe_drawables, notice_swap, notice_viewport};
pub use program::{describe_program, describe_shader, interface};
pub use resources::STAGES;
pub use uniforms::{Shape, UniformSizes};
