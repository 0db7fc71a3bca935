//! Building, in one piece or as the tasks of a cluster. Reports leave as JSON.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use anyhow::{Result, ensure};
use clod::build::{BuildOptions, Resources, cluster};
use clod::{Progress, source};
use clod_core::parallel::lock;
use pyo3::prelude::*;
use serde_json::json;

use crate::flags::parse;
use crate::job;

/// The jobs that write to a site. Each one's progress lives as long as its thread.
static WRITERS: Mutex<Vec<(PathBuf, Weak<Progress>)>> = Mutex::new(Vec::new());

/// Runs a job once those that were interrupted on the same site have ended, since they may still hold its lock.
pub fn write_to<T: Send + 'static>(
    python: Python,
    site: PathBuf,
    progress: Progress,
    work: impl FnOnce(&Path, &Progress) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    job::run(python, progress, move |progress| {
        let writers = || lock(&WRITERS);
        let place = std::path::absolute(&site).unwrap_or_else(|_| site.clone());
        let is_ending = |(other, job): &(PathBuf, Weak<Progress>)| {
            *other == place && job.upgrade().is_some_and(|job| job.is_stopped())
        };
        while writers().iter().any(is_ending) {
            ensure!(!progress.is_stopped(), "stopped before the start");
            std::thread::sleep(Duration::from_millis(10));
        }
        writers().retain(|(_, job)| job.strong_count() > 0);
        writers().push((place, Arc::downgrade(progress)));
        work(&site, progress)
    })
}

#[pyfunction]
pub fn build(python: Python, inputs: Vec<PathBuf>, site: PathBuf, flags: Vec<OsString>) -> PyResult<String> {
    let options: BuildOptions = parse(flags)?;
    write_to(python, site, Progress::on_terminal(), move |site, progress| {
        Ok(json!(clod::build::build(source::find(&inputs)?, site, &options, progress)?).to_string())
    })
}

/// Returns each stage's name and number of tasks.
#[pyfunction]
pub fn plan(
    python: Python,
    inputs: Vec<PathBuf>,
    site: PathBuf,
    flags: Vec<OsString>,
) -> PyResult<Vec<(String, usize)>> {
    let options: BuildOptions = parse(flags)?;
    write_to(python, site, Progress::hidden(), move |site, progress| {
        let stages = cluster::plan_with(source::find(&inputs)?, site, &options, progress)?;
        Ok(stages.into_iter().map(|stage| (stage.name, stage.tasks)).collect())
    })
}

/// The report is `null` but for the last task.
#[pyfunction]
pub fn run_task(
    python: Python,
    site: PathBuf,
    stage: String,
    task: usize,
    flags: Vec<OsString>,
) -> PyResult<String> {
    let resources: Resources = parse(flags)?;
    write_to(python, site, Progress::hidden(), move |site, progress| {
        Ok(json!(cluster::run_task_with(site, &stage, task, &resources, progress)?).to_string())
    })
}
