//! The way to a dataset's bytes: merged requests, and a bounded memory of pages and ranges.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::Error;
use super::cache::Cache;
use crate::dataset::Dataset;
use crate::fetch::{ByteRange, Bytes, FileRange, Part, read_parts};
use crate::format::Manifest;
use crate::parallel::lock;
use crate::tree::Tree;

const CACHED_BYTES: usize = 48 << 20;
const CACHED_NODES: usize = 20_000;

/// Short enough that a large read spreads over several connections.
const LONGEST_REQUEST: u64 = 4 << 20;

/// Ranges may overlap, so the one that holds a part need not be the last to start before it.
const OVERLAPS_TRIED: usize = 8;

/// Whatever holds the files of a dataset.
pub trait Host {
    /// The bytes of each range, in the same order. The host decides how many it reads at a time.
    fn read(&self, ranges: &[FileRange]) -> impl Future<Output = Result<Vec<Vec<u8>>, Error>>;

    /// How many unwanted bytes between two wanted ones are worth reading to save a request.
    fn gap(&self) -> u64 {
        8 << 10
    }
}

/// A dataset, ready for queries. It remembers what it read lately, so neighbouring queries share their reads.
#[derive(Debug)]
pub struct Reader<H> {
    pub(super) manifest: Arc<Manifest>,
    pub(super) host: H,
    pub(super) decoder: Decoder,
    ranges: Mutex<Cache<ByteRange, Arc<Vec<u8>>>>,
    pages: Mutex<Cache<ByteRange, Arc<Tree>>>,
}

/// The part of a reader that threads share even where its host is tied to one.
#[derive(Debug)]
pub(super) struct Decoder {
    pub dataset: Arc<dyn Dataset>,
    pub manifest: Arc<Manifest>,
    pub points_read: AtomicU64,
}

impl<H: Host> Reader<H> {
    /// A reader of a dataset.
    pub fn new(dataset: Arc<dyn Dataset>, host: H) -> Self {
        let manifest = dataset.manifest().clone();
        Self {
            decoder: Decoder { dataset, manifest: manifest.clone(), points_read: AtomicU64::new(0) },
            manifest,
            host,
            ranges: Mutex::new(Cache::new(CACHED_BYTES)),
            pages: Mutex::new(Cache::new(CACHED_NODES)),
        }
    }

    /// What it reads.
    pub fn dataset(&self) -> &dyn Dataset {
        &*self.decoder.dataset
    }

    /// What the dataset holds.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// Where its bytes come from.
    pub fn host(&self) -> &H {
        &self.host
    }

    /// How many points have been decoded so far, wanted or not.
    pub fn points_read(&self) -> u64 {
        self.decoder.points_read.load(Relaxed)
    }

    /// The unchecked bytes of each part. Their decoders check them, and notice if a host sent too few.
    pub(crate) async fn parts(&self, parts: &[Part], gap: u64) -> Result<Vec<Bytes>, Error> {
        let cached: Vec<Option<Bytes>> = parts.iter().map(|part| self.cached(part)).collect();
        let lacking: Vec<Part> =
            parts.iter().zip(&cached).filter(|it| it.1.is_none()).map(|it| *it.0).collect();
        let fetch = async |ranges: &[ByteRange]| self.fetch_ranges(ranges).await;
        let mut fetched = read_parts(&lacking, gap, LONGEST_REQUEST, fetch).await?.into_iter();
        Ok(cached.into_iter().map(|bytes| bytes.or_else(|| fetched.next()).unwrap_or_default()).collect())
    }

    /// Reads ranges and remembers them.
    pub(super) async fn fetch_ranges(&self, ranges: &[ByteRange]) -> Result<Vec<Arc<Vec<u8>>>, Error> {
        if ranges.is_empty() {
            return Ok(Vec::new());
        }
        let located: Vec<FileRange> = ranges.iter().map(|&range| self.dataset().locate(range)).collect();
        let answers: Vec<_> = self.host.read(&located).await?.into_iter().map(Arc::new).collect();
        let mut cache = lock(&self.ranges);
        for (&range, bytes) in ranges.iter().zip(&answers) {
            cache.insert(range, bytes.clone(), bytes.len());
        }
        Ok(answers)
    }

    pub(super) fn cached(&self, part: &Part) -> Option<Bytes> {
        if part.is_empty() {
            return Some(Bytes::default());
        }
        let cache = lock(&self.ranges);
        let mut earlier = cache.down_from(ByteRange { end: u64::MAX, ..part.range() }).take(OVERLAPS_TRIED);
        earlier.find_map(|(range, bytes)| Bytes::within(*range, bytes, part))
    }

    pub(super) fn cached_page(&self, page: &Part) -> Option<Arc<Tree>> {
        lock(&self.pages).get(&page.range()).cloned()
    }

    pub(super) fn remember_page(&self, page: &Part, tree: &Arc<Tree>) {
        lock(&self.pages).insert(page.range(), tree.clone(), tree.nodes().len());
    }
}
