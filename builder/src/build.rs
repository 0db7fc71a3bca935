//! Builds a site from point files.
//!
//! ```
//! use clod::build::{BuildOptions, build};
//! use clod::{Progress, Status};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (scan, site) = (folder.path().join("scan.xyz"), folder.path().join("site"));
//! std::fs::write(&scan, "x y z\n0 0 1\n1 0 2\n0 1 3\n")?;
//! let (sender, heard) = std::sync::mpsc::channel();
//! let progress = Progress::with_callback(move |status: Status| _ = sender.send(status));
//!
//! let report = build(clod::source::find(&[scan])?, &site, &BuildOptions::default(), &progress)?;
//! assert_eq!(report.points, 3);
//! let last = heard.try_iter().last().unwrap();
//! assert_eq!((last.phase, last.done, last.total), ("Building", 3, 3));
//! # clod::Result::<()>::Ok(())
//! ```

pub use clod_builder::building::*;
