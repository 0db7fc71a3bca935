//! Adds columns to the layers of a site: colour from images, noise, ground, height above it, and difference.
//!
//! Each step changes the site in one go, and changes no stored value. Run again, it redoes only what is stale.
//!
//! ```
#![doc = include_str!("example_site.txt")]
//! use clod::derive::{HeightOptions, height};
//! use clod::query::{Polytope, Query};
//! use clod::{Progress, Site};
//!
//! let mut options = HeightOptions::default();
//! options.common.layer = Some("2010".into());
//! let report = height("site", &options, &Progress::hidden())?;
//!
//! let on_the_ground = Query::default().within(Polytope::parse("classification == 2 and height_above_ground == 0")?);
//! assert!(Site::open("site")?.count(&on_the_ground)? >= report.points / 2);
//! assert_eq!(height("site", &options, &Progress::hidden())?.points, 0);
//! # anyhow::Ok(())
//! ```

pub use clod_builder::derive::*;
