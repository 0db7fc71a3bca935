//! The native half of the Python package, `clod._native`.
//!
//! Options arrive as command-line flags and results leave as JSON or raw arrays, so the package has no second
//! definition of either. Every call that reads or writes is a [`job`], which Ctrl-C interrupts.

mod build;
mod columns;
mod derive;
mod errors;
mod flags;
mod job;
#[path = "../../builder/src/math.rs"]
mod math;
mod site;
mod terrain;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `clod` command, and returns its exit status.
#[pyfunction]
fn main(python: Python, arguments: Vec<OsString>) -> u8 {
    python.detach(|| clod::cli::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::build::{build, plan, run_task};
    #[pymodule_export]
    use super::errors::{
        DamagedInputError, DamagedSiteError, Error, InputChangedError, NoSiteError, StorageError,
    };
    #[pymodule_export]
    use super::{derive::derive, main, site::Site, site::Tables, terrain::Terrain};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
