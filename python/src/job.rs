//! Runs each call on a thread of its own, so that the caller's thread can listen for Ctrl-C.
//!
//! A request to a host that stalls cannot be broken off. So a job that is interrupted is told to stop and, after a
//! moment, left to end by itself. Its thread never touches the interpreter, and may outlive it.

use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use anyhow::Result;
use clod::Progress;
use clod::query::{Extent, Query, Region, Relation, Sample};
use clod_core::parallel::lock;
use pyo3::prelude::*;

use crate::errors::{Error, raise};

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// Enough for a job that is not stalled to tidy up, before a script that was interrupted exits.
const TIME_TO_STOP: Duration = Duration::from_millis(500);

/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Work that yields results one by one, and is at most one ahead. Dropping it stops it.
pub struct Job<T> {
    results: Mutex<Receiver<Result<Option<T>>>>,
    progress: Arc<Progress>,
}

impl<T: Send + 'static> Job<T> {
    /// `next` is called until it fails or has no more.
    pub fn start(
        progress: Progress,
        mut next: impl FnMut(&Arc<Progress>) -> Result<Option<T>> + Send + 'static,
    ) -> PyResult<Self> {
        let ((sender, results), progress) = (sync_channel(0), Arc::new(progress));
        let shared = progress.clone();
        thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            loop {
                let result = next(&shared);
                let is_last = !matches!(result, Ok(Some(_)));
                if sender.send(result).is_err() || is_last {
                    break;
                }
            }
        })?;
        Ok(Self { results: results.into(), progress })
    }

    /// Lets other Python threads run meanwhile. It must not be called after the end or an error.
    pub fn next(&self, python: Python) -> PyResult<Option<T>> {
        let wait = |time| python.detach(|| lock(&self.results).recv_timeout(time));
        loop {
            match wait(BETWEEN_LOOKS) {
                Ok(result) => return result.map_err(raise),
                Err(RecvTimeoutError::Disconnected) => return Err(Error::new_err("the job crashed")),
                Err(RecvTimeoutError::Timeout) => python.check_signals().inspect_err(|_| {
                    self.progress.stop();
                    drop(wait(TIME_TO_STOP));
                })?,
            }
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.progress.stop();
    }
}

/// Does some work that has one result.
pub fn run<T: Send + 'static>(
    python: Python,
    progress: Progress,
    work: impl FnOnce(&Arc<Progress>) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let mut work = Some(work);
    let job = Job::start(progress, move |progress| work.take().map(|work| work(progress)).transpose())?;
    Ok(job.next(python)?.expect("the first result is that of the work"))
}

/// The same query, except that no point is left once the job is stopped, so that its reading ends.
pub fn until_stopped(query: Query, progress: &Arc<Progress>) -> Query {
    // Such a query is counted from the index alone, and each of its slices is a chance to stop.
    if query.filter.is_everything() { query } else { query.within(UntilStopped(progress.clone())) }
}

struct UntilStopped(Arc<Progress>);

impl std::fmt::Debug for UntilStopped {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("UntilStopped")
    }
}

impl Region for UntilStopped {
    fn relate(&self, _: &Extent) -> Relation {
        if self.0.is_stopped() { Relation::Outside } else { Relation::Inside }
    }

    fn sift(&self, _: &Sample, _: &mut [bool]) {}
}
