//! Keeps track of the files besides packs that clod has written, so that it never overwrites or deletes another.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path};

use anyhow::{Context, Result};
use clod_core::format::PackName;
use serde::{Deserialize, Serialize};

use super::{Site, name_of};
use crate::page::Page;
use crate::store::Store;

const PATH: &str = "clod-files.json";

/// By path, the hashes of what was written there.
type Hashes = BTreeMap<String, BTreeSet<PackName>>;

type Contents = Vec<(String, Vec<u8>)>;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Ledger {
    own: Hashes,
    /// A publisher's edits that were copied here. Only another copy may replace them.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    edited: Hashes,
}

/// The files of a page, each with its path.
pub struct Files {
    pub own: Contents,
    /// For a copy of a site, the files that its publisher has edited.
    pub edited: Option<Contents>,
}

impl Ledger {
    fn read(store: &dyn Store) -> Result<Self> {
        let Some(bytes) = store.get(PATH)? else { return Ok(Self::default()) };
        let foreign = || format!("{store} has a {PATH} that clod did not write; move it away");
        serde_json::from_slice(&bytes).with_context(foreign)
    }

    fn paths(&self) -> BTreeSet<&String> {
        let stays_inside =
            |path: &&String| Path::new(path).components().all(|it| matches!(it, Component::Normal(_)));
        self.own.keys().chain(self.edited.keys()).filter(stays_inside).collect()
    }
}

fn lists(hashes: &Hashes, path: &str, bytes: &[u8]) -> bool {
    hashes.get(path).is_some_and(|hashes| hashes.contains(&name_of(bytes)))
}

fn with(mut hashes: Hashes, files: &Contents) -> Hashes {
    files.iter().for_each(|(path, bytes)| _ = hashes.entry(path.clone()).or_default().insert(name_of(bytes)));
    hashes
}

/// Writes the files of a page and deletes those that it no longer has. Returns notes for the user.
pub fn write(store: &dyn Store, files: &Files) -> Result<Vec<String>> {
    let (old, is_copy, none) = (Ledger::read(store)?, files.edited.is_some(), Contents::new());
    let edited = files.edited.as_ref().unwrap_or(&none);
    let staying = if is_copy { Hashes::new() } else { old.edited.clone() };
    let new = Ledger { own: with(Hashes::new(), &files.own), edited: with(staying, edited) };
    // Written ahead, so that a file is known to be ours whichever moment this process dies at.
    let both = Ledger { own: with(old.own, &files.own), edited: with(old.edited, edited) };
    store.put(PATH, &serde_json::to_vec(&both)?)?;

    let mut notes = Vec::new();
    for path in both.paths() {
        let is_ours =
            |found: &[u8]| lists(&both.own, path, found) || is_copy && lists(&both.edited, path, found);
        let wanted = files.own.iter().chain(edited).find(|(name, _)| name == path).map(|(_, bytes)| bytes);
        match (store.get(path)?, wanted) {
            (Some(found), Some(_)) if !is_ours(&found) => notes.push(format!(
                "{path} was not written by clod, so it stays; delete it and build again to get clod's"
            )),
            (found, Some(bytes)) if found.as_ref() != Some(bytes) => store.put(path, bytes)?,
            (Some(found), None) if is_ours(&found) => store.delete(path)?,
            _ => {}
        }
    }
    store.put(PATH, &serde_json::to_vec(&new)?)?;
    Ok(notes)
}

impl Site {
    /// The files of the page as they are now; or new ones, where the site has no ledger.
    pub(super) fn page_files(&self) -> Result<Files> {
        let ledger = Ledger::read(&*self.store)?;
        if ledger.own.is_empty() {
            return Ok(Files { own: Page::of(self)?.files, edited: Some(Vec::new()) });
        }
        let read = |path: &String| Some(self.store.get(path).transpose()?.map(|bytes| (path.clone(), bytes)));
        let found: Contents = ledger.paths().into_iter().filter_map(read).collect::<Result<_>>()?;
        let (own, edited) = found.into_iter().partition(|(path, bytes)| lists(&ledger.own, path, bytes));
        Ok(Files { own, edited: Some(edited) })
    }

    /// The files of the page that are not as clod wrote them, each with whether it is there at all.
    pub(crate) fn changed_page_files(&self) -> Result<Vec<(String, bool)>> {
        let (ledger, mut changed) = (Ledger::read(&*self.store)?, Vec::new());
        for path in ledger.paths() {
            let found = self.store.get(path)?;
            if !found.as_ref().is_some_and(|bytes| lists(&ledger.own, path, bytes)) {
                changed.push((path.clone(), found.is_some()));
            }
        }
        Ok(changed)
    }
}
