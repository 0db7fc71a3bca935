//! What stands in for the grid files where there is no disk.

use std::sync::Arc;

use anyhow::Result;

use super::{Grid, Purpose};

/// No grids.
#[derive(Default)]
pub struct Grids {}

impl Grids {
    pub(crate) fn of_environment() -> &'static Self {
        &Self {}
    }

    pub(crate) fn open(&self, _name: &str, _: Purpose) -> Result<Option<Arc<Grid>>> {
        Ok(None)
    }
}
