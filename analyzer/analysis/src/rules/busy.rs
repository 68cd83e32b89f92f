//! What the rules about touching a busy buffer share: which drivers wait, and how bad that is.

use gltap_gl::buffer::Buffer;

use crate::alarm::Text;
use crate::drivers::{self, Behavior, Driver, Operation};
use crate::finding::Severity;
use crate::model::GpuUse;
use crate::rule::Cx;

/// An operation on a buffer that pending work uses.
pub(super) struct Busy<'a> {
    pub buffer: &'a Buffer,
    pub operation: Operation,
    pub by: GpuUse,
}

impl Busy<'_> {
    /// `usual` holds unless one driver was picked. Then a wait is a warning, and a copy at most a
    /// note.
    pub fn severity(&self, cx: &Cx<'_>, usual: Option<Severity>) -> Option<Severity> {
        let Some(driver) = cx.settings.driver else { return usual };
        match self.behavior(driver) {
            Behavior::Free => None,
            behavior if behavior.may_wait() => Some(Severity::Warning),
            _ => usual.map(|_| Severity::Note),
        }
    }

    /// Adds the pending work, and what each driver does about it.
    pub fn explain(&self, cx: &Cx<'_>, text: Text, object: &str) -> Text {
        let considered = Driver::ALL
            .iter()
            .filter(|driver| cx.settings.driver.is_none_or(|picked| picked == **driver));
        let drivers = considered.map(|&driver| (driver, self.behavior(driver))).collect();
        let did = format!("this {}, {}", self.by.describe(object), cx.ago(self.by.stamp.frame));
        let text = text.related(self.by.stamp.call, did).note(drivers::summary(&drivers));
        Text { drivers, ..text }
    }

    fn behavior(&self, driver: Driver) -> Behavior {
        driver.behavior(self.operation, self.by.writes, self.buffer)
    }
}
