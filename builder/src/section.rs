//! Draws floor plans, sections and series of cross-sections to scale, with [`Site::write_section`](crate::Site::write_section).
//!
//! ```
#![doc = include_str!("example_site.txt")]
//! use clod::query::Query;
//! use clod::section::{Cut, SectionOptions};
//! use clod::{Progress, Site};
//!
//! // In 2010, the ground is a ramp of 10 × 10 m with a point every metre.
//! let (site, mut query, mut notes) = (Site::open("site")?, Query::default(), Vec::new());
//! query.layer = Some("2010".into());
//! let road = Cut::Series { line: vec![[5.0, 0.0], [5.0, 10.0]], every: 5.0, width: 4.0 };
//! let options = SectionOptions::new(road, 0.2);
//!
//! let written = site.write_section("road.dxf", &query, &options, &mut notes, &Progress::hidden())?;
//! assert_eq!((written.stations[1].left, written.stations[1].points), ([3.0, 5.0], 5));
//! assert_eq!(written.files[2].to_str(), Some("road-0010.dxf"));
//! # anyhow::Ok(())
//! ```

pub use clod_builder::section::*;
