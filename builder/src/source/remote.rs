//! Inputs on web hosts and in buckets. They are read by range where they lie, and never copied first.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use anyhow::{Context, Result, ensure};

use super::input::{Input, ReadAt};
use crate::store::{self, Stat, Store};

/// The file at a URL.
pub(super) fn file(url: &str) -> Result<Input> {
    let (store, name) = locate(url)?;
    let stat = store.stat(&name)?.with_context(|| format!("cannot read {store}/{name}: it is not there"))?;
    Ok(input(url.to_owned(), store, name, stat))
}

/// The file at a URL or, in a bucket, the files below it whose names pass `is_wanted`.
pub(super) fn files(url: &str, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<Input>> {
    if !store::is_bucket(url) || is_wanted(url) {
        return Ok(vec![file(url)?]);
    }
    let store = store::open(url)?;
    let mut listed = store.list_stats("")?;
    if listed.is_empty() && !url.ends_with('/') {
        return Ok(vec![file(url)?]);
    }
    listed.retain(|(path, _)| !path.split('/').any(|name| name.starts_with('.')) && is_wanted(path));
    ensure!(!listed.is_empty(), "{store} holds no point files");
    listed.sort_by(|(a, _), (b, _)| a.split('/').cmp(b.split('/')));
    Ok(listed
        .into_iter()
        .map(|(path, stat)| input(format!("{store}/{path}"), store.clone(), path, stat))
        .collect())
}

/// Files in one folder share a store, and so the work of finding credentials.
fn locate(url: &str) -> Result<(Arc<dyn Store>, String)> {
    static OPEN: Mutex<BTreeMap<String, Weak<dyn Store>>> = Mutex::new(BTreeMap::new());
    let Some((folder, name)) = url.rsplit_once('/').filter(|_| store::is_bucket(url)) else {
        return store::open_file(url);
    };
    let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(store) = open.get(folder).and_then(Weak::upgrade) {
        return Ok((store, name.to_owned()));
    }
    let (store, name) = store::open_file(url)?;
    open.insert(folder.to_owned(), Arc::downgrade(&store));
    Ok((store, name))
}

fn input(address: String, store: Arc<dyn Store>, path: String, stat: Stat) -> Input {
    Input {
        name: path.rsplit('/').next().unwrap_or_default().to_owned(),
        address,
        size: stat.size,
        stamp: stat.version,
        bytes: Arc::new(Remote { store, path }),
        was_searched: false,
    }
}

struct Remote {
    store: Arc<dyn Store>,
    path: String,
}

impl ReadAt for Remote {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        buffer.copy_from_slice(&self.store.get_range(&self.path, offset..offset + buffer.len() as u64)?);
        Ok(())
    }
}
