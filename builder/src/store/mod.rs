//! Where the files of a site live: a folder, a web host or a bucket.

mod folder;

use std::fmt::Display;
use std::ops::Range;

use anyhow::Result;

pub use folder::Folder;

/// A set of files with `/`-separated relative paths. Its `Display` is its address, for messages.
pub trait Store: Display + Send + Sync {
    /// A whole file, or `None` if there is none at that path.
    fn get(&self, path: &str) -> Result<Option<Vec<u8>>>;

    /// Exactly the bytes of `range`.
    fn get_range(&self, path: &str, range: Range<u64>) -> Result<Vec<u8>>;

    /// Writes a file so that readers see all of it or none.
    fn put(&self, path: &str, bytes: &[u8]) -> Result<()>;

    /// The paths of the files below a folder, or of all files for `""`.
    fn list(&self, folder: &str) -> Result<Vec<String>>;

    /// Deletes a file if it is there.
    fn delete(&self, path: &str) -> Result<()>;

    /// Returns once all that was `put` would survive a power cut.
    fn flush(&self) -> Result<()> {
        Ok(())
    }
}
