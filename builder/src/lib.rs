//! Builds clod sites from lidar files, and reads them back.

pub mod cli;
pub mod crs;
pub mod serve;
mod site;
pub mod source;
pub mod store;

pub use site::Site;
