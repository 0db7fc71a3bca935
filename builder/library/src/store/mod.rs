//! Where the files of a site live: a folder, a web host or a bucket.
//!
//! A [`Store`] blocks, and is meant to be called from many threads at once: that is all the concurrency
//! that uploads and downloads have, and it bounds their memory to one file or range a thread.

mod address;
mod aws;
mod bucket;
mod connector;
mod download;
mod folder;
pub(crate) mod http;
mod keys;
mod linked;
mod lock;
pub(crate) mod media;
mod throttle;
mod web;

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Context, Result, bail, ensure};
pub use clod_formats::read::Changed;

use address::{ENTRY_FILES, Url};
pub(crate) use address::{check_web_url, has_password, has_secrets, is_bucket, is_url, without_secrets};
use bucket::Bucket;
pub(crate) use folder::{Folder, PARTIAL_SUFFIX};
pub(crate) use linked::Linked;
pub(crate) use lock::Lock;
pub(crate) use web::Web;

/// A set of files with `/`-separated relative paths. Its `Display` is its address, for messages.
pub trait Store: Display + Send + Sync {
    /// A whole file, or `None` if there is none at that path.
    fn get(&self, path: &str) -> Result<Option<Vec<u8>>>;

    /// Exactly the bytes of `range`.
    fn get_range(&self, path: &str, range: Range<u64>) -> Result<Vec<u8>>;

    /// The same, but fails with [`Changed`] unless they are bytes of the `expected` state of the file.
    fn get_range_of(&self, path: &str, range: Range<u64>, expected: Option<&Stat>) -> Result<Vec<u8>> {
        let bytes = self.get_range(path, range);
        ensure!(expected.is_none() || self.stat(path)?.as_ref() == expected, Changed);
        bytes
    }

    /// The size and version of a file, or `None` if there is none at that path.
    fn stat(&self, path: &str) -> Result<Option<Stat>> {
        Ok(self.get(path)?.map(|bytes| Stat { size: bytes.len() as u64, version: String::new() }))
    }

    /// The length of a file, or `None` if there is none at that path.
    fn size(&self, path: &str) -> Result<Option<u64>> {
        Ok(self.stat(path)?.map(|stat| stat.size))
    }

    /// Writes a file so that readers see all of it or none.
    fn put(&self, path: &str, bytes: &[u8]) -> Result<()>;

    /// Writes a file only if it still holds `expected`, or is still absent for `None`; says whether it did.
    ///
    /// A bucket decides this atomically. Writers to a folder must hold a lock of their own.
    fn replace(&self, path: &str, expected: Option<&[u8]>, bytes: &[u8]) -> Result<bool> {
        let unchanged = self.get(path)?.as_deref() == expected;
        if unchanged {
            self.put(path, bytes)?;
        }
        Ok(unchanged)
    }

    /// The paths of the files below a folder, or of all files for `""`.
    fn list(&self, folder: &str) -> Result<Vec<String>>;

    /// The same paths, each with its [`stat`](Self::stat). A bucket tells these at no further cost.
    fn list_stats(&self, folder: &str) -> Result<Vec<(String, Stat)>> {
        let stat = |path: String| Some(self.stat(&path).transpose()?.map(|stat| (path, stat)));
        self.list(folder)?.into_iter().filter_map(stat).collect()
    }

    /// Deletes a file if it is there.
    fn delete(&self, path: &str) -> Result<()>;

    /// Deletes what killed writers have left directly in a folder. No one else may be writing there.
    fn delete_unfinished(&self, _folder: &str) {}

    /// Returns once all that was `put` would survive a power cut.
    fn flush(&self) -> Result<()> {
        Ok(())
    }

    /// The folder that holds the files, if they are on this machine.
    fn local_path(&self) -> Option<&Path> {
        None
    }

    /// What has been read so far, retries included.
    fn traffic(&self) -> Traffic {
        Traffic::default()
    }
}

/// What is known of a file without reading it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stat {
    /// Its length in bytes.
    pub size: u64,
    /// Changes when the file does: an entity tag or a time. Empty where the store has neither.
    pub version: String,
}

/// The cost of reading from a store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Requests sent, or reads of a local file.
    pub requests: u64,
    /// Bytes received, without headers.
    pub bytes: u64,
}

#[derive(Debug, Default)]
struct Meter {
    requests: AtomicU64,
    bytes: AtomicU64,
}

impl Meter {
    fn add(&self, requests: u64, bytes: usize) {
        self.requests.fetch_add(requests, Relaxed);
        self.bytes.fetch_add(bytes as u64, Relaxed);
    }

    fn total(&self) -> Traffic {
        Traffic { requests: self.requests.load(Relaxed), bytes: self.bytes.load(Relaxed) }
    }
}

/// The store at a path, an `http(s)://` URL or an `s3://` URL. Nothing is read or made yet.
///
/// The address of a site's `clod.json` or `index.html` stands for the site.
pub fn open(address: impl AsRef<Path>) -> Result<Arc<dyn Store>> {
    let path = address.as_ref();
    let Some(url) = Url::of(path) else {
        let is_entry = ENTRY_FILES.iter().any(|name| path.ends_with(name)) && path.is_file();
        return Ok(Arc::new(Folder::new(if is_entry { parent(path) } else { path })));
    };
    open_url(url.site())
}

fn open_url(url: Url) -> Result<Arc<dyn Store>> {
    if url.is_web() {
        Ok(Arc::new(Web::new(url)?))
    } else if url.is_bucket() {
        ensure!(
            !url.host.contains([':', '@']),
            "an s3:// URL takes no port or keys: set AWS_ENDPOINT_URL and AWS_ACCESS_KEY_ID"
        );
        Ok(Arc::new(Bucket::new(url.host, url.path)?))
    } else {
        bail!("{}:// addresses are not supported: use a path, http(s):// or s3://", url.scheme)
    }
}

/// The store that holds the file at a URL, and the file's name in it.
pub(crate) fn open_file(address: &str) -> Result<(Arc<dyn Store>, String)> {
    let url = Url::of(address.as_ref()).with_context(|| format!("{address} is not a URL"))?;
    let (folder, name) = url.split_name();
    ensure!(!name.is_empty(), "{} names no file", open_url(folder)?);
    let name = if url.is_web() { web::decode(name) } else { name.to_owned() };
    Ok((open_url(folder)?, name))
}

/// The folder of a file, which is `.` for a bare name.
pub(crate) fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_address_of_a_page_or_manifest_stands_for_its_site() {
        for address in ["a/b", "a/b/", "a/b/clod.json?key=secret", "a/b/index.html#view", "a/b/?color=rgb"] {
            let store = open(format!("https://user:secret@example.org/{address}")).unwrap();
            assert_eq!(store.to_string(), "https://example.org/a/b");
        }
    }

    #[test]
    fn a_file_is_a_name_in_a_store() {
        let (store, name) = open_file("http://example.org/tiles/a%20b.laz?key=1").unwrap();
        assert_eq!((store.to_string().as_str(), name.as_str()), ("http://example.org/tiles", "a b.laz"));
    }

    #[test]
    fn an_unknown_scheme_is_not_taken_for_a_folder() {
        assert!(open("gs://bucket/site").is_err());
        assert!(!is_url("C://lidar") && !is_url("odd/name://here"));
    }
}
