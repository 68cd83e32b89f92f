//! What an analysis assumes about the GPU.

use crate::drivers::Driver;

/// The assumptions of an analysis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// The one family of drivers to judge stalls by. Without one, all are considered.
    pub driver: Option<Driver>,
    /// Unless a wait proves otherwise, the work of frame N is pending through frame N plus this.
    pub frames_in_flight: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { driver: None, frames_in_flight: 3 }
    }
}
