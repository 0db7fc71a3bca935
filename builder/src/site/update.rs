//! Changes a site so that visitors see the old one or the new one, and no file of anyone else is touched.
//!
//! Packs are written first, under names that nothing refers to yet. Replacing the manifest is the one step
//! that changes the site. Only then are the packs that it no longer needs deleted.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use clod_core::format::{MANIFEST_PATH, Manifest, PackName};

use super::{Site, name_of};
use crate::page::Page;
use crate::store::{Lock, PARTIAL_SUFFIX, Store};

/// Lists the files besides packs that clod has written, each with the hashes of what it wrote there.
const LEDGER_PATH: &str = "clod-files.json";

type Ledger = BTreeMap<String, BTreeSet<PackName>>;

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

    /// The site as it is now, if there is one.
    pub fn site(&self) -> Option<&Site> {
        self.before.as_ref().map(|(_, site)| site)
    }

    /// Writes the page and the manifest, and deletes what is no longer needed. Returns notes for the user.
    pub fn commit(&self, manifest: Manifest, keep_old_packs: bool) -> Result<Vec<String>> {
        let page = Page::of(&Site::with_manifest(self.store.clone(), manifest.clone()))?;
        let manifest = Manifest { presentation: page.settings, ..manifest };
        Ok([page.notes, self.commit_with_page(manifest, &page.files, keep_old_packs)?].concat())
    }

    /// The same, with the path and bytes of each file of the page given.
    pub fn commit_with_page(
        &self,
        manifest: Manifest,
        page: &[(String, Vec<u8>)],
        keep_old_packs: bool,
    ) -> Result<Vec<String>> {
        let store = &self.store;
        let site = Site::with_manifest(store.clone(), manifest);
        // Listed now, so that the packs of a build that starts after this one has ended are not among them.
        let present = if keep_old_packs { Vec::new() } else { store.list("packs")? };
        let before = self.before.as_ref().map(|(bytes, _)| &bytes[..]);
        let changed = || format!("another build changed {store} while this one ran; run this one again");
        ensure!(store.get(MANIFEST_PATH)?.as_deref() == before, changed());
        let mut notes = self.write_page(page)?;
        store.flush()?;
        ensure!(store.replace(MANIFEST_PATH, before, site.manifest.to_json().as_bytes())?, changed());
        store.flush()?;
        if let Err(error) = self.delete_stale(&site, present) {
            notes.push(format!("the site is whole, but packs that it no longer needs remain: {error:#}"));
        }
        Ok(notes)
    }

    fn write_page(&self, files: &[(String, Vec<u8>)]) -> Result<Vec<String>> {
        let store = &self.store;
        let old = read_ledger(&**store)?;
        let new: Ledger = files.iter().map(|(path, bytes)| (path.clone(), [name_of(bytes)].into())).collect();
        // Written ahead, so that a file is known to be ours whichever moment this process dies at.
        let mut both = old.clone();
        new.iter().for_each(|(path, hashes)| both.entry(path.clone()).or_default().extend(hashes));
        store.put(LEDGER_PATH, &serde_json::to_vec(&both)?)?;

        let mut notes = Vec::new();
        for (path, ours) in both.iter().filter(|(path, _)| stays_inside(path)) {
            let wanted = files.iter().find(|(name, _)| name == path).map(|(_, bytes)| bytes);
            match (store.get(path)?, wanted) {
                (Some(found), Some(_)) if !ours.contains(&name_of(&found)) => {
                    notes.push(format!(
                        "{path} was not written by clod, so it stays; delete it and build again to get clod's"
                    ));
                }
                (found, Some(bytes)) if found.as_ref() != Some(bytes) => store.put(path, bytes)?,
                (Some(found), None) if ours.contains(&name_of(&found)) => store.delete(path)?,
                _ => {}
            }
        }
        store.put(LEDGER_PATH, &serde_json::to_vec(&new)?)?;
        Ok(notes)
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

fn read_ledger(store: &dyn Store) -> Result<Ledger> {
    let Some(bytes) = store.get(LEDGER_PATH)? else { return Ok(Ledger::new()) };
    serde_json::from_slice(&bytes)
        .with_context(|| format!("{store} has a {LEDGER_PATH} that clod did not write; move it away"))
}

/// The files of a site's page as they are now, with any edits; or new ones, where it has no ledger.
pub(super) fn page_of(site: &Site) -> Result<Vec<(String, Vec<u8>)>> {
    let ledger = read_ledger(&*site.store)?;
    if ledger.is_empty() {
        return Ok(Page::of(site)?.files);
    }
    let read = |path: String| Some(site.store.get(&path).transpose()?.map(|bytes| (path, bytes)));
    ledger.into_keys().filter(|path| stays_inside(path)).filter_map(read).collect()
}

fn stays_inside(path: &str) -> bool {
    Path::new(path).components().all(|part| matches!(part, std::path::Component::Normal(_)))
}
