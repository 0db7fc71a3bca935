//! Builds a site from point files.

pub use clod_builder::building::*;
