//! The native half of the Python package, `clod._native`.
//!
//! Options arrive as command-line flags and results leave as JSON or raw columns, so the package has no
//! second definition of either. Long calls let go of the interpreter, and listen for Ctrl-C.

mod columns;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use clap::FromArgMatches;
use clod::Usage;
use clod::build::{BuildOptions, Resources, cluster};
use clod::query::{Filters, Query};
use clod::serve::Server;
use clod::{Progress, source};
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use serde_json::json;

pyo3::create_exception!(clod, Error, PyException, "A job failed, or its input is bad.");

/// What gives the command exit status 2 is a `ValueError`, and the rest an [`Error`].
fn raise(error: anyhow::Error) -> PyErr {
    let message = format!("{error:#}");
    if Usage::caused(&error) { PyValueError::new_err(message) } else { Error::new_err(message) }
}

fn parse<T: clap::Args + FromArgMatches>(flags: Vec<OsString>) -> PyResult<T> {
    let command = T::augment_args(clap::Command::new("clod").no_binary_name(true));
    command.try_get_matches_from(flags).and_then(|matches| T::from_arg_matches(&matches)).map_err(|error| {
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default();
        PyValueError::new_err(cause.trim_start_matches("error: ").to_owned())
    })
}

/// Runs the `clod` command, and returns its exit status.
#[pyfunction]
fn main(python: Python, arguments: Vec<OsString>) -> u8 {
    python.detach(|| clod::cli::run(arguments))
}

/// Builds a site, and returns the report as JSON.
#[pyfunction]
fn build(python: Python, inputs: Vec<PathBuf>, site: PathBuf, flags: Vec<OsString>) -> PyResult<String> {
    let (options, progress) = (parse::<BuildOptions>(flags)?, &Progress::on_terminal());
    python.detach(|| {
        std::thread::scope(|scope| {
            let (sender, outcome) = mpsc::channel();
            scope.spawn(move || {
                sender.send(
                    source::find(&inputs)
                        .and_then(|inputs| clod::build::build(inputs, site, &options, progress)),
                )
            });
            loop {
                match outcome.recv_timeout(Duration::from_millis(100)) {
                    Ok(report) => return Ok(json!(report.map_err(raise)?).to_string()),
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|python| python.check_signals()).inspect_err(|_| progress.stop())?;
                    }
                    Err(RecvTimeoutError::Disconnected) => return Err(Error::new_err("the build crashed")),
                }
            }
        })
    })
}

/// Plans a build, and returns each stage's name and number of tasks.
#[pyfunction]
fn plan(
    python: Python,
    inputs: Vec<PathBuf>,
    site: PathBuf,
    flags: Vec<OsString>,
) -> PyResult<Vec<(String, usize)>> {
    let options: BuildOptions = parse(flags)?;
    let stages = python.detach(|| cluster::plan(source::find(&inputs)?, site, &options)).map_err(raise)?;
    Ok(stages.into_iter().map(|stage| (stage.name, stage.tasks)).collect())
}

/// Runs one task of a planned build, and returns the report as JSON: `null` but for the last task.
#[pyfunction]
fn run_task(
    python: Python,
    site: PathBuf,
    stage: &str,
    task: usize,
    flags: Vec<OsString>,
) -> PyResult<String> {
    let resources: Resources = parse(flags)?;
    let report = python.detach(|| cluster::run_task(site, stage, task, &resources)).map_err(raise)?;
    Ok(json!(report).to_string())
}

/// An opened site.
#[pyclass(frozen)]
struct Site(clod::Site);

impl Site {
    fn selection(&self, flags: Vec<OsString>) -> PyResult<Query> {
        parse::<Filters>(flags)?.query(self.0.manifest()).map_err(raise)
    }
}

#[pymethods]
impl Site {
    #[new]
    fn new(python: Python, address: PathBuf) -> PyResult<Self> {
        python.detach(|| clod::Site::open(address)).map(Self).map_err(raise)
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn info(&self, python: Python) -> PyResult<String> {
        python.detach(|| clod::cli::describe(&self.0)).map(|info| info.to_string()).map_err(raise)
    }

    fn count(&self, python: Python, flags: Vec<OsString>) -> PyResult<u64> {
        let query = self.selection(flags)?;
        python.detach(|| self.0.count(&query)).map_err(raise)
    }

    /// Each column's name, numpy type and bytes.
    fn query<'py>(
        &self,
        python: Python<'py>,
        flags: Vec<OsString>,
        names: Option<Vec<String>>,
    ) -> PyResult<Vec<(String, String, Bound<'py, PyByteArray>)>> {
        let mut query = self.selection(flags)?;
        query.columns = names;
        let mut columns = columns::wanted(self.0.manifest(), &query).map_err(|error| raise(error.into()))?;
        python.detach(|| {
            self.0.query(&query).try_for_each(|batch| {
                let batch = batch.map_err(raise)?;
                columns.iter_mut().for_each(|column| column.append(&batch));
                Python::attach(|python| python.check_signals())
            })
        })?;
        let hand_over = |column: columns::Array| {
            (column.name.clone(), column.numpy_type(), PyByteArray::new(python, &column.bytes))
        };
        Ok(columns.into_iter().map(hand_over).collect())
    }

    /// Serves the site until the process ends, since a notebook's frame outlives the cell that made it.
    fn serve(&self) -> PyResult<String> {
        let server = Server::of(&self.0, Some(0)).map_err(raise)?;
        Ok(Box::leak(Box::new(server)).url().to_owned())
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Error, Site, build, main, plan, run_task};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
