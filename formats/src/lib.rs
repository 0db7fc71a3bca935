//! Other programs' bytes, in and out. Nothing here opens a file or the network, or knows what a CRS means, so all of
//! it builds for wasm too.
//!
//! This crate is plumbing of `clod`, and makes no promise to other programs.

#[cfg(feature = "drawings")]
pub mod dxf;
#[cfg(feature = "foreign")]
pub mod foreign;
#[cfg(feature = "orthophotos")]
pub mod image;
pub mod las;
#[cfg(any(feature = "read", feature = "foreign"))]
pub mod read;
pub mod write;
