//! Finds what is wrong with a site, or with the host that serves it.
//!
//! ```
#![doc = include_str!("example_site.txt")]
//! use clod::check::{self, Verdict};
//! use clod::{Progress, Site};
//!
//! let worst = || -> clod::Result<_> {
//!     let findings = check::content(&Site::open("site")?, &Progress::hidden())?;
//!     Ok(findings.iter().map(|finding| finding.verdict).max())
//! };
//! assert_eq!(worst()?, Some(Verdict::Good));
//! std::fs::remove_dir_all("site/packs")?;
//! assert_eq!(worst()?, Some(Verdict::Fault));
//! # anyhow::Ok(())
//! ```

pub use clod_builder::check::*;
