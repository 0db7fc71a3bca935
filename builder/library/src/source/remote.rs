//! Inputs on web hosts and in buckets. They are read by range where they lie, and never copied first.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, Weak};

use anyhow::{Context, Result, bail, ensure};
use clod_core::parallel::lock;
use clod_formats::read::{Changed, ReadAt};

use super::input::{Input, fingerprint};
use super::search_filter::{PassedOver, is_hidden, is_sought};
use super::wildcard::{has_wildcards, matcher};
use crate::store::{self, Stat, Store};

impl Input {
    /// The file at an address.
    pub fn at(address: &str) -> Result<Self> {
        if store::is_url(address) { file(address) } else { Self::local(Path::new(address)) }
    }
}

/// The file at a URL.
fn file(url: &str) -> Result<Input> {
    let (store, path) = locate(url)?;
    let stat = store.stat(&path)?.with_context(|| format!("cannot read {store}/{path}: it is not there"))?;
    input(url, store, path, stat)
}

/// The file at a URL or, in a bucket, the point files below it or those that match it. Also returns the addresses
/// of the other files below it.
pub(super) fn files(url: &str) -> Result<(Vec<Input>, Vec<String>)> {
    let only = || Ok((vec![file(url)?], Vec::new()));
    if !store::is_bucket(url) || (is_sought(url) && !has_wildcards(url)) {
        return only();
    }
    let store = store::open(url)?;
    let mut listed = listing(&*store)?;
    if listed.is_empty() && has_wildcards(url) {
        return Ok((matching(url)?, Vec::new()));
    } else if listed.is_empty() && !url.ends_with('/') {
        return only();
    }
    // No URL can name a key with one of these in it. That does not make it hidden, so it is counted.
    let is_dots = |name: &str| matches!(name, "." | "..");
    listed.retain(|(path, _)| !path.split('/').any(|name| is_hidden(name) && !is_dots(name)));
    let (sought, others): (Vec<_>, Vec<_>) =
        listed.into_iter().partition(|(path, _)| is_sought(path) && !path.split('/').any(is_dots));
    if sought.is_empty() {
        let mut kinds = PassedOver::default();
        others.iter().for_each(|(path, _)| kinds.add(last_name(path)));
        bail!("{store} holds no point files{}", kinds.instead());
    }
    let searched = |entry| Ok(Input { was_searched: true, ..listed_input(&store, entry)? });
    let others = others.iter().map(|(path, _)| format!("{store}/{path}")).collect();
    Ok((sought.into_iter().map(searched).collect::<Result<_>>()?, others))
}

/// The keys that a URL with wildcards stands for. One that has those very characters stands for itself alone.
fn matching(url: &str) -> Result<Vec<Input>> {
    let plain: Vec<_> = url.split('/').take_while(|name| !has_wildcards(name)).collect();
    let folder = plain.join("/");
    let (store, pattern) = (store::open(&folder)?, &url[folder.len() + 1..]);
    let mut listed = listing(&*store)?;
    if listed.iter().any(|(path, _)| path == pattern) {
        return Ok(vec![file(url)?]);
    }
    let matches = matcher(pattern)?;
    listed.retain(|(path, _)| matches(path));
    ensure!(!listed.is_empty(), "no file matches {url}");
    listed.into_iter().map(|entry| listed_input(&store, entry)).collect()
}

fn listing(store: &dyn Store) -> Result<Vec<(String, Stat)>> {
    let mut listed = store.list_stats("")?;
    listed.sort_by(|(a, _), (b, _)| a.split('/').cmp(b.split('/')));
    Ok(listed)
}

/// Files in one folder share a store, and so the work of finding credentials.
fn locate(url: &str) -> Result<(Arc<dyn Store>, String)> {
    static OPEN: Mutex<BTreeMap<String, Weak<dyn Store>>> = Mutex::new(BTreeMap::new());
    let Some((folder, name)) = url.rsplit_once('/').filter(|_| store::is_bucket(url)) else {
        return store::open_file(url);
    };
    let mut open = lock(&OPEN);
    if let Some(store) = open.get(folder).and_then(Weak::upgrade) {
        return Ok((store, name.to_owned()));
    }
    let (store, name) = store::open_file(url)?;
    open.insert(folder.to_owned(), Arc::downgrade(&store));
    Ok((store, name))
}

fn last_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}

fn listed_input(store: &Arc<dyn Store>, (path, stat): (String, Stat)) -> Result<Input> {
    input(&format!("{store}/{path}"), store.clone(), path, stat)
}

fn input(address: &str, store: Arc<dyn Store>, path: String, stat: Stat) -> Result<Input> {
    let name = last_name(&path).to_owned();
    let mut file = Remote { store, path, stat, content: None };
    file.content = file.content()?;
    let version = file.content.clone().unwrap_or_else(|| file.stat.version.clone());
    Ok(Input::new(&name, address, Stat { version, size: file.stat.size }.into(), file))
}

struct Remote {
    store: Arc<dyn Store>,
    path: String,
    stat: Stat,
    content: Option<String>,
}

impl Remote {
    /// Where a host gives neither an entity tag nor a date, only the bytes can tell a change.
    fn content(&self) -> Result<Option<String>> {
        self.stat.version.is_empty().then(|| fingerprint(self, self.stat.size)).transpose()
    }
}

impl ReadAt for Remote {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let range = offset..offset + buffer.len() as u64;
        buffer.copy_from_slice(&self.store.get_range_of(&self.path, range, Some(&self.stat))?);
        Ok(())
    }

    fn check_unchanged(&self) -> Result<()> {
        ensure!(self.store.stat(&self.path)?.as_ref() == Some(&self.stat), Changed);
        ensure!(self.content()? == self.content, Changed);
        Ok(())
    }
}
