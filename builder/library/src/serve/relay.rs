//! A dataset of another format as a site: the viewer, a description, and the dataset's own files and no others.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use clod_core::format::MANIFEST_PATH;
use clod_core::parallel::lock;
use pollster::block_on;

use crate::site::Foreign;
use crate::store::{Store, is_url};
use crate::{Site, page};

/// The nodes that are held between the question for their size and that for their bytes.
const MOST_HELD: usize = 64;

pub struct Relay {
    foreign: Arc<Foreign>,
    own: HashMap<String, Vec<u8>>,
    sizes: Mutex<HashMap<String, u64>>,
    held: Mutex<VecDeque<(String, Vec<u8>)>>,
}

impl Relay {
    pub fn new(site: &Site, foreign: Arc<Foreign>) -> Result<Self> {
        let mut description = foreign.description.clone();
        block_on(description.sample(site.reader().host())).with_context(|| format!("cannot read {site}"))?;
        let mut description = description.relayed();
        // For the commands that the page suggests.
        let address = if is_url(site.to_string()) { site.to_string() } else { foreign.files.name().into() };
        description.manifest.presentation.insert("relayed".into(), address.into());
        let mut own = HashMap::from_iter(page::files_for_foreign(&mut description.manifest)?);
        own.insert(MANIFEST_PATH.into(), description.to_json().into());
        Ok(Self { foreign, own, sizes: Mutex::default(), held: Mutex::default() })
    }

    fn locate(&self, path: &str) -> Result<Option<(Arc<dyn Store>, String)>> {
        self.foreign.description.behind(path).map(|link| self.foreign.files.locate(link)).transpose()
    }
}

impl fmt::Display for Relay {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.foreign.files.fmt(out)
    }
}

impl Store for Relay {
    fn get(&self, path: &str) -> Result<Option<Vec<u8>>> {
        self.locate(path)?.map_or_else(|| Ok(self.own.get(path).cloned()), |(store, name)| store.get(&name))
    }

    fn size(&self, path: &str) -> Result<Option<u64>> {
        let Some((store, name)) = self.locate(path)? else {
            return Ok(self.own.get(path).map(|it| it.len() as u64));
        };
        // A node that is a file of its own is wanted whole, so one request brings both.
        if path.contains("/ept-data/") {
            let Some(bytes) = store.get(&name)? else { return Ok(None) };
            let (size, mut held) = (bytes.len() as u64, lock(&self.held));
            held.truncate(MOST_HELD);
            held.push_front((path.into(), bytes));
            return Ok(Some(size));
        }
        let known = lock(&self.sizes).get(path).copied();
        let size = if known.is_some() { known } else { store.size(&name)? };
        lock(&self.sizes).extend(size.map(|size| (path.into(), size)));
        Ok(size)
    }

    fn get_range(&self, path: &str, range: Range<u64>) -> Result<Vec<u8>> {
        let cut = |bytes: &Vec<u8>| Some(bytes.get(range.start as usize..range.end as usize)?.to_vec());
        let held = || cut(&lock(&self.held).iter().find(|(held, _)| held == path)?.1);
        if let Some(bytes) = self.own.get(path).and_then(cut).or_else(held) {
            return Ok(bytes);
        }
        let (store, name) = self.locate(path)?.with_context(|| format!("{path} is no file of {self}"))?;
        store.get_range(&name, range)
    }

    fn put(&self, path: &str, bytes: &[u8]) -> Result<()> {
        self.foreign.files.put(path, bytes)
    }

    fn list(&self, folder: &str) -> Result<Vec<String>> {
        self.foreign.files.list(folder)
    }

    fn delete(&self, path: &str) -> Result<()> {
        self.foreign.files.delete(path)
    }
}
