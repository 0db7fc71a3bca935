//! Changes a site so that visitors see the old one or the new one, and no file of anyone else is touched.
//!
//! Packs are written first, under names that nothing refers to yet. Replacing the manifest is the one step
//! that changes the site. Only then are the packs that it no longer needs deleted.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use clod_core::format::{MANIFEST_PATH, Manifest, PackName};

use super::ledger::{self, Files};
use super::{HashedFile, Site, TILE_FOLDER, name_of};
use crate::store::{Lock, PARTIAL_SUFFIX, Store};

/// What stays of the packs and tiles that a site no longer needs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    Nothing,
    Packs,
    All,
}

impl Keep {
    /// What the flag `--keep-old` asks for.
    pub fn old(is_given: bool) -> Self {
        if is_given { Self::All } else { Self::Nothing }
    }
}

/// Fails if a pack is missing. To anyone else who changes the site meanwhile, new packs look stale.
pub(crate) fn require_packs(store: &dyn Store, packs: impl IntoIterator<Item = PackName>) -> Result<()> {
    let present = HashSet::<String>::from_iter(store.list("packs")?);
    match packs.into_iter().map(|pack| pack.path()).find(|path| !present.contains(path)) {
        Some(path) => bail!("{path} is missing from {store}; if it was deleted while this ran, run it again"),
        None => Ok(()),
    }
}

/// The right to change a site, and what it was before.
pub(crate) struct Update {
    store: Arc<dyn Store>,
    /// The manifest's bytes, and the site that they describe.
    before: Option<(Vec<u8>, Site)>,
    _lock: Option<Lock>,
}

impl Update {
    pub fn begin(store: Arc<dyn Store>) -> Result<Self> {
        let lock = store.local_path().map(Lock::take).transpose()?;
        let before = store.get(MANIFEST_PATH)?.map(|bytes| {
            let manifest = Manifest::parse(&bytes).with_context(|| {
                format!("{store} has a {MANIFEST_PATH} that clod will not overwrite; move it away, or choose another place")
            })?;
            anyhow::Ok((bytes, Site::with_manifest(store.clone(), manifest)))
        });
        Ok(Self { before: before.transpose()?, store, _lock: lock })
    }

    /// The site as it will be with a new manifest, whose packs are written.
    pub fn preview(&self, manifest: Manifest) -> Site {
        Site::with_manifest(self.store.clone(), manifest)
    }

    /// The site as it is now, if there is one.
    pub fn site(&self) -> Option<&Site> {
        self.before.as_ref().map(|(_, site)| site)
    }

    /// Writes the files of the page and the manifest, and deletes what is no longer needed. Returns notes for the user.
    pub fn commit(&self, manifest: Manifest, page: &Files, keep: Keep) -> Result<Vec<String>> {
        let store = &self.store;
        let site = self.preview(manifest);
        // Listed now, so that the packs of a build that starts after this one has ended are not among them.
        let present = if keep == Keep::Nothing { store.list("packs")? } else { Vec::new() };
        let tiles = if keep == Keep::All { Vec::new() } else { store.list(TILE_FOLDER)? };
        let before = self.before.as_ref().map(|(bytes, _)| &bytes[..]);
        let changed = || format!("another build changed {store} while this one ran; run this one again");
        ensure!(store.get(MANIFEST_PATH)?.as_deref() == before, changed());
        let mut notes = ledger::write(&**store, page)?;
        store.flush()?;
        ensure!(store.replace(MANIFEST_PATH, before, site.manifest().to_json().as_bytes())?, changed());
        store.flush()?;
        if let Err(error) = self.delete_stale(&site, present) {
            notes.push(format!("the site is whole, but packs that it no longer needs remain: {error:#}"));
        }
        if let Err(error) = self.delete_stale_tiles(&site, &tiles) {
            notes.push(format!("the site is whole, but tiles that it no longer needs remain: {error:#}"));
        }
        Ok(notes)
    }

    /// After a failure, deletes the packs that are not among those that were `present` at the start, as far as it can.
    pub fn discard(&self, present: &HashSet<String>) {
        let before = self.before.as_ref().map(|(bytes, _)| bytes);
        // Otherwise they may be the site's by now.
        if self.store.get(MANIFEST_PATH).is_ok_and(|now| now.as_ref() == before) {
            let new = self.store.list("packs").into_iter().flatten().filter(|path| !present.contains(path));
            let _ = new
                .filter(|path| PackName::from_path(path).is_some())
                .try_for_each(|path| self.store.delete(&path));
        }
    }

    fn delete_stale_tiles(&self, site: &Site, present: &[String]) -> Result<()> {
        // Without its index, nothing says which are needed. The page has a note on that.
        let Ok(needed) = site.tile_files() else { return Ok(()) };
        let stale = present.iter().filter(|path| needed.iter().all(|file| file.path != **path));
        stale.filter_map(|path| HashedFile::of_tiles(path)).try_for_each(|file| self.store.delete(&file.path))
    }

    fn delete_stale(&self, site: &Site, present: Vec<String>) -> Result<()> {
        if present.is_empty() {
            return Ok(());
        }
        let needed = site.packs()?;
        let mut stale = Vec::new();
        for path in present {
            match PackName::from_path(&path) {
                None if path.ends_with(PARTIAL_SUFFIX) => self.store.delete(&path)?,
                Some(pack) if !needed.contains(&pack) => stale.push(pack),
                _ => {}
            }
        }
        // A site too damaged to list its packs is a good reason to rebuild it.
        let needed_before = self.site().filter(|_| !stale.is_empty()).and_then(|site| site.packs().ok());
        for pack in stale {
            let is_ours = needed_before.as_ref().is_some_and(|packs| packs.contains(&pack))
                || self.store.get(&pack.path())?.is_some_and(|bytes| name_of(&bytes) == pack);
            if is_ours {
                self.store.delete(&pack.path())?;
            }
        }
        Ok(())
    }
}
