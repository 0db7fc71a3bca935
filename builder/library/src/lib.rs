//! Builds clod sites from lidar files, and reads them back. Programs should depend on `clod`, which adds the
//! viewer's files and says which of these names are kept in later releases.

#![deny(clippy::print_stderr, clippy::print_stdout)]

/// Prints a line on standard error. Unlike `eprintln!`, it does not panic when no one is listening.
macro_rules! say {
    ($($words:tt)+) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stderr(), $($words)+);
    }};
}

pub mod building;
mod change;
mod check;
pub mod cli;
mod colour;
#[doc(hidden)]
pub mod crs;
mod demo;
mod error;
pub mod export;
mod numbers;
mod output;
pub mod page;
mod progress;
mod publish;
pub mod query;
mod scratch;
pub mod serve;
mod shape;
mod site;
pub mod source;
mod store;
mod terrain;
mod text;
mod viewer_files;

pub use error::{Error, ErrorKind, Result, Usage};
pub use progress::{Progress, Status};
pub use publish::{PublishOptions, Published};
pub use site::Site;
pub use viewer_files::ViewerFiles;
