//! JSON as people's editors save it.

use anyhow::Result;
use serde::Deserialize;

use crate::read::damaged;

/// The value in a file, which may start with a byte order mark.
pub fn json<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)).map_err(damaged)
}
