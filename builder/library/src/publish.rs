//! Copies a site to another store, as a build would have written it there.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;
use clod_core::format::Layer;
use clod_core::parallel;
use md5::{Digest, Md5};

use crate::Progress;
use crate::page::{Page, Pictures, lost_files};
use crate::site::{Files, HashedFile, Keep, RECORD_PATH, Site, TILE_FOLDER, Update, layers_in_words};
use crate::store::{self, Stat, Store};

/// Each transfer holds one pack in memory.
const TRANSFERS: usize = 8;

/// What [`Site::publish`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Published {
    /// The packs that the site has, with the files of its orthophoto.
    pub packs: usize,
    /// Those of them that were missing or damaged, and were copied.
    pub copied: usize,
    /// The bytes in those.
    pub bytes: u64,
    /// What else the user should hear.
    pub notes: Vec<String>,
}

/// How to copy a site.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[non_exhaustive]
pub struct PublishOptions {
    /// Keep the packs that the site no longer needs, for visitors in mid-view
    #[cfg_attr(feature = "cli", arg(long))]
    pub keep_old: bool,
    /// Take a pack that is there for sound if it has the right size, without reading it
    #[cfg_attr(feature = "cli", arg(long))]
    pub quick: bool,
}

impl Site {
    /// Makes the folder or bucket `to` a copy of this site, sending only what is missing or damaged there. Until this
    /// succeeds, `to` shows what it did.
    pub fn publish(
        &self,
        to: impl AsRef<Path>,
        keep_old_packs: bool,
        progress: &Progress,
    ) -> Result<Published> {
        self.publish_with(to, &PublishOptions { keep_old: keep_old_packs, quick: false }, progress)
    }

    /// Like [`publish`](Self::publish), with all options.
    pub fn publish_with(
        &self,
        to: impl AsRef<Path>,
        options: &PublishOptions,
        progress: &Progress,
    ) -> Result<Published> {
        self.require_built()?;
        let to = store::open(to)?;
        let update = Update::begin(to.clone())?;
        let present = [to.list_stats("packs")?, to.list_stats(TILE_FOLDER)?];
        let present: HashMap<_, _> = present.into_iter().flatten().collect();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(TRANSFERS).build()?;
        let packs = pool.install(|| self.packs())?.into_iter().map(HashedFile::from);
        let packs: Vec<_> = packs.chain(self.tile_files()?).collect();
        let mut notes = Vec::new();
        let page = match self.page_files(&mut notes)? {
            Some(files) => files,
            None => Files {
                own: Page::of(self, Pictures::new())?.files,
                edited: Some(Vec::new()),
                given: Vec::new(),
            },
        };
        notes.extend(lost_files(self));

        progress.begin("Copying", packs.len() as u64);
        let copy = |pack: &HashedFile| {
            progress.check()?;
            let (path, mut copied) = (pack.path.clone(), None);
            let there = present.get(&path);
            if !there.map_or(Ok(false), |there| self.is_sound_in(&*to, pack, there, options))? {
                let bytes = pack.read(&**self.store())?;
                to.put(&path, &bytes)?;
                copied = Some((bytes.len() as u64, there.is_some().then_some(path)));
            }
            progress.advance(1);
            Ok(copied)
        };
        let copies: Result<_> = pool.install(|| parallel::try_map(&packs, copy));
        progress.end();
        let (sizes, damaged): (Vec<u64>, Vec<_>) = copies?.into_iter().flatten().unzip();

        let mended =
            |path| format!("{path} was damaged in {to}, and is mended; purge it from any cache in front");
        notes.extend(damaged.into_iter().flatten().map(mended));
        let is_gone = |old: &&Layer| self.manifest().layers.iter().all(|layer| layer.name != old.name);
        let gone: Vec<_> =
            update.site().iter().flat_map(|old| &old.manifest().layers).filter(is_gone).collect();
        if !gone.is_empty() {
            notes.push(format!("the copy dropped {} from {to}", layers_in_words(gone)));
        }
        notes.extend(update.commit(self.manifest().clone(), &page, Keep::old(options.keep_old))?);
        // A host may refuse a file that it lacks, or send a page in its place.
        let record = self.store().get(RECORD_PATH).ok().flatten().filter(|bytes| bytes.starts_with(b"{"));
        record.map_or(Ok(()), |bytes| to.put(RECORD_PATH, &bytes))?;
        Ok(Published { packs: packs.len(), copied: sizes.len(), bytes: sizes.iter().sum(), notes })
    }

    /// Whether a pack that `to` has already is what its name says.
    fn is_sound_in(
        &self,
        to: &dyn Store,
        pack: &HashedFile,
        there: &Stat,
        options: &PublishOptions,
    ) -> Result<bool> {
        if options.quick {
            return Ok(self.store().size(&pack.path)? == Some(there.size));
        }
        // The entity tag of a plain upload to S3 is its MD5, which spares the download.
        let has_tag = |bytes: Vec<u8>| {
            there.version == Md5::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect::<String>()
        };
        let is_upload = self.store().local_path().is_some() && to.local_path().is_none();
        Ok(is_upload && pack.read(&**self.store()).is_ok_and(has_tag) || pack.read(to).is_ok())
    }
}
