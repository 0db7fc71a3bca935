//! Builds clod sites from lidar files, and reads them back. Programs should depend on `clod`, which adds the
//! viewer's files and says which of these names are kept in later releases.

#![deny(clippy::print_stderr, clippy::print_stdout)]
#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_imports, reason = "some of it serves only the command")
)]

pub mod building;
pub mod change;
pub mod check;
#[cfg(feature = "cli")]
pub mod cli;
#[cfg(feature = "cli")]
mod config;
#[doc(hidden)]
pub mod crs;
#[cfg(feature = "cli")]
mod demo;
pub mod derive;
mod error;
pub mod export;
mod flag_values;
#[cfg(feature = "cli")]
mod flags;
mod measured_points;
mod output;
pub mod page;
mod placement;
mod progress;
mod publish;
pub mod query;
mod scratch;
pub mod section;
pub mod serve;
mod shape;
mod site;
pub mod source;
mod store;
pub mod terrain;
mod text;
mod viewer_files;

pub use error::{Error, ErrorKind, Result, Usage};
pub use progress::{Progress, Status};
pub use publish::{PublishOptions, Published};
pub use site::Site;
pub use viewer_files::ViewerFiles;
