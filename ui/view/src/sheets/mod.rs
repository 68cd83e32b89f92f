//! The columns and rows of each list.

mod buffers;
mod bytes;
mod calls;
mod comparison;
mod overview;
mod profile;
mod state;

use crate::Viewer;
use crate::command::List;
use crate::job::Missing;
use crate::sheet::Sheet;

impl Viewer {
    /// A list as it is now, or why it has no rows.
    pub fn sheet(&self, list: List) -> Result<Sheet<'_>, Missing> {
        let mut sheet = match list {
            List::Findings => overview::findings(self),
            List::Frames => overview::frames(self),
            List::Calls => calls::calls(self),
            List::State => state::state(self),
            List::Source => state::source(self),
            List::Buffers => buffers::buffers(self),
            List::History => buffers::history(self),
            List::Bytes => bytes::bytes(self),
            List::Profile(breakdown) => profile::profile(self, breakdown),
            List::Comparison => comparison::comparison(self),
        }?;
        sheet.cursor = self.cursors.get(&list).copied().unwrap_or(sheet.cursor);
        Ok(sheet.arranged(self.orders.get(&list)))
    }
}

/// The width of the longest of some texts, within reason.
fn widest(texts: impl Iterator<Item = impl ToString>) -> usize {
    texts.take(500).map(|text| text.to_string().chars().count()).max().unwrap_or(0).min(44)
}
