//! Writes the points of a query as 3D Tiles 1.1, for Cesium and other globes.
//!
//! Each slice becomes a tile that adds to its parent. A block's slices form a chain, and its children hang from
//! the last, so a viewer that knows nothing of cLoD still raises the density by a few thousand points at a time.
//! The index is walked depth first, and a subtree leaves memory as a tileset of its own once it has enough tiles.

mod folder;
mod geocentric;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clod_core::colour;
use clod_core::derived::{self, IMAGE_COLOUR, image_depth};
use clod_core::format::PackName;
use clod_core::parallel;
use clod_core::query::{Batch, Block, Query};
use clod_core::region::{Region, Relation};
use clod_core::space::Bounds;
use clod_formats::write::tiles3d::{LocalAxes, Tile, encode_points};

use self::folder::{is_ours, move_in};
use self::geocentric::Geocentric;
use crate::crs::{self, Frame};
use crate::measured_points::without_noise_in;
use crate::output::{cannot_write, staging_folder};
use crate::scratch::Purpose;
use crate::{Progress, Site};

const TILESET: &str = "tileset.json";
const TILES: &str = "tiles";

/// A tile's geometric error in point spacings. Viewers refine at 16 pixels, so points end up 2 to 4 apart.
const ERROR_PER_SPACING: f64 = 4.0;

/// The longest chain of slices. Only a pile of points at one position has more, and its rest are siblings.
const LONGEST_CHAIN: usize = 24;

/// A subtree with this many tiles gets a file of its own.
const TILES_PER_FILE: usize = 50;

/// Where a site goes on the globe.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[non_exhaustive]
pub struct Placement {
    /// Metres to add to every height, in place of a geoid's grid: the height of the geoid at the site
    #[cfg_attr(feature = "cli", arg(long, value_name = "METRES", default_value_t, allow_hyphen_values = true, value_parser = crate::flag_values::finite))]
    pub height_offset: f64,

    /// The CRS of the site, if it has none or a wrong one
    #[cfg_attr(feature = "cli", arg(long, value_name = "CRS"))]
    pub source_crs: Option<String>,

    /// A folder with PROJ's grids of datums and geoids, before those of PROJ_DATA
    #[cfg_attr(feature = "cli", arg(long, value_name = "DIR"))]
    pub grids: Option<PathBuf>,
}

/// What an export wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tileset {
    /// The file that a viewer opens.
    pub path: PathBuf,
    /// The number of points.
    pub points: u64,
    /// What the user should hear of.
    pub notes: Vec<String>,
}

/// Writes `tileset.json` and `tiles/` into a folder, all or nothing. An earlier export there is replaced, and
/// files that were added to it stay.
pub fn tiles(
    site: &Site,
    query: &Query,
    folder: &Path,
    placement: &Placement,
    progress: &Progress,
) -> Result<Tileset> {
    let manifest = site.manifest();
    let frame = match &placement.source_crs {
        Some(text) => {
            Frame { extent: Some(manifest.frame()), ..Frame::of(&crs::option("--source-crs", text)?, None) }
        }
        None => Frame::from(manifest),
    };
    ensure!(
        frame.crs.is_some(),
        "the site has no CRS, so it has no place on the globe; name one with --source-crs"
    );
    let layers = query.layers(manifest)?;
    let geocentric = Geocentric::new(&frame, placement)?;
    let axes = LocalAxes::at(geocentric.place(manifest.layers[layers[0]].statistics.framing.centre())?);
    let is_there =
        |name: &&str| layers.iter().any(|&layer| manifest.layers[layer].column_index(name).is_some());
    // A globe hides no class by itself.
    let query = without_noise_in(manifest, query.clone(), derived::CLASS)?;
    let query = site.wait(site.reader().resolve_limits(&query))?;
    let query = query.with_columns(IMAGE_COLOUR.into_iter().chain([derived::CLASS]).filter(is_there));

    let cannot = || cannot_write(folder);
    let path = folder.join(TILESET);
    let is_free = !path.exists() && !folder.join(TILES).exists();
    ensure!(
        is_free || is_ours(&path),
        "{}: it holds a {TILESET} or {TILES} that clod did not make",
        cannot()
    );
    let staging = staging_folder(folder, Purpose::Export).with_context(cannot)?;

    progress.begin("Exporting", layers.iter().map(|&layer| manifest.layers[layer].points).sum());
    let job = Job {
        site,
        query: &query,
        geocentric: &geocentric,
        axes: &axes,
        tiles: staging.path().join(TILES),
        progress,
    };
    let tops = job.subtrees(layers.iter().map(|&layer| Block::root(site.dataset(), layer)).collect());
    progress.end();
    let root = Tile::around(tops?)
        .with_context(|| format!("there is nothing to export: {}", site.why_none(&query)))?;
    fs::write(staging.path().join(TILESET), root.to_tileset(TILES, &axes)).with_context(cannot)?;

    move_in(staging.path(), folder).with_context(cannot)?;
    Ok(Tileset { path, points: root.points, notes: geocentric.notes() })
}

struct Job<'a> {
    site: &'a Site,
    query: &'a Query,
    geocentric: &'a Geocentric,
    axes: &'a LocalAxes,
    /// The folder of folders that the tiles go to.
    tiles: PathBuf,
    progress: &'a Progress,
}

impl Job<'_> {
    /// Writes the subtrees of some blocks, and returns their top tiles.
    fn subtrees(&self, mut blocks: Vec<Block>) -> Result<Vec<Tile>> {
        self.progress.check()?;
        blocks.retain(|block| {
            let is_wanted =
                self.query.filter.relate(&block.extent(self.site.manifest())) != Relation::Outside;
            self.progress.advance(if is_wanted { 0 } else { block.summary.points });
            is_wanted
        });
        self.site.wait(self.site.reader().open(&mut blocks))?;
        Ok(parallel::try_map(&blocks, |block| self.subtree(block))?.into_iter().flatten().collect())
    }

    /// A block of which no point is wanted leaves its place to its children.
    fn subtree(&self, block: &Block) -> Result<Vec<Tile>> {
        let mut tops = self.subtrees(block.below().collect())?;
        let Some(first) = block.slices().first() else { return Ok(tops) };
        // The address of its first bytes names a block, and sorts the tiles into folders of a bounded size.
        let folder = format!("{}-{:.16}", block.layer_index(), PackName(first.hot.file.0).to_string());
        let stem = format!("{folder}/{}", first.hot.offset);

        let batches = self.site.wait(self.site.reader().read_blocks([block].into_iter(), self.query))?;
        let batches: Vec<Batch> =
            batches.into_iter().flatten().filter(|batch| !batch.points.is_empty()).collect();
        if !batches.is_empty() {
            fs::create_dir_all(self.tiles.join(&folder)).with_context(|| format!("cannot write {folder}"))?;
        }
        for (index, batch) in batches.iter().enumerate().rev() {
            let name = format!("{stem}-{index}.glb");
            let bounds = self.write_points(&self.tiles.join(&name), batch)?;
            let children = if index < LONGEST_CHAIN { std::mem::take(&mut tops) } else { Vec::new() };
            tops.push(Tile::new(name, batch.points.len() as u64, bounds, geometric_error(batch), children));
        }
        self.progress.advance(block.slices().iter().map(|slice| u64::from(slice.points)).sum());

        if let [top] = &mut tops[..]
            && top.count >= TILES_PER_FILE
            && !batches.is_empty()
        {
            let name = format!("{stem}.json");
            fs::write(self.tiles.join(&name), top.to_tileset("..", self.axes))
                .with_context(|| format!("cannot write {name}"))?;
            top.link_to(name);
        }
        Ok(tops)
    }

    /// Returns their upright box.
    fn write_points(&self, path: &Path, batch: &Batch) -> Result<Bounds> {
        let positions = || batch.points.positions.iter();
        let places =
            positions().map(|&position| self.geocentric.place(position)).collect::<Result<Vec<_>>>()?;
        let colours = match batch.layer().statistics.has_colour || image_depth(batch.layer()).is_some() {
            true => colour::true_colours(batch),
            false => {
                positions().map(|position| position[2]).map(colour::by_height(self.site.manifest())).collect()
            }
        };
        let (glb, bounds) = encode_points(batch, &places, &colours, self.axes)?;
        fs::write(path, glb).with_context(|| cannot_write(path))?;
        Ok(bounds)
    }
}

/// How coarse the cloud still is, in metres, once these points and all before them are drawn.
fn geometric_error(batch: &Batch) -> f64 {
    let layer = batch.layer();
    let finest = batch.points.lods.iter().max().map_or(0.0, |lod| lod.value(layer.top_level));
    ERROR_PER_SPACING * layer.spacing / finest.exp2()
}
