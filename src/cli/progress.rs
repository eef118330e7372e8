//! The progress bar of long jobs.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar with the time left. It draws on standard error, and only if that is a terminal.
pub(super) fn bar(message: &str, length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left")
        .expect("the template is valid");
    ProgressBar::new(length)
        .with_style(style)
        .with_message(message.to_owned())
        .with_finish(ProgressFinish::AndClear)
}

/// The same for a job of unknown length.
pub(super) fn counter(message: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {spinner} {pos}, {per_sec}")
        .expect("the template is valid");
    let counter = bar(message, 0).with_style(style);
    counter.unset_length();
    counter
}

/// The same for one step whose progress cannot be told.
pub(super) fn spinner(message: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {spinner} {elapsed}");
    let spinner = bar(message, 0).with_style(style.expect("the template is valid"));
    spinner.enable_steady_tick(Duration::from_millis(100));
    spinner
}
