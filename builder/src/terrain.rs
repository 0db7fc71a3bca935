//! Asks the Delaunay surface of a site's points for heights, profiles, rasters, contours, meshes and volumes.
//!
//! Coordinates are in the site's CRS. Distances, areas and volumes are in metres, and angles in degrees.
//!
//! ```
#![doc = include_str!("example_site.txt")]
//! use clod::query::{Polytope, Query};
//! use clod::terrain::{Base, RasterOptions, Shading, Terrain, TerrainOptions};
//! use clod::{Progress, Site};
//!
//! // In 2010, the ground is a ramp of 10 × 10 m that rises 5 m to the east.
//! let (site, progress) = (Site::open("site")?, Progress::hidden());
//! let mut ground = Query::default().within(Polytope::parse("classification == 2")?);
//! ground.layer = Some("2010".into());
//! let terrain = Terrain::open(&site, &ground, &TerrainOptions::default())?;
//!
//! let heights = terrain.heights(&[[4.5, 3.0], [99.0, 3.0]], &progress)?;
//! assert_eq!(heights[0].as_ref().map(|it| (it.z, it.aspect)), Some((2.25, Some(270.0))));
//! assert_eq!(heights[1], None);
//!
//! let mut options = RasterOptions::default();
//! options.resolution = 5.0;
//! assert_eq!(terrain.raster(&options, &progress)?.values, [1.25, 3.75, 1.25, 3.75]);
//! terrain.write_raster("ground.tif", &options, &progress)?;
//! options.shading = Shading::Surface;
//! assert_eq!(terrain.raster(&options, &progress)?.values, [2.0, 4.5, 2.0, 4.5]);
//!
//! let volume = terrain.volume(None, Base::Level(0.0), &progress)?;
//! assert_eq!((volume.cut.round(), volume.area.round()), (250.0, 100.0));
//! # anyhow::Ok(())
//! ```

pub use clod_builder::terrain::*;
