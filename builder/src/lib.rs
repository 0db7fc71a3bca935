//! Builds clod sites from lidar files, and reads them back.
//!
//! [`build::build`] makes a site, and [`Site`] opens one for [`query`]. What this crate documents keeps working in
//! later releases, with the types of other clod crates that it hands out. The rest of those crates is plumbing.

#[doc(hidden)]
pub use clod_builder::crs;
pub use clod_builder::{
    Progress, PublishOptions, Published, Site, Usage, building as build, cli, export, page, query, serve,
    source,
};

/// What `build.rs` has gathered, for `library/src/viewer_files.rs`.
#[allow(unsafe_code, reason = "the name is ours, and both sides take its type from `clod-builder`")]
#[unsafe(export_name = concat!("clod_viewer_files_", env!("CARGO_PKG_VERSION")))]
fn viewer_files() -> clod_builder::ViewerFiles {
    include!(concat!(env!("OUT_DIR"), "/viewer_files.rs"))
}
