//! What a site remembers of the file that made it. `docs/format.md` specifies it.
//!
//! It grows with the tiles, so it is not in the manifest, which every visitor waits for. Anyone can read it, so
//! apart from names it holds only digests.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, ensure};
use clod_core::format::{Layer, Manifest};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::tiles::Tile;
use crate::Site;
use crate::site::{RECORD_PATH, digest, name_of};
use crate::store::Store;

/// How the file starts, which tells a damaged one from someone else's.
const START: &[u8] = br#"{"layers":"#;

#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    pub layers: BTreeMap<String, LayerRecord>,
    /// Unless the page is still to be made.
    pub page: Option<PageRecord>,
    /// [`tiles_state`] when the orthophoto was tiled.
    pub orthophoto: Option<String>,
    /// By the digest of a file's stamp, that of its content.
    pub stamps: BTreeMap<String, String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct LayerRecord {
    /// The [`layer_state`] that all this is true of.
    pub state: String,
    pub recipe: String,
    pub tiles: Vec<TileRecord>,
    /// Whether some tile holds a packed copy of another's source, which was left out.
    pub has_copies: bool,
    /// The recipe of each derive step.
    pub steps: BTreeMap<String, String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TileRecord {
    pub name: String,
    pub digest: String,
    /// The ids of those that came of it.
    pub sources: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
pub struct PageRecord {
    /// The [`page_state`] that it gave.
    pub state: String,
    pub recipe: String,
}

/// How the tiles of a layer differ from its record.
pub struct Changes<'a> {
    pub staying: Vec<TileRecord>,
    pub gone: Vec<TileRecord>,
    pub new: Vec<&'a Tile>,
}

impl Record {
    /// One that is damaged counts as empty.
    pub fn read(store: &dyn Store) -> Result<Self> {
        let bytes = store.get(RECORD_PATH)?.unwrap_or_default();
        let is_ours = bytes.iter().filter(|byte| !byte.is_ascii_whitespace()).zip(START).all(|(a, b)| a == b);
        ensure!(is_ours, "{store} has a {RECORD_PATH} that clod did not write; move it away");
        Ok(serde_json::from_slice(&bytes).unwrap_or_default())
    }

    pub fn write(&self, store: &dyn Store) -> Result<()> {
        store.put(RECORD_PATH, &serde_json::to_vec(self)?)?;
        store.flush()
    }
}

impl LayerRecord {
    pub fn changes<'a>(&self, tiles: &'a [Tile]) -> Changes<'a> {
        let mut unmatched = HashMap::<&str, Vec<&TileRecord>>::new();
        self.tiles.iter().rev().for_each(|old| unmatched.entry(&old.digest).or_default().push(old));
        let (mut staying, mut new) = (Vec::new(), Vec::new());
        for tile in tiles {
            match unmatched.get_mut(&*tile.digest).and_then(Vec::pop) {
                Some(old) => staying.push(old.clone()),
                None => new.push(tile),
            }
        }
        let mut gone = Vec::from_iter(unmatched.into_values().flatten().cloned());
        gone.sort_by(|a, b| a.name.cmp(&b.name));
        Changes { staying, gone, new }
    }
}

/// Differs once any value of a layer does, as the first page of its index holds the checksums of all below.
pub fn layer_state(manifest: &Manifest, layer: &Layer) -> String {
    let crs = manifest.crs.as_ref().map(|crs| (&crs.name, &crs.wkt));
    digest(json!([layer.index, layer.sources, crs, manifest.units]))
}

/// Differs once the manifest or a file of the page does.
pub fn page_state(site: &Site) -> String {
    let files =
        site.listed_page_files().into_iter().map(|file| (file.path, file.bytes.as_deref().map(name_of)));
    digest(json!([site.manifest(), Vec::from_iter(files)]))
}

/// Stands for the site's tiles as those of an orthophoto, which is cut to the points. `None` if some are missing.
pub fn tiles_state(site: &Site, orthophoto: &str) -> Option<String> {
    let (index, manifest) = (site.tile_index_file().filter(|_| site.find_tiles().is_ok())?, site.manifest());
    Some(digest(json!([orthophoto, index.path, manifest.bounds(), manifest.crs])))
}
