//! From the text of a manifest to a dataset. A module that includes this one may know more formats than the site.

use std::sync::{Arc, OnceLock};

use clod_core::dataset::{Dataset, site};
use clod_core::format::{Error, Manifest};

use crate::failure::Failure;

type Open = fn(&str) -> Result<Arc<dyn Dataset>, Error>;

static OPEN: OnceLock<Open> = OnceLock::new();

/// Has engines and workers open all manifests in that way. Only the first call counts.
pub fn open_datasets_with(open: Open) {
    OPEN.get_or_init(|| open);
}

pub fn open(manifest: &str) -> Result<Arc<dyn Dataset>, Failure> {
    Ok(OPEN.get().map_or_else(|| Manifest::parse(manifest.as_bytes()).map(site), |open| open(manifest))?)
}
