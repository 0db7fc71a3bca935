//! Tells whether files are what they were, wherever they lie now and whatever their dates.
//!
//! A date alone would take a fresh clone for a change, and a fingerprint alone would miss a few edited records. So
//! a large file is hashed whole, and its stamp only spares doing that again.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use anyhow::{Context, Result};
use clod_core::parallel::{self, lock};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::input::LARGEST_SEEN_WHOLE;
use super::wildcard::{entries, name_of};
use super::{Input, octree};
use crate::site::digest;
use crate::{Progress, store};

/// What lies beside the first file of an EPT or Potree dataset, and holds its points.
const OCTREE_PARTS: [&str; 5] = ["ept-data", "ept-hierarchy", "hierarchy.bin", "octree.bin", "data"];

const PIECE_BYTES: u64 = 4 << 20;

/// Gives the digests of files.
pub(crate) struct Contents<'a> {
    /// By the digest of a stamp, those of an earlier run and those of this one.
    known: &'a BTreeMap<String, String>,
    seen: Mutex<BTreeMap<String, String>>,
    progress: &'a Progress,
}

impl<'a> Contents<'a> {
    pub fn new(known: &'a BTreeMap<String, String>, progress: &'a Progress) -> Self {
        Self { known, seen: Mutex::default(), progress }
    }

    /// What a later run may know.
    pub fn stamps(&self) -> BTreeMap<String, String> {
        lock(&self.seen).clone()
    }

    /// Equal for two inputs that give the same sources.
    pub fn of_input(&self, input: &Input) -> Result<String> {
        let is_octree = octree::is_octree(input) && !store::is_url(&input.address);
        let parts = OCTREE_PARTS.map(|name| Path::new(&input.address).with_file_name(name));
        let parts = parts.iter().filter(|path| is_octree && path.exists()).map(|path| self.of_path(path));
        let parts: Vec<_> = parts.collect::<Result<_>>()?;
        Ok(digest(json!([input.name, self.of_file(input)?, input.chosen, parts])))
    }

    /// Of a local file, or of all in a folder.
    pub fn of_path(&self, path: &Path) -> Result<String> {
        if !path.is_dir() {
            return self.of_file(&Input::local(path)?);
        }
        let named = |path: &std::path::PathBuf| anyhow::Ok(json!([name_of(path), self.of_path(path)?]));
        Ok(digest(parallel::try_map(&entries(path)?, named)?.into()))
    }

    pub fn of_file(&self, file: &Input) -> Result<String> {
        let stamp = digest(json!([store::without_secrets(&file.address), file.stamp]));
        let (content, is_stamped) =
            match self.known.get(&stamp).filter(|_| !store::has_secrets(&file.address)) {
                Some(content) => (content.clone(), true),
                None => self.read(file)?,
            };
        lock(&self.seen).extend(is_stamped.then(|| (stamp, content.clone())));
        Ok(content)
    }

    /// Also tells whether its stamp is to be trusted, and worth keeping.
    fn read(&self, file: &Input) -> Result<(String, bool)> {
        let (fingerprint, is_remote) = (file.fingerprint()?, store::is_url(&file.address));
        // For a host that gives neither an entity tag nor a date, the fingerprint stands in.
        let has_version = file.stamp.version != fingerprint;
        if file.size <= LARGEST_SEEN_WHOLE {
            return Ok((fingerprint, is_remote && has_version));
        }
        // A build may need only a corner of it, so it is not downloaded.
        if is_remote && has_version {
            return Ok((digest(json!([fingerprint, file.stamp.version])), true));
        }
        let (mut hash, mut piece) = (Sha256::new(), Vec::new());
        for start in (0..file.size).step_by(PIECE_BYTES as usize) {
            self.progress.check()?;
            piece.resize(PIECE_BYTES.min(file.size - start) as usize, 0);
            file.bytes.read_at(start, &mut piece).with_context(|| format!("cannot read {file}"))?;
            hash.update(&piece);
        }
        Ok((format!("{:.32x}", hash.finalize()), has_version))
    }
}
