//! The steps of `clod derive`. Reports leave as JSON.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, FromArgMatches};
use clod::Progress;
use clod::derive::{self as steps, Report};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::json;

use crate::build::write_to;
use crate::flags::parse;

#[pyfunction]
pub fn derive(python: Python, step: &str, site: PathBuf, flags: Vec<OsString>) -> PyResult<String> {
    match step {
        "color" => run(python, steps::color, site, flags),
        "noise" => run(python, steps::noise, site, flags),
        "ground" => run(python, steps::ground, site, flags),
        "height" => run(python, steps::height, site, flags),
        "difference" => run(python, steps::difference, site, flags),
        _ => Err(PyValueError::new_err(format!("there is no step {step}"))),
    }
}

fn run<Options: Args + FromArgMatches + Send + 'static>(
    python: Python,
    step: fn(PathBuf, &Options, &Progress) -> clod::Result<Report>,
    site: PathBuf,
    flags: Vec<OsString>,
) -> PyResult<String> {
    let options = parse(flags)?;
    write_to(python, site, Progress::on_terminal(), move |site, progress| {
        Ok(json!(step(site.into(), &options, progress)?).to_string())
    })
}
