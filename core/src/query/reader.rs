//! The way to a site's bytes: merged requests, and a bounded memory of pages and ranges.

use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::Error;
use super::cache::Cache;
use super::piece::Decoder;
use crate::format::{Chunk, Manifest, PackName, PackRange, merge_requests};
use crate::parallel::lock;
use crate::tree::Tree;

const CACHED_BYTES: usize = 48 << 20;
const CACHED_NODES: usize = 20_000;

/// Short enough that a large read spreads over several connections.
const LONGEST_REQUEST: u64 = 4 << 20;

/// Ranges may overlap, so the one that holds a chunk need not be the last to start before it.
const OVERLAPS_TRIED: usize = 8;

type RangeCache = Cache<(PackName, u64, u64), (PackRange, Arc<Vec<u8>>)>;

/// Whatever holds the packs of a site.
pub trait Host {
    /// The bytes of each range, in the same order. The host decides how many it reads at a time.
    fn read(&self, ranges: &[PackRange]) -> impl Future<Output = Result<Vec<Vec<u8>>, Error>>;

    /// How many unwanted bytes between two wanted ones are worth reading to save a request.
    fn gap(&self) -> u64 {
        8 << 10
    }
}

/// A site, ready for queries. It remembers what it read lately, so neighbouring queries share their reads.
#[derive(Debug)]
pub struct Reader<H> {
    pub(super) manifest: Arc<Manifest>,
    pub(super) host: H,
    pub(super) decoder: Decoder,
    ranges: Mutex<RangeCache>,
    pages: Mutex<Cache<(PackName, u32), Arc<Tree>>>,
}

/// The bytes of a chunk, unchecked, within those of the request that brought them.
#[derive(Clone, Debug)]
pub(crate) struct Bytes(Arc<Vec<u8>>, Range<usize>);

impl Bytes {
    fn within(range: PackRange, bytes: &Arc<Vec<u8>>, chunk: &Chunk) -> Option<Self> {
        let length = range.cut(bytes, chunk)?.len();
        let start = (u64::from(chunk.offset) - range.start) as usize;
        Some(Self(bytes.clone(), start..start + length))
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0[self.1.clone()]
    }
}

impl<H: Host> Reader<H> {
    /// A reader of the site with that manifest.
    pub fn new(manifest: Manifest, host: H) -> Self {
        let manifest = Arc::new(manifest);
        Self {
            decoder: Decoder { manifest: manifest.clone(), points_read: AtomicU64::new(0) },
            manifest,
            host,
            ranges: Mutex::new(Cache::new(CACHED_BYTES)),
            pages: Mutex::new(Cache::new(CACHED_NODES)),
        }
    }

    /// What the site holds.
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

    /// The bytes of each chunk. Their decoders check them, and notice if a host sent too few.
    pub(crate) async fn chunks(&self, chunks: &[Chunk], gap: u64) -> Result<Vec<Bytes>, Error> {
        let mut found: Vec<Option<Bytes>> = chunks.iter().map(|chunk| self.cached(chunk)).collect();
        let lacking: Vec<usize> = (0..chunks.len()).filter(|&index| found[index].is_none()).collect();
        if !lacking.is_empty() {
            let wanted: Vec<Chunk> = lacking.iter().map(|&index| chunks[index]).collect();
            let requests = merge_requests(&wanted, gap, LONGEST_REQUEST);
            let ranges: Vec<PackRange> = requests.iter().map(|request| request.range).collect();
            for (request, bytes) in requests.iter().zip(self.fetch_ranges(&ranges).await?) {
                for &index in &request.chunks {
                    found[lacking[index]] = Bytes::within(request.range, &bytes, &wanted[index]);
                }
            }
        }
        Ok(found.into_iter().map(|bytes| bytes.unwrap_or_else(|| Bytes(Arc::default(), 0..0))).collect())
    }

    /// Reads ranges and remembers them.
    pub(super) async fn fetch_ranges(&self, ranges: &[PackRange]) -> Result<Vec<Arc<Vec<u8>>>, Error> {
        let answers: Vec<_> = self.host.read(ranges).await?.into_iter().map(Arc::new).collect();
        let mut cache = lock(&self.ranges);
        for (&range, bytes) in ranges.iter().zip(&answers) {
            cache.insert((range.pack, range.start, range.end), (range, bytes.clone()), bytes.len());
        }
        Ok(answers)
    }

    pub(super) fn cached(&self, chunk: &Chunk) -> Option<Bytes> {
        let cache = lock(&self.ranges);
        let mut earlier = cache.down_from((chunk.pack, chunk.offset.into(), u64::MAX)).take(OVERLAPS_TRIED);
        earlier.find_map(|(range, bytes)| Bytes::within(*range, bytes, chunk))
    }

    pub(super) fn cached_page(&self, page: &Chunk) -> Option<Arc<Tree>> {
        lock(&self.pages).get(&(page.pack, page.offset)).cloned()
    }

    pub(super) fn remember_page(&self, page: &Chunk, tree: &Arc<Tree>) {
        lock(&self.pages).insert((page.pack, page.offset), tree.clone(), tree.nodes().len());
    }
}
