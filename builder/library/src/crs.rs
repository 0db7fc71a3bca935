//! A CRS as an option names it. The systems themselves and their arithmetic are `clod-crs`.

use std::path::Path;

use anyhow::{Context, Result};
pub use clod_core::crs::Declared;
pub use clod_crs::Frame;
pub(crate) use clod_crs::{Grids, System, Transform};

use crate::text;

/// The value of an option, which may also be the path of a `.prj` or `.wkt` file.
pub(crate) fn option(flag: &str, value: &str) -> Result<System> {
    read_option(flag, value).map(|(system, _)| system)
}

/// The text that the value of an option stands for, once it is known to be a CRS.
pub(crate) fn definition(flag: &str, value: &str) -> Result<String> {
    read_option(flag, value).map(|(_, definition)| definition)
}

fn read_option(flag: &str, value: &str) -> Result<(System, String)> {
    let is_file = Path::new(value).metadata().is_ok_and(|file| file.is_file() && file.len() < 1 << 20);
    let read = || {
        let definition = if is_file { text::read(value.as_ref())? } else { value.into() };
        System::parse(&definition).map(|system| (system, definition))
    };
    read().with_context(|| format!("{flag} {value:.60} is not a CRS"))
}
