//! A view of a store that reads packs whole, and only if they are what their names say.
//!
//! A check needs every byte twice: in its pack's hash and in its chunk. The last few packs are kept, so
//! that a host sends each about once, in one request.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context, Result, anyhow, bail};
use clod_core::format::PackName;
use clod_core::parallel::lock;

use crate::site::HashedFile;
use crate::store::Store;

const KEPT: usize = 8;

/// A pack's bytes, or what is wrong with it.
type Loaded = Arc<OnceLock<Result<Vec<u8>, String>>>;

pub struct VerifiedPacks {
    store: Arc<dyn Store>,
    /// The one used last is at the back.
    recent: Mutex<VecDeque<(PackName, Loaded)>>,
    sizes: Mutex<BTreeMap<PackName, u64>>,
}

impl VerifiedPacks {
    pub fn new(store: Arc<dyn Store>) -> Self {
        Self { store, recent: Mutex::default(), sizes: Mutex::default() }
    }

    /// The number of sound packs that were read, and their bytes.
    pub fn totals(&self) -> (usize, u64) {
        let sizes = lock(&self.sizes);
        (sizes.len(), sizes.values().sum())
    }

    fn slot(&self, name: PackName) -> Loaded {
        let mut recent = lock(&self.recent);
        let known = recent.iter().position(|(kept, _)| *kept == name).and_then(|at| recent.remove(at));
        let slot = known.map(|(_, slot)| slot).unwrap_or_default();
        if recent.len() == KEPT {
            recent.pop_front();
        }
        recent.push_back((name, slot.clone()));
        slot
    }

    fn load(&self, name: PackName) -> Result<Vec<u8>, String> {
        let bytes = HashedFile::from(name).read(&*self.store).map_err(|error| format!("{error:#}"))?;
        lock(&self.sizes).insert(name, bytes.len() as u64);
        Ok(bytes)
    }
}

impl fmt::Display for VerifiedPacks {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.store.fmt(formatter)
    }
}

impl Store for VerifiedPacks {
    fn get(&self, path: &str) -> Result<Option<Vec<u8>>> {
        self.store.get(path)
    }

    fn get_range(&self, path: &str, range: Range<u64>) -> Result<Vec<u8>> {
        let name = PackName::from_path(path).with_context(|| format!("{path} is not a pack"))?;
        let slot = self.slot(name);
        let pack = slot.get_or_init(|| self.load(name)).as_ref().map_err(|problem| anyhow!("{problem}"))?;
        let part = pack.get(range.start.try_into()?..range.end.try_into()?).map(<[u8]>::to_vec);
        part.with_context(|| format!("{path} has {} bytes, but {} are needed", pack.len(), range.end))
    }

    fn list(&self, folder: &str) -> Result<Vec<String>> {
        self.store.list(folder)
    }

    fn put(&self, path: &str, _: &[u8]) -> Result<()> {
        bail!("a check does not write {path}")
    }

    fn delete(&self, path: &str) -> Result<()> {
        bail!("a check does not delete {path}")
    }
}
