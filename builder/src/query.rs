//! Queries a site: open it, say what you want, and iterate over batches of columns.
//!
//! ```no_run
//! use clod::Site;
//! use clod::query::{Polygon, Polytope, Query};
//!
//! let site = Site::open("https://example.org/delft")?;
//! let roofs = Query::default()
//!     .within(Polygon::parse("POLYGON ((84900 447500, 85000 447500, 85000 447600))")?)
//!     .within(Polytope::parse("classification == 6 and z > 10")?)
//!     .with_columns(["intensity"]);
//! for batch in site.query(&roofs) {
//!     let batch = batch?;
//!     let intensity = batch.values("intensity").unwrap_or_default();
//!     for ([x, y, z], intensity) in batch.points.positions.iter().zip(intensity) {
//!         println!("{x} {y} {z} {intensity}");
//!     }
//! }
//! # anyhow::Ok(())
//! ```

pub use clod_builder::export::{Export, Exported, Format, Split};
pub use clod_builder::query::*;
