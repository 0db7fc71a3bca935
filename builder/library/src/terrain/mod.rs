//! The Delaunay surface of a site's points, and the answers and files that are made from it.
//!
//! The geometry is in [`clod_core::terrain`]. This module adds threads, files and the site's CRS.

mod contours;
mod ground;
mod heights;
mod hull;
mod mesh;
mod outlines;
mod painter;
mod profile;
mod raster;
mod shapes;
mod surface;
mod volume;

pub use clod_core::terrain::{Boundary, Contour, Shading, Station};

pub use self::contours::{ContourOptions, LineFormat};
pub use self::heights::Height;
pub use self::hull::Hull;
pub use self::mesh::{Mesh, MeshStatistics};
#[cfg(feature = "cli")]
pub(crate) use self::outlines::Outlines;
pub use self::outlines::{Outline, read_outlines};
pub use self::profile::Profile;
pub use self::raster::{Raster, RasterOptions, RasterSummary};
pub use self::shapes::{read_boundary, read_line, read_places};
pub use self::surface::{Terrain, TerrainOptions};
pub use self::volume::{Base, Volume};
