//! Every file that clod writes for other programs, as bytes into a stream.
//!
//! Each format of points has a plan, made before the first point is read, that encodes a batch on any thread.
//! What is left for one thread is to append those bytes, and at the end to correct the header.

mod columns;
pub mod copc;
pub mod csv;
pub mod dxf;
pub mod geojson;
#[cfg(feature = "images")]
pub mod geotiff;
mod gltf;
pub mod las;
pub mod mesh;
pub mod ply;
#[cfg(feature = "images")]
pub mod png;
pub mod rounding;
#[cfg(feature = "images")]
pub mod section;
pub mod svg;
pub mod tiles3d;
pub mod tiling;

use std::io::{self, Read, Seek, Write};

/// An empty file, for what has to wait and may not fit in memory.
pub trait TempFile: Read + Write + Seek + Send {}

impl<T: Read + Write + Seek + Send> TempFile for T {}

/// Makes a [`TempFile`]. The caller knows where there is room.
pub type NewTempFile<'a> = &'a dyn Fn() -> io::Result<Box<dyn TempFile>>;

/// All that was written to a temporary file, to be read from the start.
fn rewound(file: io::BufWriter<Box<dyn TempFile>>) -> io::Result<Box<dyn TempFile>> {
    let mut file = file.into_inner().map_err(io::IntoInnerError::into_error)?;
    file.rewind()?;
    Ok(file)
}
