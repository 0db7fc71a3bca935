//! Builds clod sites from lidar files, and reads them back.

mod assets;
pub mod build;
mod change;
mod check;
pub mod cli;
mod colour;
pub mod crs;
mod demo;
pub mod export;
mod globe;
mod gltf;
pub mod page;
mod progress;
pub mod query;
pub mod serve;
mod site;
pub mod source;
pub mod store;
mod terrain;
mod usage;

pub use progress::Progress;
pub use site::{Published, Site};
pub use usage::Usage;
