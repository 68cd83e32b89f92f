//! The view model under the terminal and graphical viewers.
//!
//! A [`Viewer`] takes [`Command`]s and gives out [`Sheet`]s, pages and the data of pictures. All that
//! is slow runs in the background, and until it is done a panel gets a [`Missing`] that says why.
//!
//! ```
//! use gltap_view::{List, Viewer, Wake};
//!
//! let trace = gltap_trace::Script::new().calls("glUnmapBuffer(GL_ARRAY_BUFFER) = 0").trace();
//! let wake: Wake = std::sync::Arc::new(|| {});
//! let mut viewer = Viewer::new(trace, "a.gltap".into(), Default::default(), &wake);
//! viewer.settle();
//! assert_eq!(viewer.sheet(List::Findings).unwrap().len, 1);
//! ```

mod calls;
mod chart;
mod command;
mod comparison;
mod index;
mod job;
mod jobs;
mod mesh;
mod moment;
mod navigate;
mod open;
mod pages;
mod replay;
mod seek;
mod sheet;
mod sheets;
mod source;
mod state;
mod text;
mod threads;
mod traffic;
mod vertices;
mod viewer;

pub use chart::{Bar, Chart};
pub use command::*;
pub use gltap_analysis::{AccessKind, Severity, units};
pub use gltap_check::Config;
pub use gltap_player::Picture;
pub use gltap_trace::{CallIndex, FrameIndex, Trace};
pub use index::{SyncKind, Touch};
pub use job::{JOB_THREAD, Missing, Progress, Wake};
pub use mesh::Mesh;
pub use open::Opening;
pub use sheet::{Column, Holds, Row, Sheet, scroll_to};
pub use text::{Paragraph, Span, Text, Tone, grouped, symbol};
pub use threads::{Block, Lane};
pub use traffic::{Hit, Mark, Release, Traffic, Window};
pub use viewer::{Selection, Viewer};
