//! Copies a site to another store, as a build would have written it there.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clod_core::format::PackName;
use rayon::prelude::*;

use super::{Site, Update};
use crate::Progress;
use crate::site::name_of;
use crate::store::{self, Store};

/// Each transfer holds one pack in memory.
const TRANSFERS: usize = 8;

/// What [`Site::publish`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Published {
    /// The packs that the site has.
    pub packs: usize,
    /// Those of them that were missing, and were copied.
    pub copied: usize,
    /// The bytes in those.
    pub bytes: u64,
    /// What else the user should hear.
    pub notes: Vec<String>,
}

impl Site {
    /// Makes the folder or bucket `to` a copy of this site, sending only what it lacks. Until this succeeds, `to`
    /// shows what it did.
    pub fn publish(
        &self,
        to: impl AsRef<Path>,
        keep_old_packs: bool,
        progress: &Progress,
    ) -> Result<Published> {
        let to = store::open(to)?;
        let update = Update::begin(to.clone())?;
        let present: HashMap<_, _> = to.list_stats("packs")?.into_iter().collect();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(TRANSFERS).build()?;
        let packs = pool.install(|| self.packs())?;
        let page = self.page_files()?;

        progress.begin("Copying", packs.len() as u64);
        let copy = |pack: &PackName| {
            progress.check()?;
            let path = pack.path();
            // Another tool may have left a pack half copied.
            let is_there = match present.get(&path) {
                Some(there) => self.store.size(&path)? == Some(there.size),
                None => false,
            };
            let mut copied = None;
            if !is_there {
                let bytes = read_pack(&*self.store, *pack)?;
                to.put(&path, &bytes)?;
                copied = Some(bytes.len() as u64);
            }
            progress.advance(1);
            Ok(copied)
        };
        let sizes: Result<Vec<_>> = pool.install(|| packs.par_iter().map(copy).collect());
        progress.end();
        let sizes: Vec<u64> = sizes?.into_iter().flatten().collect();

        let notes = update.commit_with_page(self.manifest.clone(), &page, keep_old_packs)?;
        Ok(Published { packs: packs.len(), copied: sizes.len(), bytes: sizes.iter().sum(), notes })
    }
}

/// A whole pack, if its bytes are those that its name stands for.
pub(crate) fn read_pack(store: &dyn Store, name: PackName) -> Result<Vec<u8>> {
    let path = name.path();
    let bytes = store.get(&path)?.with_context(|| format!("{store}/{path} is missing"))?;
    let length = bytes.len();
    ensure!(
        name_of(&bytes) == name,
        "{store}/{path} is damaged: the checksum of its {length} bytes is not the one in its name"
    );
    Ok(bytes)
}
