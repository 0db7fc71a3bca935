//! What the builder and the viewer share: cLoD, the site format, and the choice of slices for a view or a
//! query. Nothing here touches a file, the network or a GPU, so all of it builds for native and for wasm.
//!
//! This crate is clod's plumbing, and changes with it. Programs should depend on `clod`.

pub mod cell;
pub mod colour;
pub mod crs;
pub mod dataset;
pub mod derived;
pub mod fetch;
pub mod format;
pub mod geojson;
pub mod global_grid;
pub mod gps_time;
mod invalid;
pub mod lod;
pub mod parallel;
pub mod points;
pub mod query;
pub mod record;
pub mod region;
pub mod section;
pub mod space;
pub mod statistics;
pub mod terrain;
pub mod tree;
pub mod view;
