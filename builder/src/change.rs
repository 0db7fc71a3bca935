//! Compares the height and density of two layers, cell by cell.
//!
//! ```
#![doc = include_str!("example_site.txt")]
//! use clod::change::{Change, ChangeOptions, Grid, Scale};
//! use clod::query::Query;
//! use clod::{Progress, Site};
//!
//! // By 2023, all has risen by 2 m.
//! let options = ChangeOptions::new("2010", "2023", Grid::Squares(4.0));
//! let change = Change::measure(&Site::open("site")?, &Query::default(), &options, &Progress::hidden())?;
//! let first = change.cells().next().unwrap();
//! assert_eq!((first.centre, first.heights, first.counts), ([2.0, 2.0], [0.75, 2.75], [16, 16]));
//!
//! change.write_map(std::fs::File::create("change.png")?, &Scale::of_height(&change))?;
//! # anyhow::Ok(())
//! ```

pub use clod_builder::change::*;
