//! Encodes tiles, and gathers them into a few files.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use clod_formats::write::png;
use jpeg_encoder::{ColorType, Encoder};

use super::grid::{Grid, TILE};
use crate::site::{HashedFile, TileIndex};
use crate::store::Store;

const QUALITY: u8 = 85;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TileKey {
    pub zoom: u32,
    pub x: u32,
    pub y: u32,
}

impl TileKey {
    pub fn parent(&self) -> Option<Self> {
        Some(Self { zoom: self.zoom.checked_sub(1)?, x: self.x / 2, y: self.y / 2 })
    }
}

/// A JPEG; a PNG, which is many times larger, only if some pixels are transparent; and nothing if all are.
pub fn encode(pixels: &[[u8; 4]]) -> Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    if pixels.iter().all(|pixel| pixel[3] == 255) {
        let side = TILE as u16;
        Encoder::new(&mut bytes, QUALITY).encode(pixels.as_flattened(), side, side, ColorType::Rgba)?;
    } else if pixels.iter().any(|pixel| pixel[3] > 0) {
        let plain: Vec<_> = pixels.iter().copied().map(divided_by_alpha).collect();
        png::write_rgba(&mut bytes, [TILE.into(); 2], &plain, "")?;
    }
    Ok(Some(bytes).filter(|bytes| !bytes.is_empty()))
}

fn divided_by_alpha([red, green, blue, alpha]: [u8; 4]) -> [u8; 4] {
    let plain = |level| ((u16::from(level) * 255 + u16::from(alpha / 2)) / u16::from(alpha.max(1))) as u8;
    [plain(red), plain(green), plain(blue), alpha]
}

pub struct Packer<'a> {
    store: &'a dyn Store,
    file_size: u64,
    filling: Vec<u8>,
    files: Vec<String>,
    tiles: BTreeMap<String, [u64; 3]>,
    /// The files that the store did not have before.
    added: Vec<String>,
}

impl<'a> Packer<'a> {
    pub fn new(store: &'a dyn Store, file_size: u64) -> Self {
        Self { store, file_size, filling: Vec::new(), files: Vec::new(), tiles: [].into(), added: Vec::new() }
    }

    pub fn add(&mut self, TileKey { zoom, x, y }: TileKey, tile: &[u8]) -> Result<()> {
        if !self.filling.is_empty() && (self.filling.len() + tile.len()) as u64 > self.file_size {
            self.close_file()?;
        }
        let start = self.filling.len();
        self.filling.extend(tile);
        let place = [self.files.len(), start, self.filling.len()].map(|number| number as u64);
        self.tiles.insert(format!("{zoom}/{x}/{y}"), place);
        Ok(())
    }

    /// Writes the rest, and returns the path of the index.
    pub fn finish(&mut self, grid: &Grid) -> Result<String> {
        ensure!(!self.tiles.is_empty(), "it has no data anywhere near the site");
        self.close_file()?;
        let size = grid.step.abs() * f64::from(TILE << grid.max_zoom());
        let index = TileIndex {
            left: grid.corner.x,
            top: grid.corner.y,
            width: size.x,
            height: size.y,
            tile_size: TILE,
            max_zoom: grid.max_zoom(),
            files: std::mem::take(&mut self.files),
            tiles: std::mem::take(&mut self.tiles),
        };
        self.put(&serde_json::to_vec(&index)?, "json")
    }

    /// Deletes what was written. What cannot be deleted now goes with the next change of the site.
    pub fn undo(&self) {
        self.added.iter().for_each(|path| _ = self.store.delete(path));
    }

    fn close_file(&mut self) -> Result<()> {
        let bytes = std::mem::take(&mut self.filling);
        self.put(&bytes, "bin").map(|path| self.files.push(path))
    }

    fn put(&mut self, bytes: &[u8], extension: &str) -> Result<String> {
        let path = HashedFile::for_tiles(bytes, extension).path;
        if self.store.size(&path)?.is_none() {
            self.added.push(path.clone());
        }
        // One that is there may be damaged.
        self.store.put(&path, bytes)?;
        Ok(path)
    }
}
