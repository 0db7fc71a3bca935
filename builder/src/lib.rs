//! Builds clod sites from lidar files, and reads them back.

mod assets;
pub mod check;
pub mod cli;
pub mod crs;
pub mod demo;
pub mod serve;
mod site;
pub mod source;
pub mod store;

pub use site::Site;
