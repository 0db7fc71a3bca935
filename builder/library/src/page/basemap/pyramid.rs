//! Makes the tiles of all zooms in one sweep down the image.
//!
//! Going down the tree instead would decode a strip once for each tile along it. The sweep holds only the blocks
//! under a batch of tiles, and the coarser tiles that wait for children, so memory does not grow with the height.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use clod_core::parallel;
use clod_formats::image::{GeoImage, Picture, Window};
use glam::UVec2;

use super::grid::{Grid, TILE};
use super::packer::{Packer, TileKey, encode};
use super::resample::{Warp, halved};
use crate::Progress;

/// The order of the tiles in their files follows from this, so it must not depend on the threads.
const BATCH: usize = 32;
/// A turned tile needs about twice its own pixels.
const MOST_SOURCE_PIXELS: usize = 64 * (TILE * TILE) as usize;

/// A tile of the finest zoom, and the pixels that it is drawn from.
struct Leaf {
    place: UVec2,
    source: Window,
}

pub fn build(image: &GeoImage, grid: &Grid, packer: &mut Packer, progress: &Progress) -> Result<()> {
    let leaves = leaves(image, grid)?;
    let key = |leaf: &Leaf| TileKey { zoom: grid.max_zoom(), x: leaf.place.x, y: leaf.place.y };
    let (mut blocks, mut parents) = (Blocks::new(image, &leaves), Parents::of(leaves.iter().map(key)));
    progress.begin("Tiling", leaves.len() as u64);
    for batch in leaves.chunks(BATCH) {
        progress.check()?;
        blocks.load(batch)?;
        let draw = |leaf: &Leaf| Warp::of(grid, leaf.place).draw(&blocks.picture(leaf.source));
        let mut done = parallel::try_map(batch, |leaf| finish(key(leaf), &draw(leaf)))?;
        while !done.is_empty() {
            let mut whole = Vec::new();
            for Finished { key, encoded, half } in done {
                encoded.map_or(Ok(()), |bytes| packer.add(key, &bytes))?;
                whole.extend(parents.add(key, &half));
            }
            done = parallel::try_map(whole, |(key, picture)| finish(key, &picture))?;
        }
        progress.advance(batch.len() as u64);
    }
    Ok(())
}

/// The tiles that meet the image, in about the order of its rows.
fn leaves(image: &GeoImage, grid: &Grid) -> Result<Vec<Leaf>> {
    let leaf = |index: u32| {
        let place = UVec2::new(index % grid.tiles.x, index / grid.tiles.x);
        Some(Leaf { place, source: Warp::of(grid, place).source(image.size()) })
            .filter(|it| it.source.area() > 0)
    };
    let mut leaves =
        Vec::from_iter(parallel::map(0..grid.tiles.element_product(), leaf).into_iter().flatten());
    ensure!(
        leaves.iter().all(|leaf| leaf.source.area() <= MOST_SOURCE_PIXELS),
        "it is too distorted in the site's CRS; convert it with `gdalwarp` first"
    );
    leaves.sort_by_key(|leaf| (leaf.source.max.y / TILE, leaf.source.min.x));
    Ok(leaves)
}

struct Finished {
    key: TileKey,
    /// `None` for a tile that shows nothing.
    encoded: Option<Vec<u8>>,
    half: Picture,
}

fn finish(key: TileKey, picture: &Picture) -> Result<Finished> {
    Ok(Finished { key, encoded: encode(&picture.pixels)?, half: halved(picture) })
}

/// The decoded blocks of the image that the present batch needs.
struct Blocks<'a> {
    image: &'a GeoImage,
    /// All that any tile needs. Strips are cut to this.
    region: Window,
    /// By their first column and row.
    held: BTreeMap<[u32; 2], Picture>,
}

impl<'a> Blocks<'a> {
    fn new(image: &'a GeoImage, leaves: &[Leaf]) -> Self {
        let corners = leaves.iter().flat_map(|leaf| [leaf.source.min, leaf.source.max - 1]);
        Self { image, region: Window::around(corners), held: BTreeMap::new() }
    }

    fn load(&mut self, batch: &[Leaf]) -> Result<()> {
        let cells = batch.iter().flat_map(|leaf| leaf.source.cells(self.image.block_size()));
        let mut wanted: BTreeMap<[u32; 2], _> = cells.map(|cell| (cell.min.into(), cell)).collect();
        self.held.retain(|corner, _| wanted.remove(corner).is_some());
        let read =
            |(corner, cell): (_, Window)| anyhow::Ok((corner, self.image.read(cell.within(self.region))?));
        let loaded = parallel::try_map(wanted, read)?;
        self.held.extend(loaded);
        Ok(())
    }

    fn picture(&self, window: Window) -> Picture {
        let mut picture = Picture::transparent(window);
        window
            .cells(self.image.block_size())
            .for_each(|cell| picture.paste(&self.held[&cell.min.to_array()]));
        picture
    }
}

/// The coarser tiles that are not whole yet: how many children each lacks, and what the others have drawn.
struct Parents(BTreeMap<TileKey, (u8, Option<Picture>)>);

impl Parents {
    fn of(leaves: impl Iterator<Item = TileKey>) -> Self {
        let mut parents = BTreeMap::<_, (u8, _)>::new();
        for leaf in leaves {
            for parent in std::iter::successors(leaf.parent(), TileKey::parent) {
                let (children, _) = parents.entry(parent).or_default();
                *children += 1;
                if *children > 1 {
                    break;
                }
            }
        }
        Self(parents)
    }

    /// Returns the parent once this was its last child.
    fn add(&mut self, child: TileKey, half: &Picture) -> Option<(TileKey, Picture)> {
        let key = child.parent()?;
        let (lacking, picture) = self.0.get_mut(&key)?;
        let min = UVec2::new(key.x, key.y) * TILE;
        picture.get_or_insert_with(|| Picture::transparent(Window { min, max: min + TILE })).paste(half);
        *lacking -= 1;
        Some((key, picture.take_if(|_| *lacking == 0)?))
    }
}
