//! Shows how far a long job is, and lets it be stopped.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

/// The job was stopped, by its caller or because another of its threads failed.
#[derive(Debug, thiserror::Error)]
#[error("stopped before the end")]
pub(crate) struct Stopped;

/// The progress of one job.
pub struct Progress {
    bar: ProgressBar,
    reused: AtomicU64,
    stopped: AtomicBool,
}

impl Progress {
    /// Draws a bar on standard error, if that is a terminal.
    pub fn on_terminal() -> Self {
        let style = ProgressStyle::with_template("{msg:9} {wide_bar} {percent:>3}%  {eta} left");
        let bar = ProgressBar::new(1).with_style(style.expect("the template is valid"));
        Self { bar, ..Self::hidden() }
    }

    /// Shows nothing.
    pub fn hidden() -> Self {
        Self { bar: ProgressBar::hidden(), reused: 0.into(), stopped: false.into() }
    }

    /// Makes the job end soon with an error. Any thread may call this.
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    pub(crate) fn check(&self) -> Result<(), Stopped> {
        if self.stopped.load(Relaxed) { Err(Stopped) } else { Ok(()) }
    }

    /// Starts a phase of `total` units.
    pub(crate) fn begin(&self, phase: &'static str, total: u64) {
        self.bar.reset();
        self.bar.set_length(total);
        self.bar.set_message(phase);
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(200));
        }
    }

    pub(crate) fn advance(&self, units: u64) {
        self.bar.inc(units);
    }

    /// Counts units that an earlier run had done.
    pub(crate) fn reuse(&self, units: u64) {
        self.reused.fetch_add(units, Relaxed);
        self.advance(units);
    }

    pub(crate) fn has_reused(&self) -> bool {
        self.reused.load(Relaxed) > 0
    }

    /// Takes the bar off the screen.
    pub(crate) fn end(&self) {
        self.bar.finish_and_clear();
    }
}
