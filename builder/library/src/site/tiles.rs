//! The tiles of an orthophoto, as a site keeps them: an index, and files of tiles that are read by range.
//!
//! They are too large for the ledger, which holds its files in memory. Like packs they are named by their hash,
//! written before the manifest that needs them, and deleted after the one that does not.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use clod_core::format::PackName;
use serde::{Deserialize, Serialize};

use super::{DEFAULT_PACK_SIZE, HashedFile, Site, name_of};

pub const TILE_FOLDER: &str = "page";
const PREFIX: &str = "page/tiles-";
/// A site of many small layers has small packs, though its host would take larger ones.
const LEAST_FILE_SIZE: u64 = 1 << 20;
const REMEDY: &str = "run `clod configure` with `--basemap FILE`, or with `--unset basemap`";

/// What `presentation.basemap.path` names. `docs/format.md` specifies it.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TileIndex {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
    pub tile_size: u32,
    pub max_zoom: u32,
    pub files: Vec<String>,
    /// By `z/x/y`: a file, and a start and an end in it.
    pub tiles: BTreeMap<String, [u64; 3]>,
}

impl HashedFile {
    /// The place for tiles, or for their index.
    pub fn for_tiles(bytes: &[u8], extension: &str) -> Self {
        let hash = name_of(bytes);
        Self { path: format!("{PREFIX}{hash}.{extension}"), hash }
    }

    /// The file at a path, if that is one of tiles or of their index.
    pub fn of_tiles(path: &str) -> Option<Self> {
        let (hash, "bin" | "json") = path.strip_prefix(PREFIX)?.split_once('.')? else { return None };
        Some(Self { path: path.into(), hash: PackName::from_hex(hash)? })
    }
}

impl Site {
    /// The index of tiles, unless there is none or the publisher has named one of their own.
    pub(crate) fn tile_index_file(&self) -> Option<HashedFile> {
        HashedFile::of_tiles(self.manifest().presentation.get("basemap")?["path"].as_str()?)
    }

    pub(crate) fn tile_index(&self) -> Result<Option<TileIndex>> {
        let read = |file: HashedFile| {
            serde_json::from_slice(&file.read(&*self.store)?)
                .with_context(|| format!("{} is no index of tiles", file.path))
        };
        self.tile_index_file().map(read).transpose().map_err(with_remedy)
    }

    /// Every file of the orthophoto, with the index.
    pub(crate) fn tile_files(&self) -> Result<Vec<HashedFile>> {
        let paths = self.tile_index()?.into_iter().flat_map(|index| index.files);
        Ok(paths.filter_map(|path| HashedFile::of_tiles(&path)).chain(self.tile_index_file()).collect())
    }

    /// A size that files of tiles can have wherever the site is hosted. A site does not record its `--pack-size`,
    /// but if its points fill several packs, the largest is within that.
    pub(crate) fn safe_file_size(&self) -> Result<u64> {
        let sizes: Vec<u64> = self.store.list_stats("packs")?.iter().map(|(_, stat)| stat.size).collect();
        let largest = sizes.iter().copied().max().unwrap_or(0);
        Ok(if sizes.iter().sum::<u64>() > 2 * largest {
            largest.max(LEAST_FILE_SIZE)
        } else {
            DEFAULT_PACK_SIZE
        })
    }

    /// Fails if a file of the orthophoto is missing. Only the index is read.
    pub(crate) fn find_tiles(&self) -> Result<()> {
        for HashedFile { path, .. } in self.tile_files()? {
            ensure!(self.store.size(&path)?.is_some(), "{path} is missing; {REMEDY}");
        }
        Ok(())
    }

    /// Reads each file of the orthophoto, and says what is wrong with them.
    pub(crate) fn tile_faults(&self) -> Vec<anyhow::Error> {
        match self.tile_files() {
            Ok(files) => files.iter().filter_map(|it| it.read(&*self.store).err()).map(with_remedy).collect(),
            Err(fault) => vec![fault],
        }
    }
}

fn with_remedy(fault: anyhow::Error) -> anyhow::Error {
    anyhow::anyhow!("{fault:#}; {REMEDY}")
}
