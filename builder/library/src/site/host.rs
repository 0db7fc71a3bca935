//! Lets queries read from a [`Store`], which blocks: many requests at once are many threads.

use std::sync::{Arc, OnceLock};

use clod_core::fetch::{FileRange, Kept};
use clod_core::parallel;
use clod_core::query::{Error, Host};

use crate::store::Store;

/// Requests under way to one site. Hosts and buckets take this many from one client without complaint.
const CONNECTIONS: usize = 32;

/// A read of a file costs about as much as copying this many bytes.
const LOCAL_GAP: u64 = 2 << 10;
const REMOTE_GAP: u64 = 8 << 10;

/// The files of a dataset in a folder, on a web host or in a bucket.
pub struct StoreHost {
    store: Arc<dyn Store>,
    connections: OnceLock<Connections>,
    kept: Kept,
}

impl StoreHost {
    pub(crate) fn new(store: Arc<dyn Store>) -> Self {
        Self { store, connections: OnceLock::new(), kept: Kept::default() }
    }

    pub(super) fn knowing(self, kept: Kept) -> Self {
        Self { kept, ..self }
    }

    pub(super) fn read_one(&self, FileRange { path, bytes }: &FileRange) -> anyhow::Result<Vec<u8>> {
        match bytes {
            Some(bytes) => self.store.get_range(path, bytes.clone()),
            None => self.store.get(path)?.ok_or_else(|| anyhow::anyhow!("{}/{path} is missing", self.store)),
        }
    }

    fn is_local(&self) -> bool {
        self.store.local_path().is_some()
    }
}

type Connections = Option<rayon::ThreadPool>;

impl Host for StoreHost {
    async fn read(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>, Error> {
        let read = |range| self.kept.get(range).map_or_else(|| self.read_one(range), Ok);
        let start = || rayon::ThreadPoolBuilder::new().num_threads(CONNECTIONS).build().ok();
        let pool =
            if self.is_local() || ranges.len() < 2 { &None } else { self.connections.get_or_init(start) };
        let answers: anyhow::Result<_> = match pool {
            Some(pool) => pool.install(|| parallel::try_map(ranges, read)),
            None => ranges.iter().map(read).collect(),
        };
        answers.map_err(|error| Error::Host(error.into()))
    }

    fn gap(&self) -> u64 {
        if self.is_local() { LOCAL_GAP } else { REMOTE_GAP }
    }
}
