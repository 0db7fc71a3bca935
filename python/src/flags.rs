//! Options arrive as command-line flags, so the package has no second parser for them.

use std::ffi::OsString;

use clap::Args;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub fn parse<T: Args>(flags: Vec<OsString>) -> PyResult<T> {
    clod::cli::parse_flags(flags).map_err(PyValueError::new_err)
}
