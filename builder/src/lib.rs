//! Builds clod sites from lidar files, and reads them back.

pub mod cli;
pub mod crs;
pub mod serve;
pub mod source;
pub mod store;
