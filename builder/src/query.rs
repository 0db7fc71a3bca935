//! Queries a site: open it, say what you want, and iterate over batches of columns or [`Export`] them.
//!
//! ```
//! use clod::Site;
//! use clod::query::{Export, Polygon, Polytope, Query};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (address, file) = (folder.path().join("site"), folder.path().join("roofs.copc.laz"));
//! # let text = "x y z classification intensity\n2 1 12 6 70\n3 1 4 6 80\n3 2 15 5 90\n1 8 12 6 60\n";
//! # let scan = clod::source::Input::in_memory("scan.txt", text.into());
//! # clod::build::build(vec![scan], &address, &Default::default(), &clod::Progress::hidden())?;
//! let site = Site::open(&address)?;
//! let roofs = Query::default()
//!     .within(Polygon::parse("POLYGON ((0 0, 10 0, 10 10))")?)
//!     .within(Polytope::parse("classification == 6 and z > 10")?)
//!     .with_columns(["intensity"]);
//!
//! let mut found = Vec::new();
//! for batch in site.query(&roofs) {
//!     let batch = batch?;
//!     found.extend(batch.points.positions.iter().copied().zip(batch.values("intensity").unwrap_or_default()));
//! }
//! assert_eq!(found, [([2.0, 1.0, 12.0], 70.0)]);
//!
//! let done = Export::to(&file, None, None)?.run(&site, &roofs, |_| {})?;
//! assert_eq!((done.points, done.files), (1, vec![file]));
//! # clod::Result::<()>::Ok(())
//! ```

pub use clod_builder::export::{Export, Exported, Format, Split};
pub use clod_builder::query::*;
