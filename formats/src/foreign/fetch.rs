//! One read from a host, which takes them in lists.

use std::ops::Range;

use anyhow::Result;
use clod_core::fetch::FileRange;
use clod_core::query::Host;

/// Some bytes of a file, or all of it.
pub async fn read(host: &impl Host, path: &str, bytes: Option<Range<u64>>) -> Result<Vec<u8>> {
    Ok(host.read(&[FileRange { path: path.into(), bytes }]).await?.pop().unwrap_or_default())
}
