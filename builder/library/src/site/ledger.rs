//! Keeps track of the files besides packs and tiles that clod has written, so that it never overwrites or deletes another.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path};

use anyhow::{Context, Result, ensure};
use clod_core::format::{MANIFEST_PATH, PackName};
use serde::{Deserialize, Serialize};

use super::{HashedFile, Site, name_of};
use crate::store::{Folder, Store};

const PATH: &str = "clod-files.json";

/// What `clod.toml` has made of a site. No ledger lists it, so that every release leaves it alone.
pub const RECORD_PATH: &str = "clod-build.json";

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
    /// The paths of those that the user has just given anew. They replace clod's earlier ones, even if those have changed.
    pub given: Vec<String>,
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
    let written_before: BTreeSet<String> = old.paths().into_iter().cloned().collect();
    // Written ahead, so that a file is known to be ours whichever moment this process dies at.
    let both = Ledger { own: with(old.own, &files.own), edited: with(old.edited, edited) };
    store.put(PATH, &serde_json::to_vec(&both)?)?;

    let mut notes = Vec::new();
    for path in both.paths() {
        let is_ours =
            |found: &[u8]| lists(&both.own, path, found) || is_copy && lists(&both.edited, path, found);
        let wanted = files.own.iter().chain(edited).find(|(name, _)| name == path).map(|(_, bytes)| bytes);
        match (store.get(path)?, wanted) {
            // A cut one has been left half copied by another tool.
            (Some(found), Some(bytes))
                if written_before.contains(path)
                    && (is_cut_from(&found, bytes) || files.given.contains(path) && found != *bytes) =>
            {
                store.put(path, bytes)?
            }
            (Some(found), Some(_)) if !is_ours(&found) => notes.push(format!(
                "{path} was not written by clod, so it stays; to get clod's, delete it and run this again"
            )),
            (found, Some(bytes)) if found.as_ref() != Some(bytes) => store.put(path, bytes)?,
            (Some(found), None) if is_ours(&found) => store.delete(path)?,
            _ => {}
        }
    }
    store.put(PATH, &serde_json::to_vec(&new)?)?;
    let folders = both.paths().into_iter().map(|path| path.rsplit_once('/').map_or("", |(folder, _)| folder));
    BTreeSet::from_iter(folders).into_iter().for_each(|folder| store.delete_unfinished(folder));
    Ok(notes)
}

/// An editor may drop the last line end, which is no damage.
fn is_cut_from(part: &[u8], whole: &[u8]) -> bool {
    whole.strip_prefix(part).is_some_and(|rest| !rest.trim_ascii().is_empty())
}

/// The folder of the site that a file is part of. The path must be absolute, with its links resolved.
pub fn site_that_owns(file: &Path) -> Option<&Path> {
    file.ancestors().skip(1).filter(|folder| folder.join(MANIFEST_PATH).is_file()).find(|folder| {
        let names = file.strip_prefix(folder).unwrap_or(file).iter().map(|name| name.to_string_lossy());
        let path = Vec::from_iter(names).join("/");
        [MANIFEST_PATH, PATH, RECORD_PATH].contains(&&*path)
            || PackName::from_path(&path).is_some()
            || HashedFile::of_tiles(&path).is_some()
            || Ledger::read(&Folder::new(folder)).is_ok_and(|ledger| ledger.paths().contains(&path))
    })
}

/// A file of the page, as it is now.
pub struct PageFile {
    pub path: String,
    /// `None` if it cannot be had. Some hosts refuse, and do not say that there is no such file.
    pub bytes: Option<Vec<u8>>,
    /// Whether it is as clod wrote it.
    pub is_own: bool,
}

/// Publishers edit the page and may edit a script, but no one empties one or edits WebAssembly.
pub fn is_broken(path: &str, bytes: &[u8], is_own: bool) -> bool {
    bytes.is_empty() || !is_own && path.ends_with(".wasm")
}

impl Site {
    /// The files of the page as they are now, unless the site has no ledger. Notes name the missing.
    /// A broken one is an error.
    pub(crate) fn page_files(&self, notes: &mut Vec<String>) -> Result<Option<Files>> {
        let ledger = Ledger::read(&*self.store)?;
        if ledger.own.is_empty() {
            return Ok(None);
        }
        let read = |path: &String| Some(self.store.get(path).transpose()?.map(|bytes| (path.clone(), bytes)));
        let found: Contents = ledger.paths().into_iter().filter_map(read).collect::<Result<_>>()?;
        for path in ledger.paths().into_iter().filter(|path| !found.iter().any(|(name, _)| name == *path)) {
            notes.push(format!(
                "{path} is missing from {self}, and so from the copy; `clod check` tells what to do"
            ));
        }
        let (mut own, mut edited) = (Contents::new(), Contents::new());
        for (path, bytes) in found {
            let is_own = lists(&ledger.own, &path, &bytes);
            ensure!(
                !is_broken(&path, &bytes, is_own),
                "{path} in {self} is damaged, and would break the copy; delete it, and run `clod configure`"
            );
            if is_own { &mut own } else { &mut edited }.push((path, bytes));
        }
        Ok(Some(Files { own, edited: Some(edited), given: Vec::new() }))
    }

    /// The paths that the ledger lists.
    pub(crate) fn listed_page_paths(&self) -> impl Iterator<Item = String> {
        let ledger = Ledger::read(&*self.store).unwrap_or_default();
        Vec::from_iter(ledger.paths().into_iter().cloned()).into_iter()
    }

    /// The files that the ledger lists. There are none where it cannot be read.
    pub(crate) fn listed_page_files(&self) -> Vec<PageFile> {
        let ledger = Ledger::read(&*self.store).unwrap_or_default();
        let file = |path: &String| {
            let bytes = self.store.get(path).ok().flatten();
            let is_own = bytes.as_ref().is_some_and(|bytes| lists(&ledger.own, path, bytes));
            PageFile { path: path.clone(), bytes, is_own }
        };
        ledger.paths().into_iter().map(file).collect()
    }
}
