//! An opened site, and its points as raw columns.

use std::ffi::OsString;
use std::path::PathBuf;

use clod::Progress;
use clod::cli::SectionFlags;
use clod::query::{Filters, Stream};
use clod::serve::Server;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::columns::Table;
use crate::errors::raise;
use crate::flags::parse;
use crate::job::{self, Job, until_stopped};

#[pyclass(frozen)]
pub struct Site(pub clod::Site);

#[pymethods]
impl Site {
    #[new]
    fn new(python: Python, address: PathBuf) -> PyResult<Self> {
        job::run(python, Progress::hidden(), |_| clod::Site::open(address)).map(Self)
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn info(&self, python: Python) -> PyResult<String> {
        let site = self.0.clone();
        job::run(python, Progress::hidden(), move |_| Ok(clod::cli::describe(&site)?.to_string()))
    }

    fn count(&self, python: Python, flags: Vec<OsString>) -> PyResult<u64> {
        let (site, filters) = (self.0.clone(), parse::<Filters>(flags)?);
        job::run(python, Progress::hidden(), move |progress| {
            site.count(&until_stopped(filters.query(site.manifest())?, progress))
        })
    }

    /// Tables of `size` points, and then one of fewer, which may be empty.
    fn tables(
        &self,
        python: Python,
        flags: Vec<OsString>,
        names: Option<Vec<String>>,
        size: usize,
    ) -> PyResult<Tables> {
        let (site, filters) = (self.0.clone(), parse::<Filters>(flags)?);
        let (site, query, mut table) = job::run(python, Progress::hidden(), move |_| {
            let mut query = filters.query(site.manifest())?;
            query.columns = names;
            let table = Table::new(site.manifest(), &query)?;
            Ok((site, query, table))
        })?;
        let (mut stream, mut has_ended) = (None::<Stream<_>>, false);
        let job = Job::start(Progress::hidden(), move |progress| {
            if has_ended {
                return Ok(None);
            }
            let stream = stream.get_or_insert_with(|| site.query(&until_stopped(query.clone(), progress)));
            while table.points < size && !has_ended {
                match stream.next().filter(|_| !progress.is_stopped()) {
                    Some(batch) => table.append(&batch?),
                    None => has_ended = true,
                }
            }
            Ok(Some(table.take(size)))
        });
        job.map(Tables)
    }

    /// What `clod section --json` prints, and the notes.
    fn section(&self, python: Python, flags: Vec<OsString>) -> PyResult<(String, Vec<String>)> {
        let (site, flags) = (self.0.clone(), parse::<SectionFlags>(flags)?);
        job::run(python, Progress::hidden(), move |progress| {
            let mut notes = Vec::new();
            Ok((serde_json::to_string(&flags.write(&site, &mut notes, progress)?)?, notes))
        })
    }

    /// Serves the site until the process ends, since a notebook's frame outlives the cell that made it.
    fn serve(&self, python: Python) -> PyResult<String> {
        let site = self.0.clone();
        let server = job::run(python, Progress::hidden(), move |_| Server::of(&site, Some(0)))?;
        Ok(Box::leak(Box::new(server)).url().to_owned())
    }
}

/// A column's name, numpy type and bytes.
type RawColumn<'py> = (String, String, Bound<'py, PyByteArray>);

#[pyclass(frozen)]
pub struct Tables(Job<Table>);

#[pymethods]
impl Tables {
    /// The next table's number of points, and its columns.
    fn next<'py>(&self, python: Python<'py>) -> PyResult<(usize, Vec<RawColumn<'py>>)> {
        let table = self.0.next(python)?.ok_or_else(|| raise(anyhow::anyhow!("the query has ended")))?;
        let columns = table.arrays.into_iter().map(|array| {
            python.check_signals()?;
            Ok((array.name.clone(), array.numpy_type(), PyByteArray::new(python, &array.bytes)))
        });
        Ok((table.points, columns.collect::<PyResult<_>>()?))
    }
}
