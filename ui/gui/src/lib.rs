//! The graphical viewer. Its panels read the model of `gltap-view`, and send it commands.

mod app;
mod chrome;
mod dialog;
mod keys;
mod layout;
mod panels;
mod theme;
mod widgets;
mod window;

pub use app::{App, Kept};
pub use window::{WindowError, run};
