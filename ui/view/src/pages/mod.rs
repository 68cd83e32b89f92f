//! The text about the selected finding, its rule, the selected call and the whole trace.

mod call;
mod finding;
mod markdown;
mod summary;

use gltap_analysis::RulePage;

use crate::Viewer;
use crate::command::Page;
use crate::job::Missing;
use crate::text::{Paragraph, Text, Tone};

impl Viewer {
    /// A page as it is now, or why there is none.
    pub fn page(&self, page: Page) -> Result<Vec<Paragraph>, Missing> {
        match page {
            Page::Finding => Ok(finding::page(self, self.finding()?)),
            Page::Rule => {
                let rule = &self.finding()?.rule;
                let text =
                    RulePage::find(rule).map(|page| page.text().to_string()).unwrap_or_default();
                let title = Paragraph::Heading(Text::new(Tone::Strong, rule), Text::default());
                Ok([title].into_iter().chain(markdown::paragraphs(&text)).collect())
            }
            Page::Call => Ok(call::page(self, self.moment()?)),
            Page::Summary => Ok(summary::page(self, self.index()?)),
        }
    }
}
