//! The bar that shows on a terminal how far slow work has come.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Gets the steps done, and of how many. It is cheap to call, and clears its line when dropped.
pub fn bar(activity: &'static str) -> impl FnMut(u64, u64) + use<> {
    let style = ProgressStyle::with_template("gltap: {prefix} {wide_bar} {percent:>3}%");
    let bar = ProgressBar::no_length()
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_prefix(activity)
        .with_finish(ProgressFinish::AndClear);
    let mut shown = 0;
    move |done, total| {
        if done.abs_diff(shown) > total / 1024 {
            shown = done;
            bar.update(|state| {
                state.set_len(total);
                state.set_pos(done);
            });
        }
    }
}
