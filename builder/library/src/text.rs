//! Text files, and numbers in messages.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, ensure};
pub(crate) use clod_formats::read::decode;
use indicatif::HumanCount;

/// Enough for the most vertices that a shape may have, written out generously.
const LARGEST_FILE: u64 = 128 << 20;

/// Such as `1 point` or `2,500 points`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// The text of a whole file. The caller names the file in an error.
pub(crate) fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let length = File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
    ensure!(length as u64 <= LARGEST_FILE, "the file is over the limit of {} MiB", LARGEST_FILE >> 20);
    Ok(decode(&bytes))
}
