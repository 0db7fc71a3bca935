//! Builds clod sites from lidar files, and reads them back.
//!
//! [`build::build`] makes a site, and [`Site`] opens one for [`query`]. What this crate documents keeps working in
//! later releases, with the types of other clod crates that it hands out. The rest of those crates is plumbing.

pub mod build;
pub mod change;
pub mod check;
pub mod derive;
pub mod query;
pub mod section;
pub mod terrain;

#[cfg(feature = "cli")]
pub use clod_builder::cli;
pub use clod_builder::{
    Error, ErrorKind, Progress, PublishOptions, Published, Result, Site, Status, Usage, page, serve, source,
};

/// Writes the points of a query as 3D Tiles 1.1, for Cesium and other globes.
pub mod export {
    pub use clod_builder::export::{Placement, Tileset, tiles};
}

#[doc(hidden)]
pub mod crs {
    pub use clod_builder::crs::{Declared, Frame};
    pub use clod_builder::source::{Unified, unify};
}

/// What `build.rs` has gathered, for `library/src/viewer_files.rs`.
#[allow(unsafe_code, reason = "the name is ours, and both sides take its type from `clod-builder`")]
#[unsafe(export_name = concat!("clod_viewer_files_", env!("CARGO_PKG_VERSION")))]
fn viewer_files() -> clod_builder::ViewerFiles {
    include!(concat!(env!("OUT_DIR"), "/viewer_files.rs"))
}
