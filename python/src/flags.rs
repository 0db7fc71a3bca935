//! Options arrive as command-line flags, so the package has no second parser for them.

use std::ffi::OsString;

use clap::{Args, Command, FromArgMatches};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub fn parse<T: Args + FromArgMatches>(flags: Vec<OsString>) -> PyResult<T> {
    let command = T::augment_args(Command::new("clod").no_binary_name(true));
    command.try_get_matches_from(flags).and_then(|matches| T::from_arg_matches(&matches)).map_err(|error| {
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default();
        PyValueError::new_err(cause.trim_start_matches("error: ").to_owned())
    })
}
