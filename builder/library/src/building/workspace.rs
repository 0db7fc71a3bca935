//! The files through which the tasks of a build hand each other their results.
//!
//! A result is written last and whole, so its presence says that the task is done. That is all there is to
//! resuming, and to retrying a task on a cluster.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use clod_core::format::Chunk;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::store::{Folder, Lock, Store};

const FOLDER: &str = ".clod-work";
const KEY: &str = "key";

/// A folder of a store that belongs to one build.
pub struct Workspace {
    store: Arc<dyn Store>,
    folder: String,
    _lock: Option<Lock>,
}

impl Workspace {
    /// The workspace inside a site, where every machine that can write the site finds it.
    pub fn in_site(site: &Arc<dyn Store>) -> Self {
        Self { store: site.clone(), folder: FOLDER.into(), _lock: None }
    }

    /// The workspace of a build on this machine: in `tmp`, else in the site, else in the system's folder.
    pub fn local(site: &Arc<dyn Store>, tmp: Option<&Path>) -> Result<Self> {
        let (root, folder) = match (tmp, site.local_path()) {
            (None, Some(site)) => (site.to_owned(), FOLDER.into()),
            (tmp, path) => {
                let address = path.map(std::path::absolute).transpose()?.unwrap_or(site.to_string().into());
                let hash = Sha256::digest(address.as_os_str().as_encoded_bytes());
                (tmp.map_or_else(std::env::temp_dir, Path::to_owned), format!("clod-work-{:.16x}", hash))
            }
        };
        // A site in a folder has a lock, which covers its workspace; one in a bucket has none.
        let lock = site.local_path().is_none().then(|| Lock::take(&root.join(format!("{folder}.lock"))));
        // A store of its own, so that flushing the site does not flush the spill.
        Ok(Self { _lock: lock.transpose()?, store: Arc::new(Folder::new(root)), folder })
    }

    pub fn local_path(&self) -> Option<PathBuf> {
        Some(self.store.local_path()?.join(&self.folder))
    }

    pub fn put(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.store.put(&self.path(name), bytes)
    }

    pub fn get(&self, name: &str) -> Result<Option<Vec<u8>>> {
        self.store.get(&self.path(name))
    }

    pub fn get_range(&self, name: &str, range: std::ops::Range<u64>) -> Result<Vec<u8>> {
        self.store.get_range(&self.path(name), range)
    }

    pub fn save(&self, name: &str, result: &impl Serialize) -> Result<()> {
        let mut bytes = bincode::serde::encode_to_vec(result, bincode::config::legacy())?;
        bytes.extend(checksum(&bytes));
        self.put(name, &bytes)
    }

    /// A saved result. One that a power cut has damaged counts as missing, and is made again.
    pub fn find<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        Ok(self.get(name)?.and_then(|bytes| {
            let (body, _) = bytes.split_last_chunk().filter(|(body, sum)| checksum(body) == **sum)?;
            Some(bincode::serde::decode_from_slice(body, bincode::config::legacy()).ok()?.0)
        }))
    }

    /// A result that an earlier stage must have saved.
    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        self.find(name)?.with_context(|| {
            format!(
                "{}/{} is missing: run every task of the earlier stages first",
                self.store,
                self.path(name)
            )
        })
    }

    /// Whether what is here was made for the job with this key.
    pub fn holds(&self, key: &str) -> Result<bool> {
        Ok(self.get(KEY)? == Some(key.into()))
    }

    pub fn claim(&self, key: &str) -> Result<()> {
        self.put(KEY, key.as_bytes())
    }

    pub fn clear(&self) -> Result<()> {
        match self.local_path() {
            Some(path) if path.exists() => {
                std::fs::remove_dir_all(&path).with_context(|| format!("cannot delete {}", path.display()))
            }
            Some(_) => Ok(()),
            None => self.store.list(&self.folder)?.iter().try_for_each(|path| self.store.delete(path)),
        }
    }

    fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.folder)
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    Chunk::new((), 0, bytes).checksum.to_le_bytes()
}
