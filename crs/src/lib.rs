//! Coordinate reference systems: reading them, comparing them and converting between them.
//!
//! Well-known text, GeoTIFF keys, EPSG codes and PROJ strings all become a [`System`]: a datum, a projection,
//! units and heights. Systems are compared by what they mean, since tiles of one survey often spell theirs
//! differently. A [`Transform`] takes the best of EPSG's transformations for one place, and says which.
//!
//! All is pure Rust with the database inside, so clod stays one file. Only [`Grids`] are read from the disk.
//! This crate is plumbing of `clod`, and makes no promise to other programs.

mod datum;
mod declared;
mod ellipsoid;
mod epsg;
mod frame;
mod geotiff;
mod globe;
mod grid;
mod helmert;
mod lengths;
mod methods;
mod projection;
mod system;
mod transform;
mod vertical;

use clod_core::crs::{unit, wkt};

pub use self::ellipsoid::Ellipsoid;
pub use self::frame::Frame;
pub use self::geotiff::GeoKeys;
pub use self::globe::Globe;
pub use self::grid::Grids;
pub use self::system::System;
pub use self::transform::Transform;
