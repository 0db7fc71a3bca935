//! Shows how far a long job is, and lets it be stopped.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use clod_core::parallel::lock;
use indicatif::{ProgressBar, ProgressStyle};

use crate::error::Stopped;

/// How far a job is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// A word for people, such as `Reading` or `Building`. A job has one or more phases.
    pub phase: &'static str,
    /// The units of this phase that are done, which are mostly points.
    pub done: u64,
    /// The units that this phase is expected to have. It may end with fewer.
    pub total: u64,
}

type Callback = Box<dyn FnMut(Status) + Send>;

/// The progress of one job.
pub struct Progress {
    bar: ProgressBar,
    /// With the last status that it heard.
    callback: Option<Mutex<(Callback, Status)>>,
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

    /// Tells `callback` of each step. It is called on the job's threads, one at a time, and holds them up.
    pub fn with_callback(callback: impl FnMut(Status) + Send + 'static) -> Self {
        Self { callback: Some(Mutex::new((Box::new(callback), Status::default()))), ..Self::hidden() }
    }

    /// Shows nothing.
    pub fn hidden() -> Self {
        Self { bar: ProgressBar::hidden(), callback: None, reused: 0.into(), stopped: false.into() }
    }

    /// Makes the job end soon with an error. Any thread may call this.
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
        self.end();
    }

    /// Whether [`stop`](Self::stop) has been called, by the caller or because the job failed.
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    pub(crate) fn check(&self) -> Result<(), Stopped> {
        if self.is_stopped() { Err(Stopped) } else { Ok(()) }
    }

    /// Starts a phase of `total` units.
    pub(crate) fn begin(&self, phase: &'static str, total: u64) {
        self.report(|_| Status { phase, done: 0, total });
        self.bar.reset();
        self.bar.set_length(total);
        self.bar.set_message(phase);
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(200));
        }
    }

    pub(crate) fn advance(&self, units: u64) {
        self.bar.inc(units);
        // A header may promise fewer points than its file has.
        self.report(|last| Status {
            done: last.done + units,
            total: last.total.max(last.done + units),
            ..last
        });
    }

    fn report(&self, next: impl FnOnce(Status) -> Status) {
        if let Some(callback) = &self.callback {
            let (callback, status) = &mut *lock(callback);
            *status = next(*status);
            callback(*status);
        }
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
