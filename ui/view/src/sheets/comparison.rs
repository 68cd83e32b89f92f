//! The list of what changed since an older trace.

use crate::Viewer;
use crate::job::Missing;
use crate::sheet::{Column, Sheet, Table};

pub(super) fn comparison(viewer: &Viewer) -> Result<Sheet<'_>, Missing> {
    viewer
        .jobs
        .comparison
        .asked()
        .ok_or(Missing::because("Choose an older trace to see what has changed since."))?;
    let comparison = viewer.jobs.comparison.current()?;
    Table::new(comparison.rows.len(), |place| comparison.rows.get(place))
        .column(Column::code("What", 24).up_to(64), |row| row[0].clone())
        .column(Column::numbers("Old", 10).up_to(19), |row| row[1].clone())
        .column(Column::numbers("New", 10).up_to(19), |row| row[2].clone())
        .column(Column::numbers("Change", 8), |row| row[3].clone())
        .target(|row| row[0].link)
        .sheet(0, comparison.caption.clone(), "")
}
